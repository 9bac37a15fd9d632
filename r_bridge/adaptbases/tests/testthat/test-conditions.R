fit_to <- function(formula, data = survey, family = poisson, ...) adaptbases(formula, data, c("x", "y"), family, ...)

test_that("models that cannot be fitted are refused", {
  skip_without_python()
  expect_refusal(fit_to(sick ~ 1, family = binomial("cauchit")), "cauchit link is not supported")
  expect_refusal(fit_to(catch ~ 1, family = quasipoisson), "'quasipoisson' is not supported")
  expect_refusal(fit_to(~depth), "needs a response")
  expect_refusal(fit_to(catch ~ dept), "'dept' not found")
  expect_refusal(fit_to(sick / hooks ~ 1, family = binomial), "proportions")
  expect_refusal(fit_to(cbind(sick, hooks) ~ 1), "2 columns")
  expect_refusal(fit_to(gear ~ 1), "class factor")
  expect_refusal(fit_to(catch ~ gear, survey[survey$gear == "pot", ]), "'gear' is constant")
  expect_refusal(fit_to(catch ~ depth, with_gap, na.action = na.pass), "'depth' has missing values in rows 'site2'")
  expect_refusal(fit_to(catch ~ depth, with_gap, na.action = na.fail), "missing values")
  expect_refusal(fit_to(sick ~ 1, trials = "hooks"), "cbind")
  expect_refusal(adaptbases(catch ~ 1, survey), "coords must name two columns")
  expect_refusal(adaptbases(catch ~ 1, survey, c("X", "y")), "no column 'X'")
  expect_refusal(adaptbases(catch ~ 1, villages, crs = 32632), "crs differs")
  expect_refusal(adaptbases(catch ~ 1, sf::st_buffer(sf::st_transform(villages, 32632), 1)), "not a point")
})

test_that("Python's errors name the user's own columns and rows", {
  skip_without_python()
  faulty <- survey
  faulty["site9", c("catch", "sick", "depth", "hooks")] <- c(-1, 99, 0, 0)
  expect_refusal(fit_to(catch ~ 1, faulty), "'catch' has negative counts.*'site9'")
  expect_refusal(fit_to(cbind(sick, hooks - sick) ~ 1, faulty, binomial), "'sick' has more successes.*'site9'")
  expect_refusal(fit_to(sick ~ log(depth), faulty), "'log\\(depth\\)' has infinite.*'site9'")
  expect_refusal(fit_to(sick ~ offset(log(hooks)), faulty), "log\\(hooks\\).* has infinite.*'site9'")
  expect_refusal(fit_to(catch ~ depth + I(2 * depth)), "'I\\(2 \\* depth\\)' is collinear with 'depth'")
  expect_refusal(fit_to(catch ~ 1, draws = 2.5), "draws must be a whole number")
  expect_refusal(fit_to(catch ~ 1, drows = 5), "no option 'drows'")
})

test_that("Python's advice is in R's words, and the user's names are not respelt", {
  skip_without_python()
  for (name in c("be True", "draws=False", "cross_validate")) {
    odd <- stats::setNames(transform(survey, catch = -catch)[c("catch", "x", "y")], c(name, "x", "y"))
    said <- conditionMessage(expect_refusal(fit_to(stats::reformulate("1", as.name(name)), odd), "negative counts"))
    expect_match(said, paste0("'", name, "'"), fixed = TRUE)
    expect_match(said, 'family = "gaussian"', fixed = TRUE)
  }
})

test_that("any other Python exception keeps its type and traceback", {
  error <- expect_error(call_method(counts, "absent"), "AttributeError", class = "adaptbases_python_error")
  expect_match(error$traceback, "Traceback")
})

test_that("new data that cannot be used is refused", {
  hooks <- survey$hooks
  expect_refusal(predict(counts, survey[names(survey) != "hooks"]), "no column 'hooks'")
  expect_refusal(predict(counts, transform(survey, gear = "spear")), "gear has new level")
  expect_refusal(predict(counts, survey, tpye = "response"), "Unused argument: tpye")
  expect_refusal(predict(counts, survey, level = 95), "between 0 and 1")
  expect_refusal(confint(counts, "depth"), "no coefficient 'depth'")
})

test_that("an offset taken from a table with $ is never reused for other rows", {
  fit <- briefly(adaptbases(catch ~ 1, survey, c("x", "y"), poisson,
    offset = log(survey$hooks), draws = 5, tune = 5, chains = 1
  ))
  expect_refusal(predict(fit, survey[300:1, ]), "bare names")
})

test_that("Python's warnings are R warnings, each time", {
  far <- transform(survey[1:3, ], x = 1000 * x)
  for (time in 1:2) expect_warning(predict(counts, far), "3 of 3 points.*outside", class = "adaptbases_data_warning")
  expect_warning(
    expect_warning(
      adaptbases(catch ~ 1, survey, c("lon", "lat"), poisson, draws = 5, tune = 5, chains = 1),
      "'lon', 'lat'.*degrees",
      class = "adaptbases_data_warning"
    ),
    class = "adaptbases_convergence_warning"
  )
})

test_that("set-up reports the running Python, and takes no name from PyPI", {
  expect_refusal(ab_setup("adaptbases-pymc"), "folder, a wheel or a git URL")
  expect_refusal(ab_setup(python = tempfile()), "path of a Python")
  expect_equal(pip_requirement("file:///project.git"), "git+file:///project.git")
  skip_without_python()
  expect_message(ab_setup(python = reticulate::py_config()$python), "adaptbases-pymc .* with PyMC")
  file.create(other <- tempfile())
  expect_error(ab_setup(python = other), "Restart R", class = "adaptbases_setup_error")
})
