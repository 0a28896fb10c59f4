"""Solves many seeded problems, and holds each result against the extensive form.

    python tests/campaign.py --count 20000 --jobs 2
    python tests/campaign.py --replay 4711 --without dust --set backend=scip

Half of the problems are rewritten with awkward numbers and have too many scenarios to list. A
quarter are rewritten with few scenarios, and a quarter are as written. The exit status is 1 if
there is a fault, or if 1 % or more end `unverified`.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from json import JSONDecodeError, loads

from attrs import evolve

from truth.rewriting import REWRITINGS
from truth.trials import Mark, Trial


def attempt(seed: int, backend: str | None) -> tuple[Mark, str, float]:
    """A seed's mark, a line that describes it, and the processor time that it took."""
    start = time.process_time()
    trial = Trial.of(seed, backend)
    mark, reason = trial.run()
    return mark, f"{trial}: {reason}", time.process_time() - start


def campaign(seeds: range, jobs: int, backend: str | None) -> bool:
    """Print a line for each trial that is not right, and then the counts."""
    counts, seconds = [Counter(), Counter()], 0.0
    with ProcessPoolExecutor(jobs) as pool:
        each = partial(pool.map, chunksize=8) if jobs > 1 else map
        for seed, (mark, line, spent) in zip(
            seeds, each(partial(attempt, backend=backend), seeds), strict=True
        ):
            counts[seed % 2][mark] += 1
            seconds += spent
            if mark != Mark.RIGHT:
                print(f"{mark:<13}{line}", flush=True)
    total = counts[0] + counts[1]
    print(f"\n{'':<13}{'listable':>12}{'unlistable':>12}{'all':>12}")
    for mark in Mark:
        print(f"{mark:<13}" + "".join(f"{count[mark]:>12,}" for count in (*counts, total)))
    print(f"\nSeeds {seeds[0]} to {seeds[-1]}, in {seconds:.0f} s of processor time.")
    faults = len(seeds) - total[Mark.RIGHT] - total[Mark.UNVERIFIED]
    return not faults and total[Mark.UNVERIFIED] < len(seeds) / 100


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
    for terms, lower, upper, when in model.rows:
        print(f"{lower} <= {terms} <= {upper}{f' when {when}' if when else ''}")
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
    add, names = parser.add_argument, [step.__name__ for step in REWRITINGS]
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=20_000, help="the number of problems")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--backend", help="one backend for all, in place of a mix of the free ones")
    add("--replay", type=int, metavar="SEED", help="show one seed in full")
    add("--without", nargs="+", default=[], choices=names, help="rewritings that a replay omits")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="settings that a replay changes")
    given = parser.parse_args()
    if min(given.count, given.jobs) < 1 or not all("=" in change for change in given.set):
        parser.error("--count and --jobs must be 1 or more, and --set takes KEY=VALUE")
    if given.replay is not None:
        return replay(Trial.of(given.replay, given.backend), given.without, given.set)
    return campaign(range(given.first, given.first + given.count), given.jobs, given.backend)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
