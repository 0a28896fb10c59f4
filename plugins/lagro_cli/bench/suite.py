"""Reads a suite's TOML file. docs/bench.md describes the format."""

import glob
import math
import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from lagro.errors import InputError, unknown_name
from lagro.files import FORMAT_VERSION, MAX_BYTES, check_version, reading
from lagro.pipeline import AUTO, Pipeline
from lagro.plugins import options_of, registry
from lagro_cli.bench.references import Interval, read_references
from lagro_cli.bench.runs import File, Part, Suite, SuiteCase, components_of
from lagro_cli.budgets import as_budget

_DATA = "$LAGRO_DATA"
_BUDGET = "{budget}"

# What each key of each table holds. A list of one kind also takes a single value.
_SUITE = {
    "format_version": int,
    "defaults": dict,
    "pipelines": dict,
    "instances": [dict],
    "quick": dict,
}
_GROUP = {
    "problem": str,
    "name": str,
    "files": [str],
    "needs": [str],
    "seeds": [int],
    "budgets": [float],
    "options": dict,
    "option_files": dict,
    "references": str,
    "tolerance": float,
}
_QUICK = {"instances": [str], "budgets": [float], "pipelines": [str], "time_limit": float}
_WORDS = {str: "text", int: "a whole number from 0", float: "a number from 0", dict: "a table"}


def read_suite(path: Path) -> Suite:
    """Read a suite and its input files, and check every name in it before anything runs."""
    with reading(path, max_bytes=1 << 24) as text:
        try:
            data = tomllib.loads(text)
        except ValueError as error:
            raise InputError(f"not valid TOML: {error}.") from None
        check_version(data.get("format_version", FORMAT_VERSION))
        data = _checked(data, _SUITE)
        pipelines = _pipelines(data.get("defaults", {}), data.get("pipelines") or {"default": {}})
        cases = _cases(data.get("instances", []), path.parent)
        with _at("[quick]"):
            quick = Part(**_checked(data["quick"], _QUICK)) if "quick" in data else None
            suite = Suite(cases, pipelines, quick)
            suite.check(quick or Part())
        return suite


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _checked(table: Mapping[str, Any], kinds: Mapping[str, Any]) -> dict[str, Any]:
    checked = {}
    for key, value in table.items():
        if key not in kinds:
            raise unknown_name("key", key, kinds)
        many = isinstance(kinds[key], list)
        kind = kinds[key][0] if many else kinds[key]
        items = value if many and isinstance(value, list) else [value]
        if not items or not all(_is(item, kind) for item in items):
            expected = _WORDS[kind] + (", or a list of them" if many else "")
            raise InputError(f"{key} must be {expected}, not {value!r}.")
        checked[key] = items if many else value
    return checked


def _is(value: Any, kind: type) -> bool:
    if kind in (int, float):
        return type(value) in (int, kind) and 0 <= value < math.inf
    return isinstance(value, kind) and (kind is not str or "\0" not in str(value))


def _pipelines(defaults: Mapping[str, Any], tables: Mapping[str, Any]) -> dict[str, Pipeline]:
    with _at("[defaults]"):
        base = Pipeline().replace(**defaults)
    pipelines = {}
    for name, table in _checked(tables, dict.fromkeys(tables, dict)).items():
        with _at(f"[pipelines.{name}]"):
            pipeline = base.replace(**table)
            options = {
                component: {**base.options.get(component, {}), **values}
                for component, values in {**base.options, **pipeline.options}.items()
            }
            pipelines[name] = pipeline.replace(options=options)
            _check_components(pipelines[name])
    return pipelines


def _check_components(pipeline: Pipeline) -> None:
    known = registry()
    for role, name in components_of(pipeline):
        if name != AUTO and name not in known.names("selector"):
            known.entry(role, name)
    for name, values in pipeline.options.items():
        factories = [entry.factory for entry in known.entries if entry.factory.name == name]
        if not factories:
            raise known.unknown("component", name, {e.factory.name for e in known.entries})
        _check_options(name, values, {key for f in factories for key in options_of(f)})


def _check_options(component: str, values: Mapping[str, Any], known: set[str]) -> None:
    for key in values:
        if key not in known:
            raise unknown_name(f"{component} option", key, known)


