"""A network put together entry by entry, with the checks that every format needs."""

import math
from collections import defaultdict

from attrs import define, field

from lagro.errors import InputError
from lagro_problems.answering import total
from lagro_problems.network.instance import Instance, Link, Node
from lagro_problems.reading import Name, Names, Notes, Place, quoted

ROUND_OFF = 1e-9  # relative; what adding up a file's decimals can lose
MUCH_CANCELLED = 0.5  # of all demand. Some cancels wherever a node both sends and receives.


@define
class Builder:
    path: str
    nodes: Names = field(factory=lambda: Names("node"))
    link_names: Names = field(factory=lambda: Names("link"))
    _positions: dict[Name, list[float] | None] = field(factory=dict)
    _links: list[Link] = field(factory=list)
    _amounts: dict[Name, list[float]] = field(factory=lambda: defaultdict(list))

    def add_node(self, place: Place, name: str, position: list[float] | None = None) -> None:
        self._positions[self.nodes.add(place, name)] = position

    def add_link(
        self, place: Place, name: str, source: str, target: str, size: float, price: float | None
    ) -> None:
        start, end = self.nodes.find(place, source), self.nodes.find(place, target)
        if start == end:
            raise place.error(f"the link joins node {quoted(source)} to itself")
        self._links.append(Link(self.link_names.add(place, name), start, end, size, price))

    def add_demand(self, place: Place, source: str, target: str, amount: float) -> None:
        self.add_own_demand(place, source, -amount)
        self.add_own_demand(place, target, amount)

    def add_own_demand(self, place: Place, node: str, amount: float) -> None:
        """Add to one node's demand. A supply is negative."""
        self._amounts[self.nodes.find(place, node)].append(amount)

    def instance(self, notes: Notes) -> Instance:
        if not self._links:
            raise InputError(f"{self.path}: the network has no link.")
        nodes = [Node(i, at, math.fsum(self._amounts[i])) for i, at in self._positions.items()]
        linked = {end for link in self._links for end in (link.source, link.target)}
        for node in nodes:
            if node.terminal and node.name not in linked:
                cause = f"node {quoted(node.name)} has a demand, but no link"
                raise self.nodes.place(node.name).error(cause)
        self._check_totals(nodes, notes)
        return Instance(nodes, self._links)

    def _check_totals(self, nodes: list[Node], notes: Notes) -> None:
        given = math.fsum(max(amount, 0) for each in self._amounts.values() for amount in each)
        demand = math.fsum(max(node.demand, 0) for node in nodes)
        supply = math.fsum(max(-node.demand, 0) for node in nodes)
        if abs(demand - supply) > ROUND_OFF * given:
            raise InputError(
                f"{self.path}: the nodes demand {total([demand])} and supply {total([supply])}, "
                "but the model needs the two to be equal."
            )
        if not given:
            notes.warnings.append("The network has no demand, so every plan serves.")
        elif demand < (1 - ROUND_OFF) * given:
            left = total([demand]) if demand > ROUND_OFF * given else "nothing"
            sentence = (
                "The model pools all demands into one commodity, so opposite demands cancel: "
                f"of {total([given])} in the file, {left} is left to carry."
            )
            if demand < (1 - MUCH_CANCELLED) * given:
                notes.warnings.append(f"{sentence} The plan does not cover traffic between pairs.")
            else:
                notes.read.append(sentence)
