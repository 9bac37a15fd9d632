test_that("the coefficients are recovered, and every view of them agrees with the draws", {
  truth <- c("scale(depth)" = sd(survey$depth) / 50, gearline = 0.5, gearpot = 0)
  expect_equal(coef(counts)[-1], truth, tolerance = 0.3)
  draws <- as.matrix(counts)
  expect_equal(dim(as.array(counts)), c(50, 2, 4))
  expect_equal(unname(confint(counts, "gearline", 0.8)[1, ]), unname(quantile(draws[, "gearline"], c(0.1, 0.9))))
  expect_equal(colnames(confint(counts)), c("2.5 %", "97.5 %"))
  expect_equal(unname(coef(summary(counts))), unname(as.matrix(call_method(counts, "summary"))))
  expect_equal(posterior::summarise_draws(counts, "mean")$variable, names(coef(counts)))
  expect_equal(posterior::as_draws_df(counts)$gearpot, draws[, "gearpot"])
})

test_that("printing gives the model, the dropped rows and the state of the chains", {
  expect_output(print(counts), "poisson \\(log link\\); 299 rows; 2 chains of 50 draws.*1 observation deleted")
  expect_output(print(summary(counts, level = 0.9)), "90% credible.*r_hat.*not converged")
})

test_that("predictions summarise the draws on either scale", {
  new <- survey[5:9, ]
  draws <- predict(counts, new, summary = FALSE)
  expect_equal(predict(counts, new), colMeans(draws))
  expect_equal(predict(counts, new, type = "response"), colMeans(exp(draws)))
  both <- predict(counts, new, se.fit = TRUE, interval = "credible", level = 0.5)
  expect_equal(both$se.fit, apply(draws, 2, sd))
  expect_equal(both$fit[, "upr"], apply(draws, 2, quantile, 0.75))
  expect_gt(cor(predict(counts, survey), log(survey$rate * survey$hooks)), 0.95)
})

test_that("draws of predictions and of coefficients are paired", {
  new <- transform(survey[c(5, 5), ], gear = c("net", "line"))
  draws <- predict(counts, new, summary = FALSE)
  expect_equal(draws[, 2] - draws[, 1], as.matrix(counts)[, "gearline"])
})

test_that("a row's prediction does not depend on the other rows, and includes its offset", {
  expect_equal(predict(counts, survey[7, ]), predict(counts)[7])
  expect_equal(predict(prevalence, villages[7, ]), predict(prevalence)[7])
  expect_equal(predict(counts, transform(survey[7, ], hooks = 3 * hooks)), predict(counts)[7] + log(3))
  expect_length(predict(counts, survey[0, ]), 0)
})

test_that("incomplete rows get NA in their place", {
  expect_equal(which(is.na(fitted(counts))), c(site2 = 2))
  expect_equal(predict(counts, with_gap[1:3, ], type = "response"), fitted(counts)[1:3])
})

test_that("simulations have the response's form and its mean", {
  simulated <- simulate(counts, 150, seed = 1)
  expect_equal(dim(simulated), c(300, 150))
  expect_equal(rowMeans(simulated), fitted(counts), tolerance = 0.1)
  expect_identical(simulate(counts, 150, seed = 1), simulated)
  expect_equal(rowSums(simulate(prevalence)$sim_1), survey$hooks)
  expect_equal(rowSums(simulate(prevalence, newdata = villages[1:2, ], trials = c(7, 9))$sim_1), c(7, 9))
  expect_refusal(simulate(prevalence, newdata = villages), "trials")
})

test_that("sf points are converted to the fit's reference system", {
  expected <- predict(prevalence, villages[1:4, ])
  expect_equal(predict(prevalence, sf::st_transform(villages[1:4, ], 32632)), expected, tolerance = 1e-5)
  expect_equal(predict(prevalence, transform(survey[1:4, ], longitude = lon, latitude = lat)), expected)
  expect_gt(cor(predict(prevalence), survey$field), 0.9)
  expect_refusal(predict(counts, villages), "the fit has none")
})
