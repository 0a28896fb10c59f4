"""Solves many seeded problems, and holds each result against the extensive form.

    python tests/campaign.py --count 20000 --jobs 2
    python tests/campaign.py --count 2000 --prover kkt
    python tests/campaign.py --replay 4711 --without dust --set backend=scip

Of each ten problems, one has binary scenarios that are too many to list, and one has few. The other
eight share an original with guards, a list, a polytope, a network or binaries, or a near miss of
one. Most are rewritten with chains, big-Ms, huge bounds, auxiliaries, other units or dust.

The exit status is 1 if there is a fault, if 1 % or more end `unverified`, or if 20,000 problems
reach some rewriting, prover or certificate fewer than 100 times.
"""

import argparse
import functools
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from json import JSONDecodeError, loads

from attrs import evolve

from truth import reach
from truth.rewriting import ALL
from truth.trials import Mark, Trial, provers, structured

_BLOCK = 10  # seeds, which need only two answers from the extensive form
_FULL, _ENOUGH = 20_000, 100
_HARMLESS = Mark.RIGHT, Mark.REFUSED, Mark.DECLINED


def trial_of(seed: int, backend: str | None = None, prover: str | None = None) -> Trial:
    """The trial of a seed. For one prover, the original is the next one that it accepts."""
    number, place = divmod(seed, _BLOCK)
    if prover:
        number = _accepted(prover, number * 101)
    elif place < 2:
        return evolve(Trial.of(2 * number + place, backend), shown=seed)
    return Trial.structured(seed, number, backend, prover)


@functools.cache
def _accepted(prover: str, start: int) -> int:
    for number in range(start, start + 300):
        if prover in structured(number).provers:
            return number
    sys.exit(f"{prover} accepts none of the campaign's problems.")


def attempt(seed: int, backend: str | None, prover: str | None):
    """A seed's family, mark, description, what it reached, and the processor time that it took."""
    start = time.process_time()
    trial = trial_of(seed, backend, prover)
    with reach.watching() as reached:
        mark, reason, result = trial.outcome()
    reached = reached | reach.of_result(result) if mark == Mark.RIGHT else set()
    return trial.original.kind, mark, f"{trial}: {reason}", reached, time.process_time() - start


def campaign(seeds: range, jobs: int, backend: str | None, prover: str | None = None) -> bool:
    """Print a line for each trial that went badly, and then the counts."""
    marks, seconds = defaultdict(Counter), Counter()
    reached = Counter(dict.fromkeys(reach.registered(), 0))
    with ProcessPoolExecutor(jobs) as pool:
        each = partial(pool.map, chunksize=_BLOCK) if jobs > 1 else map
        for kind, mark, line, found, spent in each(
            partial(attempt, backend=backend, prover=prover), seeds
        ):
            marks[kind][mark] += 1
            seconds[kind] += spent
            reached.update(found)
            if mark not in _HARMLESS:
                print(f"{mark:<13}{line}", flush=True)
    total = sum(marks.values(), Counter())
    print(f"\n{'':<14}" + "".join(f"{mark:>13}" for mark in [*Mark, "seconds"]))
    for kind, count in [*sorted(marks.items()), ("all", total)]:
        row = [*(count[mark] for mark in Mark), round(seconds[kind] or seconds.total())]
        print(f"{kind:<14}" + "".join(f"{number:>13,}" for number in row))
    print("\nReached in a solve that was right:")
    rare = {key for key, count in reached.items() if count * _FULL < _ENOUGH * len(seeds)}
    for (kind, name), count in sorted(reached.items()):
        if count or not prover:
            print(f"{count:>8,}  {kind:<14}{name}{' (rare)' * ((kind, name) in rare)}")
    print(f"\nSeeds {seeds[0]} to {seeds[-1]}, in {seconds.total():.0f} s of processor time.")
    faults = len(seeds) - sum(total[mark] for mark in (*_HARMLESS, Mark.UNVERIFIED))
    thorough = prover or len(seeds) < _FULL or not rare
    return bool(thorough and not faults and total[Mark.UNVERIFIED] < len(seeds) / 100)


def replay(trial: Trial, without: list[str], changes: list[str]) -> bool:
    """Print a trial's problem and its result. An error comes with its traceback."""
    settings = dict(change.split("=", 1) for change in changes)
    for key, text in settings.items():
        with suppress(JSONDecodeError):
            settings[key] = loads(text)
    kept = tuple(step for step in trial.rewritings if step.__name__ not in without)
    trial = evolve(trial, rewritings=kept, settings={**trial.settings, **settings})
    model = trial.model()
    for name, (stage, lower, upper, integer) in model.variables.items():
        if not name.startswith("idle"):
            print(f"{stage.name.lower()} {name} in [{lower}, {upper}]{', integer' * integer}")
    for index, (terms, lower, upper, when) in enumerate(model.rows):
        guard = "guard: " * (index in model.binding)
        print(f"{guard}{lower} <= {terms} <= {upper}{f' when {when}' if when else ''}")
    for name, values in model.listed.items():
        print(f"listed {name}: {values}")
    print(f"{'maximise minus' if model.maximise else 'minimise'} {model.cost} + {model.constant}")
    print(f"\n{trial}\ntruth: {trial.original.status} {trial.original.optimum / model.cost_unit}")
    result = trial.solve()
    print(result, result.certificate or result.message, dict(result.choices), sep="\n")
    print(f"plan: {result.first_stage}\nworst scenarios: {result.worst_scenarios[:3]}")
    mark, reason = trial.judge(result)
    print(mark, reason)
    return mark == Mark.RIGHT


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, names = parser.add_argument, [step.__name__ for step in ALL]
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=20_000, help="the number of problems")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--backend", help="one backend for all, in place of a mix of the free ones")
    add("--prover", choices=provers(), help="aim every problem at this one")
    add("--replay", type=int, metavar="SEED", help="show one seed in full")
    add("--without", nargs="+", default=[], choices=names, help="rewritings that a replay omits")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="settings that a replay changes")
    given = parser.parse_args()
    if min(given.count, given.jobs) < 1 or not all("=" in change for change in given.set):
        parser.error("--count and --jobs must be 1 or more, and --set takes KEY=VALUE")
    if given.replay is not None:
        return replay(trial_of(given.replay, given.backend, given.prover), given.without, given.set)
    seeds = range(given.first, given.first + given.count)
    return campaign(seeds, given.jobs, given.backend, given.prover)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
