"""Network files: a planner's tables, or one of SNDlib's two formats."""

from collections import Counter

from lagro.errors import InputError
from lagro_problems.answering import listing
from lagro_problems.network.builder import Builder
from lagro_problems.network.instance import Instance
from lagro_problems.network.sndlib import is_sndlib, read_sndlib
from lagro_problems.network.sndlib_xml import read_xml
from lagro_problems.reading import Notes, Source, key
from lagro_toolkit.spelling import misspellings
from lagro_toolkit.tables import Column, Layout, Row, Spreadsheet

_ENDS = [
    Column("name", "link, link name, id, link id", kind="text", required=False),
    Column("source", "from, origin, source node, from node, start, node a", kind="text"),
    Column("target", "to, destination, target node, to node, end, sink, node b", kind="text"),
]
_AMOUNTS = "traffic, volume, amount, quantity"
_CAPACITIES = "installed, installed capacity, existing capacity, current capacity"
LINKS = Layout(
    "links",
    [
        *_ENDS,
        Column("capacity", _CAPACITIES, required=False),
        Column("cost", "price, unit cost, cost per unit, unit price, price per unit"),
        Column("demand", _AMOUNTS, required=False),
    ],
)
DEMANDS = Layout("demands", [*_ENDS, Column("demand", _AMOUNTS)])
NODES = Layout(
    "nodes",
    [
        Column("node", "name, node name, id, node id, city, site, place", kind="text"),
        Column("x", required=False),
        Column("y", required=False),
        Column("longitude", "lon, long, lng", kind="longitude", required=False),
        Column("latitude", "lat", kind="latitude", required=False),
        Column("demand", required=False),
        Column("supply", required=False),
    ],
)
_LAYOUTS = [LINKS, DEMANDS, NODES]


def read(spreadsheet: Spreadsheet, notes: Notes) -> Instance:
    network = Builder(spreadsheet.path)
    source = Source(spreadsheet.path, spreadsheet.text or "")
    if source.text.lstrip().startswith("<"):
        read_xml(source, network, notes, spreadsheet.warnings)
    elif is_sndlib(source):
        notes.warnings += spreadsheet.warnings
        read_sndlib(source, network, notes)
    else:
        _read_tables(spreadsheet, network, notes)
    return network.instance(notes)


def _read_tables(spreadsheet: Spreadsheet, network: Builder, notes: Notes) -> None:
    links = notes.take(spreadsheet.table(LINKS, _LAYOUTS))
    demands, nodes = (notes.find(spreadsheet, layout, _LAYOUTS) for layout in (DEMANDS, NODES))
    tables = [table for table in (links, demands, nodes) if table]
    if not any({"demand", "supply"} & table.headings.keys() for table in tables):
        for cause in spreadsheet.overlooked(DEMANDS, _LAYOUTS):
            raise InputError(cause)
        raise links.error(
            "the network has links but no demands. Add a column 'demand', with the amount that "
            "goes from a row's source to its target, or a table of nodes with their 'demand' "
            "and 'supply'"
        )
    for row in nodes.rows if nodes else ():
        _add_node(row, network)
    _add_links([row for row in links.rows if _is_link(row)], network, notes)
    with_demand = [row for row in links.rows if row.has("demand")]
    for row in [*with_demand, *(demands.rows if demands else ())]:
        network.add_demand(row, row.text("source"), row.text("target"), row.number("demand", 0))
    ends = Counter(
        str(network.nodes.find(row, row.text(column)))
        for table in tables
        for row in table.rows
        for column in ("source", "target", "node")
        if row.has(column)
    )
    notes.warnings += [f"{spreadsheet.path}: {cause}." for cause in misspellings("node", ends)]


def _add_node(row: Row, network: Builder) -> None:
    axes = ("x", "y") if row.has("x") or row.has("y") else ("longitude", "latitude")
    position = [row.number(axis) for axis in axes] if any(map(row.has, axes)) else None
    network.add_node(row, row.text("node"), position)
    demand = row.number("demand") if row.has("demand") else 0.0
    supply = row.number("supply", 0) if row.has("supply") else 0.0
    network.add_own_demand(row, row.text("node"), demand - supply)


def _is_link(row: Row) -> bool:
    """A row with a capacity or a cost is a link, as one with a demand is a demand."""
    if not any(map(row.has, ("capacity", "cost", "demand"))):
        raise row.error("the row has no capacity, cost or demand")
    return row.has("capacity") or row.has("cost")


def _add_links(rows: list[Row], network: Builder, notes: Notes) -> None:
    joined, parallel = set(), []
    for row in rows:
        ends = source, target = row.text("source"), row.text("target")
        for end in ends:
            if end not in network.nodes:
                network.add_node(row, end)
        name = row.text("name") or f"{source}-{target}"
        if not row.has("name") and name in network.link_names:
            name += f" ({row.where})"
        installed = row.number("capacity", 0) if row.has("capacity") else 0.0
        price = row.number("cost", 0) if row.has("cost") else None
        network.add_link(row, name, source, target, installed, price)
        if (pair := frozenset(map(key, ends))) in joined and not row.has("name"):
            parallel.append(name)
        joined.add(pair)
    if parallel:
        notes.warnings.append(
            "A link carries flow both ways. These rows join nodes that an earlier row joins, and "
            f"count as further links that fail on their own: {listing(parallel)}."
        )
