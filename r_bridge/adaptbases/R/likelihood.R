# How well a fit predicts its own rows, for R's own tools and for ranking fits.

logLik.adaptbases <- function(object, ...) {
  refuse_extra_arguments(...)
  found <- call_python("views.waic_parts", fit = python_fit(object))
  structure(found$density, df = found$parameters, nobs = found$rows, class = "logLik")
}

loo.adaptbases <- function(x, ...) {
  warn_of_extra_arguments(..., .expected = c("save_psis", "cores", "is_method"))
  found <- call_python("views.pointwise", fit = python_fit(x))
  estimate <- loo::loo(found$values, r_eff = rep(found$efficiency, dim(found$values)[3]), ...)
  # loo would not count the parameters that were integrated out.
  p <- found$fitted - estimate$pointwise[, "elpd_loo"]
  estimate$pointwise[, "p_loo"] <- p
  estimate$estimates["p_loo", ] <- c(sum(p), sqrt(length(p) * stats::var(p)))
  estimate[c("p_loo", "se_p_loo")] <- as.list(estimate$estimates["p_loo", ])
  estimate
}

ab_compare <- function(...) {
  fits <- list(...)
  if (length(fits) == 1 && !inherits(fits[[1]], "adaptbases") && is.list(fits[[1]])) {
    fits <- fits[[1]]
    written <- paste0("fit", seq_along(fits))
  } else {
    written <- vapply(as.list(substitute(list(...)))[-1], deparse1, "")
  }
  names <- if (is.null(names(fits))) written else ifelse(nzchar(names(fits)), names(fits), written)
  if (length(fits) < 2 || anyDuplicated(names)) {
    refuse("Give two or more fits with different names, as in ab_compare(with = one, without = other).")
  }
  for (fit in fits) check_fit(fit)
  found <- call_python("views.ranking", fits = stats::setNames(lapply(fits, python_fit), names))
  table <- data.frame(found$table[-1], row.names = found$table[[1]])
  structure(table, note = found$note, class = c("adaptbases_ranking", "data.frame"))
}

print.adaptbases_ranking <- function(x, digits = 4, ...) {
  warn_of_extra_arguments(..., .expected = c(names(formals(print.data.frame)), names(formals(print.default))))
  print.data.frame(x, digits = digits, ...)
  cat("", strwrap(attr(x, "note")), sep = "\n")
  invisible(x)
}

ab_dharma <- function(object, nsim = 250, seed = NULL) {
  check_fit(object)
  call_python("views.dharma", fit = python_fit(object), count = nsim, seed = seed_or_random(seed))
}
