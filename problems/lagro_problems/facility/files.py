"""Facility files: a planner's tables, or one of the benchmark formats."""

from lagro_problems.answering import listing
from lagro_problems.facility import benchmarks
from lagro_problems.facility.instance import (
    PEOPLE_PER_UNIT,
    Customer,
    Instance,
    Position,
    Site,
    too_large,
)
from lagro_problems.reading import Names, Notes, Source, quoted
from lagro_toolkit.tables import Column, Layout, Row, Spreadsheet, Table

_NAMES = (
    "site name, facility name, customer name, location name, city name, id, site, facility, "
    "location, place, warehouse, depot, plant, customer, store, city, town, label, code, "
    "site id, facility id, customer id, location id"
)
_PLACE = [
    Column("name", _NAMES, kind="text"),
    Column("latitude", "lat", kind="latitude"),
    Column("longitude", "lon, long, lng", kind="longitude"),
]
_DEMANDS = "customer demand, demand volume, volume, quantity"
_POPULATION = Column("population", "inhabitants", instead_of="demand")
_COSTS = (
    "opening cost, fixed costs, opening costs, setup cost, fixed opening cost, cost to open, "
    "site cost, facility cost, cost"
)
SITES = Layout(
    "sites",
    [
        *_PLACE,
        Column("demand", _DEMANDS, required=False),
        _POPULATION,
        Column("fixed cost", _COSTS),
        Column(
            "capacity", "cap, max capacity, maximum capacity, site capacity, warehouse capacity"
        ),
    ],
)
CUSTOMERS = Layout("customers", [*_PLACE, Column("demand", _DEMANDS), _POPULATION])


def read(spreadsheet: Spreadsheet, capacity: float | None, notes: Notes) -> Instance:
    """`capacity` serves where an OR-Library file leaves the capacity open."""
    if spreadsheet.text is not None:
        source = Source(spreadsheet.path, spreadsheet.text)
        if instance := benchmarks.read(source, capacity, notes):
            notes.warnings += spreadsheet.warnings
            return instance

    sites = notes.take(spreadsheet.table(SITES, beside=[CUSTOMERS]))
    tables = [sites]
    if not _size_column(sites):
        tables.append(notes.take(spreadsheet.table(CUSTOMERS, beside=[SITES])))
    elif further := notes.find(spreadsheet, CUSTOMERS, beside=[SITES]):
        tables.append(further)
    instance, customers = Instance([], []), Names("customer")
    for table in tables:
        _add_places(table, instance, customers, notes)
    if not instance.sites:
        raise sites.error("no row below the header has a capacity, so there is no site")
    if not instance.customers:
        raise tables[-1].error("no row below the header has a demand, so there is no customer")
    return instance


def _add_places(table: Table, instance: Instance, customers: Names, notes: Notes) -> None:
    """A row with a capacity above 0 is a site, and one with a demand above 0 a customer."""
    size, names, idle = _size_column(table), Names("place"), []
    if size == "population":
        notes.read.append(f"Demand is the population divided by {PEOPLE_PER_UNIT:,}.")
    for row in table.rows:
        name = names.add(row, row.text("name"))
        position = Position(row.number("longitude", -180, 180), row.number("latitude", -90, 90))
        if not any(map(row.has, (size, "fixed cost", "capacity"))):
            raise row.error(f"the row of {quoted(name)} has neither a demand nor a capacity")
        cost, capacity = _cost_and_capacity(row)
        if capacity:
            instance.sites.append(Site(name, cost, capacity, position))
        elif cost:
            idle.append(name)
        if row.has(size) and (demand := row.number(size, 0)):
            unit = PEOPLE_PER_UNIT if size == "population" else 1
            customers.add(row, row.text("name"))
            instance.customers.append(Customer(name, demand / unit, position))
        if reason := too_large(len(instance.sites), len(instance.customers)):
            raise row.error(reason)
    if idle:
        notes.warnings.append(f"No site, for a capacity of 0 beside a fixed cost: {listing(idle)}.")


def _size_column(table: Table) -> str:
    """The column that gives the demand, or "" if there is none."""
    return next((name for name in ("demand", "population") if name in table.headings), "")


def _cost_and_capacity(row: Row) -> tuple[float, float]:
    """One of the two may be empty only if the other is empty or 0."""
    if not any(row.number(column, 0) for column in ("fixed cost", "capacity") if row.has(column)):
        return 0.0, 0.0
    return row.number("fixed cost", 0), row.number("capacity", 0)
