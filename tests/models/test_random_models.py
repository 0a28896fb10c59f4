"""`deviate` and `fail` in each library, against scenarios that are written out by hand.

In each scenario the model's own arrays are edited, and SciPy solves all of them as one program.
`LAGRO_MODELS` is the number of models for each library.
"""

import itertools
import math
import os
from itertools import chain
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp

import lagro
from models.libraries import LIBRARIES

PLANS, RESPONSES, ROWS = 2, 3, 4
OWN = PLANS + RESPONSES
KINDS = ["side", "lower", "upper", "cost", "coefficient"]


def random_model(rng):
    """Each row has a costly slack, so that most models are feasible."""
    matrix = rng.integers(-3, 5, (ROWS, OWN)) * (rng.random((ROWS, OWN)) < 0.7)
    sense = rng.choice([">=", "<=", "="], ROWS, p=[0.5, 0.35, 0.15])
    slack = np.diag(np.where(sense == "<=", -1, 1))
    sign = rng.choice([1, -1])
    return SimpleNamespace(
        matrix=np.hstack([matrix, slack]).astype(float),
        sense=sense,
        side=rng.choice([-4, 2, 3, 5, 8, 12], ROWS).astype(float),
        cost=sign * np.append(rng.choice([-3, -1, 1, 2, 4], OWN), [9.0] * ROWS),
        lower=np.append(rng.choice([-2, 0, 0, 1], OWN), [0.0] * ROWS),
        upper=np.append(rng.choice([3, 4, 6], OWN), [60.0] * ROWS),
        integer=rng.random(OWN + ROWS) < [0.5] * PLANS + [0.1] * RESPONSES + [0] * ROWS,
        maximise=bool(sign < 0),
    )


def random_deviation(rng, model, kind):
    rows = rng.choice(ROWS, 2, replace=False)
    items = rng.choice(ROWS if kind == "side" else OWN, 3, replace=False).tolist()
    if kind == "coefficient":
        items = [j for j in items if model.matrix[rows, j].any()]
    # Where the cost is convex in the data, the worst case is a vertex, which `choices` lists.
    convex = not model.integer[PLANS:].any()
    convex &= kind not in ("cost", "coefficient") or all(j < PLANS for j in items)
    whole, grouped = not convex or rng.random() < 0.3, rng.random() < 0.5
    places = [[(j,)] for j in items]
    if kind == "coefficient":
        places = [[(i, j) for i in rows if model.matrix[i, j]] for j in items]
    singles = [[place] for each in places for place in each]
    return SimpleNamespace(
        kind=kind,
        items=items,
        rows=rows,
        grouped=grouped,
        groups=[[*chain(*places[:2])], [*chain(*places[2:])]] if grouped else singles,
        options={
            **[{"up": 0.5}, {"down": 0.4}, {"up": 0.25, "down": 0.5}][rng.integers(3)],
            "budget": rng.choice([0, 1, 1, 2] if whole else [0.5, 1, 1.5]),
            "absolute": rng.random() < 0.3,
            "whole": whole,
        },
    )


def choices(deviation):
    """The step of each group, as a share or an amount."""
    options, budget = deviation.options, deviation.options["budget"]
    ends = [options.get("up", 0), -options.get("down", 0)]
    steps = {(0, 0)} | {(size, size * end) for end in ends if end for size in (1, budget % 1)}
    for chosen in itertools.product(sorted(steps), repeat=len(deviation.groups)):
        if sum(size for size, _ in chosen) <= budget:
            yield [step for _, step in chosen]


def scenario(model, deviations, steps, failed):
    m = SimpleNamespace(**{key: np.copy(value) for key, value in vars(model).items()})
    for deviation, chosen in zip(deviations, steps, strict=True):
        array = getattr(m, "matrix" if deviation.kind == "coefficient" else deviation.kind)
        for group, step in zip(deviation.groups, chosen, strict=True):
            for place in group:
                unit = np.sign(array[place]) if array is m.matrix else 1
                array[place] += step * (unit if deviation.options["absolute"] else array[place])
    floor, cap = (
        np.where(m.sense == "<=", -np.inf, m.side),
        np.where(m.sense == ">=", np.inf, m.side),
    )
    for columns, rows in failed:
        floor[rows], cap[rows] = -np.inf, np.inf
        for j in columns:
            if j < PLANS:
                m.matrix[:, j] = 0
            else:
                m.lower[j] = m.upper[j] = 0
    return m, floor, cap


