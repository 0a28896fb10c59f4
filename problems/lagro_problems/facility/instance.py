"""The data of a facility location problem, and a generator of it."""

import math
import random
from typing import NamedTuple

from attrs import evolve, frozen

from lagro.errors import InputError
from lagro_problems.reading import Name

EARTH_RADIUS = 3958.755866  # miles
PEOPLE_PER_UNIT = 100_000  # where a population stands for the demand
MAX_PAIRS = 2_000_000


class Position(NamedTuple):
    longitude: float
    latitude: float


@frozen
class Site:
    name: Name
    fixed_cost: float
    capacity: float
    position: Position | None = None


@frozen
class Customer:
    name: Name
    demand: float
    position: Position | None = None


@frozen
class Instance:
    """`listed_costs[site, customer]` is the cost of shipping a unit, if it is not the distance."""

    sites: list[Site]
    customers: list[Customer]
    listed_costs: dict[tuple[Name, Name], float] | None = None

    def unit_costs(self) -> dict[tuple[Name, Name], float]:
        return self.listed_costs or {
            (site.name, customer.name): miles(site.position, customer.position)
            for site in self.sites
            for customer in self.customers
            if site.position and customer.position
        }

    def with_capacity(self, capacity: float) -> "Instance":
        return evolve(self, sites=[evolve(site, capacity=capacity) for site in self.sites])


def miles(start: Position, end: Position) -> float:
    """The great-circle distance by the haversine formula, which is exactly 0 at 0."""
    here, there = math.radians(start.latitude), math.radians(end.latitude)
    across = math.radians(end.longitude - start.longitude)
    haversine = (
        math.sin((there - here) / 2) ** 2
        + math.cos(here) * math.cos(there) * math.sin(across / 2) ** 2
    )
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(haversine, 1.0)))


def too_large(sites: int, customers: int) -> str | None:
    """Why an instance of this size is refused, or None."""
    if sites * customers <= MAX_PAIRS:
        return None
    return f"{sites:,} sites and {customers:,} customers are over the limit of {MAX_PAIRS:,} pairs"


def generate(seed: int = 0, sites: int = 10, customers: int = 30) -> Instance:
    """Random places in an area the size of the United States, the first ones being the sites.

    Demands are skewed as populations are, and average 50. A site can serve 10 % to 30 % of all
    demand, or more where the sites are few, and its fixed cost grows with that demand.
    """
    if reason := too_large(sites, customers):
        raise InputError(f"{reason}.")
    draw = random.Random(seed).uniform
    places = [
        (name, Position(round(draw(-123, -70), 4), round(draw(30, 48), 4)))
        for name in range(1, max(sites, customers) + 1)
    ]
    demands = [round(5 * 37 ** draw(0, 1), 1) for _ in range(customers)]
    total = sum(demands)
    capacity = total * max(0.2, 2 / sites)
    return Instance(
        [
            Site(name, round(total * draw(20, 60)), round(capacity * draw(0.5, 1.5)), at)
            for name, at in places[:sites]
        ],
        [Customer(name, demand, at) for (name, at), demand in zip(places, demands, strict=False)],
    )
