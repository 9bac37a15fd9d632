# What a fit shows of itself.

summary.adaptbases <- function(object, level = 0.95, ...) {
  refuse_extra_arguments(...)
  # The rest of a summary needs no Python.
  field <- tryCatch(
    call_python("views.field_words", fit = python_fit(object)),
    adaptbases_setup_error = function(error) NULL
  )
  structure(c(fit_facts(object, level), list(field = field)), class = "summary.adaptbases")
}

fit_facts <- function(object, level) {
  coefficients <- coefficient_table(object, level)
  facts <- list(coefficients = coefficients, level = level, rows = stats::nobs(object), shape = dim(object$draws))
  c(object[c("call", "family", "na.action", "faults")], facts)
}

coefficient_table <- function(object, level) {
  limits <- stats::confint(object, level = level)
  cbind(
    mean = stats::coef(object), sd = sqrt(diag(stats::vcov(object))), lower = limits[, 1], upper = limits[, 2],
    ess = object$mixing$ess, r_hat = object$mixing$r_hat
  )
}

ab_field <- function(object, level = 0.95) {
  check_fit(object)
  table <- call_python("views.field", fit = python_fit(object), level = level)
  data.frame(table[-1], row.names = table[[1]])
}

print.summary.adaptbases <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_of_extra_arguments(...)
  print_fit(x, sprintf("Coefficients, with %g%% credible intervals:", 100 * x$level), x$coefficients, digits)
  invisible(x)
}

print.adaptbases <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  warn_of_extra_arguments(...)
  print_fit(fit_facts(x, 0.95), "Coefficients (posterior means):", stats::coef(x), digits)
  invisible(x)
}

print_fit <- function(facts, heading, values, digits) {
  cat("Call:", deparse(facts$call), "", sep = "\n")
  cat(sprintf(
    "Family: %s (%s link); %s rows; %d %s of %d draws\n",
    facts$family$family, facts$family$link, format(facts$rows, big.mark = ","),
    facts$shape[2], ngettext(facts$shape[2], "chain", "chains"), facts$shape[1]
  ))
  if (!is.null(facts$na.action)) cat("(", stats::naprint(facts$na.action), ")\n", sep = "")
  cat("", heading, sep = "\n")
  print(values, digits = digits)
  if (isTRUE(nzchar(facts$field))) cat("", strwrap(facts$field), sep = "\n")
  if (length(facts$faults) > 0) {
    cat("", strwrap(paste0("The chains have not converged: ", paste(facts$faults, collapse = "; "), ".")), sep = "\n")
  }
}
