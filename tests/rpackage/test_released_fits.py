"""Fits that earlier releases saved from R open whole, and give the numbers that they gave."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

CODE = """
library(adaptbases)
library(testthat)
local_edition(3)
for (name in c("shares.rds", "counts.rds")) {
  saved <- readRDS(name)
  fit <- saved$fit
  expect_equal(summary(fit)$coefficients, saved$expected$summary)
  expect_equal(predict(fit, interval = "credible"), saved$expected$fitted, tolerance = 1e-6)
  expect_equal(expect_silent(predict(fit, saved$rows, type = "response")), saved$expected$all, tolerance = 1e-6)
  said <- capture_warnings(some <- predict(fit, saved$rows[1:7, ], type = "response"))
  expect_equal(some, saved$expected$some, tolerance = 1e-6)
  # That release learned I(scale(depth)^2) again from the new rows.
  expect_equal(grepl("I(scale(depth)^2)", said, fixed = TRUE), rep(TRUE, name == "counts.rds"))
  if (name == "shares.rds") expect_gt(ab_total(fit, ab_grid(fit, 5))$mean, 0)
}
for (name in c("terms.rds", "years.rds")) {
  saved <- readRDS(file.path("../released-2-r", name))
  expect_equal(summary(saved$fit)$coefficients, saved$expected$summary)
  expect_equal(predict(saved$fit, interval = "credible"), saved$expected$fitted, tolerance = 1e-5)
  expect_equal(predict(saved$fit, saved$rows, type = "response"), saved$expected$all, tolerance = 1e-5)
  expect_equal(predict(saved$fit, saved$rows[1:7, ], type = "response"), saved$expected$some, tolerance = 1e-5)
}
"""


@pytest.mark.r
def test_released_fits_predict_the_same_numbers(r_installed: None, r_library: dict, tmp_path: Path) -> None:
    (script := tmp_path / "open.R").write_text(f"test <- function() {{{CODE}}}\ntest()\n")
    folder, environment = ROOT / "tests/fixtures/released-r", os.environ | r_library
    done = subprocess.run(["Rscript", str(script)], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
