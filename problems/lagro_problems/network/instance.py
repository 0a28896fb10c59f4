"""The data of a network design problem."""

from attrs import frozen

from lagro_problems.reading import Name

LEAST_DEMAND = 0.001  # of a terminal, as in Subramanyam (2022)


@frozen
class Node:
    """A place in the network. A negative demand is a supply."""

    name: Name
    position: list[float] | None
    demand: float

    @property
    def terminal(self) -> bool:
        return abs(self.demand) > LEAST_DEMAND


@frozen
class Link:
    """A link. `price` is for a unit of capacity or of flow; with None it cannot be enlarged."""

    name: Name
    source: Name
    target: Name
    installed: float
    price: float | None


@frozen
class Instance:
    nodes: list[Node]
    links: list[Link]
