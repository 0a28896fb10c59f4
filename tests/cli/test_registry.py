from pathlib import Path
from typing import Literal

import attrs
import pytest

import lagro
from lagro.contracts import Finding, Oracle
from lagro.plugins import Registry, registry


class Bare(Oracle):
    name = "bare"

    def find(self, search, plan, threshold):
        return Finding()


@attrs.frozen
class Tunable(Bare):
    name = "tunable"
    rounds: int = attrs.field(default=3, validator=attrs.validators.ge(1))
    big_m: float | None = 10.0
    worst: bool = False
    style: Literal["auto", "big-m"] = "auto"
    step: float | Literal["auto"] = "auto"
    log: Path | None = None
    sizes: tuple[int, ...] = ()


def create(**options):
    lagro.register(Tunable)
    return registry().create("oracle", "tunable", options)


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("rounds", "1e3", 1000),
        ("rounds", 4.0, 4),
        ("rounds", "12345678901234567891", 12345678901234567891),
        ("big_m", "1e3", 1000.0),
        ("big_m", 2, 2.0),
        ("big_m", "None", None),
        ("big_m", None, None),
        ("worst", "true", True),
        ("worst", "False", False),
        ("worst", "0", False),
        ("style", "Big-M", "big-m"),
        ("step", "0.5", 0.5),
        ("step", "auto", "auto"),
        ("log", "a.txt", Path("a.txt")),
        ("sizes", "1,2", (1, 2)),
        ("sizes", [1, 2], (1, 2)),
    ],
)
def test_options_are_converted(key, given, expected):
    value = getattr(create(**{key: given}), key)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"round": 1}, "Did you mean 'rounds'"),
        ({"rounds": 2.5}, "tunable.rounds must be a whole number, not 2.5"),
        ({"rounds": True}, "must be a whole number"),
        ({"rounds": 0}, "tunable: 'rounds' must be >= 1"),
        ({"big_m": "nan"}, "must be a number or none"),
        ({"worst": "maybe"}, "must be true or false"),
        ({"style": "indicator"}, "must be auto or big-m"),
        ({"sizes": [1.5]}, "tunable.sizes"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(lagro.InputError, match=message):
        create(**options)


def test_a_fractional_budget_is_not_truncated():
    with pytest.raises(lagro.InputError, match="budget must be a whole number"):
        lagro.load("facility", budget=2.5)


def test_a_plain_class_has_no_options():
    assert lagro.register(Bare) is Bare
    assert isinstance(registry().create("oracle", "bare"), Bare)
    assert registry().options("oracle", "bare") == set()
    with pytest.raises(lagro.InputError, match="Unknown bare option 'depth'"):
        registry().create("oracle", "bare", {"depth": 1})


def test_an_instance_keeps_its_options_under_a_new_name():
    original = Tunable(rounds=7)
    lagro.register(original, "mine")
    made = registry().create("oracle", "mine", {"worst": "true"})
    assert (made.name, made.rounds, made.worst) == ("mine", 7, True)
    assert original.name == "tunable"


def test_registering_again_replaces():
    lagro.register(Tunable(rounds=1))
    lagro.register(Tunable(rounds=2))
    assert registry().create("oracle", "tunable").rounds == 2


def test_an_installed_name_is_refused():
    with pytest.raises(lagro.PluginError, match=r"both lagro and .*Bare"):
        lagro.register(Bare, "lagrangian")


@pytest.mark.parametrize(("thing", "message"), [(len, "not a class derived"), (Oracle, "find")])
def test_only_components_are_registered(thing, message):
    with pytest.raises(lagro.PluginError, match=message):
        lagro.register(thing, "thing")


HOOK = "import lagro\nfrom cli.spares import Faulty, Spares\n@lagro.hookimpl\ndef "
BROKEN = {
    "import no_such_module": "No module named 'no_such_module'",
    "raise SystemExit(1)": "SystemExit",
    "LAGRO_API_VERSION = 99": "API version 99",
    HOOK + "lagro_oracles(): pass": "returned None",
    HOOK + "lagro_oracles(): return [Faulty, 5]": "returned 5",
    HOOK + "lagro_oracles(): return [Faulty()]": "not a class",
    HOOK + "lagro_oracles(): return [Spares]": "not a class",
    HOOK + "lagro_oracle(): return [Faulty]": "unknown hook 'lagro_oracle'",
}


@pytest.mark.parametrize(("source", "reason"), BROKEN.items())
def test_a_broken_plugin_is_listed_and_stops_nothing(install, source, reason):
    install("broken", source)
    found = Registry()
    [failure] = found.failures
    assert (failure.package, failure.version) == ("broken", "1.2")
    assert reason in failure.error
    assert found.names("oracle") == registry().names("oracle")
    with pytest.raises(lagro.InputError, match="'broken' of broken failed to load"):
        found.entry("oracle", "faulty")


def test_a_name_offered_twice_names_both_packages(install):
    for name in ("first", "second"):
        install(name, HOOK + "lagro_oracles(): return [Faulty]")
    with pytest.raises(lagro.PluginError, match="both first and second"):
        Registry().create("oracle", "faulty")
