"""A suite as a value: its cases, its pipelines, and the runs that a part of it holds."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import attrs
from attrs import field, frozen

from lagro.errors import InputError, unknown_name
from lagro.pipeline import Pipeline
from lagro_cli.bench.references import Interval

DEFAULT_TIME_LIMIT = 3600.0


@frozen
class File:
    """An input with its contents, which travel to a worker that cannot see our disk."""

    name: str
    data: bytes = field(repr=False)


@frozen(kw_only=True)
class SuiteCase:
    """An instance at one budget.

    Attributes:
        options: The problem's options, the budget among them.
        option_files: The options whose values are files.
        needs: The files that `file` imports or reads, each named by its path from `file`'s folder.
        reference: Where the optimum is known to lie.
        tolerance: The absolute difference that a check of the objective forgives.
    """

    instance: str
    problem: str
    budget: float | None
    file: File | None
    options: Mapping[str, Any]
    option_files: Mapping[str, File]
    reference: Interval | None
    tolerance: float
    needs: Sequence[File] = ()

    def __str__(self) -> str:
        return self.instance if self.budget is None else f"{self.instance} at budget {self.budget}"


@frozen
class SuiteRun:
    """A case, and a named pipeline to solve it with.

    Attributes:
        key: A hash of all that decides the outcome, by which a finished run is recognised.
    """

    case: SuiteCase
    name: str
    pipeline: Pipeline
    key: str = field(init=False)

    @key.default
    def _key(self) -> str:
        case, usual = self.case, Pipeline().to_dict()
        # Only the settings that differ count, so a new setting leaves old keys as they are.
        settings = {k: v for k, v in self.pipeline.to_dict().items() if v != usual.get(k)}
        files = {"": case.file, **case.option_files, **{f"/{f.name}": f for f in case.needs}}
        digests = {k: hashlib.sha256(file.data).hexdigest() for k, file in files.items() if file}
        identity = [case.instance, case.problem, case.budget, case.options, digests]
        text = json.dumps([*identity, self.name, settings], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    @property
    def time_limit(self) -> float:
        return _time_limit(self.pipeline.time_limit)


def components_of(pipeline: Pipeline) -> list[tuple[str, str]]:
    """The role and the name of each component that a pipeline names."""
    data, found = pipeline.to_dict(), []
    for key in ("master", "oracle", "prover", "multiplier", "backend", "presolve"):
        names = data[key] if isinstance(data[key], list) else [data[key]]
        role = "oracle" if key == "prover" else key
        found += [(role, name) for name in names if isinstance(name, str)]
    return found


def _time_limit(*limits: float | None) -> float:
    """The first limit that is set. Every run has one, or a hang would never end."""
    return next((float(limit) for limit in limits if limit is not None), DEFAULT_TIME_LIMIT)


@frozen
class Part:
    """Some of a suite's runs, perhaps with another time limit. An empty list admits all."""

    instances: Sequence[str] = ()
    budgets: Sequence[float] = ()
    pipelines: Sequence[str] = ()
    time_limit: float | None = None

    def admits(self, case: SuiteCase, pipeline: str) -> bool:
        return (
            (not self.instances or any(_matches(case, glob) for glob in self.instances))
            and (not self.budgets or case.budget in self.budgets)
            and (not self.pipelines or pipeline in self.pipelines)
        )


def _matches(case: SuiteCase, glob: str) -> bool:
    return case.instance == glob or fnmatchcase(case.instance, glob)


@frozen
class Suite:
    """Every case is solved by every pipeline."""

    cases: Sequence[SuiteCase]
    pipelines: Mapping[str, Pipeline]
    quick: Part | None

    def check(self, part: Part) -> None:
        """Refuse a part that names something which is not in the suite."""
        for name in part.pipelines:
            if name not in self.pipelines:
                raise unknown_name("pipeline", name, self.pipelines)
        for glob in part.instances:
            if not any(_matches(case, glob) for case in self.cases):
                raise unknown_name("instance", glob, {case.instance for case in self.cases})
        budgets = sorted({case.budget for case in self.cases if case.budget is not None})
        for budget in part.budgets:
            if budget not in budgets:
                raise InputError(f"The suite has no budget {budget:g}. Its budgets: {budgets}.")
        Pipeline(time_limit=part.time_limit)

    def runs(self, part: Part, *, quick: bool = False) -> list[SuiteRun]:
        """The runs of a part, case by case, so that an unfinished suite compares like with like."""
        self.check(part)
        subset = self.quick if quick else Part()
        if subset is None:
            raise InputError("--quick needs a [quick] table in the suite, and this one has none.")
        pipelines = {
            name: attrs.evolve(
                pipeline,
                time_limit=_time_limit(part.time_limit, subset.time_limit, pipeline.time_limit),
            )
            for name, pipeline in self.pipelines.items()
        }
        runs = [
            SuiteRun(case, name, pipeline)
            for case in self.cases
            for name, pipeline in pipelines.items()
            if part.admits(case, name) and subset.admits(case, name)
        ]
        if not runs:
            raise InputError("No run of the suite fits all of these flags at once.")
        return runs
