expect_like_glm <- function(fit, reference) {
  errors <- sqrt(diag(vcov(reference)))
  expect_named(coef(fit), names(coef(reference)))
  expect_lt(max(abs(coef(fit) - coef(reference)) / errors), 0.4)
  expect_lt(max(abs(log(sqrt(diag(vcov(fit))) / errors))), 0.3)
}

expect_predicts_like_glm <- function(fit, reference, new) {
  expected <- predict(reference, new, se.fit = TRUE)
  expect_named(predict(fit, new), names(expected$fit))
  expect_lt(max(abs(predict(fit, new) - expected$fit) / expected$se.fit), 0.4)
}

test_that("transforms, contrasts, both offsets, weights and subset mean what they do in glm", {
  formula <- catch ~ poly(depth, 2) + gear * x + offset(log(hooks))
  importance <- rep(1:3, 100)
  sums <- list(gear = "contr.sum")
  fit <- fit_without_field(formula, survey,
    family = poisson(), weights = importance, offset = field, subset = depth > 20, contrasts = sums
  )
  reference <- glm(formula, poisson(), survey, importance, depth > 20, offset = field, contrasts = sums)
  expect_like_glm(fit, reference)
  expect_equal(nobs(fit), nobs(reference))
  expect_predicts_like_glm(fit, reference, transform(survey[4:6, ], hooks = 100, field = 2))
  expect_predicts_like_glm(fit, reference, data.frame(x = 1, y = 1, depth = 30, gear = "pot", hooks = 1, field = 0))
})

test_that("binomial data come as cbind, as proportions with totals, or as a factor", {
  both <- fit_without_field(cbind(sick, hooks - sick) ~ field, survey, family = "binomial")
  expect_like_glm(both, glm(cbind(sick, hooks - sick) ~ field, binomial, survey))
  shares <- fit_without_field(sick / hooks ~ field, survey, family = binomial, weights = hooks)
  expect_equal(coef(shares), coef(both))
  expect_true(all(simulate(shares)$sim_1 <= 1))

  rows <- transform(survey, state = factor(catch > 4, labels = c("scarce", "common")))
  fit <- fit_without_field(state ~ 0 + gear + field, tibble::as_tibble(rows), family = binomial)
  expect_like_glm(fit, glm(state ~ 0 + gear + field, binomial, rows))
  expect_equal(levels(simulate(fit)$sim_1), c("scarce", "common"))
})

test_that("awkward names and a dot work, in the Gaussian family", {
  rows <- survey[c("field", "depth", "hooks", "x", "y")]
  names(rows) <- c("h\u00f6he", "depth (m)", "Intercept", "x", "y")
  formula <- stats::as.formula("`h\u00f6he` ~ . - y")
  fit <- fit_without_field(formula, rows)
  expect_like_glm(fit, glm(formula, gaussian, rows))
})

test_that("the negative binomial is asked for by name", {
  set.seed(2)
  rows <- transform(survey, catch = rnbinom(300, size = 2, mu = exp(2 + field)))
  fit <- fit_without_field(catch ~ field, rows, family = "negative_binomial")
  expect_equal(unname(coef(fit)), c(2, 1), tolerance = 0.1)
  expect_gt(sqrt(vcov(fit)[1, 1]), 1.5 * sqrt(vcov(glm(catch ~ field, poisson, rows))[1, 1]))
})

test_that("Python is given a true intercept", {
  expect_equal(unlist(python_fit(counts)$design$names)[1], "Intercept")
})

test_that("set.seed() makes a fit repeatable, and a given seed leaves R's stream alone", {
  refit <- function(seed) {
    briefly(adaptbases(catch ~ 1, survey, c("x", "y"), poisson, draws = 5, tune = 5, chains = 1, seed = seed))
  }
  set.seed(3)
  first <- refit(NULL)
  stream <- .Random.seed
  expect_equal(coef(refit(first$seed)), coef(first))
  expect_identical(.Random.seed, stream)
  set.seed(3)
  expect_equal(seed_or_random(NULL), first$seed)
})

test_that("regional coefficients carry R's names and the regions' labels", {
  rows <- transform(survey, side = ifelse(x < 2.5, "west", "east"), catch = ifelse(x < 2.5, 5, 0) * hooks + catch)
  fit <- briefly(adaptbases(catch ~ scale(depth), rows, c("x", "y"), poisson,
    regions = "side", coefficients = "regional", priors = c(local_scale = "HalfNormal(0.01)"), levels = 0,
    draws = 20, tune = 20, chains = 1, seed = 1
  ))
  expect_named(coef(fit), c("(Intercept)[east]", "scale(depth)[east]", "(Intercept)[west]", "scale(depth)[west]"))
  expect_gt(coef(fit)[["(Intercept)[west]"]], coef(fit)[["(Intercept)[east]"]] + 1)
  expect_length(predict(fit, survey[1:2, ]), 2)
})
