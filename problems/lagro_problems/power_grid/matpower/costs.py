"""A row of `gencost` as straight pieces."""

import math
from itertools import takewhile

import numpy as np
from scipy.interpolate import make_interp_spline

from lagro_problems.power_grid.instance import Block
from lagro_problems.power_grid.matpower.case import CaseRow
from lagro_problems.reading import MAX_NUMBER

PIECEWISE, POLYNOMIAL = 1, 2  # cost models
ROUNDING_DIP = 1e-4  # relative; published curves dip a little where their points were rounded


def cost_curve(row: CaseRow, least: float, most: float, segments: int) -> tuple[float, list[Block]]:
    """A unit's cost at its least output, and the straight pieces from there to its most."""
    model, count = row["MODEL"], row["NCOST"]
    if model not in (PIECEWISE, POLYNOMIAL):
        raise row.line.error(f"the cost model is {model:g}, not 1 (piecewise) or 2 (polynomial)")
    needed = int(count) * (2 if model == PIECEWISE else 1)
    values = list(
        takewhile(lambda value: not math.isnan(value), row.values[row.columns["NCOST"] :])
    )
    if count % 1 or not 0 <= needed <= len(values):
        raise row.line.error(f"NCOST is {count:g}, but {len(values)} values follow it")
    data = np.array([row.line.within("a cost", value, -MAX_NUMBER) for value in values[:needed]])

    if model == POLYNOMIAL:
        curved = data[:-2].any()
        outputs = np.unique(np.linspace(least, most, segments + 1 if curved else 2))
        costs = np.polyval(data, outputs)
    else:
        x, y = data[::2], data[1::2]
        if len(x) < 2 or (np.diff(x) <= 0).any():
            raise row.line.error("a piecewise cost needs two or more points, in rising order of MW")
        outputs = np.unique([least, *x[(least < x) & (x < most)], most])
        costs = make_interp_spline(x, y, k=1)(outputs)  # the end pieces go on beyond the points

    sizes = np.diff(outputs)
    prices = np.diff(costs) / sizes
    if (np.diff(prices) < -ROUNDING_DIP * np.abs(prices[1:])).any():
        raise row.line.error("the cost is not convex: its price per MW falls as output rises")
    blocks = [Block(*pair) for pair in zip(sizes.tolist(), prices.tolist(), strict=True)]
    return float(costs[0]), blocks
