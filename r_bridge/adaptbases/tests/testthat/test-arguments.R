test_that("no method lets an argument vanish", {
  methods <- list(
    coef, vcov, nobs, family, formula, as.array, as.matrix, print, posterior::as_draws, generics::tidy,
    generics::glance, generics::augment, loo::loo
  )
  for (method in methods) {
    expect_match(capture_warnings(capture.output(method(counts, levle = 2))), "Unused argument: levle = 2", all = FALSE)
  }
  for (method in list(confint, summary, predict, fitted, residuals, simulate, logLik, model.matrix, ggplot2::autoplot)) {
    expect_refusal(method(counts, levle = 2), "Unused argument: levle = 2")
  }
  expect_refusal(predict(counts, model = 1), "tidy\\(\\) and coef\\(\\) take model")
  expect_warning(coef(counts, model = 2), "Only a delta family")
  expect_silent(c(nobs(counts, use.fallback = TRUE), vcov(counts, complete = FALSE), as.formula(counts)))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_warning(plot(counts, "qq", col = "red"), "Unused argument: col")
  expect_warning(plot(counts, "qq", unit = "km"), "Unused argument: unit")
})

test_that("tidy gives ratios", {
  ratios <- generics::tidy(counts, exponentiate = TRUE)
  expect_equal(cbind(ratios$estimate, ratios$conf.low, ratios$conf.high), unname(exp(cbind(coef(counts), confint(counts)))))
  expect_warning(generics::tidy(counts, "ran_pars", exponentiate = TRUE), "exponentiate")
})

test_that("sdmTMB's spellings get errors that name ours", {
  skip_without_python()
  fit <- function(...) adaptbases(catch ~ depth, survey, c("x", "y"), poisson, ...)
  expect_refusal(fit(dispformula = ~gear), "one dispersion")
  expect_refusal(fit(time_varying = ~1), "time_intercept")
  expect_refusal(fit(spatial_varying = ~depth), "varying = \"depth\"")
  expect_refusal(fit(spatial = "off"), "levels = 0")
  expect_refusal(fit(mesh = make_mesh(survey)), "No mesh is needed")
  expect_refusal(adaptbases(catch ~ 1, survey, c("x", "y"), offset = "hooks"), "offset = log\\(hooks\\)")
  expect_refusal(adaptbases(list(catch ~ 1, catch ~ depth), survey, c("x", "y"), "delta_gamma"), "presence = ~ depth")
  expect_refusal(ab_cross_validate(catch ~ 1, survey, c("x", "y"), lfo = TRUE), "future")
  expect_refusal(residuals(counts, "mle-mvn"), "quantile")
})
