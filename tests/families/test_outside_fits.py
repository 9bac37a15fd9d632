"""With the field off, each family's posterior sits on the maximum likelihood that R finds."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

# For each: R's family, the part of the data that it takes, and our parameters in terms of its fit `m`.
SPREAD, PRECISION = "dispersion = sigma(m)", "dispersion = sigma(m)^-0.5"
ZEROS = "zero_chance = plogis(fixef(m)$zi[[1]])"
MEAN, SHARE = "z ~ a + b + offset(log(effort))", "cbind(z, n - z) ~ a + b + offset(log(effort))"
CASES = {
    ("bernoulli", "probit"): (f'glm({MEAN}, binomial("probit"), d)', ""),
    ("binomial", "cloglog"): (f'glm({SHARE}, binomial("cloglog"), d)', ""),
    ("gaussian", "log"): (f'glm({MEAN}, gaussian("log"), d, start = c(1, 0, 0))', SPREAD),
    ("student_t", None): (
        f"glmmTMB({MEAN}, d, t_family())",
        "df = family_params(m)[[1]], dispersion = sigma(m)",
    ),
    ("gamma", None): (f'glm({MEAN}, Gamma("log"), d)', "dispersion = MASS::gamma.shape(m)$alpha^-0.5"),
    ("lognormal", None): (f"lm(update({MEAN}, log(z) ~ .), d)", SPREAD),
    ("tweedie", None): (
        f"glmmTMB({MEAN}, d, tweedie())",
        "power = family_params(m)[[1]], dispersion = sigma(m)",
    ),
    ("delta_gamma", None): (f'glm({MEAN}, Gamma("log"), d[d$z > 0, ])', "dispersion = MASS::gamma.shape(m)$alpha^-0.5"),
    ("delta_lognormal", None): (f"lm(update({MEAN}, log(z) ~ .), d[d$z > 0, ])", SPREAD),
    ("beta", None): (f"glmmTMB({MEAN}, d, beta_family())", PRECISION),
    ("beta_binomial", None): (f"glmmTMB({SHARE}, d, betabinomial())", PRECISION),
    ("zero_inflated_poisson", None): (f"glmmTMB({MEAN}, d, poisson(), ~1)", ZEROS),
    ("zero_inflated_negative_binomial", None): (f"glmmTMB({MEAN}, d, nbinom2(), ~1)", f"{PRECISION}, {ZEROS}"),
    ("hurdle_poisson", None): (f"glmmTMB({MEAN}, d, truncated_poisson(), ~1)", ZEROS),
    ("hurdle_negative_binomial", None): (f"glmmTMB({MEAN}, d, truncated_nbinom2(), ~1)", f"{PRECISION}, {ZEROS}"),
}
PREAMBLE = """
if (!all(c("glmmTMB", "MASS") %in% .packages(TRUE))) quit(status = 77)
library(glmmTMB)
report <- function(case, m, prefix = "", parameters = NULL) {
  beta <- if (inherits(m, "glmmTMB")) fixef(m)$cond else coef(m)
  se <- sqrt(diag(if (inherits(m, "glmmTMB")) vcov(m)$cond else vcov(m)))
  names(beta) <- paste0(prefix, c("Intercept", "a", "b"))
  values <- c(beta, parameters)
  cat(paste(case, names(values), values, se[seq_along(values)], sep = ","), sep = "\\n")
}
"""


@pytest.fixture(scope="module")
def outside(survey, tmp_path_factory):
    stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
    if not shutil.which("Rscript"):
        stop("R is not installed: apt-get install r-base-core")
    folder, lines = tmp_path_factory.mktemp("outside"), [PREAMBLE]
    for (name, link), (call, parameters) in CASES.items():
        survey(name, link).to_csv(folder / f"{name}.csv", index=False)
        lines.append(f'd <- read.csv("{name}.csv"); m <- {call}; report("{name}", m, "", c({parameters}))')
        if name.startswith("delta"):
            lines.append(f'report("{name}", glm(z > 0 ~ a + b, binomial(), d), "presence_")')
    (folder / "script.R").write_text("\n".join(lines))
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode == 77:
        stop("R packages are missing: apt-get install r-cran-glmmtmb r-cran-mass")
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), names=["case", "name", "estimate", "se"], index_col=[0, 1])


@pytest.mark.r
@pytest.mark.parametrize(("name", "link"), CASES)
def test_the_posterior_agrees_with_r(name, link, plain, outside):
    fit, theirs = plain(name, link), outside.loc[name]
    ours = pd.concat([fit.summary(), fit.parameters()])
    assert set(ours.index) == set(theirs.index)
    gaps = (ours["mean"] - theirs.loc[ours.index, "estimate"]) / ours["sd"]
    # Room for Monte Carlo error, and for a skewed posterior's mean lying off its mode.
    assert (gaps.abs() < 0.25 + 3 / np.sqrt(ours["ess"])).all(), gaps
    assert (ours["ess"] > 20).all()
    np.testing.assert_allclose(fit.summary()["sd"], theirs.loc[fit.summary().index, "se"], rtol=0.25)
