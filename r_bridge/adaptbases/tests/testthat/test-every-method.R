tows <- transform(survey[1:120, ],
  east = 4e5 + 1e4 * x, north = 56e5 + 1e4 * y, year = c(2001, 2002, 2010), centred = (depth - 50) / 20,
  square = ((depth - 50) / 20)^2, weight = catch * rate
)
tiny <- function(formula, family, ...) {
  briefly(adaptbases(formula, tows, c("east", "north"), family, ...,
    crs = 32609, levels = 2, draws = 25, tune = 25, chains = 2, cores = 1, seed = 1
  ))
}

test_that("models with no covariates have every output", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fits <- list(
    tiny(catch ~ 1, poisson), tiny(cbind(sick, hooks - sick) ~ 0, binomial), tiny(field ~ (1 | gear), gaussian),
    tiny(weight ~ 1, "delta_gamma")
  )
  for (fit in fits) {
    cells <- ab_grid(fit, 6)
    # One of so few draws can decide a total.
    total <- suppressWarnings(ab_total(fit, cells), classes = "adaptbases_data_warning")
    expect_equal(total$mean, sum(predict(fit, cells, type = "response")), tolerance = 0.05)
    expect_equal(nrow(plot(fit, newdata = cells)), nrow(cells))
    expect_equal(nrow(generics::tidy(fit)), length(coef(fit)))
    expect_true(is.finite(generics::glance(fit)$WAIC))
    expect_gt(file.size(ab_export(fit, tempfile(fileext = ".tif"), cells)), 0)
  }
  expect_gt(file.size(ab_report(fits[[1]], tempfile(fileext = ".html"), cells)), 0)
  expect_equal(generics::tidy(fit, model = 1)$term, "presence_(Intercept)")
  expect_equal(coef(fit, model = 2), coef(fit)["(Intercept)"])
  expect_equal(rownames(confint(fit, model = 1)), "presence_(Intercept)")
})

test_that("a stored square moves with its covariate", {
  fit <- tiny(I(1 - square + field / 20) ~ centred + square, gaussian)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  effect <- expect_silent(plot(fit, "effect", covariate = "centred"))
  expect_equal(effect$mean, 1 - effect$centred^2, tolerance = 0.05)
  expect_match(ggplot2::autoplot(fit, "effect", covariate = "centred")$labels$caption, "'square' moves with it")
  expect_warning(plot(fit, "effect", covariate = "square"), "tied to 'centred'")
  expect_equal(ab_grid(fit, 5, at = list(centred = 1.5))$square[1], 2.25)
})

test_that("ggplots keep the gaps between years, and take sf layers in any system", {
  fit <- tiny(catch ~ 1, poisson, time = "year")
  cells <- ab_grid(fit, 6)
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(fit, "index", cells[names(cells) != "year"]))$x, c(2001, 2002, 2010))
  sites <- sf::st_transform(sf::st_as_sf(tows[c("east", "north")], coords = 1:2, crs = 32609), 4326)
  panel <- ggplot2::ggplot_build(ggplot2::autoplot(fit, newdata = cells) + ggplot2::geom_sf(data = sites))$layout$panel_params[[1]]
  expect_equal(mean(panel$x_range), mean(range(tows$east)), tolerance = 0.02)
  expect_match(panel$graticule$degree_label, "^(1[23]\\d|5[01])[.0-9]*.[WN]$")
})
