test_that("a fold's predictions are those of a fit that never saw its rows", {
  # The halves differ in depth, so knots learned from the whole table would give another curve.
  rows <- transform(with_gap, half = ifelse(survey$depth > 50, "deep", "shallow"))
  formula <- catch ~ splines::ns(depth, 2) + offset(log(hooks))
  found <- briefly(ab_cross_validate(formula, rows, c("x", "y"), poisson,
    folds = "half", draws = 20, tune = 20, chains = 1, seed = 1
  ))
  alone <- briefly(adaptbases(formula, rows[rows$half == "deep", ], c("x", "y"), poisson,
    draws = 20, tune = 20, chains = 1, seed = 1
  ))
  held_out <- na.omit(rows[rows$half == "shallow", ])
  expect_warning(predicted <- predict(alone, held_out), "'depth' lies far beyond")
  expect_equal(found$predictions[row.names(held_out), "eta_mean"], unname(predicted))
  expect_equal(found$predictions$observed, rows$catch[-2])
  expect_equal(found$folds$fold, c("deep", "shallow"))
  expect_warning(scores <- ab_score(alone, held_out), "'depth' lies far beyond")
  expect_equal(found$folds$rmse[2], scores[["rmse"]])
  expect_equal(found$scores[["log_score"]], mean(found$predictions$log_score))
  expect_output(print(found), "All held-out rows")
})

test_that("a fold that cannot be scored is named before any is fitted", {
  skip_without_python()
  expect_refusal(
    ab_cross_validate(catch ~ gear, survey, c("x", "y"), poisson, folds = "gear"),
    "With fold 'net' held out: factor gear has new level"
  )
})

test_that("the number of regions is chosen by the elbow, or by blocked cross-validation", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  elbow <- briefly(ab_choose_regions(catch ~ poly(depth, 2), survey, c("x", "y"), poisson, candidates = 2:4, cores = 1))
  expect_equal(plot(elbow)$regions, 2:4)
  expect_true(all(elbow$table$bic > elbow$table$aic))

  # With no global basis, only regions can follow the field.
  validated <- briefly(ab_choose_regions(cbind(sick, hooks - sick) ~ 1, villages,
    family = binomial, method = "cv", candidates = c(0, 4), folds = 2, blocks = TRUE, levels = 1,
    priors = c(level_scale = "HalfNormal(0.0001)"), draws = 30, tune = 30, chains = 1, seed = 1
  ))
  expect_equal(validated$best, 4)
  expect_equal(plot(validated)$log_score_se[2], 0)
  expect_output(print(validated), "Chosen: 4 regions")
})
