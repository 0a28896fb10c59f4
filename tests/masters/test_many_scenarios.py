"""A wide program takes a new block in a time that does not depend on its width."""

import numpy as np
from scipy import sparse

from lagro.formulation.algebra import Affine, picking


def test_a_product_of_a_very_wide_expression_keeps_its_columns():
    columns, left = np.array([7, 3, 10**9]), np.array([[1.0, 2, 3], [0, 4, 0]])
    product = sparse.csr_array(left) @ Affine(picking(columns, 10**9 + 1), np.ones(3))
    assert product.matrix.indices.tolist() == [3, 7, 10**9, 3]
    assert product.matrix.data.tolist() == [2, 1, 3, 4]
    assert product.constant.tolist() == [6, 4]
