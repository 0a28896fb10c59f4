import functools

import pytest

import lagro


@pytest.fixture
def load(tmp_path):
    """Load a problem from text, saved as `input.txt`."""

    def load(name, text, saved_as="utf-8", **options):
        path = tmp_path / "input.txt"
        path.write_bytes(text.encode(saved_as))
        return lagro.load(name, path, **options)

    return load


@pytest.fixture(scope="session")
def solve():
    """Solve to a proved optimum."""

    def solve(problem):
        result = lagro.solve(problem, gap=1e-7)
        assert result.status == "optimal"
        return result

    return solve


@pytest.fixture(scope="session")
def solved(solve):
    """A problem's example and its result, solved once for all tests."""

    @functools.cache
    def solved(name):
        problem = lagro.load(name)
        return problem, solve(problem)

    return solved


@pytest.fixture(scope="session")
def content():
    """What a problem was built from, without the words on how it was read."""
    return lambda problem: (
        {key: value for key, value in problem.about.items() if key not in ("read", "source")},
        list(problem.cost),
        list(problem.constraints.lower),
        list(problem.constraints.upper),
    )
