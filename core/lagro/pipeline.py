"""The choices of a solve, as a reusable value and as a TOML file."""

from __future__ import annotations

import math
import numbers
import os
import sys
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import attrs
import tomli_w
from attrs import field, frozen

from lagro._io.documents import FORMAT_VERSION, check_version, is_whole, reading
from lagro._io.text import write_text
from lagro._plugins.options import changed_values, options_of, plain_data
from lagro._plugins.registry import registry
from lagro.component import Component
from lagro.errors import InputError, unknown_name

AUTO = "auto"
MAX_BYTES = 1 << 20

Choices: TypeAlias = str | Component | tuple[str | Component, ...]

# A file has these only if they are set, so that one that does without them is the same as ever.
_OPTIONAL = ("absolute_gap", "max_rounds", "seed")

# For each field that names components: their role, and the contract that has it.
_CONTRACTS = {
    "master": ("master", "Master"),
    "oracle": ("oracle", "Oracle"),
    "multiplier": ("multiplier", "MultiplierStrategy"),
    "backend": ("backend", "Backend"),
    "prover": ("oracle", "Oracle"),
}


def _chain(oracle: str | Component | Iterable[str | Component]) -> tuple[str | Component, ...]:
    if isinstance(oracle, str):
        return tuple(name.strip() for name in oracle.split(",") if name.strip())
    return tuple(oracle) if isinstance(oracle, list | tuple) else (oracle,)  # type: ignore[return-value]


def _list(choice: Any) -> Any:
    """Several components as a tuple, and one as itself."""
    several = _chain(choice)
    return several[0] if len(several) == 1 else several or choice


def _steps(presolve: Any) -> Any:
    if isinstance(presolve, list | tuple):
        return tuple(presolve)
    return presolve


def _options(options: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Mapping[str, Any]]:
    tables = [options, *options.values()] if isinstance(options, Mapping) else [options]
    _require(
        all(isinstance(t, Mapping) and all(isinstance(key, str) for key in t) for t in tables),
        "options must hold a table of options for each component's name",
        options,
    )
    return {name: dict(values) for name, values in options.items()}


def _limit(seconds: float | None) -> float | None:
    return None if isinstance(seconds, float) and seconds == math.inf else seconds


def _require(holds: bool, rule: str, value: object) -> None:
    if not holds:
        raise InputError(f"{rule}, not {value!r}.")


