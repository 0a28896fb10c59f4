"""The values that the parameters which move the rows can take at a worst case."""

from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen

from lagro.arrays import Mask, Vector
from lagro.formulation.form import Form
from lagro.formulation.intervals import least, most
from lagro.formulation.real_scenarios import Polytope
from lagro.formulation.scenarios import ScenarioSet
from lagro.program import Rows
from lagro.tolerances import NOISE
from lagro_toolkit.proofs.hull import Hull
from lagro_toolkit.proofs.polytope_oracle import parameters, parts_of

_KNOWN: WeakKeyDictionary[Form, dict[int, Vector | None]] = WeakKeyDictionary()


@frozen(eq=False)
class Roles:
    """What each parameter does.

    Attributes:
        listed: It moves the rows, or a row of `Ξ` ties it to a continuous one that does.
        convex: Whether the cost is convex in the continuous ones among those.
    """

    listed: Mask
    convex: bool

    @staticmethod
    def of(form: Form) -> "Roles":
        uncertainty, terms = parts_of(form)
        listed, links = parameters(form, ~terms.in_cost), abs(uncertainty.rows.matrix)
        listed[form.switches.parameter] = True
        while (tied := links.T @ (links @ (listed & uncertainty.continuous)) > 0)[~listed].any():
            listed |= tied
        moving = listed & uncertainty.continuous
        bends = form.integer_recourse or (moving & parameters(form, form.on_response)).any()
        return Roles(listed, not (moving.any() and bends))


def corners(form: Form, limit: int) -> Vector | None:
    """Each setting of the listed binaries with each vertex that it leaves, or None if too many.

    Parameters that are not listed are 0.
    """
    known = _KNOWN.setdefault(form, {})
    for found in known.values():
        if found is not None:
            return found if len(found) <= limit else None
    if limit > max(known, default=0):
        known[limit] = _corners(parts_of(form)[0], Roles.of(form).listed, limit)
    return known.get(limit)


def _corners(uncertainty: Polytope, listed: Mask, limit: int) -> Vector | None:
    moving, choices = listed & uncertainty.continuous, settings(uncertainty, listed, limit)
    if choices is None or not moving.any():
        return choices
    hulls: dict[bytes, Hull | None] = {}
    blocks, count = [np.empty((0, uncertainty.size))], 0
    for setting in choices:
        rows = slice_of(uncertainty, moving, setting)
        key = rows.lower.tobytes() + rows.upper.tobytes()
        hull = hulls[key] = hulls[key] if key in hulls else Hull.of(rows, limit)
        if hull is None or (count := count + len(hull.vertices)) > limit:
            return None
        blocks.append(np.tile(setting, (len(hull.vertices), 1)))
        # Rounding noise is cleared, since a chain of rows would multiply it.
        whole = hull.vertices.round() + 0.0
        blocks[-1][:, moving] = np.where(abs(hull.vertices - whole) <= NOISE, whole, hull.vertices)
    return np.vstack(blocks)


def settings(uncertainty: Polytope, among: Mask, limit: int) -> Vector | None:
    """The values of some binaries that no single row rules out. Other parameters are 0."""
    binary, rows = among & ~uncertainty.continuous, uncertainty.rows
    others = rows.matrix[:, ~binary], uncertainty.lower[~binary], uncertainty.upper[~binary]
    lower = rows.lower - most(*others) - uncertainty.slack[0]
    upper = rows.upper - least(*others) + uncertainty.slack[1]
    box = uncertainty.lower[binary], uncertainty.upper[binary]
    members = ScenarioSet(Rows(rows.matrix[:, binary], lower, upper), *box).members(limit)
    if members is None:
        return None
    found = np.zeros((len(members), uncertainty.size))
    found[:, binary] = members
    return found


def slice_of(uncertainty: Polytope, moving: Mask, setting: Vector) -> Rows:
    """The rows on some continuous parameters, once the binaries in them are set."""
    rows = uncertainty.rows
    own = np.flatnonzero(abs(rows.matrix) @ moving)
    shift = rows.matrix[own] @ setting
    return Rows(rows.matrix[own][:, moving], rows.lower[own] - shift, rows.upper[own] - shift)
