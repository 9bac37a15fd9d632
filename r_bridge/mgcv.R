fit_bam <- function(response, X, xy, offset, weights, family, smooth, threads, verbose) {
  # Plain names, because the user's may not be valid in R. The intercept is a column of X.
  covariates <- sprintf("b%d", seq_len(ncol(X)))
  data <- data.frame(response, x = xy[, 1], y = xy[, 2], known = offset, prior_weight = weights)
  data[covariates] <- as.data.frame(X)
  formula <- stats::reformulate(c("0", covariates, smooth, "offset(known)"), "response", env = asNamespace("mgcv"))
  family <- switch(family,
    bernoulli = , binomial = stats::binomial(), poisson = stats::poisson(),
    negative_binomial = mgcv::nb(), gaussian = stats::gaussian()
  )
  fit <- withCallingHandlers(
    mgcv::bam(
      formula, family, data, weights = prior_weight, method = "fREML", discrete = TRUE, nthreads = threads,
      control = mgcv::gam.control(trace = verbose)
    ),
    # Fractional row weights set this off, and are meant.
    warning = function(w) if (grepl("non-integer #successes", conditionMessage(w))) invokeRestart("muffleWarning")
  )
  dispersion <- if (!is.null(fit$family$getTheta)) {
    fit$family$getTheta(TRUE)^-0.5
  } else if (family$family == "gaussian") {
    sqrt(fit$sig2)
  }
  list(
    coefficients = unname(fit$coefficients), covariance = fit$Vp, dispersion = dispersion,
    smooth = fit$smooth[[1]], edf = sum(fit$edf) - ncol(X)
  )
}

smooth_basis <- function(smooth, xy) mgcv::PredictMat(smooth, data.frame(x = xy[, 1], y = xy[, 2]))
