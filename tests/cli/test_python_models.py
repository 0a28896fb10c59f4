"""The `python` problem: a user's own model in a file."""

import sys
from pathlib import Path

import pytest

import lagro

ECHO = """
import attrs
from cli.spares import Spares
from neighbour import TINY
def build(size, seed, data=None):
    return attrs.evolve(Spares().load(None), about={"got": (size, seed, data)})
"""


@pytest.mark.parametrize(
    ("options", "got"),
    [
        ({"size": "30,8"}, ((30, 8), 0, None)),
        ({"size": [16, True], "seed": "2"}, ((16, True), 2, None)),
        ({"size": "TINY", "data": "d.csv"}, ((5, 2), 0, Path("d.csv"))),
    ],
)
def test_build_gets_the_options(options, got):
    Path("m.py").write_text(ECHO)
    Path("neighbour.py").write_text("TINY = (5, 2)")
    path = list(sys.path)
    assert lagro.load("python", "m.py", **options).about["got"] == got
    assert sys.path == path
    del sys.modules["neighbour"]


def test_the_example_is_a_pyomo_model():
    # One shop with a demand of u, or of 1.5 u: stock costs 2 and rushing 5, so stock it all.
    usual, surged = (lagro.solve(lagro.load("python", size=1, budget=k)) for k in (0, 1))
    assert surged.objective == pytest.approx(1.5 * usual.objective)
    assert usual.objective == pytest.approx(2 * usual.first_stage["stock[0]"])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("x = (", {}, "m.py: SyntaxError"),
        ("x = 1", {}, "defines no function build"),
        ("def build(seed):\n    return 1 / seed", {}, "m.py, line 2: ZeroDivisionError"),
        ("def build(size, seed): ...", {}, "give the option --size"),
        ("def build(): ...", {"budget": 2}, "unexpected keyword argument 'budget'"),
        ("def build(): return 5", {}, "must return the model and a dict"),
        ("def build(): return 5, {}", {}, "m.py: Cannot read a model of type int"),
    ],
)
def test_a_mistake_in_the_file_is_named(source, options, message):
    Path("m.py").write_text(source)
    with pytest.raises(lagro.InputError, match=message):
        lagro.load("python", "m.py", **options)
