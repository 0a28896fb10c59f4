import pyomo.environ as pyo

import lagro
from lagro_criteria import Cvar, Mean, Moments, Regret, Wasserstein

m = pyo.ConcreteModel()
m.stock, m.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
m.demand = pyo.Var(bounds=(0, 10))
m.serve = pyo.Constraint(expr=m.stock + m.rush >= m.demand)
m.cost = pyo.Objective(expr=2 * m.stock + 5 * m.rush)
problem = lagro.from_model(m, first_stage=[m.stock], uncertain=[m.demand])
days = [{"demand": demand} for demand in (2, 4, 6, 8)]


def value(criterion):
    return round(lagro.solve(problem, criterion=criterion, samples=days).objective, 1)


print(value(Mean()), value(Cvar(level=0.5)), value(Wasserstein(radius=0.2)))  # 14.5 16.0 15.5
print(value(Moments(mean={"demand": 3})), value(Regret()))  # 15.0 12.0

result = lagro.evaluate(problem, {"stock": 4}, criterion=Moments(mean={"demand": 3}))
worst = result.distribution[0]
print(worst.scenario, round(worst.probability, 2), round(worst.cost))  # {'demand': 10.0} 0.3 38
