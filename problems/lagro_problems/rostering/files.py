"""Rostering files: a planner's tables of shifts and staff, or a JSON object."""

import re

from attrs import frozen

from lagro_problems.reading import Name, Names, Notes, Source, quoted
from lagro_problems.rostering.instance import Instance, too_large
from lagro_problems.rostering.json_file import read_json
from lagro_toolkit.tables import Column, Layout, Row, Spreadsheet, Table

DEFAULT_HOURS = 8.0

_SHIFT = Column("shift", "shift name, shift id, period", kind="text")
_PERSON = Column("person", "name, employee, staff, worker, id", kind="text")
_COST = Column("cost", "shift cost, cost per shift, fixed cost, call cost")
_HOURLY = Column("hourly cost", "cost per hour, hourly rate, hourly wage", required=False)
SHIFTS = Layout(
    "shifts",
    [
        _SHIFT,
        Column("demand", "hours needed, required hours"),
        Column("surge", "deviation, demand deviation, demand surge, extra demand"),
        Column("shortage cost", "penalty, shortage penalty"),
        Column("length", "shift hours, shift length, duration, hours", required=False),
    ],
)
STAFF = Layout(
    "staff",
    [
        _PERSON,
        Column("contract", "type, kind, role", kind="text"),
        Column("min shifts", "minimum shifts, least shifts, min"),
        Column("max shifts", "maximum shifts, most shifts, max"),
        _COST,
        _HOURLY,
    ],
)
COSTS = Layout("costs", [_PERSON, _SHIFT, _COST, _HOURLY])
_LAYOUTS = [SHIFTS, STAFF, COSTS]

_JSON = re.compile(r"(?:\s*(?://|```).*\n)*\s*[{\[]")
_IS_PART_TIME = {
    **dict.fromkeys(["regular", "fulltime", "fulltimer", "permanent"], False),
    **dict.fromkeys(["parttime", "parttimer", "oncall", "casual"], True),
}


@frozen
class Person:
    """A row of the staff. `special` holds the rows of the costs, by the name of their shift."""

    name: Name
    row: Row
    part_time: bool
    special: dict[Name, Row]

    def costs(self, column: str, shifts: list[Name]) -> list[float]:
        rows = (self.special.get(shift, self.row) for shift in shifts)
        return [(row if row.has(column) else self.row).number(column, 0) for row in rows]


def read(spreadsheet: Spreadsheet, notes: Notes) -> Instance:
    if spreadsheet.text and _JSON.match(spreadsheet.text):
        return read_json(Source(spreadsheet.path, spreadsheet.text))
    shifts = notes.take(spreadsheet.table(SHIFTS, _LAYOUTS))
    staff = notes.take(spreadsheet.table(STAFF, _LAYOUTS))
    if not shifts.rows:
        raise shifts.error("there is no shift below the header")
    if reason := too_large(len(staff.rows), len(shifts.rows)):
        raise staff.error(reason)
    shift_names, staff_names = Names("shift"), Names("person")
    order = [shift_names.add(row, row.text("shift")) for row in shifts.rows]
    people = {person.name: person for person in (_person(row, staff_names) for row in staff.rows)}
    costs = notes.find(spreadsheet, COSTS, _LAYOUTS)
    for row in costs.rows if costs else ():
        person = people[staff_names.find(row, row.text("person"))]
        shift = shift_names.find(row, row.text("shift"))
        if earlier := person.special.get(shift):
            raise row.error(f"a second cost for this person and shift, after {earlier.where}")
        _check_hourly_cost(row, person)
        person.special[shift] = row

    regulars = [person for person in people.values() if not person.part_time]
    part_timers = [person for person in people.values() if person.part_time]
    return Instance(
        shift_hours=_shift_hours(shifts, notes),
        regular_cost=[person.costs("cost", order) for person in regulars],
        regular_min_shifts=[person.row.number("min shifts") for person in regulars],
        regular_max_shifts=[person.row.number("max shifts") for person in regulars],
        part_time_fixed_cost=[person.costs("cost", order) for person in part_timers],
        part_time_hourly_cost=[person.costs("hourly cost", order) for person in part_timers],
        part_time_min_shifts=[person.row.number("min shifts") for person in part_timers],
        part_time_max_shifts=[person.row.number("max shifts") for person in part_timers],
        shortage_cost=[row.number("shortage cost", 0) for row in shifts.rows],
        demand=[row.number("demand", 0) for row in shifts.rows],
        demand_deviation=[row.number("surge", 0) if row.has("surge") else 0 for row in shifts.rows],
        names={
            "regulars": [person.name for person in regulars],
            "part_timers": [person.name for person in part_timers],
            "shifts": order,
        },
    )


def _person(row: Row, names: Names) -> Person:
    contract = row.text("contract")
    part_time = _IS_PART_TIME.get(re.sub(r"[\W_]", "", contract).casefold())
    if part_time is None:
        cause = f"the contract is {quoted(contract)}, but must be 'regular' or 'part-time'"
        raise row.error(cause, "contract")
    row.number("max shifts", least=row.number("min shifts", 0))
    person = Person(names.add(row, row.text("person")), row, part_time, {})
    _check_hourly_cost(row, person)
    return person


def _check_hourly_cost(row: Row, person: Person) -> None:
    if not person.part_time and row.has("hourly cost") and row.number("hourly cost"):
        cause = f"{quoted(person.name)} is a regular, and is paid by the shift, not by the hour"
        raise row.error(cause, "hourly cost")


def _shift_hours(shifts: Table, notes: Notes) -> float:
    """The length of a shift, which one row may give for all."""
    given = [row for row in shifts.rows if row.has("length")]
    if not given:
        notes.warnings.append(f"No shift has a 'length', so all last {DEFAULT_HOURS:g} hours.")
        return DEFAULT_HOURS
    hours = given[0].number("length", 0)
    for row in given:
        if row.number("length") != hours:
            raise row.error(
                f"all shifts must have one length, and the first is {hours:g}", "length"
            )
    return hours
