"""Server location under a Wasserstein ball, from the examples of Argonne's DSP."""

import math

import numpy as np
import pytest

import lagro
from lagro.testing.builder import ProblemBuilder
from lagro_criteria import Wasserstein
from truth.criteria import Truth


def server_location(stem):
    """The SMPS files as a problem, in which each side that a scenario changes is uncertain."""
    s, kinds, rows, sides, section, integer = ProblemBuilder(), {}, {}, {}, "", False
    for line in stem.with_suffix(".cor").read_text().splitlines():
        name, *rest = line.split()
        pairs = zip(rest[::2], rest[1::2], strict=False)
        if not line.startswith(" "):
            section = name
        elif section == "ROWS":
            kinds[rest[0]], rows[rest[0]] = name, {}
        elif name == "MARKER":
            integer = "INTORG" in line
        elif section == "COLUMNS":
            (s.plan if name[0] == "x" else s.recourse)(name, 0, upper=math.inf, integer=integer)
            for row, value in pairs:
                rows[row][name] = float(value)
        elif section == "RHS":
            sides |= {row: float(value) for row, value in pairs}
        else:
            stage, lower, _, whole = s.variables[rest[1]]
            s.variables[rest[1]] = stage, lower, 1 if name == "BV" else float(rest[2]), whole
    changes = []
    for name, *rest in map(str.split, stem.with_suffix(".sto").read_text().splitlines()):
        if name == "SC":
            changes.append({})
        elif name == "RHS":
            changes[-1][rest[0]] = float(rest[1])
    moved = [row for row in rows if any(row in each for each in changes)]
    s.scenarios = [[each.get(row, sides.get(row, 0)) for row in moved] for each in changes]
    s.cost = rows.pop("OBJ")
    for row, terms in rows.items():
        side = sides.get(row, 0)
        if row in moved:
            terms[s.uncertain(row)], side = -1, 0
        s.row(
            terms, -math.inf if kinds[row] == "L" else side, math.inf if kinds[row] == "G" else side
        )
    return s.problem(), [dict(zip(moved, each, strict=True)) for each in s.scenarios]


@pytest.mark.parametrize(
    ("kind", "optimum"), [pytest.param("BB", -98.0703, marks=pytest.mark.slow), ("CC", -194.811)]
)
def test_the_published_optimum(data, kind, optimum):
    stem = data / "dro" / f"sslp_5_25_15_{kind}"
    problem, scenarios = server_location(stem)
    radius, count, weights, *distances = stem.with_suffix(".dro").read_text().split()
    options = {"radius": float(radius), "distances": np.loadtxt(distances, delimiter=",").T}
    weights, count = np.loadtxt([weights], delimiter=","), int(count)
    result = lagro.solve(
        problem,
        criterion=Wasserstein(**options),
        samples=scenarios[:count],
        weights=weights,
        gap=1e-6,
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    if kind == "CC":  # the published value is 0.001 below that of the extensive form
        truth = Truth(problem, "wasserstein", options, problem.scenarios[:count], weights)
        assert result.objective == pytest.approx(truth.optimum(), rel=1e-6)
