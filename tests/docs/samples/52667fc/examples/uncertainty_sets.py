import pyomo.environ as pyo

import lagro

shops = range(3)


def stocking(m, demand):
    """Stock a depot at 2 a unit. Then share it out, and rush in what is short at 5 a unit."""
    m.stock = pyo.Var(within=pyo.NonNegativeReals)
    m.send = pyo.Var(shops, within=pyo.NonNegativeReals)
    m.rush = pyo.Var(shops, within=pyo.NonNegativeReals)
    m.share = pyo.Constraint(expr=sum(m.send[:]) <= m.stock)
    m.serve = pyo.Constraint(shops, rule=lambda m, s: m.send[s] + m.rush[s] >= demand[s])
    m.cost = pyo.Objective(expr=2 * m.stock + 5 * sum(m.rush[:]))


m = pyo.ConcreteModel()
m.rise = pyo.Var(shops, bounds=(0, 1))
m.budget = pyo.Constraint(expr=sum(m.rise[:]) <= 1.5)
stocking(m, [100 + (40, 30, 20)[s] * m.rise[s] for s in shops])
result = lagro.solve(lagro.from_model(m, first_stage=[m.stock], uncertain=[m.rise]))
print(round(result.first_stage["stock"]), [*result.worst_case.values()])  # 355 [1.0, 0.5, 0.0]

m = pyo.ConcreteModel()
m.up, m.down = pyo.Var(shops, bounds=(0, 1)), pyo.Var(shops, bounds=(0, 1))
m.one_way = pyo.Constraint(shops, rule=lambda m, s: m.up[s] + m.down[s] <= 1)
m.budget = pyo.Constraint(expr=sum(m.up[:]) + sum(m.down[:]) <= 2)
stocking(m, [100 + (40, 30, 20)[s] * (m.up[s] - m.down[s]) for s in shops])
result = lagro.solve(lagro.from_model(m, first_stage=[m.stock], uncertain=[m.up, m.down]))
print(round(result.first_stage["stock"]))  # 370

m, roads, length = pyo.ConcreteModel(), range(2), (1, 10)
m.guard, m.cut = pyo.Var(roads, within=pyo.Binary), pyo.Var(roads, within=pyo.Binary)
m.use = pyo.Var(roads, bounds=(0, 1))
m.guards = pyo.Constraint(expr=sum(m.guard[:]) <= 1)
m.cuts = pyo.Constraint(expr=sum(m.cut[:]) <= 1)
m.safe = pyo.Constraint(roads, rule=lambda m, r: m.cut[r] <= 1 - m.guard[r])
m.trip = pyo.Constraint(expr=sum(m.use[:]) == 1)
m.time = pyo.Objective(expr=sum((length[r] + 100 * m.cut[r]) * m.use[r] for r in roads))
result = lagro.solve(lagro.from_model(m, [m.guard], [m.cut], uncertainty_set=[m.safe]))
print(round(result.objective), result.first_stage["guard[0]"])  # 1 1.0

m, offers = pyo.ConcreteModel(), range(2)
m.reserve, m.buy = pyo.Var(offers, within=pyo.Binary), pyo.Var(offers, within=pyo.Binary)
m.surge = pyo.Var(offers, bounds=(0, 1))
m.budget = pyo.Constraint(expr=sum(m.surge[:]) <= 1)
m.reserved = pyo.Constraint(offers, rule=lambda m, o: m.buy[o] <= m.reserve[o])
m.one = pyo.Constraint(expr=sum(m.buy[:]) == 1)
m.cost = pyo.Objective(expr=sum(m.reserve[o] + (10 + 8 * m.surge[o]) * m.buy[o] for o in offers))
result = lagro.solve(lagro.from_model(m, first_stage=[m.reserve], uncertain=[m.surge]))
print(round(result.objective), round(result.worst_case["surge[0]"], 3))  # 16 0.5
