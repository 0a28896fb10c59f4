"""The data of a power grid, in MW and degrees, and the example."""

import math
from collections.abc import Mapping
from typing import Any

import cattrs
from attrs import field, frozen


@frozen
class Bus:
    """A node of the grid. A negative load is a fixed supply."""

    number: int
    load: float


@frozen
class Block:
    """A stretch of a unit's output that has one price per MW."""

    size: float
    price: float


@frozen
class Unit:
    """A generator. Its blocks run from `least` to `most`, at rising prices."""

    number: int
    bus: int
    least: float
    most: float
    blocks: list[Block]


@frozen
class Branch:
    """A line or transformer: `flow = susceptance · (angle[source] − angle[target] − shift)`.

    While it works, its flow and its angle difference determine each other. So a limit on that
    difference is one on the flow, and needs no row of its own.

    Attributes:
        least, most: The limits on the flow that come from limits on the angle difference.
    """

    number: int
    source: int
    target: int
    susceptance: float
    rating: float | None
    shift: float = 0.0
    least: float | None = None
    most: float | None = None

    @property
    def limits(self) -> tuple[float, float]:
        """The least and most flow while it works, which may be infinite."""
        rating = math.inf if self.rating is None else self.rating
        least = -math.inf if self.least is None else self.least
        most = math.inf if self.most is None else self.most
        return max(least, -rating), min(most, rating)


@frozen
class DcLine:
    """A line whose flow is set at will. `(1 − loss) · flow` of it arrives at the target."""

    number: int
    source: int
    target: int
    least: float
    most: float
    loss: float


@frozen
class Grid:
    """What is in service. `base_cost` is the cost with every unit at its least output."""

    buses: list[Bus]
    units: list[Unit]
    lines: list[Branch]
    base_cost: float = 0.0
    dc_lines: list[DcLine] = field(factory=list)

    @classmethod
    def of(cls, about: Mapping[str, Any]) -> "Grid":
        """The grid that a problem or a result carries along."""
        return cattrs.structure(about, cls)

    def islands(self, with_dc_lines: bool = False) -> list[set[int]]:
        """The sets of buses that lines hold together."""
        from scipy.cluster.hierarchy import DisjointSet  # slow to import

        islands = DisjointSet(bus.number for bus in self.buses)
        for line in self.lines + self.dc_lines if with_dc_lines else self.lines:
            islands.merge(line.source, line.target)
        return list(islands.subsets())

    def angled_buses(self) -> list[int]:
        """All buses but one in each island, which is the reference and has the angle 0."""
        references = {min(island) for island in self.islands()}
        return [bus.number for bus in self.buses if bus.number not in references]


@frozen
class Prices:
    """What a MW of each kind of reserve, of shed load and of spilled power costs."""

    up: float
    down: float
    shed: float
    spill: float


def example() -> Grid:
    """Six buses: cheap power in the west, most of the load in the east, and three lines between."""
    return Grid(
        buses=[Bus(1, 0), Bus(2, 40), Bus(3, 30), Bus(4, 110), Bus(5, 90), Bus(6, 60)],
        units=[
            Unit(1, bus=1, least=50, most=220, blocks=[Block(100, 12), Block(70, 16)]),
            Unit(2, bus=2, least=0, most=140, blocks=[Block(140, 21)]),
            Unit(3, bus=5, least=0, most=120, blocks=[Block(120, 38)]),
            Unit(4, bus=6, least=0, most=90, blocks=[Block(90, 55)]),
        ],
        lines=[
            Branch(1, source=1, target=2, susceptance=20, rating=160),
            Branch(2, source=1, target=3, susceptance=15, rating=160),
            Branch(3, source=2, target=3, susceptance=12, rating=100),
            Branch(4, source=2, target=4, susceptance=9, rating=110),
            Branch(5, source=3, target=4, susceptance=7, rating=90),
            Branch(6, source=3, target=5, susceptance=8, rating=100),
            Branch(7, source=4, target=5, susceptance=14, rating=80),
            Branch(8, source=4, target=6, susceptance=11, rating=70),
            Branch(9, source=5, target=6, susceptance=13, rating=70),
        ],
        base_cost=600,
    )
