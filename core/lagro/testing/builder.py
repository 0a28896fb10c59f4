"""Writes down a small problem, one variable and one row at a time."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from attrs import fields_dict

from lagro.problem import (
    OBJECTIVE,
    Conditions,
    Constraints,
    Problem,
    Products,
    Stage,
    Triples,
    Variables,
)

Terms: TypeAlias = Mapping[str, float]
"""Coefficients by variable. The key "a*y" is the parameter `a` times the variable `y`, and
"a*x*y" has the binary decision `x` as a third factor."""


class ProblemBuilder:
    """Collects variables and rows. Each method that adds a variable returns its name."""

    def __init__(self) -> None:
        self.variables: dict[str, tuple[Stage, float, float, bool]] = {}
        self.cost: dict[str, float] = {}
        self.rows: list[tuple[Terms, float, float, tuple[str, int] | None]] = []
        self.binding: list[int] = []  # the rows of `uncertainty_set`
        self.scenarios: list[list[float]] | None = None

    def plan(
        self, name: str, cost: float, lower: float = 0, upper: float = 1, integer: bool = True
    ) -> str:
        self.variables[name] = Stage.FIRST, lower, upper, integer
        self.cost[name] = cost
        return name

    def parameter(self, name: str) -> str:
        return self.uncertain(name, integer=True)

    def uncertain(
        self, name: str, lower: float = 0, upper: float = 1, integer: bool = False
    ) -> str:
        self.variables[name] = Stage.UNCERTAIN, lower, upper, integer
        return name

    def recourse(
        self,
        name: str,
        cost: float,
        lower: float = 0,
        upper: float = math.inf,
        integer: bool = False,
    ) -> str:
        self.variables[name] = Stage.RECOURSE, lower, upper, integer
        self.cost[name] = cost
        return name

    def row(
        self,
        terms: Terms,
        lower: float = -math.inf,
        upper: float = math.inf,
        when: tuple[str, int] | None = None,
    ) -> None:
        """Add a row, which with `when` holds only while that parameter has that value."""
        self.rows.append((terms, lower, upper, when))

    def guard(
        self,
        terms: Terms,
        lower: float = -math.inf,
        upper: float = math.inf,
        when: tuple[str, int] | None = None,
    ) -> None:
        """Add a row that binds the adversary, although it holds the plan."""
        self.binding.append(len(self.rows))
        self.row(terms, lower, upper, when)

    def problem(self, constant: float = 0, maximise: bool = False) -> Problem:
        """Minimise the cost, or maximise its negative."""
        place = {name: index for index, name in enumerate(self.variables)}
        sign = -1 if maximise else 1
        objective = {key: sign * value for key, value in self.cost.items()}
        rows = [terms for terms, *_ in self.rows]
        linear = np.zeros((len(rows) + 1, len(place)))  # the objective is the last row
        products: list[tuple[float, ...]] = []
        for row, terms in [*enumerate(rows), (OBJECTIVE, objective)]:
            for key, value in terms.items():
                if key in place:
                    linear[row, place[key]] = value
                elif value:
                    products.append((row, *(place[name] for name in key.split("*")), value))
        conditions = [
            (row, place[when[0]], when[1]) for row, (*_, when) in enumerate(self.rows) if when
        ]
        stage, lower, upper, integer = np.array(list(self.variables.values()), float).T
        pairs, triples = (
            np.reshape([term for term in products if len(term) == size], (-1, size)).T
            for size in (4, 5)
        )
        switched, switch, on = np.reshape(conditions, (-1, 3)).T
        return Problem(
            variables=Variables(
                names=tuple(place), stage=stage, lower=lower, upper=upper, integer=integer
            ),
            constraints=Constraints(
                names=[f"row[{row}]" for row in range(len(rows))],
                matrix=linear[:-1],
                lower=[row[1] for row in self.rows],
                upper=[row[2] for row in self.rows],
            ),
            cost=linear[OBJECTIVE],
            constant=sign * constant,
            maximise=maximise,
            products=Products(**dict(zip(fields_dict(Products), pairs, strict=True))),
            triples=Triples(**dict(zip(fields_dict(Triples), triples, strict=True))),
            conditions=Conditions(row=switched, parameter=switch, value=on),
            scenarios=self.scenarios,
            uncertainty_set=self.binding,
        )
