import pyomo.environ as pyo

import lagro

m, shops = pyo.ConcreteModel(), range(2)
m.demand = pyo.Param(shops, initialize=200, mutable=True)
m.stock = pyo.Var(within=pyo.NonNegativeReals)
m.send = pyo.Var(shops, within=pyo.NonNegativeReals)
m.rush = pyo.Var(shops, within=pyo.NonNegativeReals)
m.share = pyo.Constraint(expr=sum(m.send[:]) <= m.stock)
m.serve = pyo.Constraint(shops, rule=lambda m, s: m.send[s] + m.rush[s] >= m.demand[s])
m.cost = pyo.Objective(expr=2 * m.stock + 5 * sum(m.rush[:]))

history = [{"demand[0]": 206, "demand[1]": 274}, {"demand[0]": 260, "demand[1]": 190}]
problem = lagro.from_model(m, first_stage=[m.stock], uncertain=[m.demand], scenarios=history)
result = lagro.solve(problem)
print(f"Stock {result.first_stage['stock']:.0f}")  # Stock 480

plan = {"stock": 400}
for worst in lagro.evaluate(problem, plan, top=2).worst_scenarios:
    print(f"{worst.cost:.0f} at", worst.scenario)

answer = lagro.evaluate(problem, plan, scenario=history[1])
print(f"Rush {answer.response['rush[0]'] + answer.response['rush[1]']:.0f}")  # Rush 50

history.append({"demand[0]": 250, "demand[1]": 250})
wider = lagro.from_model(m, first_stage=[m.stock], uncertain=[m.demand], scenarios=history)
print(f"Cost {lagro.solve(wider, start=result).objective:.0f}")  # Cost 1000