def by_hand(model, deviations, groups, at_most):
    """The columns are the plan, the worst cost, and a response for each scenario."""
    sign = -1 if model.maximise else 1
    failures = [f for k in range(at_most + 1) for f in itertools.combinations(groups, k)]
    steps = itertools.product(*map(choices, deviations))
    cases = [scenario(model, deviations, *pair) for pair in itertools.product(steps, failures)]
    blocks = [np.vstack([m.matrix, sign * m.cost]) for m, _, _ in cases]
    worst = np.tile(np.append(np.zeros(ROWS), -1), len(cases))[:, None]
    responses = sparse.block_diag([block[:, PLANS:] for block in blocks])
    matrix = sparse.hstack([np.vstack(blocks)[:, :PLANS], worst, responses])
    floor = np.concatenate([np.append(floor, -np.inf) for _, floor, _ in cases])
    cap = np.concatenate([np.append(cap, 0) for _, _, cap in cases])
    lower, upper = (np.array([getattr(m, end) for m, _, _ in cases]) for end in ("lower", "upper"))
    lower = np.concatenate([lower[:, :PLANS].max(axis=0), [-np.inf], lower[:, PLANS:].ravel()])
    upper = np.concatenate([upper[:, :PLANS].min(axis=0), [np.inf], upper[:, PLANS:].ravel()])
    whole = np.concatenate([model.integer[:PLANS], [0], np.tile(model.integer[PLANS:], len(cases))])
    found = milp(
        np.arange(len(lower)) == PLANS,
        constraints=(matrix, floor, cap),
        bounds=(np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)),
        integrality=whole,
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2)
    return sign * (math.inf if found.status else found.fun)


def stated(built, deviation):
    items = [(built.c if deviation.kind == "side" else built.v)[k] for k in deviation.items]
    data = {"one": items[:2], "other": items[2:]} if deviation.grouped else items
    where = {"side": {}, "coefficient": {"rows": [built.c[i] for i in deviation.rows]}}
    return lagro.deviate(
        data, **where.get(deviation.kind, {"of": deviation.kind}), **deviation.options
    )


@pytest.mark.sample(10)
@pytest.mark.parametrize("seed", range(int(os.environ.get("LAGRO_MODELS", 30))))
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_random_model_agrees_with_its_scenarios_by_hand(library, seed):
    rng = np.random.default_rng([LIBRARIES.index(library), seed])
    model = random_model(rng)
    kinds = rng.choice(KINDS, rng.integers(1, 3), replace=False)
    deviations = [d for kind in kinds if (d := random_deviation(rng, model, kind)).items]
    # A decision of the plan cannot both fail and have a coefficient that deviates.
    failing = range(PLANS if "coefficient" in kinds else 0, OWN)
    groups = [
        (rng.choice(failing, rng.integers(1, 3)).tolist(), rng.choice(ROWS, rng.integers(2)))
        for _ in range(3)
    ]
    at_most, built = int(rng.choice([0, 1, 1, 2] if len(deviations) < 2 else [1])), library(model)
    named = {
        key: [[built.v[j] for j in columns], [built.c[i] for i in rows]]
        for key, (columns, rows) in enumerate(groups)
    }
    uncertain = [lagro.fail(named, at_most), *(stated(built, d) for d in deviations)]
    problem = lagro.from_model(built.model, built.v[:PLANS], uncertain)
    result, optimum = lagro.solve(problem, gap=1e-7), by_hand(model, deviations, groups, at_most)
    assert result.status == ("optimal" if math.isfinite(optimum) else "infeasible")
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    if result.status == "optimal":
        lagro.load_solution(built.model, result)
        plan = sorted(float(built.value(v)) for v in built.v[:PLANS])
        assert plan == pytest.approx(sorted(result.first_stage.values()))
