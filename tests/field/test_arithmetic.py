"""Elementary functions, vectorisation and keyed noise."""

import platform
import re

import numpy as np
import pytest
from numba import njit
from scipy import stats

from adaptbases_pymc._util import noise
from adaptbases_pymc._util.compiled import exp, log, log1p
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.families import compiled_likelihood as likelihood
from adaptbases_pymc.field import radial

KEYS = np.arange(20_000)


def test_exp_is_accurate():
    for reach, tolerance in ((20, 2e-14), (700, 2e-13)):
        x = np.linspace(-reach, reach, 5001)
        np.testing.assert_allclose([exp(value) for value in x], np.exp(x), rtol=tolerance)
    assert [exp(-np.inf), exp(1e9)] == [exp(-700.0), exp(700.0)]


def test_logs_are_accurate():
    x = np.append(np.linspace(-0.99, 3, 1001), np.geomspace(1e-300, 1e300, 500))
    np.testing.assert_allclose([log1p(value) for value in x], np.log1p(x), rtol=1e-14)
    np.testing.assert_allclose([log(value) for value in abs(x)], np.log(abs(x)), rtol=1e-14)


def kernels(name):
    return likelihood._kernels(FAMILIES[name].row_density, FAMILIES[name].link.compiled)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="other targets vectorise differently")
@pytest.mark.parametrize(
    ("kernel", "arguments", "loops"),
    [
        (radial.fill_column, lambda a: (0, a, a, 0.0, 0.0, 1.0, a), 1),
        (kernels("bernoulli").slope, lambda a: (a, (a, a, a, 1.0), (1.0,), a), 1),
        (kernels("negative_binomial").expand, lambda a: (a, (a, a, a, 1.0), (1.0,), a, a, a), 1),
    ],
    ids=["basis", "slope", "expand"],
)
def test_loops_over_exp_are_vectorised(kernel, arguments, loops):
    # Code that comes from the disk cache cannot be inspected.
    options = {name: value for name, value in kernel.targetoptions.items() if name != "nopython"}
    fresh = njit(**options)(kernel.py_func)
    fresh(*arguments(np.ones(4)))
    code = fresh.inspect_llvm(fresh.signatures[0])
    bodies = re.findall(r"^vector\.body[\w.]*:.*?\n\n", code, re.MULTILINE | re.DOTALL)
    assert sum(bool(re.search(r"@llvm\.floor\.v\d+f64", body)) for body in bodies) >= loops
    assert not re.search(r"call .*@(llvm\.)?exp[.(]", code)


def test_keyed_normals_are_independent_standard_normals():
    values = noise.normals(KEYS, np.arange(3))
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.001
    columns = np.column_stack([values[1:], values[:-1]])
    assert abs(np.corrcoef(columns.T) - np.eye(6)).max() < 4 / np.sqrt(len(KEYS))
    np.testing.assert_array_equal(noise.normals(KEYS[[9, 2]], np.array([2])), values[[9, 2], 2:])


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 4.0, 1e6])
def test_keyed_gammas(shape):
    values = noise.log_gammas(KEYS, np.array([5]), np.array([shape]))[:, 0]
    assert stats.kstest(values, stats.loggamma(shape, loc=-np.log(shape)).cdf).pvalue > 0.001
