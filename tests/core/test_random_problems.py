"""The solver against the extensive form."""

import pytest

import lagro
from truth.checks import GAP, ROUNDS, assert_right, known

# On sets this small the default pipeline enumerates. These are the paths that large sets take.
CHAINS = [
    {"oracle": "local-search,lagrangian", "prover": "farkas"},
    {"oracle": "lagrangian", "multiplier": "doubling", "prover": "farkas", "presolve": False},
    {"oracle": "local-search", "prover": "farkas"},
]


@pytest.mark.sample(8)
@pytest.mark.parametrize("seed", range(300))
def test_default_pipeline_with_continuous_recourse(seed, backend):
    problem, *truth = known(seed, False)
    choices = ROUNDS if seed % 2 else {}
    assert_right(lagro.solve(problem, backend=backend, gap=GAP, **choices), problem, *truth)


@pytest.mark.sample(5)
@pytest.mark.parametrize("seed", range(200))
def test_default_pipeline_with_integer_recourse(seed, backend):
    problem, *truth = known(seed, True)
    choices = ROUNDS if seed % 2 else {}
    assert_right(lagro.solve(problem, backend=backend, gap=GAP, **choices), problem, *truth)


@pytest.mark.sample(6)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_without_enumeration(seed, integer, backend):
    problem, *truth = known(seed, integer)
    choices = CHAINS[max(seed % 4 - 1, 0)] | ROUNDS
    assert_right(lagro.solve(problem, backend=backend, gap=GAP, **choices), problem, *truth)
