"""Reads and solves one run in this process, and takes its figures."""

import math
import os
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import lagro
from lagro.result import Result, Status
from lagro_cli.bench.digests import code_of
from lagro_cli.bench.journal import Measurement, Round
from lagro_cli.bench.runs import File, SuiteRun

_VERSION = version("lagro")
_BOUNDS = "bound", "objective", "worst_case_bound"


def measure(run: SuiteRun, folder: Path, solving: Callable[[], None]) -> Measurement:
    """Unpack a run's files into `folder` and solve it. `solving` is called once they are read."""
    figures: dict[str, Any] = {"version": _VERSION}
    try:
        start = time.perf_counter()
        problem = _load(run, folder)
        figures["read_seconds"] = time.perf_counter() - start
        solving()
        result = lagro.solve(problem, run.pipeline)
        status = str(result.status)
        figures |= _figures(result, run)
    except lagro.LagroError as error:
        status = "refused" if isinstance(error, lagro.IncompatibleError) else "error"
        figures |= _figures(error.result, run) if error.result else {}
        figures |= {"solved": False, "message": _message(error, run, folder)}
    except Exception as error:
        status, figures["message"] = "error", f"{type(error).__name__}: {error}"
    return Measurement.of(run, status, peak_megabytes=_peak_megabytes(), **figures)


def _load(run: SuiteRun, folder: Path) -> lagro.Problem:
    def unpack(file: File, home: Path) -> Path:
        path = Path(os.path.normpath(home / file.name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file.data)
        return path

    case = run.case
    home = _home(run, folder)
    for file in case.needs:
        unpack(file, home)
    paths = {key: unpack(file, folder / f"--{key}") for key, file in case.option_files.items()}
    path = unpack(case.file, home) if case.file else None
    return lagro.load(case.problem, path, **case.options, **paths)


def _home(run: SuiteRun, folder: Path) -> Path:
    """Where the instance's file goes: so deep that a needed `../data.csv` stays within `folder`."""
    depth = max((Path(file.name).parts.count("..") for file in run.case.needs), default=0)
    return folder.joinpath(*["_"] * depth)


def _message(error: lagro.LagroError, run: SuiteRun, folder: Path) -> str:
    message = str(error).replace(f"{_home(run, folder)}{os.sep}", "")
    if isinstance(error.__cause__, ModuleNotFoundError | FileNotFoundError):
        message += " (A run gets copies of its files. List any other that it uses under `needs`.)"
    return message.replace(f"{folder}{os.sep}", "")


def _figures(result: Result, run: SuiteRun) -> dict[str, Any]:
    pipeline = run.pipeline
    oracles = [timing for name, timing in result.components.items() if name.startswith("oracle:")]
    closed = math.isclose(
        result.objective,
        result.bound,
        rel_tol=pipeline.gap,
        abs_tol=max(pipeline.absolute_gap, 1e-9),
    )
    believed = result.status == Status.UNVERIFIED and not pipeline.verify and closed
    return {
        "solved": result.status.proved or believed,
        "objective": _finite(result.objective),
        "objective_proved": bool(result.objective_proved),
        "worst_case_bound": _finite(result.worst_case_bound),
        "bound": _finite(result.bound),
        "gap": _finite(result.gap),
        "maximise": bool(result.maximise),
        "seconds": result.seconds,
        "proof_seconds": result.proof_seconds,
        "iterations": result.iterations,
        "oracle_calls": sum(timing.calls for timing in oracles),
        "oracle_seconds": sum(timing.seconds for timing in oracles),
        "message": result.message,
        "trace": [_round(row) for row in result.trace()],
        "plan": dict(result.first_stage),
        "components": dict(result.components),
        "credits": dict(result.credits),
        "code": code_of(run, result),
    }


def _round(row: dict[str, Any]) -> Round:
    bounds: dict[str, Any] = {key: _finite(row[key]) for key in _BOUNDS}
    return Round(**row | bounds)


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _peak_megabytes() -> float | None:
    """The most memory that this process held, or a solver that it started."""
    if sys.platform == "win32":
        return None
    from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage

    peak = max(getrusage(who).ru_maxrss for who in (RUSAGE_SELF, RUSAGE_CHILDREN))
    return round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6, 1)
