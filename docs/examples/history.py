import numpy as np
import pyomo.environ as pyo

import lagro

usual = {"north": 120, "south": 80, "east": 100, "west": 60}
m, regions = pyo.ConcreteModel(), list(usual)
m.demand = pyo.Param(regions, initialize=usual, mutable=True)
m.stock = pyo.Var(within=pyo.NonNegativeReals)
m.ship = pyo.Var(regions, within=pyo.NonNegativeReals)
m.rush = pyo.Var(regions, within=pyo.NonNegativeReals)
m.limit = pyo.Constraint(expr=sum(m.ship[:]) <= m.stock)
m.serve = pyo.Constraint(regions, rule=lambda m, r: m.ship[r] + m.rush[r] >= m.demand[r])
m.cost = pyo.Objective(expr=2 * m.stock + sum(m.ship[:]) + 20 * sum(m.rush[:]))


def build(budget):
    return lagro.from_model(m, [m.stock], [lagro.deviate(m.demand, by=0.3, budget=budget)])


draw = np.random.default_rng(1)
days = [{f"demand[{r}]": usual[r] * draw.uniform(0.7, 1.3) for r in regions} for _ in range(100)]

plan = lagro.solve(build(1))
run = lagro.simulate(build(1), plan, days)
print(f"{plan.objective:.0f} {run.mean:.0f} {run.quantile(0.95):.0f} {run.worst:.0f}")

budgets = lagro.sweep(build, [0.5, 1, 2, 4], samples=days, held_out=0.9)
print(budgets)
