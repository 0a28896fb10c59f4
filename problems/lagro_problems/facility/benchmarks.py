"""Two benchmark formats: that of Cheng, Adulyasak and Rousseau, and OR-Library's `cap` files."""

import re
from itertools import islice

from lagro_problems.facility.instance import (
    PEOPLE_PER_UNIT,
    Customer,
    Instance,
    Position,
    Site,
    too_large,
)
from lagro_problems.reading import Line, Name, Names, Notes, Source, quoted
from lagro_toolkit.tables import Column, Layout, Spreadsheet

MAX_TITLE_LINES = 100

_COUNTS = re.compile(r"facnum([\s,;|]+)(\d{1,18})[\s,;|]+custnum[\s,;|]+(\d{1,18})[\s,;|]*", re.I)
_PLACES = Layout(
    "places",
    [
        Column("id", kind="text"),
        Column("longitude", kind="longitude"),
        Column("latitude", kind="latitude"),
        Column("population"),
        Column("fixed cost"),
        Column("capacity"),
    ],
)


def read(source: Source, capacity: float | None, notes: Notes) -> Instance | None:
    """The instance in a benchmark file, or None if the file has neither format."""
    top = list(islice(source.lines(), MAX_TITLE_LINES))
    for line, text in top:
        text = text.replace('"', "").strip()
        if text.lower().startswith("facnum"):
            return _read_counted(source, line, text, notes)
    if re.fullmatch(r"[0-9]{1,18}\s+[0-9]{1,18}", top[0][1].strip()):
        notes.read.append("The file is in OR-Library's format, which lists the costs of shipping.")
        return _read_or_library(source, capacity)
    return None


def _read_counted(source: Source, header: Line, text: str, notes: Notes) -> Instance:
    """`FacNum J CustNum I`, then rows of which the first J are sites and the first I customers."""
    counts = _COUNTS.fullmatch(text)
    if not counts or not int(counts[2]) or not int(counts[3]):
        raise header.error("expected 'FacNum J CustNum I', with whole numbers J and I above 0")
    sites, customers = int(counts[2]), int(counts[3])
    if reason := too_large(sites, customers):
        raise header.error(reason)

    # With headings in the place of the counts, the rest is an ordinary table.
    separator = counts[1].strip()[:1] or "\t"
    lines = source.text.split("\n")[header.number :]
    if separator == "\t":  # tabs and spaces alike, and perhaps another separator at the end
        lines = [re.sub("[ \t]+", "\t", line.strip(" \t,;")) for line in lines]
    headings = separator.join(column.name for column in _PLACES.columns)
    text = "\n".join([*[""] * (header.number - 1), headings, *lines])
    table = Spreadsheet.from_text(source.path, text).table(_PLACES)
    notes.read.append(f"Demand is the population divided by {PEOPLE_PER_UNIT:,}.")
    notes.warnings += table.warnings
    if len(table.rows) < max(sites, customers):
        raise (table.rows[-1] if table.rows else header).error(
            f"the file ends after {len(table.rows)} rows, but its header promises "
            f"{max(sites, customers):,}; it may be cut short"
        )

    instance, names = Instance([], []), Names("place")
    for index, row in enumerate(table.rows):
        name = names.add(row, row.text("id"))
        west, north = row.number("longitude", -180, 180), row.number("latitude", -90, 90)
        people, cost, capacity = (row.number(column.name, 0) for column in _PLACES.columns[3:])
        if index < sites:
            instance.sites.append(Site(name, cost, capacity, Position(-west, north)))
        if index < customers:
            demand = people / PEOPLE_PER_UNIT
            instance.customers.append(Customer(name, demand, Position(-west, north)))
    return instance


def _read_or_library(source: Source, capacity: float | None) -> Instance:
    """The counts; each site's capacity and fixed cost; then each customer's demand, followed by
    the cost of meeting all of it from each site. Line breaks mean nothing."""
    words = ((line, word) for line, text in source.lines() for word in text.split())
    last = source.line_at(len(source.text.rstrip()))

    def take(what: str, if_open: float | None = None) -> float:
        line, word = next(words, (last, ""))
        if not word:
            raise line.error(f"the file ends before {what}; it may be cut short")
        if word.lower() == "capacity" and what.startswith("the capacity"):
            if if_open is None:
                raise line.error("the file leaves the capacity open; give the option `capacity`")
            return if_open
        return line.parse(what, word)

    sites, customers = int(take("the number of sites")), int(take("the number of customers"))
    if not sites or not customers:
        raise next(source.lines())[0].error("there must be a site and a customer")
    if reason := too_large(sites, customers):
        raise next(source.lines())[0].error(reason)
    costs: dict[tuple[Name, Name], float] = {}
    instance = Instance([], [], costs)
    for j in range(1, sites + 1):
        size = take(f"the capacity of site {j}", capacity)
        instance.sites.append(Site(j, take(f"the fixed cost of site {j}"), size))
    for i in range(1, customers + 1):
        demand = take(f"the demand of customer {i}")
        instance.customers.append(Customer(i, demand))
        for j in range(1, sites + 1):
            cost = take(f"the cost from site {j} to customer {i}")
            if cost and not demand:
                raise source.error(f"customer {i} has costs but no demand, so a unit has no cost")
            costs[j, i] = cost / demand if demand else 0.0
    for line, word in islice(words, 1):
        raise line.error(f"{quoted(word)} follows the last of {customers:,} customers")
    return instance
