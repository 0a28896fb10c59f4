import numpy as np

import lagro

problem = lagro.from_matrices(
    cost=[20, 25, 0, 0, 0, 2, 3, 12],
    names=["open_a", "open_b", "down_a", "down_b", "surge", "ship_a", "ship_b", "buy"],
    first_stage=["open_a", "open_b"],
    uncertain=["down_a", "down_b", "surge"],
    integrality=[1] * 5 + [0] * 3,
    bounds=(0, [1] * 5 + [np.inf] * 3),
    constraints=[
        ([-12, 0, 0, 0, 0, 1, 0, 0], None, 0),  # row 0: ship_a ≤ 12 open_a
        ([0, -12, 0, 0, 0, 0, 1, 0], None, 0),  # row 1: ship_b ≤ 12 open_b
        ([0, 0, 0, 0, -3, 1, 1, 1], 10, None),  # the demand is 10 + 3 surge
        ([0, 0, 1, 1, 1, 0, 0, 0], None, 1),  # one thing goes wrong at most
    ],
    products=[
        (0, "down_a", "open_a", 12),  # a failure takes the capacity away
        (1, "down_b", "open_b", 12),
        (None, "surge", "buy", 3),  # a surge raises the price
    ],
)
print(f"Cost {lagro.solve(problem).objective:.0f}")  # Cost 75
