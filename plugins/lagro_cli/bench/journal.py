"""What was measured of a finished run, and the file that such records are appended to."""

import json
import os
from pathlib import Path
from typing import Any

import attrs
import cattrs
from attrs import converters, field, frozen

from lagro.errors import InputError
from lagro.files import FORMAT_VERSION, check_version, parse_json, reading, write_text
from lagro.progress import Timing
from lagro_cli.bench.runs import SuiteRun
from lagro_cli.budgets import as_budget

FAILURES = ("error", "crashed", "hung", "lost")


@frozen(kw_only=True)
class Round:
    """A row of `Result.trace`, with None for what is infinite."""

    round: int
    seconds: float
    bound: float | None
    objective: float | None
    worst_case_bound: float | None
    method: str | None


@frozen(kw_only=True)
class Measurement:
    """What became of a run. None stands for a figure that is infinite or was never measured.

    Attributes:
        status: A result's status, "refused", or one of `FAILURES`.
        solved: Proved, or closed to within the gap by a pipeline that asks for no proof.
        components: As in a result, like `credits`.
        code: A digest of each module that the run used.
    """

    instance: str
    problem: str
    budget: float | None = field(converter=converters.optional(as_budget))
    pipeline: str
    status: str
    solved: bool = False
    objective: float | None = None
    objective_proved: bool = False
    worst_case_bound: float | None = None
    bound: float | None = None
    gap: float | None = None
    maximise: bool = False
    seconds: float | None = None
    proof_seconds: float | None = None
    read_seconds: float | None = None
    iterations: int | None = None
    oracle_calls: int | None = None
    oracle_seconds: float | None = None
    peak_megabytes: float | None = None
    time_limit: float
    threads: int
    message: str | None = None
    worker: str | None = None
    version: str | None = None
    key: str
    trace: list[Round] = field(factory=list)
    plan: dict[str, float] = field(factory=dict)
    components: dict[str, Timing] = field(factory=dict)
    credits: dict[str, str] = field(factory=dict)
    code: dict[str, str] = field(factory=dict)

    @staticmethod
    def of(run: SuiteRun, status: str, **figures: Any) -> "Measurement":
        return Measurement(
            instance=run.case.instance,
            problem=run.case.problem,
            budget=run.case.budget,
            pipeline=run.name,
            status=status,
            time_limit=run.time_limit,
            threads=run.pipeline.thread_count,
            key=run.key,
            **figures,
        )

    @property
    def failed(self) -> bool:
        return self.status in FAILURES


class Journal:
    """One JSON object a line. Of several records with one key, the last counts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records: dict[str, Measurement] = {}
        if path.exists():
            self._read()
        self._append("")  # learn now, not after the first run, that it cannot be written

    def add(self, record: Measurement) -> None:
        data = {"format_version": FORMAT_VERSION, **attrs.asdict(record)}
        self._append(json.dumps(data, allow_nan=False) + "\n")
        self.records[record.key] = record

    def _read(self) -> None:
        with reading(self.path) as text:
            *lines, tail = text.split("\n")
            if _is_whole(tail):  # otherwise the last line was cut off, and its run is repeated
                lines.append(tail)
            for number, line in enumerate(lines, 1):
                if line.strip():
                    record = _record(line, number)
                    self.records[record.key] = record
        # Appending needs a file that ends its last line, in the encoding that we write.
        tidy = "".join(f"{line}\n" for line in lines)
        if self.path.read_bytes() != tidy.encode():
            write_text(self.path, tidy)

    def _append(self, text: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot write the file: {error.strerror}.") from None


def _is_whole(line: str) -> bool:
    try:
        parse_json(line)
    except InputError:
        return False
    return True


def _record(line: str, number: int) -> Measurement:
    damaged = f"line {number} is not the record of a run. Delete it, and that run is done again."
    if not _is_whole(line):
        raise InputError(damaged)
    data = parse_json(line)
    check_version(data.pop("format_version", None))
    try:
        return cattrs.structure(data, Measurement)
    except cattrs.BaseValidationError:
        raise InputError(damaged) from None
