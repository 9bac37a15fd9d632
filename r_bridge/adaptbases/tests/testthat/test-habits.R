quietly <- function(code) suppressWarnings(code, classes = "adaptbases_warning")

test_that("the model matrix is glm's", {
  expected <- model.matrix(glm(catch ~ scale(depth) + gear, poisson, with_gap))
  expect_equal(model.matrix(counts), expected, ignore_attr = "assign")
  expect_equal(c(model.matrix(counts, survey[7, c("depth", "gear", "hooks", "x", "y")])), unname(expected["site7", ]))
})

test_that("logLik, AIC and loo agree with the loo package on the draws", {
  each <- t(dbinom(survey$sick, survey$hooks, t(predict(prevalence, type = "response", summary = FALSE)), log = TRUE))
  expect_equal(as.numeric(logLik(prevalence)), sum(log(colMeans(exp(each)))))
  theirs <- suppressWarnings(loo::loo(prevalence))
  ours <- quietly(ab_loo(prevalence))
  expect_s3_class(theirs, "psis_loo")
  expect_equal(theirs$estimates["elpd_loo", 1], ours$elpd, tolerance = 0.01)
  expect_equal(theirs$estimates["p_loo", 1], ours$p, tolerance = 0.05)
  expect_equal(AIC(prevalence), -2 * ours$elpd, tolerance = 0.005)
  expect_lt(length(capture.output(print(ours))), 10)
})

test_that("fits are ranked, unless their rows differ", {
  flat <- briefly(update(counts, . ~ offset(log(hooks)), data = survey[-2, ]))
  ranked <- quietly(ab_compare(flat, full = counts))
  expect_equal(row.names(ranked), c("full", "flat"))
  expect_equal(ranked$elpd[1], quietly(ab_loo(counts))$elpd)
  expect_output(print(ranked), "ab_cross_validate")
  expect_refusal(ab_compare(counts, prevalence), "different rows")
})

test_that("the tidiers give the fit's own numbers", {
  expect_equal(generics::tidy(counts)$conf.low, unname(confint(counts)[, 1]))
  expect_equal(generics::tidy(counts, "ran_pars")$term, row.names(ab_parameters(counts)))
  expect_equal(generics::glance(counts)$field.sd, sd(survey$field), tolerance = 0.15)
  expect_equal(generics::augment(counts, with_gap, type.predict = "response")$.fitted, unname(fitted(counts)))
  expect_equal(generics::augment(counts)$.resid, unname(residuals(counts)[-2]))
  expect_s3_class(generics::augment(prevalence, newdata = villages[1:3, ]), "sf")
  expect_output(print(summary(prevalence)), "correlation\\s+fades.*km")
})

test_that("prediction intervals are for a new response", {
  limits <- predict(counts, survey, interval = "prediction", level = 0.8, seed = 1)
  expect_equal(limits[, "fit"], predict(counts, survey, type = "response"))
  expect_gt(mean(survey$catch >= limits[, "lwr"] & survey$catch <= limits[, "upr"]), 0.8)
  shares <- predict(prevalence, villages[1:20, ], interval = "prediction", trials = 4, seed = 1)
  expect_true(all(shares[, -1] %in% (0:4 / 4)))
  expect_refusal(predict(prevalence, villages, interval = "prediction"), "trials")
  expect_refusal(predict(counts, type = "link", interval = "prediction"), "response")
  expect_refusal(predict(counts, re_form = NA), "re.form")
})

test_that("simulations for DHARMa line up with the observed counts", {
  parts <- ab_dharma(prevalence, 100, seed = 1)
  expect_equal(parts$observedResponse, survey$sick)
  expect_equal(rowMeans(parts$simulatedResponse), parts$fittedPredictedResponse, tolerance = 0.05)
  expect_true(parts$integerResponse)
  # Against all draws at once the responses would lie too near their predictions.
  chances <- predict(prevalence, type = "response", summary = FALSE)
  expect_lt(min(rowSums(abs(sweep(chances, 2, parts$fittedPredictedResponse / survey$hooks)))), 1e-6)
})

test_that("plot and autoplot show the same numbers", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grid <- ab_grid(counts, 10)
  drawn <- function(...) print(ggplot2::autoplot(counts, ...))$data
  eta <- unname(predict(counts, grid))
  expect_equal(cor(plot(counts, "field", grid)$field, eta), 1, tolerance = 0.01)
  expect_equal(drawn("mean", grid, log_scale = TRUE)$value, plot(counts, "mean", grid, unit = "km")$mean)
  expect_equal(plot(counts, "qq")$observed, unname(sort(residuals(counts))))
  expect_equal(plot(counts, "trace", covariate = "gearpot")$value, as.matrix(counts)[, "gearpot"])
  for (kind in c("qq", "trace", "calibration")) expect_equal(drawn(kind), plot(counts, kind))
  expect_equal(drawn("effect", covariate = "gear")$mean, plot(counts, "effect", covariate = "gear")$mean)
})

test_that("a ggplot has Python's title, axes and colours", {
  grid <- ab_grid(counts, 10)
  python <- function(...) python_fit(counts)$plot(...)
  for (kind in c("qq", "calibration")) {
    ax <- python(kind)
    labels <- ggplot2::autoplot(counts, kind)$labels
    expect_equal(c(labels$title, labels$x, labels$y), c(ax$get_title(), ax$get_xlabel(), ax$get_ylabel()))
  }
  fill <- ggplot2::layer_data(ggplot2::autoplot(counts, "mean", grid, log_scale = FALSE))$fill
  expect_equal(toupper(fill[which.max(predict(counts, grid))]), "#FDE725")
  gear <- ggplot2::autoplot(counts, "effect", covariate = "gear")
  expect_equal(levels(gear$data$x), c("net", "line", "pot"))
})

test_that("the report speaks of the user's own formula and variables", {
  path <- ab_report(prevalence, tempfile(fileext = ".html"), ab_grid(prevalence, 10), area = "cell_area", sites = FALSE)
  page <- paste(readLines(path, 400, warn = FALSE), collapse = "\n")
  for (text in c("cbind(sick, hooks - sick) ~ poly(depth, 2)", "(Intercept)", "with depth set to", "held at depth")) {
    expect_match(page, text, fixed = TRUE)
  }
  expect_no_match(page, ", near ")
  expect_false(any(private_grid(prevalence, ab_grid(prevalence, 2))$longitude %in% survey$lon))
})
