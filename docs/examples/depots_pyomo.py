import pyomo.environ as pyo

import lagro

rent = {"north": 400, "centre": 500, "south": 450, "coast": 300}
capacity = {"north": 70, "centre": 120, "south": 80, "coast": 50}
demand = {"mill": 40, "market": 45, "port": 25}
distance = {
    "north": {"mill": 2, "market": 5, "port": 9},
    "centre": {"mill": 4, "market": 2, "port": 5},
    "south": {"mill": 8, "market": 4, "port": 3},
    "coast": {"mill": 9, "market": 6, "port": 1},
}
penalty = 40

m = pyo.ConcreteModel()
m.depots = pyo.Set(initialize=list(rent))
m.towns = pyo.Set(initialize=list(demand))
m.open = pyo.Var(m.depots, within=pyo.Binary)
m.ship = pyo.Var(m.depots, m.towns, within=pyo.NonNegativeReals)
m.short = pyo.Var(m.towns, within=pyo.NonNegativeReals)


@m.Constraint(m.towns)
def serve(m, t):
    return sum(m.ship[:, t]) + m.short[t] >= demand[t]


@m.Constraint(m.depots)
def limit(m, d):
    return sum(m.ship[d, :]) <= capacity[d] * m.open[d]


m.cost = pyo.Objective(
    expr=sum(rent[d] * m.open[d] for d in m.depots)
    + sum(distance[d][t] * m.ship[d, t] for d, t in m.ship)
    + penalty * sum(m.short[:])
)

nominal = lagro.solve(lagro.from_model(m, first_stage=[m.open]))
print(f"Nothing fails: {nominal.objective:.0f}")

outage = lagro.fail({d: m.ship[d, :] for d in m.depots}, at_most=1)
problem = lagro.from_model(m, first_stage=[m.open], uncertain=[outage])
result = lagro.solve(problem)
print(f"One depot fails: {result.objective:.0f}, {result.status}")

lagro.load_solution(m, result)
print("Open:", *(d for d in m.depots if m.open[d].value > 0.5))
print("Worst failure:", *result.worst_scenarios[0].scenario)

exposed = lagro.evaluate(problem, nominal.first_stage)
print(f"The first plan at its worst: {exposed.objective:.0f}")

surge = lagro.deviate(m.serve, by=0.2, budget=2)
both = lagro.solve(lagro.from_model(m, first_stage=[m.open], uncertain=[outage, surge]))
print(f"With a surge as well: {both.objective:.0f}")
