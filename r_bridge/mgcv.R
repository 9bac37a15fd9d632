fit_model <- function(response, X, xy, offset, weights, family, smooth, adaptive, threads, verbose) {
  # Plain names, because the user's may not be valid in R. The intercept is a column of X.
  covariates <- sprintf("b%d", seq_len(ncol(X)))
  data <- data.frame(response, x = xy[, 1], y = xy[, 2], known = offset, prior_weight = weights)
  data[covariates] <- as.data.frame(X)
  terms <- c("0", covariates, smooth, "offset(known)")
  formula <- stats::reformulate(terms, "response", env = asNamespace("mgcv"))
  family <- switch(family,
    bernoulli = , binomial = stats::binomial(), poisson = stats::poisson(),
    negative_binomial = mgcv::nb(), gaussian = stats::gaussian()
  )
  control <- mgcv::gam.control(nthreads = threads, trace = verbose)
  fit <- withCallingHandlers(
    if (adaptive) {
      # Discrete bam stops when one of the penalties covers only empty ground, and plain bam is slower.
      mgcv::gam(formula, family, data, prior_weight, method = "REML", optimizer = "efs", control = control)
    } else {
      mgcv::bam(formula, family, data, prior_weight, discrete = TRUE, nthreads = threads, control = control)
    },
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
