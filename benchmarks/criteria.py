"""Times of solves under criteria: python benchmarks/criteria.py facility|samples|rsome

`facility` reads the cases in the folder that LAGRO_DATA names, and `rsome` needs RSOME.
"""

import os
import runpy
import sys
import time
from pathlib import Path

import numpy as np

import lagro
from lagro_criteria import Mean, Wasserstein

GALLERY = Path(__file__).parents[1] / "examples" / "gallery"
RADIUS = 0.2


def timed(label, problem, criterion, samples):
    days = [dict(zip(problem.nominal_scenario(), sample, strict=True)) for sample in samples]
    start = time.process_time()
    result = lagro.solve(problem, criterion=criterion, samples=days, time_limit=120)
    seconds = time.process_time() - start
    print(f"{label}, {len(days)} samples, {criterion.name}: {result.status}", end=" ")
    print(f"{result.objective:,.2f} in {seconds:.1f} s", flush=True)
    return days


def failures(problem, count, budget):
    """Each site fails on 4 % of the days. On 10 %, a storm takes one and its two nearest too."""
    sites, random, days = problem.about["sites"], np.random.default_rng(0), []
    north, east = (np.radians([site[key] for site in sites]) for key in ("latitude", "longitude"))
    apart = np.sin((north[:, None] - north) / 2) ** 2
    apart += np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    while len(days) < count:
        down = random.random(len(sites)) < 0.04
        if random.random() < 0.1:
            down[np.argsort(apart[random.integers(len(sites))])[:3]] = True
        if down.sum() <= budget:
            days.append(down * 1.0)
    return days


def facility():
    for case, budget, count, criterion in (
        ("F10_C10", 3, 20, Wasserstein(RADIUS)),
        ("F20_C30", 4, 100, Wasserstein(RADIUS)),
        ("F20_C30", 4, 1000, Wasserstein(RADIUS)),
        ("F20_C30", 4, 1000, Mean()),
        ("F30_C49", 4, 1000, Mean()),
    ):
        path = Path(os.environ["LAGRO_DATA"], "facility", f"Cap_{case}.txt")
        problem = lagro.load("facility", path, budget=budget)
        timed(case, problem, criterion, failures(problem, count, budget))


def transport(size, budget, count):
    """The gallery's location-transportation, and samples that use half of its budget or more."""
    model, stages = runpy.run_path(str(GALLERY / "location_transport.py"))["build"](
        (size, size, budget), 0
    )
    random = np.random.default_rng(0)
    rises = random.random((count, size))
    used = budget * random.uniform(0.5, 1, (count, 1))
    return lagro.from_model(model, **stages), rises * np.minimum(
        1, used / rises.sum(axis=1)[:, None]
    )


def samples():
    problem, rises = transport(10, 3, 10_000)
    for count in (1000, 10_000):
        timed("10 by 10", problem, Mean(), rises[:count])


def rsome():
    problem, rises = transport(10, 3, 20)
    days = timed("lagro", problem, Wasserstein(RADIUS), rises)
    start = time.process_time()
    value, plan = by_affine_rules(problem, rises)
    print(f"RSOME: {value:,.2f} in {time.process_time() - start:.1f} s", flush=True)
    exact = lagro.evaluate(problem, plan, criterion=Wasserstein(RADIUS), samples=days)
    print(f"RSOME's plan, with any response: {exact.status} {exact.objective:,.2f}")


def by_affine_rules(problem, rises):
    """For each sample, the response is affine in the scenario and in its distance from it."""
    from rsome import E, dro, norm

    first, uncertain, recourse = (problem.variables.of(stage) for stage in range(3))
    model, rows, sites = dro.Model(len(rises)), problem.constraints, len(first) // 2
    matrix, in_set = rows.matrix.toarray(), problem.binds_adversary
    rise, distance, ball = model.rvar(len(uncertain)), model.rvar(), model.ambiguity()
    for event, sample in enumerate(rises):
        budget = matrix[in_set][:, uncertain] @ rise <= rows.upper[in_set]
        ball[event].suppset(rise >= 0, rise <= 1, budget, norm(rise - sample, 1) <= distance)
    ball.exptset(E(distance) <= RADIUS)
    ball.probset(model.p == 1 / len(rises))
    opened, capacity, ship = model.dvar(sites, "B"), model.dvar(sites), model.dvar(len(recourse))
    for known in (rise, distance, *range(len(rises))):
        ship.adapt(known)

    def of_plan(table):
        return table[..., first[:sites]] @ opened + table[..., first[sites:]] @ capacity

    model.minsup(of_plan(problem.cost) + E(problem.cost[recourse] @ ship), ball)
    sides = np.r_[rows.upper[~in_set], -rows.lower[~in_set]]
    part = np.vstack([matrix[~in_set], -matrix[~in_set]])[np.isfinite(sides)]
    left = of_plan(part) + part[:, recourse] @ ship + part[:, uncertain] @ rise
    model.st(left <= sides[np.isfinite(sides)])
    model.st(capacity >= 0, ship >= 0)
    model.solve(display=False)
    values = np.r_[opened.get().round(), capacity.get() * opened.get().round()]
    return model.get(), dict(zip(problem.names(0), values, strict=True))


if __name__ == "__main__":
    {"facility": facility, "samples": samples, "rsome": rsome}[sys.argv[1]]()
