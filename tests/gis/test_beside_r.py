"""Files that R writes are read, and with the field off a point process agrees with spatstat."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely

import adaptbases_pymc as ab

pytestmark = pytest.mark.r


def run_r(package, code, folder):
    stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
    script = f'if (!nzchar(system.file(package = "{package}"))) quit(status = 7); {code}'
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", script], cwd=folder, capture_output=True, text=True
    )
    if not done or done.returncode == 7:
        stop(f"R with {package} is not installed: apt-get install r-cran-{package}")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_saved_sf_objects_keep_their_shapes(land, tmp_path):
    code = f"""
        for (name in c("sites", "districts")) {{
          saveRDS(sf::read_sf(file.path("{land.folder}", paste0(name, ".gpkg"))), paste0(name, ".rds"))
        }}
        plain <- sf::st_sf(id = 1:2, sf::st_sfc(sf::st_point(c(1, 2)), sf::st_point()))
        save(plain, file = "plain.RData")
    """
    run_r("sf", code.strip(), tmp_path)
    sites, districts, plain = (ab.read_table(tmp_path / name) for name in ("sites.rds", "districts.rds", "plain.RData"))
    assert sites.crs == districts.crs == land.crs and plain.crs is None
    np.testing.assert_allclose(sites.get_coordinates().assign(z=sites["z"]), land.sites[["x", "y", "z"]])
    assert shapely.equals(districts.geometry.to_numpy(), land.districts.geometry.to_numpy()).all()
    assert plain.is_empty.tolist() == [False, True]


def test_it_agrees_with_ppm_on_the_trees(land, data_dir, tmp_path):
    code = """
        suppressMessages(library(spatstat.model))
        fit <- ppm(bei ~ elev + grad, data = bei.extra, nd = c(200, 100))
        write.csv(data.frame(mean = coef(fit), sd = sqrt(diag(vcov(fit)))))
    """
    theirs = pd.read_csv(io.StringIO(run_r("spatstat.model", code.strip(), tmp_path)))
    window = {"background": data_dir / "bei_grid.csv", "boundary": data_dir / "bei_boundary.csv", "area": 25}
    fit = land.fit(
        "~ elev + grad", data_dir / "bei_trees.csv", coords=("x", "y"), family="point_process", draws=300, **window
    )
    ours = fit.summary()
    np.testing.assert_allclose((ours["mean"].to_numpy() - theirs["mean"]) / theirs["sd"], 0, atol=0.3)
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.2)
    assert fit.data["cell_area"].sum() == pytest.approx(1000 * 500)
