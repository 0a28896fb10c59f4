"""Shapes of the recourse matrix that make proofs cheaper."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lagro.contracts import Presolve, Trait
from lagro.formulation.algebra import scaled_rows
from lagro.formulation.form import Form
from lagro.formulation.intervals import row_maxima
from lagro.tolerances import ROUNDING


@frozen
class Network(Presolve):
    """Finds a network matrix: at most one +1 and one −1 in a column, once its rows are scaled."""

    name = "network"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 50

    def apply(self, form: Form) -> Form:
        rows, height = form.rows.matrix[:, ~form.is_copy], len(form.rows.lower)
        common = row_maxima(rows, np.abs(rows.data))
        common[common == 0] = 1
        arcs = scaled_rows(rows, 1 / common).tocsc()
        ends = np.diff(arcs.indptr)
        unit = np.allclose(np.abs(arcs.data), 1, rtol=0, atol=ROUNDING)
        if form.integer_recourse or not height or not unit or (ends > 2).any():
            return form
        # Each row stands twice, as it is and negated. An arc joins the versions that suit it.
        first = arcs.indptr[:-1][ends == 2]
        tail, head = arcs.indices[first], arcs.indices[first + 1]
        head = head + height * (arcs.data[first] * arcs.data[first + 1] > 0)
        pairs = (np.r_[tail, tail + height], np.r_[head, (head + height) % (2 * height)])
        graph = sparse.csr_array((np.ones(len(pairs[0])), pairs), (2 * height, 2 * height))
        kept, negated = connected_components(graph, directed=False)[1].reshape(2, -1)
        if (kept == negated).any():
            return form
        form = form.scaling_rows(np.where(kept < negated, 1.0, -1.0) / common)
        matrix = form.rows.matrix.copy()
        matrix.data = np.where(form.is_copy[matrix.indices], matrix.data, np.sign(matrix.data))
        return evolve(form, rows=evolve(form.rows, matrix=matrix), network=True)


@frozen
class Separability(Presolve):
    """Finds out whether fixing the integer recourse leaves parts with one parameter each."""

    name = "separability"
    traits = frozenset({Trait.INTEGER_RECOURSE, Trait.AUXILIARIES})
    order = 70

    def apply(self, form: Form) -> Form:
        integer, switches = form.response.integer, form.switches
        if not integer.any() or integer[switches.column].any():
            return form
        links = form.rows.matrix[:, ~integer]
        graph = sparse.block_array([[None, links.T], [links, None]])
        count, labels = connected_components(graph, directed=False) if graph.shape[0] else (0, [])
        part = np.full(len(integer), count)
        part[~integer] = labels[: links.shape[1]]
        owner = np.full(count + 1, -1)
        owner[part[switches.column]] = switches.parameter
        if (owner[part[switches.column]] != switches.parameter).any():
            return form
        return evolve(form, owner=owner[part])
