"""The last step of building any bundled problem."""

from collections.abc import Collection, Mapping
from typing import Any

import attrs

from lagro.problem import Problem
from lagro_problems.reading import Notes


def annotated(
    problem: Problem,
    about: Mapping[str, Any],
    summary: str,
    notes: Notes,
    penalties: Collection[str] = (),
) -> Problem:
    """Add what a result needs to explain itself.

    Args:
        about: The data for summaries, tables and pictures.
        summary: The instance's counts and totals, in a sentence.
        penalties: The indexed variables whose cost is a penalty.
    """
    names = problem.variables.names
    return attrs.evolve(
        problem,
        about={**about, "read": [summary, *notes.read]},
        warnings=(*dict.fromkeys(notes.warnings), *problem.warnings),
        penalties=[j for j, name in enumerate(names) if name.partition("[")[0] in penalties],
    )
