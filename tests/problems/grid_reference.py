"""The power grid problem with its outages written out. It shares no code with lagro.

It works in per unit and radians, prices energy by an epigraph, and has no reference bus.
"""

import itertools
import re

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

BATCH = 40


def table(text, name):
    body = re.search(rf"mpc\.{name} = \[(.*?)\]", re.sub("%.*", "", text), re.DOTALL)[1]
    return np.array([row.split() for row in body.split(";") if row.strip()], float)


def solved(cost, **program):
    answer = linprog(cost, **program)
    assert answer.status == 0, answer.message
    return answer


class Reference:
    """The plan is (dispatch, up, down, energy cost, angles), and a response is
    (made, spilled, flows, angle gaps, angles, shed, angle differences across working
    lines). No unit may have a negative PMIN."""

    def __init__(self, text, up=5, down=2, shed=1000, spill=200, segments=4):
        base = float(re.search(r"baseMVA = ([\d.]+)", text)[1])
        bus, gen, branch, gencost = (table(text, n) for n in ("bus", "gen", "branch", "gencost"))
        bus = bus[bus[:, 1] != 4]
        on = (gen[:, 7] > 0) & np.isin(gen[:, 0], bus[:, 0])
        gen, gencost = gen[on], gencost[on]
        branch = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
        n, g, e = self.sizes = len(bus), len(gen), len(branch)
        load = (bus[:, 2] + bus[:, 4]) / base
        at = 1.0 * (bus[:, [0]] == gen[:, 0])
        ends = 1.0 * (branch[:, [0]] == bus[:, 0]) - (branch[:, [1]] == bus[:, 0])
        x = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])
        shift = np.radians(branch[:, 9])
        rating = np.where(branch[:, 5] == 0, np.inf, branch[:, 5] / base)
        self.turn = np.where(abs(branch[:, 11:13]) < 360, np.radians(branch[:, 11:13]), [-99, 99])
        least, most = gen[:, 9] / base, gen[:, 8] / base
        unit, zero = np.eye(g), np.zeros

        flows, rated = np.hstack([zero((e, 4 * g)), ends / x[:, None]]), np.isfinite(rating)
        rows = [
            (np.hstack([unit, unit, zero((g, 2 * g + n))]), most),
            (np.hstack([-unit, 0 * unit, unit, zero((g, g + n))]), -least),
            (flows[rated], (rating + shift / x)[rated]),
            (-flows[rated], (rating - shift / x)[rated]),
            (flows * x[:, None], self.turn[:, 1]),
            (-flows * x[:, None], -self.turn[:, 0]),
        ]
        for k, cost in enumerate(gencost):
            for slope, height in chords(cost, gen[k, 9], gen[k, 8], segments):
                row = np.r_[slope * base * unit[k], zero(2 * g), -unit[k], zero(n)]
                rows.append((row[None], [-height]))
        self.plan_rows = np.vstack([a for a, _ in rows]), np.concatenate([b for _, b in rows])
        self.plan_balance = (
            np.hstack([at, zero((n, 3 * g + n))]) - ends.T @ flows,
            load - ends.T @ (shift / x),
        )
        self.plan_cost = np.repeat([0, up * base, down * base, 1, 0], [g, g, g, g, n])
        self.plan_lower = np.repeat([0, -np.inf], [3 * g, g + n])

        balance = np.hstack([at, -at, -ends.T, zero((n, e + n)), np.eye(n)])
        ohm = np.hstack([zero((e, 2 * g)), np.diag(x), np.eye(e), -ends, zero((e, n))])
        across = np.hstack([zero((e, 2 * g + e)), np.eye(e), -ends, zero((e, n)), np.eye(e)])
        equal = np.vstack([np.pad(np.vstack([balance, ohm]), ((0, 0), (0, e))), across])
        self.equal = sparse.csr_array(equal), np.r_[load, -shift, zero(e)]
        within = np.kron([[1, 0], [-1, 0], [-1, 1]], unit)
        self.within = sparse.csr_array(np.hstack([within, zero((3 * g, 3 * e + 2 * n))]))
        band = np.kron([[1, 1, 0], [-1, 0, 1], [0, 0, 0]], unit)
        self.band = np.hstack([band, zero((3 * g, g + n))])
        penalties = np.where(load > 0, shed, -spill)
        self.cost = base * np.r_[zero(g), np.full(g, spill), zero(2 * e + n), penalties, zero(e)]
        self.load, self.rating = load, rating

    def scenario(self, outage):
        """`band @ plan` limits the response's rows; then the response's bounds."""
        n, g, e = self.sizes
        failed = np.isin(np.arange(g + e), outage)
        flow, gap = np.where(failed[g:], 0, self.rating), np.where(failed[g:], np.inf, 0)
        free = np.full(n, np.inf)
        least, most = np.where(failed[g:, None], [-np.inf, np.inf], self.turn).T
        lower = np.r_[np.zeros(2 * g), -flow, -gap, -free, np.minimum(self.load, 0), least]
        upper = np.r_[np.full(2 * g, np.inf), flow, gap, free, np.maximum(self.load, 0), most]
        return np.tile(~failed[:g], 3)[:, None] * self.band, np.c_[lower, upper]

    def penalties(self, plan, outages):
        """The least penalty of each outage, from one program with a block for each."""
        bands, bounds = zip(*map(self.scenario, outages), strict=True)
        each = sparse.eye_array(len(outages))
        responses = solved(
            np.tile(self.cost, len(outages)),
            A_ub=sparse.kron(each, self.within),
            b_ub=np.concatenate([band @ plan for band in bands]),
            A_eq=sparse.kron(each, self.equal[0]),
            b_eq=np.tile(self.equal[1], len(outages)),
            bounds=np.vstack(bounds),
        ).x
        return responses.reshape(len(outages), -1) @ self.cost

    def best_plan(self, outages):
        """The optimum, the plan and its worst penalty, if only these outages can happen."""
        bands, bounds = zip(*map(self.scenario, outages), strict=True)
        count, size = len(outages), len(self.plan_cost)
        each = sparse.eye_array(count)
        below = [
            [self.plan_rows[0], None, None],
            [-np.vstack(bands), None, sparse.kron(each, self.within)],
            [None, -np.ones((count, 1)), sparse.kron(each, self.cost[None])],
        ]
        balance = np.pad(self.plan_balance[0], ((0, 0), (0, 1)))
        answer = solved(
            np.r_[self.plan_cost, 1, np.zeros(count * len(self.cost))],
            A_ub=sparse.block_array(below),
            b_ub=np.r_[self.plan_rows[1], np.zeros(count * (len(self.band) + 1))],
            A_eq=sparse.block_diag([balance, sparse.kron(each, self.equal[0])]),
            b_eq=np.r_[self.plan_balance[1], np.tile(self.equal[1], count)],
            bounds=np.vstack([np.c_[np.r_[self.plan_lower, 0], [np.inf] * (size + 1)], *bounds]),
        )
        return answer.fun, answer.x[:size], answer.x[size]

    def optimum(self, budget):
        """Add violated outages until a pass over all of them finds none."""
        parts = range(sum(self.sizes[1:]))
        outages = [each for k in range(budget + 1) for each in itertools.combinations(parts, k)]
        batches = [outages[start : start + BATCH] for start in range(0, len(outages), BATCH)]
        written = [()]
        value, plan, worst = self.best_plan(written)
        passed, position = 0, 0
        while passed < len(batches):
            batch = batches[position % len(batches)]
            excess = self.penalties(plan, batch) - worst
            violated = [batch[k] for k in np.argsort(-excess)[:3] if excess[k] > 1e-8 * value]
            if violated:
                written += violated
                value, plan, worst = self.best_plan(written)
                passed = 0
            else:
                passed, position = passed + 1, position + 1
        return value


def chords(cost, least, most, segments):
    """The slope and height of each straight piece of a row of `gencost`."""
    count = int(cost[3])
    if cost[0] == 1:
        x, y = cost[4 : 4 + 2 * count].reshape(-1, 2).T
    else:
        x = np.linspace(least, most if most > least else least + 1, segments + 1)
        y = sum(c * x**power for power, c in enumerate(cost[4 : 4 + count][::-1]))
    slopes = np.diff(y) / np.diff(x)
    return zip(slopes, y[:-1] - slopes * x[:-1], strict=True)
