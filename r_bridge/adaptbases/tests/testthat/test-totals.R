plain <- list(coords = c("x", "y"), regions = 0, levels = 0, draws = 30, tune = 30, chains = 1, cores = 1, seed = 1)
fit_plainly <- function(...) briefly(do.call(adaptbases, c(list(...), plain)))
expect_doubt <- function(code, message) expect_warning(code, message, class = "adaptbases_data_warning")
squares <- expand.grid(x = seq(0.25, 5, 0.5), y = seq(0.25, 5, 0.5))

test_that("times written as text come in their true order", {
  for (times in list(c("15/12/2019", "02/06/2020"), c("2011-12", "2012-13"), c("wave 9", "wave 10"))) {
    rows <- transform(survey, when = times, catch = rpois(300, c(2, 9)))
    fit <- fit_plainly(catch ~ 1, rows, family = poisson, time = "when", time_intercept = "iid", spacetime = "off")
    expect_equal(ab_total(fit, squares, area = 1)$when, times)
    change <- expect_silent(ab_change(fit, squares))
    if (times[1] == "2011-12") expect_refusal(predict(fit, transform(squares, when = "2011-06")), "fitted on seasons")
    expect_equal(list(change$probability_of_rise, c(change$start, change$end)), list(1, times))
  }
  expect_doubt(ab_total(fit, merge(squares, data.frame(when = times))), "adds them together")
})

test_that("new rows unlike the fitted ones are named in the user's terms, and marked", {
  boats <- transform(survey, boat = c("001", "002", "003"))
  fit <- fit_plainly(catch ~ poly(depth, 2) + (1 | boat), boats, family = poisson)
  expect_doubt(predict(fit, transform(boats, depth = 3.28 * depth)), "'depth' lies far beyond")
  expect_doubt(predict(fit, transform(boats, boat = 1)), "differ from fitted ones only in zeros")
  deeper <- transform(boats, depth = replace(depth + 10, 2, NA))
  beyond <- pmax(deeper$depth - max(boats$depth), 0) / diff(range(boats$depth))
  expect_equal(unname(predict(fit, deeper, extrapolation = TRUE)$extrapolation), beyond)
})

test_that("a total is for every kind of point, and says what it covers", {
  points <- data.frame(survey[c("x", "y")], sex = c("f", "f", "m"))
  fit <- fit_plainly(~sex, points, family = "point_process", background = squares)
  total <- suppressMessages(ab_total(fit))
  expect_equal(total$mean, 300, tolerance = 0.03)
  expect_match(attr(total, "covers"), "100 places")
  expect_doubt(suppressMessages(ab_total(fit, ab_grid(fit))), "hold 'sex' at f")
})

test_that("gaps in a raster are measured, and a page is refused too many cells", {
  skip_if_not_installed("terra")
  depth <- terra::rast(nrows = 10, ncols = 10, extent = terra::ext(0, 5, 0, 5), crs = "", vals = 1:100, names = "depth")
  edge <- data.frame(x = c(0, 5, 5, 0), y = c(0, 0, 5, 5))
  fit <- fit_plainly(catch ~ depth, survey[c("x", "y", "catch")], family = poisson, rasters = depth, boundary = edge)
  depth[1:30] <- NA
  expect_doubt(total <- ab_total(fit, depth), "only 70% of the boundary")
  expect_equal(total$covered, 0.7)
  expect_doubt(ab_total(fit, ab_grid(fit, NULL, rasters = depth), area = "cell_area"), "only 70% of the boundary")
  expect_refusal(ab_report(fit, tempfile(fileext = ".html"), terra::disagg(depth, 125)), "too large to open")
})