def _cases(groups: list[dict[str, Any]], folder: Path) -> list[SuiteCase]:
    if not groups:
        raise InputError("a suite needs at least one [[instances]] table.")
    cases: list[SuiteCase] = []
    for number, group in enumerate(groups, 1):
        with _at(f"[[instances]] number {number}"):
            cases += _group(_checked(group, _GROUP), folder)
    for case, count in Counter(map(str, cases)).items():
        if count > 1:
            raise InputError(f"{case} is listed {count} times. Give each instance its own name.")
    return cases


def _group(group: Mapping[str, Any], folder: Path) -> Iterator[SuiteCase]:
    """The cases of one [[instances]] table."""
    if "problem" not in group:
        raise InputError('it needs a problem, such as problem = "facility".')
    for many, one in ("budgets", "budget"), ("seeds", "seed"):
        if many in group and one in group.get("options", {}):
            raise InputError(f"give the {one} in {many} or in options, not in both.")
    problem, paths = group["problem"], group.get("option_files", {})
    _checked(paths, dict.fromkeys(paths, str))
    budgets = [None if k is None else as_budget(k) for k in group.get("budgets", [None])]
    budget_in_path = any(_BUDGET in path for path in paths.values())
    instances = list(_instances(group, folder))
    references = _references(group, folder, [instance.name for instance in instances])
    for (name, file, needs, options), budget in product(instances, budgets):
        values = options if budget is None or budget_in_path else {**options, "budget": budget}
        located = {
            key: _locate(path.replace(_BUDGET, str(budget)), folder) for key, path in paths.items()
        }
        registry().create("problem", problem, {**values, **located})
        yield SuiteCase(
            instance=name,
            problem=problem,
            budget=budget,
            file=file,
            needs=needs,
            options=values,
            option_files={key: _read(path) for key, path in located.items()},
            reference=references.get((name, budget)),
            tolerance=group.get("tolerance", 1e-6),
        )


class _Instance(NamedTuple):
    name: str
    file: File | None
    needs: list[File]
    options: Mapping[str, Any]


def _instances(group: Mapping[str, Any], folder: Path) -> Iterator[_Instance]:
    """One for each file and seed."""
    paths, needed = (
        [path for pattern in group.get(key, []) for path in _matching(pattern, folder)]
        for key in ("files", "needs")
    )
    if needed and not paths:
        raise InputError("needs lists what an instance's file uses, so it goes with files.")
    options, contents = group.get("options", {}), {path: _read(path).data for path in needed}
    sources: Sequence[Path | None] = paths
    for path in sources or [None]:
        name = group.get("name", path.stem if path else group["problem"])
        file = _read(path) if path else None
        home = path.parent if path else folder
        needs = [File(Path(os.path.relpath(p, home)).as_posix(), d) for p, d in contents.items()]
        if "seeds" not in group:
            yield _Instance(name, file, needs, options)
        for seed in group.get("seeds", []):
            yield _Instance(f"{name}-{seed}", file, needs, {**options, "seed": seed})


def _references(
    group: Mapping[str, Any], folder: Path, names: list[str]
) -> dict[tuple[str, float | None], Interval]:
    if "references" not in group:
        return {}
    references = read_references(path := _locate(group["references"], folder))
    if {name for name, _ in references}.isdisjoint(names):  # or nothing is checked, unnoticed
        raise InputError(f"{path} has no value for any of these instances, such as {names[0]!r}.")
    return references


def _anchored(path: str, folder: Path) -> tuple[Path, str]:
    """The folder that a suite's path starts from, and the rest of it."""
    if not path.startswith(f"{_DATA}/"):
        return folder, path
    if not (data := os.environ.get("LAGRO_DATA")):
        raise InputError(f"{path} needs the variable LAGRO_DATA, set to the data folder.")
    return Path(data), path.removeprefix(f"{_DATA}/")


def _locate(path: str, folder: Path) -> Path:
    return Path(*_anchored(path, folder))


def _matching(pattern: str, folder: Path) -> list[Path]:
    root, rest = _anchored(pattern, folder)
    names = [rest] if os.path.isfile(root / rest) else sorted(glob.glob(rest, root_dir=root))
    if not (paths := [root / name for name in names if (root / name).is_file()]):
        raise InputError(f"no file matches {root / rest}.")
    return paths


def _read(path: Path) -> File:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: the file is over the limit of {MAX_BYTES:,} bytes.")
        return File(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
