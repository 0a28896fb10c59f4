"""Every preference among the built-in methods.

A row applies if its condition holds and its component accepts the problem. No row can make an
answer wrong, and a method that is ranked too low still gets its turns.
"""

from collections.abc import Callable, Mapping
from typing import Any

from attrs import field, frozen

from lagro_auto.structure import Structure


@frozen
class Row:
    """A component, when to use it, and options for it unless the user has set any.

    Attributes:
        share: See `Method`. Of the rows that name one component, the first that applies counts.
        delay: See `Method`.
    """

    name: str
    when: Callable[[Structure], bool] = lambda problem: True
    share: float = 1.0
    delay: float = 0.0
    options: Mapping[str, Any] = field(factory=dict)


# What `adaptive` runs side by side. The first row that applies starts.
MASTERS = [
    Row("sample-copies", lambda p: p.copied_entries <= 20_000 or not p.applies("sample-cuts")),
    Row("sample-cuts", lambda p: p.copied_entries > 20_000),
    Row("sample-cuts", delay=0.15),
    Row("sample-copies", lambda p: p.form.real_scenarios and p.copied_entries <= 1e5, delay=1.0),
    Row("sample-copies", share=1 / 32, delay=5.0),
    Row("branch-on-sizes", lambda p: p.strong_cuts),
    Row("branch-on-counts", lambda p: p.strong_cuts and not p.applies("branch-on-sizes")),
    Row("inexact-ccg", lambda p: p.cheap_copies and not p.counted),
    Row("branch-and-cut", lambda p: p.cuts_in_a_tree and p.sees_only_integers),
    Row("cutting-planes", lambda p: p.sizes_for_failures),
    Row("branch-and-price", lambda p: p.form.integer_recourse),
    Row("box-step", lambda p: p.large_recourse and not p.sizes_a_network),
    Row("inexact-ccg", lambda p: p.counted, share=1 / 8, delay=2.0),
    Row("inexact-ccg", lambda p: p.sizes_for_failures, share=1 / 8, delay=2.0),
    Row("inexact-ccg", lambda p: p.large_recourse and not p.integer_plan, share=1 / 8, delay=15.0),
    Row("inexact-ccg", lambda p: p.has_tree and p.guarded, share=1 / 8, delay=5.0),
    Row("inexact-ccg", lambda p: p.cuts_in_a_tree and p.sees_only_integers, share=1 / 2, delay=0.3),
    Row("inexact-ccg", delay=0.15),
    Row("ccg", lambda p: p.form.integer_recourse, delay=0.15, options={"relax": True}),
    Row("branch-and-cut", lambda p: p.cuts_in_a_tree, share=1 / 2, delay=0.6),
    Row("relaxed-cuts", lambda p: p.strong_cuts and p.integer_plan, share=1 / 2, delay=0.3),
    Row("box-step", lambda p: p.sizes_for_failures, share=1 / 8, delay=2.0),
    Row("box-step", share=1 / 2, delay=0.3),
    Row("cutting-planes", lambda p: p.strong_cuts and p.integer_plan and not p.has_tree, delay=0.3),
    Row("plan-search", lambda p: p.cheap_copies and not p.counted, share=1 / 4, delay=1.0),
    Row("plan-search", lambda p: p.plans_are_hard and not p.guarded, share=1 / 2, delay=2.5),
]

# The first that applies goes before the exact oracles in the chain.
HEURISTICS = [
    Row(
        "local-search",
        lambda p: p.sizes_a_network and not p.sides_alone,
        options={"scenarios": 6, "starts": 12, "kicks": 150},
    ),
    Row("local-search", lambda p: p.has_auxiliaries, options={"starts": 2, "kicks": 0}),
    Row("local-search", lambda p: not (p.linear_responses or p.costs_alone or p.priced)),
]

# The first that applies is asked about each plan in which that heuristic found nothing.
SECOND_LOOKS = [Row("quick-blocks", lambda p: p.integer_plan)]

# What `portfolio` runs side by side.
PROVERS = [
    Row("adversary-tree", lambda p: p.interdicts_integers),
    Row("neighbours", lambda p: p.sides_alone and p.form.network),
    Row("dual-program", lambda p: p.sides_alone and p.form.network, share=1 / 4),
    Row("dual-program", lambda p: p.moves_only_sides and not (p.costs_alone or p.linear_responses)),
    Row("lagrangian", lambda p: p.sides_alone and p.form.network, share=1 / 16, delay=0.5),
    Row("lagrangian", lambda p: p.sides_alone, share=1 / 2, delay=0.1),
    Row("neighbours", lambda p: p.sides_alone, share=1 / 4, delay=0.3),
    Row("lagrangian", lambda p: p.interdicts_integers, share=1 / 8, delay=0.3),
    Row("lagrangian", lambda p: p.linear_responses),
    Row("lagrangian", lambda p: p.proved_multipliers and not p.moves_only_sides),
    Row("neighbours", lambda p: p.proved_multipliers, share=1 / 8, delay=0.3),
    Row("neighbours"),
    Row("dual-program", lambda p: not p.linear_responses, share=1 / 8, delay=0.1),
    Row("dual-program", lambda p: p.moves_only_sides, share=1 / 16, delay=1.0),
    Row("lagrangian", share=1 / 8, delay=0.1),
    Row("response-tree", lambda p: p.linear_responses, share=1 / 32, delay=0.3),
    Row("response-tree", share=1 / 8, delay=0.01),
    Row("adversary-tree", lambda p: p.has_auxiliaries),
    Row(
        "adversary-tree",
        lambda p: p.form.integer_recourse and not p.linear_responses,
        share=1 / 8,
        delay=0.3,
    ),
    Row("block-listing", delay=0.05),
    Row("affine-rule", share=1 / 2, delay=8.0),
    Row("vertex-list"),
    Row("cell-cover", lambda p: p.applies("dual-program"), share=1 / 16, delay=0.3),
    Row("cell-cover", lambda p: not p.applies("vertex-list"), share=1 / 2, delay=0.3),
]

# What `portfolio` asks for a quick bound when the time is nearly up.
BOUNDS = [
    Row("adversary-tree", lambda p: p.form.integer_recourse and p.proved_multipliers),
    Row("response-tree"),
    Row("affine-rule"),
]
