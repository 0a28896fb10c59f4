"""The choices of a solve, as a reusable value and as a TOML file."""

from __future__ import annotations

import math
import numbers
import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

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
        master: The search over plans.
        oracle: A chain, asked in order until one finds a worse scenario or proves there is none.
        multiplier: The strategy for the Lagrange multiplier.
        backend: The solver of LPs and MILPs.
        prover: The exact oracle that checks the final plan if the chain has not proved it.
        options: Options by component name, such as `{"name": {"option": 1}}`.
        gap: The relative distance between objective and bound that counts as optimal.
        time_limit: Seconds, or None.
        threads: The most threads that the solve may use.
        verify: Whether to ask the prover.
        presolve: Whether to strengthen the problem. Switches are always recognised.
        recheck: Whether a built-in prover repeats the proof, whoever certified the plan.
    """

    master: str | Component = AUTO
    oracle: tuple[str | Component, ...] = field(default=(AUTO,), converter=_chain)
    multiplier: str | Component = AUTO
    backend: str | Component = AUTO
    prover: str | Component = AUTO
    options: Mapping[str, Mapping[str, Any]] = field(factory=dict, converter=_options)
    gap: float = 1e-4
    time_limit: float | None = field(default=None, converter=_limit)
    threads: int = 1
    verify: bool = True
    presolve: bool = True
    recheck: bool = False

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
            _between(self.threads, 1, 1024, numbers.Integral),
            "threads must be a whole number from 1 to 1024",
            self.threads,
        )
        for name in ("verify", "presolve", "recheck"):
            value = getattr(self, name)
            _require(isinstance(value, bool), f"{name} must be true or false", value)

    def _choices(self) -> list[tuple[str, Any]]:
        single = [(role, getattr(self, role)) for role in _CONTRACTS if role != "oracle"]
        return [("oracle", oracle) for oracle in self.oracle] + single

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
        names: dict[str, Any] = {"oracle": []}
        for role, choice in self._choices():
            name = choice if isinstance(choice, str) else choice.name
            if not isinstance(choice, str) and (changed := changed_values(choice)):
                options[name] = {**options.get(name, {}), **changed}
            names[role] = [*names[role], name] if role == "oracle" else name
        return self.replace(**names, options=options)

    def to_dict(self) -> dict[str, Any]:
        """The named pipeline as plain data."""
        data = attrs.asdict(self.named(), recurse=False)
        return {key: None if value is None else plain_data(value) for key, value in data.items()}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Pipeline:
        """The pipeline of a table in a file, where `threads` may have been saved as 2.0."""
        whole = {"threads": int(data["threads"])} if is_whole(data.get("threads")) else {}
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
