"""Searches for the worst scenario of a plan."""

from lagro.contracts import Oracle
from lagro.hookspecs import hookimpl
from lagro_oracles.duality import Duality
from lagro_oracles.enumeration import Enumeration
from lagro_oracles.farkas import Farkas
from lagro_oracles.kkt import Kkt
from lagro_oracles.lagrangian import Lagrangian
from lagro_oracles.local_search import LocalSearch
from lagro_oracles.provers import BoundedDuals, Neighbours, Portfolio, Repair, ResponseTree


@hookimpl
def lagro_oracles() -> list[type[Oracle]]:
    classical: list[type[Oracle]] = [Lagrangian, Duality, Kkt, Farkas, LocalSearch, Enumeration]
    return [*classical, BoundedDuals, ResponseTree, Repair, Neighbours, Portfolio]
