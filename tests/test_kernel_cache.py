"""Compiled kernels are kept outside the package, in a folder that belongs to one version of their source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "adaptbases_pymc"
KERNEL = """
from .._util.kernel_cache import cached
from .probe_constant import STEP

@cached
def step(x):
    return x + STEP
"""
CALL = "from adaptbases_pymc.field.probe import step; print(step(1), sum(step.stats.cache_hits.values()))"


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache folder as Linux does")
def test_a_read_only_install_is_cached_until_its_source_changes(tmp_path):
    site, cache = tmp_path / "site", tmp_path / "cache"
    folder = shutil.copytree(PACKAGE, site / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__")) / "field"
    (folder / "probe.py").write_text(KERNEL)
    (constant := folder / "probe_constant.py").write_text("STEP = 1")
    environment = {name: os.environ[name] for name in ("PATH", "HOME", "LD_LIBRARY_PATH") if name in os.environ}

    def call():
        settings = environment | {"XDG_CACHE_HOME": str(cache)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", CALL], cwd=site, env=settings, capture_output=True, text=True
        )
        assert done.returncode == 0 and not done.stderr, done.stderr
        return done.stdout.split()

    folders = [path for path in site.rglob("*") if path.is_dir()]
    try:
        for folder in folders:
            folder.chmod(0o555)
        before = contents(site)
        assert call() == ["2", "0"]
        assert call() == ["2", "1"]
        # The superuser may write anywhere, so look as well.
        assert contents(site) == before
        # Numba alone would not notice a change in another file than the kernel's.
        constant.write_text("STEP = 2")
        assert call() == ["3", "0"]
    finally:
        for folder in folders:
            folder.chmod(0o755)
    assert len(list(cache.glob("adaptbases-pymc/*"))) == 2


def test_a_fit_that_compiles_its_kernels_has_the_draws_of_one_that_loads_them(tmp_path):
    code = (
        "import adaptbases_pymc as ab; data = ab.simulate('hotspots', 1500, family='poisson', seed=1)\n"
        "run = dict(seed=1, cores=1, chains=1, tune=40, draws=2, progressbar=False)\n"
        "fit = ab.fit('z ~ 1', data, coords=('x', 'y'), family='poisson', **run)\n"
        "print(fit.idata['posterior']['dispersion'].to_numpy().tolist())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True).stdout
        for _ in range(2)
    )
    assert first == second and first.startswith("[[")
