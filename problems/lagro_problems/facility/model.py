"""The facility location model of Cheng, Adulyasak and Rousseau (2021)."""

from typing import Any

import attrs
from pyomo.environ import Binary, ConcreteModel, Constraint, NonNegativeReals, Objective, Var

import lagro
from lagro.problem import Problem
from lagro.wording import counted
from lagro_problems.answering import amount, total
from lagro_problems.building import annotated
from lagro_problems.facility.instance import Customer, Instance, Site
from lagro_problems.reading import Notes


def build(instance: Instance, budget: int, penalty: float | None, notes: Notes) -> Problem:
    sites = {site.name: site for site in instance.sites}
    customers = {customer.name: customer for customer in instance.customers}
    J, I = list(sites), list(customers)  # noqa: E741
    unit_cost = instance.unit_costs()
    if penalty is None:
        penalty = max(unit_cost.values())

    m = ConcreteModel()
    m.open = Var(J, domain=Binary)
    m.down = Var(J, domain=Binary)
    m.flow = Var(J, I, domain=NonNegativeReals)
    m.unmet = Var(I, domain=NonNegativeReals)
    shipped = {j: sum(m.flow[j, i] for i in I) for j in J}
    received = {i: sum(m.flow[j, i] for j in J) for i in I}

    m.cost = Objective(
        expr=sum(sites[j].fixed_cost * m.open[j] for j in J)
        + sum(unit_cost[j, i] * m.flow[j, i] for j in J for i in I)
        + sum(penalty * m.unmet[i] for i in I)
    )
    m.demand = Constraint(I, rule=lambda m, i: received[i] + m.unmet[i] >= customers[i].demand)
    m.capacity = Constraint(J, rule=lambda m, j: shipped[j] <= sites[j].capacity * m.open[j])
    m.failure = Constraint(J, rule=lambda m, j: m.down[j] * shipped[j] == 0)
    m.budget = Constraint(expr=sum(m.down[j] for j in J) <= budget)

    problem = lagro.from_model(m, first_stage=[m.open], uncertain=[m.down])
    about = {
        "sites": [_stored(site) for site in instance.sites],
        "customers": [_stored(customer) for customer in instance.customers],
    }
    return annotated(problem, about, _summary(instance, penalty), notes, penalties=["unmet"])


def _stored(place: Site | Customer) -> dict[str, Any]:
    """A place as results store it."""
    fields = attrs.asdict(place, filter=attrs.filters.exclude("position"))
    return fields | (place.position._asdict() if place.position else {})


def _summary(instance: Instance, penalty: float) -> str:
    sites, customers = instance.sites, instance.customers
    return (
        f"{counted(len(sites), 'site')} with a capacity of {total(s.capacity for s in sites)} and "
        f"fixed costs of {total(s.fixed_cost for s in sites)} in all, and "
        f"{counted(len(customers), 'customer')} with a demand of "
        f"{total(c.demand for c in customers)}. A unit of unmet demand costs {amount(penalty)}."
    )
