test_that("checks come as a table, with advice for those that fail", {
  report <- ab_check(counts)
  expect_false(report$ok)
  expect_named(report$table, c("check", "passed", "value", "advice"))
  expect_output(print(report), "FAIL +convergence.*raise\\s+draws")
})

test_that("residuals are on glm's scales", {
  expect_equal(residuals(prevalence, "response"), survey$sick / survey$hooks - fitted(prevalence))
  quantile <- residuals(counts, seed = 1)
  expect_equal(which(is.na(quantile)), c(site2 = 2))
  expect_equal(sd(quantile, na.rm = TRUE), 1, tolerance = 0.15)
  expect_equal(sign(residuals(prevalence, "pearson")), sign(residuals(prevalence, "response")))
})

test_that("scores equal those worked out from the draws, and LOO is a little worse than the fitted rows' score", {
  draws <- predict(prevalence, type = "response", summary = FALSE)
  density <- rowMeans(dbinom(survey$sick, survey$hooks, t(draws)))
  scores <- ab_score(prevalence, villages)
  expect_equal(scores[["log_score"]], mean(log(density)))
  expect_equal(scores[["rmse"]], sqrt(mean((survey$sick - survey$hooks * colMeans(draws))^2)))
  loo <- suppressWarnings(ab_loo(prevalence), classes = "adaptbases_data_warning")
  expect_equal(loo$elpd + loo$p, sum(log(density)))
  expect_equal(sum(loo$pointwise$elpd), loo$elpd)
  expect_equal(row.names(loo$pointwise), row.names(survey))
})

test_that("totals and exceedance follow from the joint draws", {
  draws <- predict(counts, survey, type = "response", summary = FALSE)
  sums <- 2 * rowSums(predict(prevalence, villages, type = "response", summary = FALSE))
  total <- unlist(ab_total(prevalence, villages, area = 2)[c("upper", "median", "cv", "log_se")], use.names = FALSE)
  expect_equal(total, c(unname(quantile(sums, 0.975)), median(sums), sd(sums) / mean(sums), sd(log(sums))))
  means <- ab_total(counts, survey, by = "gear", area = "depth", statistic = "mean")
  expect_equal(means$gear, factor(c("net", "line", "pot"), levels(survey$gear)))
  pots <- survey$gear == "pot"
  # Each row's own term is in its draws, and at its mean in a total.
  expect_equal(means$mean[3], weighted.mean(colMeans(draws)[pots], survey$depth[pots]), tolerance = 0.01)
  expect_equal(ab_exceedance(counts, survey, 5), colMeans(draws > 5))
  expect_equal(ab_exceedance(counts, survey, log(5), "link"), colMeans(draws > 5))
  expect_refusal(ab_total(counts, with_gap), "'scale\\(depth\\)' has missing values in rows 'site2'")
  expect_refusal(ab_exceedance(prevalence, threshold = 20), "type = \"link\"")
})

test_that("a grid has the user's own variables, and can be exported", {
  grid <- ab_grid(counts, 20, at = list(hooks = 100))
  expect_named(grid, c("x", "y", "depth", "hooks", "gear", "cell_area"))
  expect_equal(unique(grid$depth), median(survey$depth[-2]))
  expect_equal(unique(grid$hooks), 100)
  expect_equal(sum(grid$cell_area), 25, tolerance = 0.1)
  expect_refusal(ab_grid(counts, at = list(dept = 1)), "'depth'")

  path <- ab_export(prevalence, tempfile(fileext = ".tif"), ab_grid(prevalence, 10), threshold = 0.5)
  expect_match(sf::gdal_utils("info", path, quiet = TRUE), "WGS 84.*Description = exceedance")
})

test_that("every kind of plot draws, and returns what it drew", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grid <- ab_grid(counts, 15)
  expect_equal(plot(counts, newdata = grid, main = "Catch")$mean, unname(predict(counts, grid, type = "response")))
  expect_equal(plot(counts, "exceedance", survey, 5)$exceedance, unname(ab_exceedance(counts, survey, 5)))
  for (kind in c("sd", "regions", "boundaries", "knots", "bandwidth", "roughness")) {
    expect_equal(plot(counts, kind, grid)[1:2], grid[1:2])
  }
  expect_equal(plot(prevalence, "residuals")$residuals, unname(residuals(prevalence)))
  bins <- plot(prevalence, "calibration", villages)
  expect_equal(bins$observed, bins$predicted, tolerance = 0.1)

  gear <- plot(counts, "effect", covariate = "gear")
  expect_equal(log(gear$mean[2] / gear$mean[1]), coef(counts)[["gearline"]], tolerance = 0.05)
  expect_equal(range(plot(prevalence, "effect")$depth), range(survey$depth))
  expect_refusal(plot(counts, "effect"), "'depth', 'gear'")
  expect_refusal(plot(counts, "exceedance"), "needs a threshold")
})
