"""The three fast forms of the global basis against its definition."""

import numpy as np
import pytest
from proofs import dense_levels

from adaptbases_pymc.field import roughness
from adaptbases_pymc.field.levels import Levels, knot_keys, traverse
from adaptbases_pymc.field.pyramid import Pyramid
from adaptbases_pymc.field.stencil import Stencil


def fast_basis(levels, xy, blocks):
    return (Pyramid if levels.spline else Stencil)(levels, xy, blocks)


def transposed(basis, weights):
    basis.transpose(weights, out := np.empty(basis.size))
    return out


@pytest.fixture(params=[(True, True), (True, False), (False, False)], ids=["spline", "unbounded", "bounded"])
def problem(request):
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.uniform(0, 5, (47, 2)), [[0, 0], [5, 5], [2.5, 5]]])
    levels = Levels.touching(xy, 4, *request.param)
    return levels, xy, dense_levels(levels, xy), rng.normal(size=len(levels.keys)), rng.uniform(0.5, 2, 50)


def test_exactly_the_functions_that_touch_a_row_are_sampled(problem):
    levels, xy, *_ = problem
    margin = 3 * levels.unbounded
    lattices = [np.argwhere(np.ones((2**level + 2 * margin,) * 2)) - margin for level in range(1, 5)]
    keys = np.concatenate([knot_keys(level, index) for level, index in enumerate(lattices, 1)])
    # A row on the edge of a cell counts as just inside it for splines.
    touching = dense_levels(levels, xy + 1e-6 * levels.spline, keys).any(axis=0)
    np.testing.assert_array_equal(levels.keys, keys[touching])


def test_the_papers_basis_has_84_functions():
    assert len(Levels.touching(np.random.default_rng(0).uniform(0, 5, (500, 2)), 3, False, False).keys) == 84


def test_stencil(problem):
    levels, xy, H, gamma, weights = problem
    stencil, out = fast_basis(levels, xy, [slice(0, 20), slice(20, 50)]), np.ones(50)
    stencil.add_product(gamma, out)
    np.testing.assert_allclose(out, 1 + H @ gamma, atol=1e-5)
    np.testing.assert_allclose(transposed(stencil, weights), weights @ H, atol=3e-5)
    np.testing.assert_allclose(stencil.squares(weights), weights @ H**2, atol=3e-5)
    chosen = np.arange(0, len(gamma), 3)
    np.testing.assert_allclose(stencil.columns(chosen).toarray(), H[:, chosen], atol=1e-6)


@pytest.mark.parametrize("diverged", [np.nan, np.inf, 1e300])
def test_a_diverged_trajectory_leaves_no_trace_in_the_stencil(problem, diverged):
    levels, xy, H, gamma, weights = problem
    stencil, out = fast_basis(levels, xy, [slice(0, 50)]), np.zeros(50)
    transposed(stencil, np.full(50, diverged))
    stencil.add_product(gamma, out)
    np.testing.assert_allclose(out, H @ gamma, atol=1e-5)
    stencil.add_product(np.full(len(gamma), diverged), out)
    np.testing.assert_allclose(transposed(stencil, weights), weights @ H, atol=3e-5)


def test_sparse_matrix_and_traversal(problem):
    levels, xy, H, gamma, weights = problem
    matrix, keys = levels.matrix(xy)
    np.testing.assert_array_equal(keys, levels.keys[(H > 0).any(axis=0)])
    np.testing.assert_allclose(matrix.toarray(), H[:, levels.find(keys)], atol=1e-12)
    scales = np.ones(4 * roughness.CELLS**2)
    product, pullback, _ = traverse(xy, levels.lookup, levels.unbounded, levels.spline, gamma, scales, 0, weights)
    np.testing.assert_allclose(product, H @ gamma, atol=1e-12)
    np.testing.assert_allclose(pullback, weights @ H, atol=1e-12)


def test_coarse_splines_fold_exactly_into_finer_ones():
    xy = np.random.default_rng(0).uniform(0, 5, (30, 2))
    pyramid = Pyramid(levels := Levels.touching(xy, 5, True, True), xy, [slice(0, 30)])
    H, (first, last) = dense_levels(levels, xy), pyramid.edges[3:5]
    np.testing.assert_allclose(H[:, first:last] @ pyramid.folding(4), H[:, :first], atol=1e-12)
