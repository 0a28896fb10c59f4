"""What a solve reports at its end."""

import html
import math
import os
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from attrs import field, frozen

from lagro._io import result_file
from lagro._io.text import write_text
from lagro._plugins.registry import registry
from lagro.pipeline import Pipeline
from lagro.progress import Progress as Progress
from lagro.progress import Timing as Timing
from lagro.progress import relative_gap as relative_gap
from lagro.wording import differences, number, percent, plain, terms


class Status(StrEnum):
    """How a solve ended. The first three are proved."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    UNVERIFIED = "unverified"

    @property
    def proved(self) -> bool:
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


@frozen
class ScenarioCost:
    """A scenario, and what the plan costs in it.

    It has only the values that are not nominal, or where the set is a list, those that are not 0.
    """

    scenario: Mapping[str, float]
    cost: float


@frozen
class WeightedScenario:
    """A scenario of a distribution, given as in `ScenarioCost`, and what the plan costs in it."""

    scenario: Mapping[str, float]
    probability: float
    cost: float


@frozen(kw_only=True, repr=False)
class Result:
    """The answer, in the user's names, sense and units.

    Attributes:
        objective: The worst-case cost of the plan; infinitely bad if there is no plan.
        objective_proved: If false, `objective` is only the worst cost that is known.
        bound: No plan does better.
        worst_case_bound: The plan's worst case is proved to be no worse than this, which is
            infinitely bad if nothing is proved.
        first_stage: The plan.
        worst_case: The plan's worst scenario.
        response: The best recourse in that scenario.
        costs: The objective in that scenario, split into "plan", "response" and "penalties".
        worst_scenarios: The plan's worst scenarios, the worst first. From `evaluate` they are the
            true top few. From `solve`, those after the first are only the worst that it met.
        criterion: Empty for the worst case. Otherwise its "name", its "options", and the number of
            "samples". Then `objective` and both bounds are values of that criterion.
        distribution: Under a criterion, the plan's worst distribution, the costliest scenario
            first. Its mean is the objective, and that scenario stands as `worst_case`.
        certificate: What proved the status, or None.
        message: Why the problem is infeasible or unbounded, or why the solve has no proof.
        warnings: Sentences about the model that its author should read.
        conflict: If infeasible, scenarios that no plan survives together.
        ray: If unbounded, a direction that improves the objective without end.
        pipeline: The pipeline that reproduces this result.
        choices: For each role that was picked automatically, what was picked and why. Also a note
            on each method that dropped out.
        credits: The names of the methods that gave the "bound", the "plan" and the "proof".
        iterations: The masters' rounds: one for each plan shown to the oracles, and one if a
            bound then closed the gap.
        proof_seconds: The part of `seconds` that went into proving the final plan's worst case.
        components: Calls and time by "role:name". A backend's time is also part of its callers'.
        scenarios: Every scenario found, given as in `ScenarioCost`.
        about: `Problem.about`. `lagro.load` sets its "problem", "source" and "options".
        problem: The `Problem`, with which `report` compares plans. A file does not keep it.
    """

    status: Status
    objective: float
    objective_proved: bool
    bound: float
    maximise: bool = False
    worst_case_bound: float = field()
    first_stage: Mapping[str, float] = field(factory=dict)
    worst_case: Mapping[str, float] = field(factory=dict)
    response: Mapping[str, float] = field(factory=dict)
    costs: Mapping[str, float] = field(factory=dict)
    worst_scenarios: tuple[ScenarioCost, ...] = ()
    criterion: Mapping[str, Any] = field(factory=dict)
    distribution: tuple[WeightedScenario, ...] = ()
    certificate: str | None = None
    message: str | None = None
    warnings: tuple[str, ...] = ()
    conflict: tuple[Mapping[str, float], ...] = ()
    ray: Mapping[str, float] = field(factory=dict)
    pipeline: Pipeline = field(factory=Pipeline)
    choices: Mapping[str, str] = field(factory=dict)
    credits: Mapping[str, str] = field(factory=dict)
    iterations: int = 0
    seconds: float = 0.0
    proof_seconds: float = 0.0
    components: Mapping[str, Timing] = field(factory=dict)
    history: tuple[Progress, ...] = ()
    scenarios: tuple[Mapping[str, float], ...] = ()
    versions: Mapping[str, str] = field(factory=dict)
    about: Mapping[str, Any] = field(factory=dict)
    problem: Any = field(default=None, eq=False)

    @worst_case_bound.default
    def _bound_from_objective(self) -> float:
        if self.objective_proved:
            return self.objective
        return -math.inf if self.maximise else math.inf

    @property
    def gap(self) -> float:
        """The proved relative distance between `worst_case_bound` and `bound`."""
        return relative_gap(self.worst_case_bound, self.bound)

    def trace(self) -> list[dict[str, Any]]:
        """A row for each round, which a data frame takes. The last has the final figures.

        The columns are "round", "seconds", "bound", "objective" (the best known cost),
        "worst_case_bound" (the proved one) and "method".
        """
        rounds: dict[int, Progress] = {}
        for progress in self.history:
            rounds.setdefault(progress.iterations, progress)
        columns = "seconds", "bound", "objective", "worst_case_bound"
        last = max(rounds, default=0)
        return [
            {"round": count}
            | {c: getattr(self.history[-1] if count == last else row, c) for c in columns}
            | {"method": row.method}
            for count, row in rounds.items()
            if count
        ]

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The "plan", "worst_case" and "response" as lists of rows, which a data frame takes.

        A named problem gives them its own headings, and may add tables. Any other model's have
        the columns variable, index (then index_2, …) and value.
        """
        tables: dict[str, list[dict[str, Any]]] = registry().manager.hook.lagro_tables(result=self)
        return tables

    def report(
        self, path: str | os.PathLike[str], simulation: Any = None, *, time_limit: float = 30
    ) -> None:
        """Write one HTML page for the person who decides. It needs the extra `report`.

        Args:
            simulation: What `lagro.simulate` returned for this plan, to be shown too.
            time_limit: Seconds for finding the deterministic plan and its worst case.
        """
        hook = registry().manager.hook.lagro_report
        write_text(path, hook(result=self, simulation=simulation, time_limit=time_limit))

    def to_json(self) -> str:
        """The result as one strict JSON object, with null for what is infinite."""
        return result_file.dumps(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file in one step, so that a crash leaves the old file or the new."""
        write_text(path, self.to_json() + "\n")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read a file that `save` or the command line wrote."""
        return result_file.load(path, Result)

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}"
        if not self.objective_proved:
            figures = (
                f"objective={self.objective} (unproved), "
                f"worst_case_bound={self.worst_case_bound}, bound={self.bound}"
            )
        warned = f", warnings={self.warnings!r}" if self.warnings else ""
        return f"Result(status='{self.status}', {figures}{warned})"

    def _repr_html_(self) -> str:
        """A short table, for notebooks."""
        only_evaluated = self.about.get("evaluated") and self.status == Status.OPTIMAL
        nominal = self.about.get("nominal", {})
        bounded = not self.objective_proved and math.isfinite(self.worst_case_bound)
        rows = [
            ("status", "evaluated" if only_evaluated else self.status),
            *(("warning", warning) for warning in self.warnings),
            (
                "objective",
                number(self.objective) + ("" if self.objective_proved else " (unproved)"),
            ),
            ("criterion", self.criterion.get("name")),
            ("at worst", bounded and number(self.worst_case_bound)),
            ("bound", not only_evaluated and number(self.bound)),
            ("gap", not only_evaluated and math.isfinite(self.gap) and percent(self.gap)),
            ("plan", self.first_stage and terms(self.first_stage, most=8)),
            ("worst case", self.worst_case and differences(self.worst_case, nominal, most=8)),
            ("proved by", self.certificate),
            ("note", self.message),
            ("seconds", f"{self.seconds:.2f}"),
        ]
        cells = "".join(
            f'<tr><th>{label}</th><td style="text-align: left">{html.escape(plain(text))}</td></tr>'
            for label, text in rows
            if text
        )
        return f"<table>{cells}</table>"
