"""The staff rostering model, as Subramanyam (2022) states it."""

from pyomo.environ import Binary, ConcreteModel, Constraint, NonNegativeReals, Objective, Var

import lagro
from lagro.problem import Problem
from lagro.wording import counted
from lagro_problems.answering import total
from lagro_problems.building import annotated
from lagro_problems.reading import Notes
from lagro_problems.rostering.instance import Instance


def build(instance: Instance, budget: int, notes: Notes) -> Problem:
    N = instance.shift_hours
    c = _table(instance.regular_cost)
    f = _table(instance.part_time_fixed_cost)
    h = _table(instance.part_time_hourly_cost)
    M = _numbered(instance.shortage_cost)
    demand, deviation = _numbered(instance.demand), _numbered(instance.demand_deviation)
    least, most = _numbered(instance.regular_min_shifts), _numbered(instance.regular_max_shifts)
    a, b = _numbered(instance.part_time_min_shifts), _numbered(instance.part_time_max_shifts)
    I, J, T = list(least), list(a), list(demand)  # noqa: E741

    m = ConcreteModel()
    m.work = Var(I, T, domain=Binary)
    m.surge = Var(T, domain=Binary)
    m.call = Var(J, T, domain=Binary)
    m.hours = Var(J, T, domain=NonNegativeReals)
    m.shortage = Var(T, domain=NonNegativeReals)
    staffed = {t: sum(N * m.work[i, t] for i in I) + sum(m.hours[j, t] for j in J) for t in T}

    m.cost = Objective(
        expr=sum(c[i, t] * m.work[i, t] for i in I for t in T)
        + sum(f[j, t] * m.call[j, t] + h[j, t] * m.hours[j, t] for j in J for t in T)
        + sum(M[t] * m.shortage[t] for t in T)
    )
    m.regular_rest = Constraint(
        I, T[:-2], rule=lambda m, i, t: m.work[i, t] + m.work[i, t + 1] + m.work[i, t + 2] <= 2
    )
    m.regular_shifts = Constraint(
        I, rule=lambda m, i: (least[i], sum(m.work[i, t] for t in T), most[i])
    )
    m.part_time_rest = Constraint(
        J, T[:-1], rule=lambda m, j, t: m.call[j, t] + m.call[j, t + 1] <= 1
    )
    m.part_time_shifts = Constraint(J, rule=lambda m, j: (a[j], sum(m.call[j, t] for t in T), b[j]))
    m.part_time_hours = Constraint(J, T, rule=lambda m, j, t: m.hours[j, t] <= N * m.call[j, t])
    m.cover = Constraint(
        T, rule=lambda m, t: staffed[t] + m.shortage[t] >= demand[t] + deviation[t] * m.surge[t]
    )
    m.budget = Constraint(expr=sum(m.surge[t] for t in T) <= budget)

    problem = lagro.from_model(m, first_stage=[m.work], uncertain=[m.surge])
    about = {
        "regulars": len(I),
        "part_timers": len(J),
        "shift_hours": N,
        "demand": instance.demand,
        "demand_deviation": instance.demand_deviation,
        "names": instance.names,
    }
    summary = (
        f"{counted(len(I), 'regular')}, {counted(len(J), 'part-timer')} and "
        f"{counted(len(T), 'shift')} of {N:g} hours. Demand is {total(instance.demand)} hours in "
        f"all, and surges could add {total(instance.demand_deviation)}."
    )
    return annotated(problem, about, summary, notes, penalties=["shortage"])


def _numbered(values: list[float]) -> dict[int, float]:
    return dict(enumerate(values, 1))


def _table(rows: list[list[float]]) -> dict[tuple[int, int], float]:
    return {(i, t): value for i, row in enumerate(rows, 1) for t, value in enumerate(row, 1)}
