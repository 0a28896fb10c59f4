"""The violation program on a network, where the scenario is left continuous at first."""

import pytest

import lagro
from lagro.testing.builder import ProblemBuilder


def parallel_links(weights, allowance):
    """Buy capacity at 1 a unit, so that 12 units pass when links of some total weight fail."""
    s, links = ProblemBuilder(), range(len(weights))
    flows = [s.recourse(f"flow{e}", 0) for e in links]
    for e, flow in enumerate(flows):
        s.row({flow: 1, s.plan(f"capacity{e}", 1, 0, 12, integer=False): -1}, upper=0)
        s.row({flow: 1}, upper=0, when=(s.parameter(f"down{e}"), 1))
    s.row(dict.fromkeys(flows, 1), 12, 12)
    s.row({f"down{e}": weights[e] for e in links}, upper=allowance)
    return s.problem()


@pytest.mark.parametrize("worst", [False, True])
@pytest.mark.parametrize(
    ("weights", "allowance", "cost"),
    [
        ([1, 1, 1, 1], 2, 4 * 6),
        # Only one link can fail. A continuous scenario takes most of a second one too.
        ([4, 5, 6, 6], 8.9, 4 * 4),
    ],
)
def test_only_whole_failures_count(backend, weights, allowance, cost, worst):
    result = lagro.solve(
        parallel_links(weights, allowance),
        oracle="lagrangian",
        backend=backend,
        options={"lagrangian": {"worst": worst}},
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert "Lagrangian" in result.certificate
