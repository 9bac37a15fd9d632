test_that("a peak and a cliff are found, and the terms add up", {
  skip_if_not(ab_available())
  set.seed(4)
  rows <- data.frame(east = runif(900, 0, 100), north = runif(900, 0, 100), u = rnorm(900), g = gl(3, 1, 900))
  peak <- 3.5 * exp(-((rows$east - 30)^2 + (rows$north - 25)^2) / 72)
  rows$count <- rpois(900, exp(peak + 2.5 * (rows$north > 60) - 0.5 + 0.2 * rows$u))
  fit <- suppressWarnings(adaptbases(count ~ poly(u, 2) + g + cut(u, c(-9, 0, 9), right = FALSE), rows,
    c("east", "north"), poisson,
    draws = 50, tune = 50, cores = 1, seed = 1
  ))
  spots <- ab_hotspots(fit)
  expect_named(spots, c("east", "north", "probability", "height", "width"))
  expect_lt(max(abs(unlist(spots[1, 1:2]) - c(30, 25))), 3)

  steps <- ab_boundaries(fit, data.frame(east = 50, north = c(60, 85), row.names = c("on", "off")))
  expect_gt(steps[["on"]] - steps[["off"]], 0.5)

  parts <- ab_components(fit, rows[5:20, ])
  expect_named(parts, c("(Intercept)", attr(terms(fit), "term.labels"), "field", "cliffs", "knots", "row_term"))
  expect_equal(rowSums(parts), predict(fit, rows[5:20, ]), tolerance = 1e-6)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_true(anyNA(plot(fit, "bandwidth")$bandwidth))
})
