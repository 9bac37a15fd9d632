fit_to <- function(formula, data = survey, family = poisson, ...) adaptbases(formula, data, c("x", "y"), family, ...)

test_that("R's families and plain names map onto Python's", {
  skip_without_python()
  mapped <- function(...) paste(read_family(...)[c("name", "link")], collapse = " ")
  # As glmmTMB and sdmTMB make them.
  foreign <- function(family, link, ...) list(family = family, link = link, ...)
  expect_equal(mapped(binomial("cloglog")), "binomial cloglog")
  expect_equal(mapped(Gamma("log")), "gamma log")
  expect_equal(mapped(gaussian("log")), "gaussian log")
  expect_equal(mapped("beta", "probit"), "beta probit")
  expect_equal(mapped(mgcv::tw), "tweedie log")
  expect_equal(mapped(mgcv::nb()), "negative_binomial log")
  expect_equal(mapped(mgcv::betar()), "beta logit")
  expect_equal(mapped(mgcv::scat()), "student_t identity")
  expect_equal(mapped(foreign("nbinom2", "log")), "negative_binomial log")
  expect_equal(mapped(foreign("betabinomial", "logit")), "beta_binomial logit")
  expect_equal(mapped(foreign(c("binomial", "Gamma"), c("cloglog", "log"))), "delta_gamma cloglog")
  expect_equal(read_family("poisson")$object$variance(3), 3)

  expect_refusal(read_family(Gamma()), "inverse link is not supported.*log")
  expect_refusal(read_family("tweedy"), "\"tweedie\"")
  expect_refusal(read_family(mgcv::Tweedie(1.5)), "without a value")
  expect_refusal(read_family(foreign(c("binomial", "Gamma"), c("logit", "inverse"))), "amounts")
  expect_refusal(read_family(binomial(), "probit"), "goes with a family's name")
  expect_warning(read_family(mgcv::nb(theta = 2)), "every parameter is estimated", class = "adaptbases_data_warning")
})

test_that("groups and smooths that cannot be fitted are refused", {
  skip_without_python()
  expect_refusal(fit_to(catch ~ hooks * s(depth)), "part of another term")
  expect_refusal(fit_to(catch ~ s(x, y)), "one expression")
  expect_refusal(fit_to(catch ~ s(gear)), "'gear' is not that")
  expect_refusal(fit_to(catch ~ s(depth, by = hooks)), "factor\\(hooks\\)")
  expect_refusal(fit_to(catch ~ s(depth, bs = "re")), "bs must be")
  expect_refusal(fit_to(catch ~ (depth | gear)), "\\(depth \\|\\| gear\\)")
  expect_refusal(fit_to(catch ~ (1 | gear + hooks)), "crossed groups")
  expect_refusal(fit_to(catch ~ depth, presence = ~depth), "presence")
  expect_refusal(fit_to(catch ~ depth, family = "delta_gamma", presence = catch ~ depth), "only the right side")
})

test_that("groups and smooths reach Python as written, under the user's names", {
  skip_without_python()
  sent <- function(formula, presence = NULL) {
    given <- list(formula = formula, data = survey, coords = c("x", "y"), family = poisson, presence = presence)
    recipe <- read_recipe(quote(f()), list2env(c(given, na.action = na.omit)), NULL, environment())
    user_names(unlist(python_model(learn_design(recipe)$design)[c("formula", "presence")], use.names = FALSE))
  }
  knots <- 5
  expect_equal(sent(catch ~ (1 | gear / hooks) - 1 + depth), "catch ~ 0 + depth + (1 | gear/hooks)")
  expect_equal(sent(catch ~ hooks + (depth || gear:hooks)), "catch ~ 1 + hooks + (depth || gear:hooks)")
  expect_equal(sent(catch ~ s(depth / 2, k = knots, by = gear)), "catch ~ 1 + s(depth/2, k=5, by=gear)")
  expect_equal(
    sent(catch ~ depth, ~ 0 + gear + s(x)),
    c("catch ~ 1 + depth", "~ 0 + gearnet + gearline + gearpot + s(x)")
  )
  s <- function(values) values / 100
  expect_equal(sent(catch ~ s(depth):hooks), "catch ~ 1 + s(depth):hooks")
})

