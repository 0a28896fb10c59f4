"""Each criterion on random problems, against its extensive form and against its definition."""

import math

import numpy as np
import pytest

import lagro
from lagro._solve.criteria import search
from lagro.problem import Stage
from truth.criteria import SETS, Truth, random_problem, support

NAMES = ("mean", "cvar", "reweighted", "wasserstein", "moments", "regret")


def random_options(rng, name, problem, samples):
    names = problem.names(Stage.UNCERTAIN)
    if name == "mean":
        cap = (-1 if problem.maximise else 1) * (rng.integers(5, 60) + 0.25)
        capped = {"worst_at_most": cap} if rng.random() < 0.4 else {}
        return {"worst_weight": rng.choice([0, 0, 0.3, 1]), **capped}
    if name == "cvar":
        return {"level": rng.choice([0, 0.3, 0.6, 0.95])}
    if name == "reweighted":
        return {"total": rng.choice([0, 0.3, 0.8, 2]), "each": rng.choice([0.05, 0.2, 1])}
    if name == "wasserstein":
        radius = {"radius": rng.choice([0, 0.2, 0.7, 1.3, 9])}
        if problem.scenarios is not None and rng.random() < 0.5:
            distances = rng.integers(0, 4, (len(samples), len(problem.scenarios)))
            return radius | {"distances": distances.tolist()}
        return radius | {"scales": {names[0]: rng.choice([1, 0.5, 4])}}
    if name == "moments":
        lows = rng.choice([0, 0.1, 0.25, 0.5], 2)
        means = {n: (low, low + rng.choice([0, 0.2])) for n, low in zip(names, lows, strict=False)}
        deviations = {names[rng.integers(len(names))]: rng.choice([0.2, 0.45, 1])}
        return {"mean": means, "deviation": deviations if rng.random() < 0.6 else {}}
    return {}


def random_samples(rng, problem):
    """Members of the set, points between them where that means anything, and a few outside."""
    members, count = support(problem, []), rng.integers(1, 4)
    samples = members[rng.integers(len(members), size=count)]
    real = ~problem.variables.integer[problem.variables.of(Stage.UNCERTAIN)]
    if real.all() and (problem.scenarios is None or rng.random() < 0.3):
        samples = (samples + members[rng.integers(len(members), size=count)]) / 2
    if rng.random() < 0.25:
        samples[0] = 1 + real * rng.integers(0, 3)
    return samples


@pytest.mark.sample(6)
@pytest.mark.parametrize("seed", range(500))
@pytest.mark.parametrize("name", NAMES)
def test_a_criterion_agrees_with_its_extensive_form(name, seed, backend, monkeypatch):
    rng = np.random.default_rng([NAMES.index(name), seed])
    problem = random_problem(rng, SETS[seed % 5], seed % 3 == 0, linear_in_plan=name == "regret")
    samples = random_samples(rng, problem)
    weights = rng.integers(0, 4, len(samples)) + np.eye(len(samples))[0]
    options = random_options(rng, name, problem, samples)
    truth = Truth(problem, name, options, samples, weights)
    if rng.random() < 0.4:  # as for a large set, which the oracles must search
        monkeypatch.setattr(search, "_MOST_MEMBERS", 0)
    by_cuts = seed % 3 == 1 and len(problem.products.row) < 3

    def solve():
        return lagro.solve(
            problem,
            criterion=name,
            options={name: options},
            samples=[dict(zip(problem.names(Stage.UNCERTAIN), s, strict=True)) for s in samples],
            weights=weights,
            master="sample-cuts" if by_cuts else "auto",
            backend=backend,
            gap=1e-6,
            time_limit=20,
        )

    if name != "regret" and truth.is_empty():
        with pytest.raises(lagro.InputError, match="distribution"):
            solve()
        return
    result, optimum, sign = solve(), truth.optimum(), -1 if problem.maximise else 1
    assert result.status == ("optimal" if optimum < math.inf else "infeasible"), result.message
    if optimum < math.inf:
        expected = pytest.approx(sign * optimum, rel=1e-5, abs=1e-4)
        assert result.objective == expected
        assert result.bound == expected
        assert sign * truth.of_plan(result.first_stage) == expected
        assert sum(each.probability * each.cost for each in result.distribution) == expected
