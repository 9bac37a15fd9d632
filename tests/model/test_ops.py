"""The Ops against plain dense calculations."""

import warnings

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from proofs import dense_shares
from pytensor.compile.mode import Mode
from pytensor.gradient import verify_grad

from adaptbases_pymc.field import roughness
from adaptbases_pymc.field.choices import BASES
from adaptbases_pymc.field.levels import Levels
from adaptbases_pymc.pymc import ops

UNCOMPILED = Mode(linker="py", optimizer=None)
FORMULAS = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "wendland": lambda r: (1 - r / 7**0.5).clip(0) ** 4 * (4 * r / 7**0.5 + 1),
    "bisquare": lambda r: (1 - r**2 / 2.37).clip(0) ** 2,
    "multiquadric": lambda r: np.hypot(1, r),
    "thin_plate": lambda r: r**2 * np.log(np.where(r > 0, r, 1)),
}


@pytest.fixture(scope="module")
def block():
    """One region has no knots, one has spare slots, and one row sits on a knot."""
    rng = np.random.default_rng(0)
    xy, region, knots = rng.uniform(0, 5, (30, 2)), np.arange(30) % 3, rng.uniform(0, 5, (3, 4, 2))
    xy[0] = knots[0, 0]
    return xy, region, knots, np.array([4, 0, 2]), rng.uniform(0.3, 1.5, 3), rng.normal(size=(3, 4))


@pytest.fixture(scope="module")
def levels():
    """Inputs of the global basis. Half of the rows lie where no function was sampled."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 5, (12, 2))
    levels = Levels.touching(xy[:6], 3, True, True)
    scales = rng.uniform(0.5, 1, 3 * roughness.CELLS**2)
    return xy, levels.lookup, rng.normal(size=len(levels.keys)), scales, np.array(7)


def dense_block(basis, xy, region, knots, counts, bandwidth, delta):
    r = np.linalg.norm(xy[:, None, None] - knots, axis=3) * np.sqrt(bandwidth)[:, None]
    used = (region[:, None, None] == np.arange(3)[:, None]) & (np.arange(4) < counts[:, None])
    return (FORMULAS[basis](r) * used).reshape(len(xy), -1) @ delta.ravel()


@pytest.mark.parametrize("basis", BASES)
def test_block_basis_and_its_gradients(block, basis):
    op = ops.BlockBasis(BASES.index(basis))
    np.testing.assert_allclose(op(*block).eval(mode=UNCOMPILED), dense_block(basis, *block), atol=1e-11)
    with pytensor.config.change_flags(cxx=""):
        verify_grad(lambda *free: op(*block[:4], *free), block[4:], rng=np.random.default_rng(0), mode=UNCOMPILED)


@pytest.mark.parametrize("width", [0.0, 0.3, 8.0])
def test_region_shares(width):
    rng = np.random.default_rng(0)
    xy, centres = np.sort(rng.uniform(-1, 6, (300, 2)), axis=0), rng.uniform(0, 5, (9, 2))
    rows, regions, shares = (part.eval(mode=UNCOMPILED) for part in ops.RegionShares(width)(xy, centres))
    found = np.zeros((300, 9))
    np.add.at(found, (rows, regions), shares)
    np.testing.assert_allclose(found, dense_shares(xy, centres, width), atol=1e-12)


def test_global_basis_gradients(levels):
    xy, lookup, gamma, scales, seed = levels

    def field(gamma, factors):
        return ops.GlobalBasis(True, True)(xy, lookup, gamma, scales * factors[np.arange(len(scales)) % 5], seed)

    with pytensor.config.change_flags(cxx=""):
        verify_grad(field, [gamma, np.ones(5)], rng=np.random.default_rng(0), mode=UNCOMPILED)


def test_shapes_are_inferred_without_running_the_ops(block, levels):
    xy, delta = pt.dmatrix(), pt.dmatrix()
    inside = ops.ToSquare((0.0, 0.0), 1.0)(xy)
    region = ops.NearestSite()(inside, np.eye(3, 2), np.arange(3))
    local = ops.BlockBasis()(inside, region, *block[2:5], delta)
    smooth = ops.FieldMark("w")(ops.GlobalBasis(True, True)(inside, *levels[1:]), xy)
    outputs = [inside, region, local, smooth, pt.grad(local.sum(), delta)]
    mode = Mode(linker="py", optimizer="fast_run").excluding("cxx_only", "fusion")
    shapes = pytensor.function([xy, delta], [output.shape for output in outputs], mode=mode)
    assert not any(isinstance(node.op, ops.PortableOp) for node in shapes.maker.fgraph.apply_nodes)
    assert [tuple(shape) for shape in shapes(block[0], block[5])] == [(30, 2), (30,), (30,), (30,), (3, 4)]


def test_every_op_is_native_under_numba(block, levels):
    xy, delta, gamma = pt.dmatrix(), pt.dmatrix(), pt.dvector()
    inside = ops.ToSquare((2.5, 2.5), 5.0)(xy)
    region = ops.NearestSite()(inside, np.array([[1.0, 1], [3, 1], [2, 4]]), np.arange(3))
    field = ops.BlockBasis()(inside, region, *block[2:5], delta)
    rows, regions, shares = ops.RegionShares(0.7)(inside, np.array([[1.0, 1], [3, 1], [2, 4]]))
    field = pt.inc_subtensor(field[rows], shares * ops.BlockBasis()(inside[rows], regions, *block[2:5], delta))
    field = ops.FieldMark("w")(field + ops.GlobalBasis(True, True)(inside, levels[1], gamma, *levels[3:]), xy)
    graph = [xy, delta, gamma], [field, *pt.grad(None, [delta, gamma], known_grads={field: field})]
    values = block[0], block[5], levels[2]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*object mode.*")
        found = pytensor.function(*graph, mode="NUMBA")(*values)
    for native, plain in zip(found, pytensor.function(*graph, mode=UNCOMPILED)(*values), strict=True):
        np.testing.assert_allclose(native, plain, atol=1e-12)


def test_wrong_dimensions_are_named(block):
    with pytest.raises(TypeError, match="dimensions"):
        ops.BlockBasis()(*block[:5], block[5].ravel())
