"""The many ways to write a switch, and to write an uncertainty set."""

from collections import Counter
from math import inf
from random import Random

from lagro.testing.builder import ProblemBuilder, Terms


def uncertainty_set(model: ProblemBuilder, random: Random, count: int) -> list[str]:
    """Add parameters, and rows on them that some scenario satisfies."""
    names = [model.parameter(f"u{j}") for j in range(count)]
    ones = dict.fromkeys(names, 1)
    match random.choice(["budget"] * 4 + ["box", "exactly", "range", "knapsack", "logic"]):
        case "budget":
            model.row(ones, upper=random.choice([1, 1, 2, 2, 2, 3]))
        case "exactly":
            budget = random.randint(1, min(count, 2))
            model.row(ones, budget, budget)
        case "range":
            model.row(ones, 1, 2)
        case "knapsack":
            model.row({name: random.choice([0.5, 1, 2, 3]) for name in names}, upper=3.5)
        case "logic" if count > 1:
            model.row({names[0]: 1, names[1]: -1}, upper=0)
            model.row({names[-2]: -1, names[-1]: -1}, lower=-1)
            model.row(ones, lower=random.randint(0, 1))
    return names


def switch_off(
    model: ProblemBuilder, random: Random, name: str, parameter: str, value: int
) -> None:
    """Force a variable to 0 while `parameter == value`."""
    _, lower, upper, _ = model.variables[name]
    if lower == 0 and upper < inf and random.random() < 0.4:  # y ≤ upper · (1 − ξ), or upper · ξ
        model.row({name: 1, parameter: upper if value else -upper}, upper=upper * value)
    else:
        least = -inf if lower == 0 and random.random() < 0.5 else 0
        switched_row(model, random, {name: 1}, least, 0, parameter, value)


def switched_row(
    model: ProblemBuilder,
    random: Random,
    terms: Terms,
    lower: float,
    upper: float,
    parameter: str,
    value: int,
) -> None:
    """Add a row that holds while `parameter == value`, as a condition, a product or a big-M."""
    spellings = ["condition", "big-M"]
    if not any("*" in key or key.startswith("u") for key in terms):
        spellings.append("product")
    spelling = random.choice(spellings)
    if spelling == "condition":
        model.row(terms, lower, upper, when=(parameter, value))
        return
    slope, offset = (1, 0) if value else (-1, 1)  # slope · ξ + offset is 1 when the row holds
    sides = [(lower, 0, inf, 1), (upper, -inf, 0, -1)]
    if spelling == "product" and lower == upper:
        sides = [(lower, 0, 0, 0)]
    for side, below, above, direction in sides:
        if abs(side) == inf:
            continue
        if spelling == "product":  # (slope · ξ + offset) · (terms − side)
            row = Counter({f"{parameter}*{key}": slope * terms[key] for key in terms})
            row.update({key: offset * terms[key] for key in terms} | {parameter: -slope * side})
            shift = offset * side
        else:  # terms − side ± M · (1 − slope · ξ − offset)
            big = direction * random.choice([20, 100, 1000, 10_000])
            row = Counter(terms)
            row.update({parameter: -big * slope})
            shift = side - big * (1 - offset)
        model.row(dict(row), below + shift, above + shift)
