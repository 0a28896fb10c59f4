import pyomo.environ as pyo

import lagro

m, depots = pyo.ConcreteModel(), range(4)
m.open = pyo.Var(depots, within=pyo.Binary)
m.ship = pyo.Var(depots, within=pyo.NonNegativeReals)
m.demand = pyo.Constraint(expr=sum(m.ship.values()) >= 100)
m.limit = pyo.Constraint(depots, rule=lambda m, d: m.ship[d] <= 60 * m.open[d])
m.cost = pyo.Objective(expr=sum(500 * m.open[d] + (2 + d) * m.ship[d] for d in depots))

threats = [lagro.fail(m.ship, at_most=1), lagro.deviate(m.demand, by=0.2)]
result = lagro.solve(lagro.from_model(m, first_stage=[m.open], uncertain=threats))
print(result.status, round(result.objective))  # optimal 1920
