"""The generators that an earlier release had. Each does all of its work in its first step."""

import math
from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from lagro.formulation.algebra import Affine, Builder
from lagro.formulation.recourse import Recourse
from lagro.program import Purpose
from lagro_toolkit.proofs.adversary import costliest, violated
from lagro_toolkit.proofs.adversary_program import Block
from lagro_toolkit.proofs.claim import Claim

T = TypeVar("T")

Steps: TypeAlias = Generator[float, None, T]
SlowBlock: TypeAlias = Callable[[Builder, Recourse, Affine], Steps[Affine | None]]


def _in_one_step(function: Callable[..., T], *args: object) -> Steps[T]:
    yield from ()
    return function(*args)


def at_once(block: Block) -> SlowBlock:
    return lambda *args: _in_one_step(block, *args)


def violation_steps(
    claim: Claim, limit: float = math.inf, worst: bool = False, prove: bool = True
) -> Steps[bool]:
    return _in_one_step(violated, claim, limit, worst, prove)


def costliest_steps(
    claim: Claim,
    block: SlowBlock,
    guess: bool = False,
    capped: bool = False,
    certificate: str | None = None,
    purpose: Purpose = Purpose.ORACLE,
) -> Steps[float]:
    def plain(builder: Builder, recourse: Recourse, scenario: Affine) -> Affine | None:
        steps = block(builder, recourse, scenario)
        try:
            while True:
                claim.check(next(steps))
        except StopIteration as end:
            value: Affine | None = end.value
            return value

    return _in_one_step(costliest, claim, plain, guess, capped, certificate, purpose)
