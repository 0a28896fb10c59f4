"""Holds each run's answer against the reference value, and against the other pipelines'."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from attrs import frozen

from lagro_cli.bench.journal import Measurement
from lagro_cli.bench.references import NO_OPTIMUM, Interval
from lagro_cli.bench.runs import SuiteCase, SuiteRun


@frozen
class Row:
    """A record, and what the checks made of it.

    Attributes:
        agrees: Whether its bounds fit the reference. None with no reference, or no bounds.
        disagrees_with: The pipelines whose bounds on this case contradict its own.
    """

    case: SuiteCase
    record: Measurement
    agrees: bool | None
    disagrees_with: Sequence[str]


def check(runs: Sequence[SuiteRun], records: Mapping[str, Measurement]) -> list[Row]:
    """A row for each run that has a record, in the suite's order."""
    done = [(run.case, records[run.key]) for run in runs if run.key in records]
    by_case = defaultdict(list)
    for case, record in done:
        by_case[str(case)].append(record)
    return [
        Row(case, record, fits_reference(case, record), _rivals(case, record, by_case[str(case)]))
        for case, record in done
    ]


def fits_reference(case: SuiteCase, record: Measurement) -> bool | None:
    claim, reference = _claim(record), case.reference
    if claim is None or reference is None:
        return None
    if record.maximise and reference not in NO_OPTIMUM.values():
        reference = Interval(-reference.upper, -reference.lower)
    return claim.meets(reference, case.tolerance)


def _rivals(case: SuiteCase, record: Measurement, others: Sequence[Measurement]) -> list[str]:
    claim = _claim(record)
    return [
        other.pipeline
        for other in others
        if other is not record
        and claim
        and (rival := _claim(other))
        and not claim.meets(rival, case.tolerance)
    ]


def _claim(record: Measurement) -> Interval | None:
    """Where a run says that the optimum lies, as a cost to minimise. Unfinished runs count too."""
    if record.status in NO_OPTIMUM:
        return NO_OPTIMUM[record.status]
    settled = record.solved or record.objective_proved
    objective = record.objective if settled else record.worst_case_bound
    if record.failed or (objective is None and record.bound is None):
        return None
    sign = -1 if record.maximise else 1
    return Interval(
        -math.inf if record.bound is None else sign * record.bound,
        math.inf if objective is None else sign * objective,
    )
