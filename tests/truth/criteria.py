"""Each criterion on a finite support, by SciPy alone: by its definition, and as one program."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, milp

from lagro.problem import OBJECTIVE, Constraints, Problem, Products, Stage, Variables
from truth.extensive import deterministic, scenarios

SETS = ("binary", "list", "box", "polytope", "integers")


def random_problem(rng, kind, integer_recourse, linear_in_plan=False):
    """Two or three decisions, parameters and responses. On a continuous set the cost is convex.

    With `linear_in_plan`, a continuous parameter only multiplies binary decisions in the cost.
    """
    real, count = kind in ("box", "polytope"), 2 + (kind in ("binary", "list"))
    x, u, y = np.arange(3), 3 + np.arange(count), 3 + count + np.arange(5)
    size = y[-1] + 1
    lower, upper, integer = np.zeros(size), np.ones(size), np.zeros(size, bool)
    integer[x], integer[u] = rng.random(3) < 0.7, kind in ("binary", "integers")
    upper[x[2]], upper[y], upper[y[3:]] = 3, rng.integers(2, 6, 5), rng.choice([40, 40, 40, 3])
    if kind != "binary":
        lower[u], upper[u] = rng.integers(-1, 1, count), rng.integers(1, 4, count)
    integer[y[:2]] = integer_recourse
    integer[x[:2]] |= linear_in_plan
    cost = np.zeros(size)
    cost[x], cost[y] = rng.integers(1, 7, 3), [*rng.integers(-1, 5, 3), *rng.integers(6, 15, 2)]
    cost[u] = rng.integers(-1, 2, count) * (rng.random() < 0.3)
    matrix = np.zeros((5, size))
    matrix[:2, x], matrix[:2, y[:3]] = rng.integers(0, 3, (2, 3)), rng.integers(0, 3, (2, 3))
    matrix[:2, u], matrix[[0, 1], y[3:]] = rng.integers(-4, 2, (2, count)), 1
    matrix[2, y[:3]], matrix[2, x] = 2, -rng.integers(1, 4, 3)
    matrix[3, x[:2]], matrix[4, u] = 1, rng.integers(1, 3, count)
    if real and integer_recourse:  # the integers stand apart from the parameters
        matrix[:2, y[:2]], matrix[2, y[2]], cost[y[:2]] = 0, 0, -rng.integers(1, 4, 2)
    budget = {"box": np.inf, "list": np.inf, "polytope": 1.75}.get(kind, 2)
    sides = [*rng.integers(0, 4, 2), -np.inf, -np.inf, -np.inf], [np.inf, np.inf, 1, 1, budget]
    terms = [(OBJECTIVE, u[0], x[0], rng.integers(-3, 4))]
    if real and linear_in_plan:
        matrix[:2, u] = 0
        terms += [(OBJECTIVE, j, k, rng.integers(-5, 4)) for j in u for k in x[:2]]
    elif rng.random() < 0.5:
        terms += [(0, u[1], x[1], -1)]
    if not real and rng.random() < 0.4:
        terms += [(1, u[0], y[2], -1), (OBJECTIVE, u[1], y[0], 2)]
    sign, listed = rng.choice([1, -1]), None
    if kind == "list":
        listed = rng.integers(0, 2 if rng.random() < 0.3 else 3, (4, count)) * rng.choice([1, 0.5])
        upper[u] = 2
    row, parameter, variable, coefficient = np.array(terms).T
    return Problem(
        variables=Variables(
            names=[f"v{j}" for j in range(size)],
            stage=np.repeat(list(Stage), [3, count, 5]),
            lower=lower,
            upper=upper,
            integer=integer,
        ),
        constraints=Constraints(names=list("abcde"), matrix=matrix, lower=sides[0], upper=sides[1]),
        cost=sign * cost,
        constant=rng.integers(-3, 4),
        maximise=bool(sign < 0),
        products=Products(
            row=row,
            parameter=parameter,
            variable=variable,
            coefficient=np.where(row == OBJECTIVE, sign, 1) * coefficient,
        ),
        scenarios=listed,
    )


def support(problem, centres):
    """Points of Ξ on which some worst distribution lies, given the centres of any distances.

    On a polygon they are the corners of the cells into which the centres' coordinates cut it.
    """
    variables, rows, columns = problem.variables, problem.constraints, problem.variables.of(1)
    if problem.scenarios is not None or variables.integer[columns].all():
        return np.array([list(scenario.values()) for scenario in scenarios(problem)])
    lower, upper = variables.lower[columns], variables.upper[columns]
    weights, budget = rows.matrix.toarray()[-1, columns], rows.upper[-1]
    lines = [(np.eye(2)[j], at[j]) for at in (lower, upper, *centres) for j in range(2)]
    lines += [(weights, budget)] * math.isfinite(budget)
    corners = np.array(
        [
            np.linalg.solve([one, other], [a, b])
            for (one, a), (other, b) in itertools.combinations(lines, 2)
            if abs(np.linalg.det([one, other])) > 0.1
        ]
    ).round(12)
    inside = ((lower <= corners) & (corners <= upper)).all(axis=1)
    return np.unique(corners[inside & (corners @ weights <= budget + 1e-9)], axis=0)


class Extensive:
    """A program over a plan, and a response and a loss for each of these points."""

    def __init__(self, problem, points, plan=None):
        variables, self.sign = problem.variables, -1 if problem.maximise else 1
        first, uncertain, recourse = (variables.of(stage) for stage in Stage)
        self.bounds, self.integer, self.rows = [], [], []
        own = variables.lower, variables.upper, variables.integer
        x = self.columns(len(first), *(part[first] for part in own))
        if plan is not None:
            self.bounds = [(value, value) for value in plan.values()]
        self.losses = self.columns(len(points), -np.inf)
        for point, loss in zip(points, self.losses, strict=True):
            y = self.columns(len(recourse), *(part[recourse] for part in own))
            named = dict(zip(problem.names(Stage.UNCERTAIN), point, strict=True))
            cost, matrix, lower, upper = deterministic(problem, named)
            decisions, columns = np.r_[first, recourse], np.r_[x, y]
            for row, least, most in zip(matrix, lower, upper, strict=True):
                if row[decisions].any():  # a sample need not keep the set's rows
                    shift = row[uncertain] @ point
                    self.require(columns, row[decisions], least - shift, most - shift)
            known = self.sign * (cost[uncertain] @ point + problem.constant)
            self.require([loss, *columns], [1, *(-self.sign * cost[decisions])], known)

    def columns(self, count, lower=0.0, upper=np.inf, integer=False):
        self.bounds += zip(np.full(count, lower), np.full(count, upper), strict=True)
        self.integer += list(np.full(count, integer))
        return np.arange(len(self.bounds) - count, len(self.bounds))

    def require(self, columns, entries, lower=0.0, upper=np.inf):
        self.rows.append((columns, entries, lower, upper))

    def minimise(self, columns, costs):
        """The least value and the losses there, or infinity and None."""
        matrix = np.zeros((len(self.rows) + 1, len(self.bounds)))
        for row, (at, entries, *_) in zip(matrix, [*self.rows, (columns, costs)], strict=True):
            np.add.at(row, np.array(at), entries)
        found = milp(
            matrix[-1],
            integrality=self.integer,
            bounds=tuple(np.transpose(self.bounds)),
            constraints=(matrix[:-1], *np.transpose([row[2:] for row in self.rows])),
            options={"presolve": False, "mip_rel_gap": 0},
        )
        assert found.status in (0, 2), found.message
        return (found.fun, found.x[self.losses]) if found.success else (math.inf, None)


class Truth:
    """A criterion, by its name and options, on these samples. Values are losses."""

    def __init__(self, problem, name, options, samples, weights):
        self.problem, self.name, self.options = problem, name, options
        self.samples, self.weights = samples, weights / weights.sum()
        names = problem.names(Stage.UNCERTAIN)
        means, deviations = options.get("mean", {}), options.get("deviation", {})
        centre = [np.mean(means.get(name, 0)) for name in names]
        self.members = support(problem, {"wasserstein": samples, "moments": [centre]}.get(name, []))
        self.points = np.vstack([samples, self.members])
        # Each moment is at most its limit.
        self.moments = [
            (sign * self.members[:, names.index(name)], sign * limit)
            for name, ends in means.items()
            for sign, limit in zip((-1, 1), ends, strict=True)
        ] + [
            (abs(self.members - centre)[:, names.index(name)], limit)
            for name, limit in deviations.items()
        ]
        scales = [options.get("scales", {}).get(name, 1) for name in names]
        apart = (abs(samples[:, None] - self.members) / scales).sum(axis=2)
        self.distances = np.array(options.get("distances", apart))
        self.cap = options.get("worst_at_most", math.nan) * (-1 if problem.maximise else 1)
        self.least = np.zeros(len(self.members))
        if name == "regret":
            alone = (Extensive(problem, [point]) for point in self.members)
            self.least = np.array([each.minimise(each.losses, 1)[0] for each in alone])

    def is_empty(self):
        """Whether the set holds none of the criterion's distributions."""
        return self.of_losses(np.zeros(len(self.points))) is None

    def of_plan(self, plan):
        """By the definition: the worst mean over the criterion's distributions."""
        program = Extensive(self.problem, self.points, plan)
        losses = program.minimise(program.losses, 1)[1]
        broken = losses is None or losses[len(self.samples) :].max() > self.cap + 1e-5
        return math.inf if broken else self.of_losses(losses)

    def of_losses(self, losses):
        p, options, count = self.weights, self.options, len(self.weights)
        sampled, others = losses[:count], losses[count:]
        if self.name == "mean":
            share = options.get("worst_weight", 0)
            return (1 - share) * p @ sampled + share * others.max()
        if self.name == "regret":
            return (others - self.least).max()
        if self.name == "cvar":
            limits = {"A_ub": np.eye(count), "b_ub": p / (1 - options["level"])}
            found = linprog(-sampled, A_eq=[np.ones(count)], b_eq=[1], **limits)
        elif self.name == "reweighted":  # each probability's rise, and its fall
            bounds = [(0, options["each"])] * count + [(0, min(options["each"], w)) for w in p]
            limits = {"A_ub": [np.ones(2 * count)], "b_ub": [options["total"]], "bounds": bounds}
            found = linprog(
                np.r_[-sampled, sampled], A_eq=[np.repeat([1, -1], count)], b_eq=[0], **limits
            )
            return p @ sampled - found.fun
        elif self.name == "wasserstein":
            limits = {"A_ub": [self.distances.ravel()], "b_ub": [options["radius"]]}
            leaving = np.kron(np.eye(count), np.ones(len(others)))
            found = linprog(-np.tile(others, count), A_eq=leaving, b_eq=p, **limits)
        else:
            rows, limits = zip(*self.moments, strict=True)
            found = linprog(-others, rows, limits, [np.ones(len(others))], [1])
        return -found.fun if found.success else None

    def optimum(self):
        """By the extensive form."""
        if np.isinf(self.least).any():
            return math.inf
        program, p, options = Extensive(self.problem, self.points), self.weights, self.options
        sampled, others = np.split(program.losses, [len(p)])
        (top,), own = program.columns(1, -np.inf), program.columns(len(p))
        if self.name in ("mean", "regret"):
            for loss, least in zip(others, self.least, strict=True):
                program.require([top, loss], [1, -1], -least)
            program.require([top], [1], -np.inf, np.nan_to_num(self.cap, nan=np.inf))
            share = options.get("worst_weight", 0) if self.name == "mean" else 1
            return program.minimise([top, *sampled], [share, *((1 - share) * p)])[0]
        if self.name == "cvar":
            for loss, excess in zip(sampled, own, strict=True):
                program.require([top, excess, loss], [1, 1, -1])
            return program.minimise([top, *own], [1, *(p / (1 - options["level"]))])[0]
        if self.name == "moments":
            rows, limits = zip(*self.moments, strict=True)
            prices = program.columns(len(rows))
            for loss, features in zip(others, np.transpose(rows), strict=True):
                program.require([top, loss, *prices], [1, -1, *features])
            return program.minimise([top, *prices], [1, *limits])[0]
        (price,) = program.columns(1)
        if self.name == "reweighted":  # a loss may be overstated, since its column is only above it
            for (loss, excess), sign in itertools.product(zip(sampled, own, strict=True), (1, -1)):
                program.require([price, excess, loss, top], [1, 1, -sign, sign])
            costs = [options["total"], *p, *[options["each"]] * len(p)]
            return program.minimise([price, *sampled, *own], costs)[0]
        levels = program.columns(len(p), -np.inf)
        for (sample, member), distance in np.ndenumerate(self.distances):
            program.require([levels[sample], price, others[member]], [1, distance, -1])
        return program.minimise([price, *levels], [options["radius"], *p])[0]
