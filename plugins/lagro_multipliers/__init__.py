"""Strategies for the Lagrange multiplier."""

from lagro.contracts import MultiplierStrategy
from lagro.hookspecs import hookimpl
from lagro_multipliers.closed_form import ClosedForm
from lagro_multipliers.doubling import Bilinear, Doubling
from lagro_multipliers.dual_bounds import FromDualBounds


@hookimpl
def lagro_multipliers() -> list[type[MultiplierStrategy]]:
    return [Doubling, Bilinear, ClosedForm, FromDualBounds]
