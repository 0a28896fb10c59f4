import gurobipy as gp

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

m = gp.Model()
opened = m.addVars(rent, vtype="B", name="open")
ship = m.addVars(rent, demand, name="ship")
short = m.addVars(demand, name="short")
m.addConstrs((ship.sum("*", t) + short[t] >= demand[t] for t in demand), name="serve")
m.addConstrs((ship.sum(d, "*") <= capacity[d] * opened[d] for d in rent), name="limit")
transport = gp.quicksum(distance[d][t] * ship[d, t] for d, t in ship)
m.setObjective(opened.prod(rent) + transport + penalty * short.sum())

nominal = lagro.solve(lagro.from_model(m, first_stage=[opened]))
print(f"Nothing fails: {nominal.objective:.0f}")

outage = lagro.fail({d: ship.select(d, "*") for d in rent}, at_most=1)
problem = lagro.from_model(m, first_stage=[opened], uncertain=[outage])
result = lagro.solve(problem)
print(f"One depot fails: {result.objective:.0f}, {result.status}")

lagro.load_solution(m, result)
print("Open:", *(d for d in rent if opened[d].Start > 0.5))
print("Worst failure:", *result.worst_scenarios[0].scenario)

exposed = lagro.evaluate(problem, nominal.first_stage)
print(f"The first plan at its worst: {exposed.objective:.0f}")

surge = lagro.deviate("serve", by=0.2, budget=2)
both = lagro.solve(lagro.from_model(m, first_stage=[opened], uncertain=[outage, surge]))
print(f"With a surge as well: {both.objective:.0f}")
