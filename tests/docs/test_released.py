"""What each release had keeps working, with no warning. Never edit the samples."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import lagro
from lagro._released import RELEASED
from lagro.contracts import Finding, Oracle
from lagro.plugins import registry

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning:lagro")

SAMPLES = Path(__file__).parent / "samples"
LINE = re.compile(
    r"(?P<module>[\w.]+):(?P<name>\w+)(\.(?P<member>\w+))?"
    r"(\((?P<parameters>.*)\))?(?P<abstract> abstract)?( = (?P<value>.+))?"
)


def lines(name):
    texts = [path.read_text(encoding="utf-8") for path in sorted(SAMPLES.glob(f"*/{name}"))]
    return [line for text in texts for line in text.splitlines() if not line.startswith("#")]


NAMES = [LINE.fullmatch(line) for line in lines("names.txt")]
MODULES = sorted({line["module"] for line in NAMES})


@pytest.fixture
def small_facility(monkeypatch):
    """The samples load the facility example, on which their simple plugins take many seconds."""
    monkeypatch.setattr(lagro, "load", partial(lagro.load, sites=5, customers=8, seed=1))


def has_member(kind, member):
    """Whether instances have it: from the class, as a declared field, or set by `__init__`."""
    return hasattr(kind, member) or any(
        member in inspect.get_annotations(base)
        or member in getattr(getattr(base.__init__, "__code__", None), "co_names", ())
        for base in kind.__mro__
    )


def check_calls(line, function, bound):
    """The shortest call that was valid still is, and each argument keeps its place and name."""
    signature = inspect.signature(function)
    now = list(signature.parameters.values())[bound:]
    path = f"{function.__module__}:{line['name']}.{line['member'] or '__init__'}"
    before = [part for part in line["parameters"].split(", ") if part]
    positional = before[: before.index("*")] if "*" in before else before
    required = {}
    for place, part in enumerate(before):
        if part.startswith("**"):
            assert now[-1].kind == inspect.Parameter.VAR_KEYWORD
        if part.startswith("*"):
            continue
        name = part.rstrip("=")
        name = RELEASED.get(f"{path}({name})", name)
        assert signature.parameters[name].kind != inspect.Parameter.POSITIONAL_ONLY
        if part in positional:
            assert (now[place].name, now[place].kind.name) == (name, "POSITIONAL_OR_KEYWORD")
        if not part.endswith("="):
            required[name] = None
    signature.bind(*[None] * bound, **required)


def check(line):
    thing = getattr(importlib.import_module(line["module"]), line["name"])
    if member := line["member"]:
        assert has_member(thing, member)
        if line["value"]:
            assert thing[member].value == ast.literal_eval(line["value"])
        if line["parameters"] is not None:
            bound = inspect.isfunction(inspect.getattr_static(thing, member))
            check_calls(line, getattr(thing, member), bound)
    elif line["parameters"] is not None:
        is_class = inspect.isclass(thing)
        check_calls(line, thing.__init__ if is_class else thing, is_class)


@pytest.mark.parametrize("module", MODULES)
def test_names_and_arguments(module):
    broken = []
    for line in (line for line in NAMES if line["module"] == module):
        try:
            check(line)
        except (AssertionError, AttributeError, LookupError, TypeError) as error:
            broken.append(f"{line[0]}: {error!r}")
    assert not broken, "\n".join(broken)


def test_a_plugin_need_define_no_more_methods():
    required = {(line["name"], line["member"]) for line in NAMES if line["abstract"]}
    assert len(required) > 15
    for contract in {name for name, _ in required}:
        methods = getattr(lagro.contracts, contract).__abstractmethods__
        assert {(contract, method) for method in methods} <= required


def test_each_module_imports_without_a_warning():
    script = "; ".join(f"import {module}; {module}" for module in MODULES)
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


def test_components_keep_their_names_and_options():
    for role, name, *options in map(str.split, lines("components.txt")):
        assert set(options) <= registry().options(role, name), name


def test_old_names_give_what_the_new_ones_give(small_facility):
    class Comparing(Oracle):
        heuristic, calls = True, 0

        def find(self, search, plan, threshold):
            assert all(hasattr(search, line["member"]) for line in members_of_search)
            scenario = search.scenarios[0]
            outcome = search.relax(plan, scenario)
            assert search.price(plan, scenario).value == pytest.approx(outcome.value)
            assert search.prices is search.dual_bounds
            assert search.largest_price == search.largest_dual > 0
            assert search.form.steep is search.form.badly_scaled
            assert outcome.prices is outcome.duals is not None
            assert outcome.dual is outcome.cut_coefficients is not None
            made = search.formula.dual(plan, scenario, prices=outcome.prices, feasibility=False)
            cut = search.formula.cut(dual=made, scenario=scenario, feasibility=False)
            assert cut.at(plan) == pytest.approx(outcome.value, rel=1e-3)
            self.calls += 1
            return Finding()

    members_of_search = [line for line in NAMES if line["name"] == "Search" and line["member"]]
    oracle = Comparing()
    assert lagro.solve(lagro.load("facility"), oracle=oracle).status == "optimal"
    assert oracle.calls


def test_an_outcome_takes_its_old_keywords():
    from lagro.pricing import Outcome

    outcome = Outcome(np.zeros(1), 2.0, prices=np.array([3.0]), dual=np.array([4.0]))
    assert (outcome.duals, outcome.cut_coefficients) == (3, 4)


DEPOTS = (SAMPLES / "93405c2" / "examples" / "depots.txt").read_text(encoding="utf-8")
PRINTS = {
    "depots_gurobipy": DEPOTS,
    "depots_pyomo": DEPOTS,
    "matrices": "Cost 75\n",
    "readme": "optimal 1840\n",
    "scenarios": (
        "Stock 480\n"
        "1200 at {'demand[0]': 206.0, 'demand[1]': 274.0}\n"
        "1050 at {'demand[0]': 260.0, 'demand[1]': 190.0}\n"
        "Rush 50\nCost 1000\n"
    ),
}


@pytest.mark.parametrize(
    "script", sorted(SAMPLES.glob("*/examples/*.py")), ids=lambda p: f"{p.parts[-3]}-{p.stem}"
)
def test_the_examples_run_unchanged(script, run_script, small_facility):
    _, printed = run_script(script)  # the plugins' examples assert their own results
    kept = script.with_suffix(".txt")
    expected = kept.read_text("utf-8") if kept.exists() else PRINTS.get(script.stem, "")
    assert printed.endswith(expected)  # Gurobi may open with its licence


def test_the_example_oracle_runs_unchanged(run_script, small_facility):
    plugin, _ = run_script(
        SAMPLES / "93405c2" / "example_oracle" / "lagro_greedy.py", "lagro_greedy"
    )
    if "greedy" not in registry().names("oracle"):
        lagro.register(*plugin["lagro_oracles"]())
    tests, _ = run_script(SAMPLES / "93405c2" / "example_oracle" / "test_greedy.py")
    tests["test_the_answer_is_still_proved"]()
    tests["TestGreedy"]().test_keeps_no_state()