test_that("a fit with a group and a smooth finds both, and predicts without the group", {
  set.seed(2)
  boats <- transform(survey, boat = rep(1:12, 25) * 100000L)
  skill <- seq(-1, 1, length.out = 12)
  boats$z <- skill[boats$boat / 100000] + sin(boats$depth / 15) + rnorm(300, 0, 0.2)
  formula <- z ~ gear + s(scale(depth), k = 6) + (1 | boat)
  fit <- briefly(fit_to(formula, boats, gaussian, regions = 0, levels = 0, draws = 100, tune = 60, cores = 1, seed = 1))
  expect_named(coef(fit), c("(Intercept)", "gearline", "gearpot"))
  expect_equal(deparse1(formula(fit)), deparse1(formula))
  effects <- ab_effects(fit, "boat")
  expect_equal(effects$boat, factor(1:12 * 100000L, labels = paste0(1:12, "00000")))
  expect_lt(max(abs(effects$mean - mean(effects$mean) - skill)), 0.15)
  curve <- ab_effects(fit, "s(scale(depth))")
  expect_gt(cor(curve$mean, sin((curve[["scale(depth)"]] * sd(boats$depth) + mean(boats$depth)) / 15)), 0.99)
  expect_true("sd(1 | boat)" %in% row.names(ab_parameters(fit)))
  expect_equal(ab_parameters(fit)["dispersion", "mean"], 0.2, tolerance = 0.15)

  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(fit, "effect", covariate = "boat"), effects)
  expect_equal(plot(fit, "effect", covariate = "s(scale(depth))"), curve)

  new <- boats[1:4, ]
  expect_equal(predict(fit, transform(new, boat = as.double(boat))), predict(fit)[1:4])
  plain <- predict(fit, new[names(new) != "boat"], re.form = NA, se.fit = TRUE)
  expect_equal(unname(predict(fit, new) - plain$fit), effects$mean[1:4], tolerance = 1e-6)
  expect_equal(predict(fit, re.form = ~0)[1:4], plain$fit)
  expect_equal(ab_total(fit, new, re.form = NA)$mean, sum(plain$fit))
  expect_true(all(predict(fit, transform(new, boat = "hired"), se.fit = TRUE)$se.fit > 1.5 * plain$se.fit))
  grid <- ab_grid(fit, 4)
  expect_equal(predict(fit, grid), predict(fit, grid, re.form = NA))
  expect_refusal(predict(fit, new, re.form = ~ (1 | boat)), "NULL, for all")
})

test_that("the two parts of a delta family each have their formula", {
  set.seed(3)
  tows <- transform(survey, found = rbinom(300, 1, plogis((depth - 50) / 15)))
  tows <- transform(tows, weight = found * rgamma(300, 4, 4 / exp(gear == "line")))
  fit <- briefly(fit_to(I(weight / 2) ~ gear, tows, "delta_gamma",
    presence = ~ scale(depth), regions = 0, levels = 0, draws = 150, tune = 60, cores = 1, seed = 1
  ))
  parts <- list(glm(weight / 2 ~ gear, Gamma("log"), tows[tows$weight > 0, ]), glm(found ~ scale(depth), binomial, tows))
  expected <- do.call(rbind, lapply(parts, function(part) coef(summary(part))))
  expect_true(all(endsWith(names(coef(fit)), rownames(expected))))
  expect_lt(max(abs(coef(fit) - expected[, 1]) / expected[, 2]), 0.5)
  expect_equal(predict(fit, tows[1:3, ], type = "response"), fitted(fit)[1:3])
  expect_equal(ab_parameters(fit)["dispersion", "mean"], 0.5, tolerance = 0.15)
})
