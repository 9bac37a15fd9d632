# One chain. Only the rows `kept` of the parameters and the columns `thinned` of the field leave R.
sample_chain <- function(y, X, xy, family, trials, neighbors, covariance, priors, starting, step,
                         samples, kept, thinned, threads, verbose) {
  if (family == "binomial") {
    # spNNGP would start from least squares, which is not on the logit scale.
    start <- suppressWarnings(stats::glm.fit(X, y / trials, trials, family = stats::binomial()))
    starting$beta <- unname(start$coefficients)
  }
  fit <- spNNGP::spNNGP(
    y ~ X - 1, data = list(y = y, X = X), coords = xy, method = "latent", family = family, weights = trials,
    n.neighbors = neighbors, cov.model = covariance, priors = priors, starting = starting,
    tuning = list(phi = step), n.samples = samples, n.omp.threads = threads, verbose = verbose,
    n.report = max(1, samples %/% 10)
  )
  list(
    beta = unclass(fit$p.beta.samples)[kept, , drop = FALSE],
    theta = unclass(fit$p.theta.samples)[kept, , drop = FALSE],
    w = fit$p.w.samples[, thinned, drop = FALSE],
    covariance_index = fit$cov.model.indx
  )
}

# spNNGP's own prediction of the field, from a fit rebuilt out of the thinned draws.
predict_field <- function(xy, w, theta, family, neighbors, covariance_index, new_xy) {
  fit <- list(
    type = c("latent", family), coords = xy, y = numeric(nrow(xy)), X = matrix(0, nrow(xy)),
    p.beta.samples = matrix(0, ncol(w)), p.theta.samples = theta, p.w.samples = w,
    n.neighbors = neighbors, cov.model.indx = covariance_index
  )
  class(fit) <- "NNGP"
  # One thread: with more, the order in which it uses its random numbers is a race.
  stats::predict(fit, X.0 = matrix(0, nrow(new_xy)), coords.0 = new_xy, n.omp.threads = 1, verbose = FALSE)$p.w.0
}
