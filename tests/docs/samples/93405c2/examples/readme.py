import pyomo.environ as pyo

import lagro

m, depots = pyo.ConcreteModel(), range(4)
m.open = pyo.Var(depots, within=pyo.Binary)  # decided now
m.down = pyo.Var(depots, within=pyo.Binary)  # then the adversary's choice
m.ship = pyo.Var(depots, within=pyo.NonNegativeReals)  # then the response
m.budget = pyo.Constraint(expr=sum(m.down.values()) <= 1)
m.demand = pyo.Constraint(expr=sum(m.ship.values()) >= 100)
m.limit = pyo.Constraint(depots, rule=lambda m, d: m.ship[d] <= 60 * m.open[d] * (1 - m.down[d]))
m.cost = pyo.Objective(expr=sum(500 * m.open[d] + (2 + d) * m.ship[d] for d in depots))

result = lagro.solve(lagro.from_model(m, first_stage=[m.open], uncertain=[m.down]))
print(result.status, round(result.objective))  # optimal 1840
