"""Which reformulations, presolve steps, provers and certificates a solve has reached."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from unittest import mock

import attrs
import numpy as np
from scipy import sparse

from lagro import Result
from lagro.plugins import registry
from truth.trials import provers

_ROLES = ("reformulation", "presolve")


def registered() -> set[tuple[str, str]]:
    """All that can be reached, by kind and name. Certificates are known only once they are seen."""
    steps = {(role, name) for role in _ROLES for name in registry().names(role)}
    return steps | {("prover", name) for name in provers()}


@contextmanager
def watching() -> Iterator[set[tuple[str, str]]]:
    """Collects each step that changes what it is given."""
    reached = set()

    def watched(apply):
        def call(step, before, *arguments):
            after = apply(step, before, *arguments)
            if not _same(before, getattr(after, "problem", after)):
                reached.add((step.role, step.name))
            return after

        return call

    with ExitStack() as stack:
        for entry in registry().entries:
            if (kind := entry.factory).role in _ROLES:
                stack.enter_context(mock.patch.object(kind, "apply", watched(kind.apply)))
        yield reached


def of_result(result: Result) -> set[tuple[str, str]]:
    """The certificates of a proved result, less their numbers, and the prover that gave them."""
    if not result.status.proved:
        return set()
    parts = re.split(", confirmed by |, and again ", re.sub(r"\d[\d,]*", "N", result.certificate))
    found = {("certificate", part) for part in parts}
    if "auxiliaries" in result.choices.get("uncertainty", ""):
        found.add(("reformulation", "auxiliaries left out of the scenarios"))
    return found | ({("prover", result.credits["proof"])} if "proof" in result.credits else set())


def _same(one, other) -> bool:
    if one is other:
        return True
    if sparse.issparse(one):
        return one.shape == other.shape and np.array_equal(one.toarray(), other.toarray())
    if attrs.has(type(one)) and type(one) is type(other):
        names = attrs.fields_dict(type(one))
        return all(_same(getattr(one, name), getattr(other, name)) for name in names)
    return np.array_equal(one, other)
