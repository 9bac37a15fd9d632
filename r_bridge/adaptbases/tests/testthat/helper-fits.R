# Simulated surveys, and fits that several tests share.

survey <- local({
  set.seed(1)
  n <- 300
  rows <- data.frame(
    x = runif(n, 0, 5), y = runif(n, 0, 5), depth = runif(n, 10, 90), hooks = sample(5:20, n, TRUE),
    gear = factor(sample(c("net", "line", "pot"), n, TRUE), c("net", "line", "pot", "unused")),
    row.names = paste0("site", seq_len(n))
  )
  rows$field <- sin(rows$x) + cos(rows$y)
  rows$rate <- exp(-1 + (rows$depth - 50) / 50 + 0.5 * (rows$gear == "line") + rows$field)
  rows$catch <- rpois(n, rows$hooks * rows$rate)
  rows$sick <- rbinom(n, rows$hooks, plogis(rows$field))
  rows$lon <- 10 + rows$x / 5
  rows$lat <- 50 + rows$y / 5
  rows
})

skip_without_python <- function() skip_if_not(ab_available(), "the Python package is not installed")

# The test runs are too short to converge; one test checks that they say so.
briefly <- function(code) {
  skip_without_python()
  suppressWarnings(code, classes = "adaptbases_convergence_warning")
}

with_gap <- survey
with_gap$depth[2] <- NA

delayedAssign("counts", briefly(adaptbases(
  catch ~ scale(depth) + gear + offset(log(hooks)), with_gap, c("x", "y"), poisson,
  na.action = na.exclude, draws = 50, tune = 50, chains = 2, cores = 1, seed = 1
)))

delayedAssign("villages", sf::st_as_sf(survey[-(1:2)], coords = c("lon", "lat"), crs = 4326))

delayedAssign("prevalence", briefly(adaptbases(
  cbind(sick, hooks - sick) ~ poly(depth, 2), villages,
  family = binomial(), draws = 50, tune = 50, chains = 2, cores = 1, seed = 1
)))

# With the field held at zero, the model is a plain regression.
without_field <- list(
  coords = c("x", "y"), regions = 0, levels = 1, priors = c(level_scale = "HalfNormal(0.0001)"), row_term = FALSE,
  draws = 200, tune = 50, chains = 2, cores = 1, seed = 1
)
fit_without_field <- function(...) {
  call <- as.call(c(quote(adaptbases), as.list(substitute(list(...)))[-1], without_field))
  caller <- parent.frame()
  briefly(eval(call, caller))
}

# Runs lines of R in a new process, and returns what they print.
run_rscript <- function(...) {
  script <- tempfile(fileext = ".R")
  writeLines(c(paste0(".libPaths(", deparse1(.libPaths()), ")"), "library(adaptbases)", ...), script)
  # R CMD check sets R_TESTS to a start-up file that only its own process can find.
  output <- system2(
    file.path(R.home("bin"), "Rscript"), shQuote(script),
    stdout = TRUE, stderr = TRUE, env = "R_TESTS=", timeout = 300
  )
  expect_null(attr(output, "status"), info = paste(output, collapse = "\n"))
  output
}

expect_refusal <- function(code, message) expect_error(code, message, class = "adaptbases_input_error")
