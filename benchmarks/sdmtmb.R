# Fits sdmTMB to the files in a folder, and writes its results there. benchmarks/sdmtmb_peer.py calls it.

arguments <- commandArgs(trailingOnly = TRUE)
place <- function(name) file.path(arguments[1], name)
family <- arguments[3]
spacetime <- arguments[4]
train <- read.csv(place("train.csv"))
suppressPackageStartupMessages(library(sdmTMB))
set.seed(1)

seconds <- function() sum(proc.time()[1:2])
began <- seconds()
# An autoregression steps by rank unless it is told of the years between.
gaps <- if (spacetime == "ar1") setdiff(seq(min(train$year), max(train$year)), train$year)
fit <- sdmTMB(
  as.formula(arguments[2]), train, make_mesh(train, c("X", "Y"), cutoff = as.numeric(arguments[5])),
  time = "year", spatiotemporal = spacetime, extra_time = if (length(gaps) > 0) gaps, offset = train$offset,
  family = if (family == "tweedie") tweedie() else delta_gamma(), silent = TRUE
)
found <- data.frame(seconds = seconds() - began, converged = as.numeric(fit$sd_report$pdHess))

# Without a positive-definite Hessian there are no draws to score.
if (found$converged && file.exists(place("test.csv"))) {
  test <- read.csv(place("test.csv"))
  draws <- function(model) {
    predict(fit, test, offset = if (identical(model, 1)) 0 * test$offset else test$offset, nsim = 500, model = model)
  }
  estimates <- fit$sd_report$par.fixed
  phi <- exp(tail(estimates[names(estimates) == "ln_phi"], 1))
  if (family == "tweedie") {
    expected <- exp(draws(NA))
    power <- 1 + plogis(estimates[["thetaf"]])
    density <- apply(expected, 2, function(mu) exp(mgcv::ldTweedie(test$response, mu, p = power, phi = phi)[, 1]))
  } else {
    some <- plogis(draws(1))
    amount <- exp(draws(2))
    expected <- some * amount
    density <- some * dgamma(test$response, phi, phi / amount)
    density[test$response == 0, ] <- 1 - some[test$response == 0, ]
  }
  found$rmse <- sqrt(mean((rowMeans(expected) - test$response)^2))
  found$log_score <- mean(log(rowMeans(density)))
}
if (file.exists(place("grid.csv"))) {
  grid <- replicate_df(read.csv(place("grid.csv")), "year", unique(train$year))
  index <- get_index(predict(fit, grid, return_tmb_object = TRUE), area = grid$area, bias_correct = TRUE)
  found$seconds <- seconds() - began
  write.csv(index[c("year", "est", "lwr", "upr")], place("index.csv"), row.names = FALSE)
}
write.csv(found, place("found.csv"), row.names = FALSE)