def _between(value: Any, least: float, most: float, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and least <= value <= most  # type: ignore[operator]


@frozen(kw_only=True)
class Pipeline:
    """Which components solve a problem, and how far. Each role takes a name or an instance.

    Attributes:
        master: The search over plans. Several, in a list, run side by side.
        oracle: A chain, asked in order until one finds a worse scenario or proves there is none.
        multiplier: The strategy for the Lagrange multiplier.
        backend: The solver of LPs and MILPs.
        prover: The exact oracle that checks the final plan if the chain has not proved it.
            Several run side by side, and then also serve as the exact oracles of an `auto` chain.
        options: Options by component name, such as `{"name": {"option": 1}}`.
        gap: The relative distance between objective and bound that counts as optimal.
        time_limit: Seconds, or None.
        threads: The most threads that the solve may use, or "all" for those of the machine.
        verify: Whether to ask the prover.
        presolve: Whether to strengthen the problem, or a list of the steps that may. Switches are
            always recognised, and numbers always scaled.
        recheck: Whether a built-in prover repeats the proof, whoever certified the plan.
        absolute_gap: A distance, in the objective's units, that counts as optimal too.
        max_rounds: The masters' rounds after which the solve ends as if interrupted, or None.
        seed: The seed of every random choice, those of the solvers included.
    """

    master: Choices = field(default=AUTO, converter=_list)
    oracle: tuple[str | Component, ...] = field(default=(AUTO,), converter=_chain)
    multiplier: str | Component = AUTO
    backend: str | Component = AUTO
    prover: Choices = field(default=AUTO, converter=_list)
    options: Mapping[str, Mapping[str, Any]] = field(factory=dict, converter=_options)
    gap: float = 1e-4
    time_limit: float | None = field(default=None, converter=_limit)
    threads: int | Literal["all"] = 1
    verify: bool = True
    presolve: bool | tuple[str, ...] = field(default=True, converter=_steps)
    recheck: bool = False
    absolute_gap: float = 0.0
    max_rounds: int | None = None
    seed: int = 0

    def __attrs_post_init__(self) -> None:
        _require(len(self.oracle) > 0, "oracle must name at least one oracle", list(self.oracle))
        for role, choice in self._choices():
            kind, contract = _CONTRACTS[role]
            rule = f"{role} must be a name or an instance of lagro.contracts.{contract}"
            fits = isinstance(choice, Component) and getattr(choice, "role", None) == kind
            _require(fits or (isinstance(choice, str) and choice != ""), rule, choice)
        _require(_between(self.gap, 0, 1), "gap must be a number from 0 to 1", self.gap)
        _require(
            self.time_limit is None or _between(self.time_limit, 0, math.inf),
            "time_limit must be a number of seconds, 0 or more",
            self.time_limit,
        )
        _require(
            self.threads == "all" or _between(self.threads, 1, 1024, numbers.Integral),
            'threads must be a whole number from 1 to 1024, or "all"',
            self.threads,
        )
        _require(
            _between(self.absolute_gap, 0, sys.float_info.max),
            "absolute_gap must be a finite number, 0 or more",
            self.absolute_gap,
        )
        _require(
            self.max_rounds is None or _between(self.max_rounds, 0, math.inf, numbers.Integral),
            "max_rounds must be a whole number, 0 or more",
            self.max_rounds,
        )
        _require(
            _between(self.seed, 0, 2 * 10**9, numbers.Integral),
            "seed must be a whole number from 0 to 2,000,000,000",
            self.seed,
        )
        for name in ("verify", "recheck"):
            value = getattr(self, name)
            _require(isinstance(value, bool), f"{name} must be true or false", value)
        steps = self.presolve
        named = isinstance(steps, tuple) and all(isinstance(step, str) for step in steps)
        rule = "presolve must be true or false, or a list of the names of steps"
        _require(named or isinstance(steps, bool), rule, steps)

    def _choices(self) -> list[tuple[str, Any]]:
        found = []
        for role in _CONTRACTS:
            choice = getattr(self, role)
            several = role in ("master", "oracle", "prover") and isinstance(choice, tuple)
            found += [(role, each) for each in (choice if several and choice else [choice])]
        return found

    @property
    def thread_count(self) -> int:
        """`threads` as a number."""
        if self.threads != "all":
            return int(self.threads)
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

    def replace(self, /, **choices: Any) -> Pipeline:
        """A copy with these fields changed."""
        known = attrs.fields_dict(Pipeline)
        for name in choices:
            if name not in known:
                raise unknown_name("pipeline setting", name, known)
        return attrs.evolve(self, **choices)

    def named(self) -> Pipeline:
        """A copy in which each instance is its name, with its changed options in `options`."""
        options = dict(self.options)
        names: dict[str, Any] = {"master": [], "oracle": [], "prover": []}
        for role, choice in self._choices():
            name = choice if isinstance(choice, str) else choice.name
            if not isinstance(choice, str) and (changed := changed_values(choice)):
                options[name] = {**options.get(name, {}), **changed}
            names[role] = [*names[role], name] if role in names else name
        return self.replace(**names, options=options)

    def to_dict(self) -> dict[str, Any]:
        """The named pipeline as plain data."""
        data = attrs.asdict(self.named(), recurse=False)
        for key in _OPTIONAL:
            if data[key] == attrs.fields_dict(Pipeline)[key].default:
                del data[key]
        return {key: None if value is None else plain_data(value) for key, value in data.items()}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Pipeline:
        """The pipeline of a table in a file, where `threads` may have been saved as 2.0."""
        counts = "threads", "max_rounds", "seed"
        whole = {key: int(data[key]) for key in counts if is_whole(data.get(key))}
        return Pipeline().replace(**{**data, **whole})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file."""
        data = {key: value for key, value in self.to_dict().items() if value not in (None, {})}
        write_text(path, tomli_w.dumps({"format_version": FORMAT_VERSION, **data}))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Pipeline:
        """Read a TOML file. What it leaves out keeps its default."""
        with reading(path, MAX_BYTES) as text:
            try:
                data = _respelt(tomllib.loads(text))
            except ValueError as error:
                raise InputError(f"not valid TOML: {error}.") from None
            check_version(data.pop("format_version", FORMAT_VERSION))
            return Pipeline.from_dict(data)


def _respelt(value: Any) -> Any:
    """A file's data, with known keys and names put in lower case. Other text is left alone."""
    if isinstance(value, dict):
        keys = [_respelt(key) for key in value]
        _require(len(set(keys)) == len(keys), "each key must be given once", list(value))
        return {
            key: _respelt(item) if key in _CONTRACTS or isinstance(item, dict) else item
            for key, item in zip(keys, value.values(), strict=True)
        }
    if isinstance(value, list):
        return [_respelt(item) for item in value]
    if not isinstance(value, str) or value == value.lower():
        return value
    known = {"format_version", *attrs.fields_dict(Pipeline)}
    for entry in registry().entries:
        known |= {entry.factory.name, *options_of(entry.factory)}
    return value.lower() if value.lower() in known and value not in known else value
