"""Random problems whose recourse falls into days."""

from random import Random

from lagro import Problem
from lagro.testing.builder import ProblemBuilder


def days_problem(seed: int, integer_plan: bool = True, integer_recourse: bool = False) -> Problem:
    """Size units for a few days. One unit may fail for good, and each day has its own events."""
    random, model = Random(seed), ProblemBuilder()
    units = [
        model.plan(f"size{g}", random.randint(2, 9), upper=4, integer=integer_plan)
        for g in range(3)
    ]
    out, events = model.parameter("out"), []
    for day in range(random.randint(2, 3)):
        peak, lull = model.parameter(f"peak{day}"), model.parameter(f"lull{day}")
        made = [
            model.recourse(f"make{g}_{day}", random.randint(-1, 4), integer=integer_recourse)
            for g in range(3)
        ]
        model.row({made[0]: 1, units[0]: -2, f"{out}*{units[0]}": random.choice([1, 2])}, upper=0)
        model.row({made[1]: 1, units[1]: -2, f"{lull}*{units[1]}": 1}, upper=0)
        model.row({made[2]: 1, units[2]: -1.5}, upper=0)
        if random.random() < 0.3:
            model.row({made[2]: 1}, upper=1, when=(lull, 1))
        supply = dict.fromkeys(made, 1.0)
        if random.random() < 0.6:
            supply[model.recourse(f"short{day}", random.randint(10, 30))] = 1
        model.row(supply | {peak: -random.randint(1, 4)}, lower=random.randint(2, 5))
        model.cost[peak] = random.choice([0, 0, 3, -2])
        events += [peak, lull]
    model.cost[out] = random.choice([0, 2])
    model.row({e: random.choice([1, 1, 2]) for e in events}, upper=random.randint(1, 3))
    if random.random() < 0.5:  # so that some local scenarios are part of no member
        model.row({events[0]: 1, events[2]: -1}, lower=0, upper=0)
        model.row({events[2]: 1, out: 1}, upper=1)
    return model.problem(constant=random.randint(0, 9), maximise=random.random() < 0.3)
