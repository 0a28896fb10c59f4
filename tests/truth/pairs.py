"""A few combinations of settings in which every two values meet."""

import itertools
from collections.abc import Sequence


def pairwise(*factors: Sequence) -> list[tuple]:
    """Rows of the factors' product, chosen greedily until each pair of values is in one."""
    rows = list(itertools.product(*factors))
    pairs = [set(itertools.combinations(enumerate(row), 2)) for row in rows]
    chosen = []
    while any(pairs):
        best = max(range(len(rows)), key=lambda index: len(pairs[index]))
        chosen.append(rows[best])
        met = pairs[best]
        pairs = [unmet - met for unmet in pairs]
    return chosen
