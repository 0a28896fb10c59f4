"""Products of sums, multiplied out, so that `hit * (1 - guard) * flow` becomes two terms."""

from collections import defaultdict
from collections.abc import Iterable

Polynomial = dict[tuple[int, ...], float]
"""The coefficient of each product of columns, which are sorted. The constant's key is `()`."""

_MOST_FACTORS = 6  # three can be read, and a binary factor may be repeated


class NotPolynomial(Exception):
    """An expression is no polynomial, or has far too many factors in a term."""


def total(summands: Iterable[Polynomial]) -> Polynomial:
    result: Polynomial = defaultdict(float)
    for summand in summands:
        for columns, coefficient in summand.items():
            result[columns] += coefficient
    return dict(result)


def product(factors: Iterable[Polynomial]) -> Polynomial:
    result: Polynomial = {(): 1.0}
    for factor in factors:
        if max(map(len, result)) + max(map(len, factor)) > _MOST_FACTORS:
            raise NotPolynomial
        result = total(
            {tuple(sorted(left + right)): one * other}
            for left, one in result.items()
            for right, other in factor.items()
        )
    return result


def negated(polynomial: Polynomial) -> Polynomial:
    return {columns: -coefficient for columns, coefficient in polynomial.items()}


def quotient(dividend: Polynomial, divisor: Polynomial) -> Polynomial:
    if set(divisor) != {()} or divisor[()] == 0:
        raise NotPolynomial
    return product([dividend, {(): 1 / divisor[()]}])


def power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    if set(exponent) != {()} or exponent[()] not in range(_MOST_FACTORS + 1):
        raise NotPolynomial
    return product([base] * int(exponent[()]))
