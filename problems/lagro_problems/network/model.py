"""The network design model with link failures, as Subramanyam (2022) states it."""

from collections import defaultdict

import attrs
from pyomo.environ import Binary, ConcreteModel, Constraint, NonNegativeReals, Objective, Var

import lagro
from lagro.problem import Problem
from lagro.wording import counted
from lagro_problems.answering import total
from lagro_problems.building import annotated
from lagro_problems.network.instance import Instance
from lagro_problems.reading import Notes


def build(instance: Instance, budget: int, notes: Notes) -> Problem:
    price = {link.name: link.price for link in instance.links if link.price is not None}
    demand = {node.name: node.demand for node in instance.nodes}
    entering, leaving = defaultdict(list), defaultdict(list)
    for link in instance.links:
        entering[link.target].append(link.name)
        leaving[link.source].append(link.name)
    touching = {i: entering[i] + leaving[i] for i in demand}
    E = [link.name for link in instance.links]
    V = [i for i in demand if touching[i]]
    terminals = [node.name for node in instance.nodes if node.terminal]

    m = ConcreteModel()
    m.extra = Var(list(price), domain=NonNegativeReals)
    m.down = Var(E, domain=Binary)
    m.forward = Var(E, domain=NonNegativeReals)
    m.backward = Var(E, domain=NonNegativeReals)
    capacity = {link.name: link.installed for link in instance.links}
    for e in price:
        capacity[e] += m.extra[e]
    inflow = {
        i: sum(m.forward[e] - m.backward[e] for e in entering[i])
        + sum(m.backward[e] - m.forward[e] for e in leaving[i])
        for i in V
    }

    m.cost = Objective(
        expr=sum(price[e] * (m.extra[e] + m.forward[e] + m.backward[e]) for e in price)
    )
    m.balance = Constraint(V, rule=lambda m, i: inflow[i] == demand[i])
    m.forward_capacity = Constraint(E, rule=lambda m, e: m.forward[e] <= capacity[e])
    m.backward_capacity = Constraint(E, rule=lambda m, e: m.backward[e] <= capacity[e])
    m.forward_failure = Constraint(E, rule=lambda m, e: m.down[e] * m.forward[e] == 0)
    m.backward_failure = Constraint(E, rule=lambda m, e: m.down[e] * m.backward[e] == 0)
    m.budget = Constraint(expr=sum(m.down[e] for e in E) <= budget)
    m.keep_a_link = Constraint(
        terminals, rule=lambda m, i: sum(m.down[e] for e in touching[i]) <= len(touching[i]) - 1
    )

    problem = lagro.from_model(m, first_stage=[m.extra], uncertain=[m.down])
    return annotated(problem, attrs.asdict(instance), _summary(instance), notes)


def _summary(instance: Instance) -> str:
    links, demands = instance.links, [node.demand for node in instance.nodes if node.terminal]
    return (
        f"{counted(len(instance.nodes), 'node')} and {counted(len(links), 'link')}, of which "
        f"{sum(link.price is not None for link in links):,} can be enlarged, with an installed "
        f"capacity of {total(link.installed for link in links)} in all. A demand of "
        f"{total(d for d in demands if d > 0)} at {counted(sum(d > 0 for d in demands), 'node')} "
        f"is supplied from {sum(d < 0 for d in demands):,}."
    )
