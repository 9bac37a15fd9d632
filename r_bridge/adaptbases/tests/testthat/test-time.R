years <- c(2001, 2002, 2005, 2006)
repeated <- local({
  set.seed(2)
  rows <- transform(survey, year = rep(years, length.out = nrow(survey)), heat = rnorm(nrow(survey)))
  transform(rows, catch = rpois(nrow(rows), exp(2 + 0.3 * (year - 2001) + ifelse(x > 2.5, 0.6, -0.2) * heat)))
})
cells <- transform(expand.grid(x = 0.5:4.5, y = 0.5:4.5), heat = 0)
quick <- list(coords = c("x", "y"), family = poisson, regions = 0, levels = 2, draws = 40, tune = 40, cores = 1, seed = 1)

test_that("a fit in time gives an index, its changes and a varying slope", {
  changes <- list(time = "year", spacetime = "ar1", time_intercept = "rw", varying = ~heat)
  fit <- briefly(do.call(adaptbases, c(list(catch ~ heat, repeated), quick, changes)))
  index <- ab_total(fit, cells, area = 1)
  expect_equal(index$year, years)
  expect_equal(index$mean, 25 * exp(2 + 0.3 * (years - 2001)), tolerance = 0.15)
  expect_equal(ab_change(fit, cells, 2002, area = 1)$mean, index$mean[4] - index$mean[2])
  expect_equal(ab_centre_of_gravity(fit, cells)$x_mean, rep(2.5, 4), tolerance = 0.1)
  expect_equal(ab_area_occupied(fit, cells)$mean, rep(25, 4), tolerance = 0.1)
  expect_equal(ab_coefficient(fit, "heat", data.frame(x = c(1, 4), y = 2))$mean, c(-0.2, 0.6), tolerance = 0.4)
  expect_true("rho" %in% row.names(ab_parameters(fit)))
  # So far ahead a few draws may decide the mean, which warns. The log's standard error stays steady.
  ahead <- suppressWarnings(ab_total(fit, transform(cells, year = 2012), area = 1), classes = "adaptbases_data_warning")
  expect_gt(ahead$log_se, 3 * index$log_se[4])

  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(fit, "index", cells, area = 1)$mean, index$mean)
  expect_equal(as.vector(with(plot(fit, "times", cells), tapply(mean, time, sum))), index$mean, tolerance = 0.005)
  expect_equal(plot(fit, "coefficient", cells[c("x", "y")])$coefficient, ab_coefficient(fit, newdata = cells)$mean)
  expect_equal(nrow(ggplot2::layer_data(ggplot2::autoplot(fit, "times", cells))), 100)
})

test_that("dates and ordered labels keep their gaps, and the future is left out", {
  scores <- function(when) {
    model <- list(catch ~ 1, cbind(repeated, when), time = "when", time_intercept = "rw", spacetime = "off", future = 1)
    # The row term's draws are keyed by the time's value, so this family goes without it.
    briefly(do.call(ab_cross_validate, c(model, modifyList(quick, list(family = "negative_binomial")))))
  }
  numbers <- scores(repeated$year)
  expect_equal(row.names(numbers$predictions), row.names(repeated)[repeated$year == 2006])
  expect_equal(scores(as.Date("2001-01-01") + 7 * (repeated$year - 2001))$scores, numbers$scores)
  expect_equal(scores(ordered(letters[2007 - repeated$year], letters[6:1]))$scores, numbers$scores)
})

test_that("a new year cannot come from a coefficient for each year", {
  fit <- briefly(do.call(adaptbases, c(list(catch ~ factor(year), repeated, time = "year"), quick)))
  expect_refusal(predict(fit, transform(cells, year = 2010)), "time_intercept")
})
