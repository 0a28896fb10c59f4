"""Digests of the code that a run used, by which a later command sees that it has changed."""

import functools
import hashlib
import os
import re
import site
import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import all_suffixes
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from lagro.plugins import registry
from lagro.result import Result
from lagro_cli.bench.runs import SuiteRun, components_of

_IMPORT = re.compile(rb"^[ \t]*(?:from +(\w+)[\w.]* +import\b|import +([\w., ]+))", re.MULTILINE)
_UNNAMED_ROLES = ("reformulation", "presolve", "reader")  # these act on any run


def code_of(run: SuiteRun, result: Result | None = None) -> dict[str, str]:
    """A digest for each top-level module of lagro, and of the plugins that took part."""
    pipelines = [run.pipeline, result.pipeline] if result else [run.pipeline]
    timed = result.components if result else {}
    names = {name for pipeline in pipelines for _, name in components_of(pipeline)}
    names |= {run.case.problem, *(key.partition(":")[2] for key in timed)}
    used = {"lagro"} | {
        entry.package
        for entry in registry().entries
        if entry.factory.name in names or entry.factory.role in _UNNAMED_ROLES
    }
    return {
        module: digest
        for package, digests in installed_code().items()
        if package in used
        for module, digest in digests.items()
    }


def changed_modules(recorded: Mapping[str, str]) -> list[str]:
    """Those that differ here and now. A record from before there were digests has none."""
    return [module for module, digest in sorted(recorded.items()) if _read(module)[0] != digest]


@functools.cache
def installed_code() -> dict[str, dict[str, str]]:
    """By package. It is taken once, as the code is imported, so that a later edit still shows."""
    found: dict[str, dict[str, str]] = {}
    points = [point for point in entry_points(group="lagro") if point.dist]
    plugins = {point.module.partition(".")[0] for point in points}
    for point in points:
        assert point.dist is not None
        own = plugins | {file.parts[0].partition(".")[0] for file in point.dist.files or ()}
        digests, waiting = found.setdefault(point.dist.name, {}), [point.module.partition(".")[0]]
        while waiting:
            if (module := waiting.pop()) not in digests:
                digests[module], imports = _read(module)
                waiting += [name for name in imports if name in own or _is_being_developed(name)]
    return found


@functools.cache
def _read(module: str) -> tuple[str, set[str]]:
    """The digest of a module or package, and the top-level names that it imports."""
    digest, imports = hashlib.sha256(), set[str]()
    for root in _places(module):
        for file in sorted(root.rglob("*")) if root.is_dir() else [root]:
            name = file.relative_to(root).as_posix()
            if _is_code(file, name):
                text = file.read_bytes().replace(b"\r\n", b"\n")
                digest.update(name.encode(errors="replace") + hashlib.sha256(text).digest())
                imports.update(_imported(text))
    return digest.hexdigest()[:12], imports


def _is_code(file: Path, name: str) -> bool:
    ignored = re.search(r"(^|/)(\..|__pycache__)", name)  # such as an editor's own copies
    return (
        not ignored
        and file.name.endswith(tuple(all_suffixes()))
        and file.is_file()
        and os.access(file, os.R_OK)
    )


def _imported(text: bytes) -> Iterable[str]:
    for source, listed in _IMPORT.findall(text):
        yield from re.findall(r"(?:^|,)\s*(\w+)", (source or listed).decode())


@functools.cache
def _places(module: str) -> list[Path]:
    try:
        spec = None if module in sys.stdlib_module_names else find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else [])
    return [Path(place) for place in places]


def _is_being_developed(module: str) -> bool:
    """Whether it lies outside the installed libraries, as a plugin's helper module may."""
    libraries = *site.getsitepackages(), site.getusersitepackages()
    return any(not any(map(place.is_relative_to, libraries)) for place in _places(module))
