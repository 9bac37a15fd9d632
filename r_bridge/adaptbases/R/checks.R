# Can the fit be trusted, and how well does it predict?

ab_check <- function(object) {
  check_fit(object)
  table <- call_python("views.check", fit = python_fit(object))
  structure(list(ok = all(table$passed), table = table), class = "adaptbases_check")
}

print.adaptbases_check <- function(x, ..., digits = 3) {
  warn_of_extra_arguments(...)
  for (row in split(x$table, seq_len(nrow(x$table)))) {
    cat(sprintf("%-6s%-24s%.*g\n", if (row$passed) "ok" else "FAIL", row$check, as.integer(digits), row$value))
    if (!row$passed) cat(strwrap(row$advice, indent = 6, exdent = 6), sep = "\n")
  }
  cat(if (x$ok) "All checks passed.\n" else sprintf("%d of %d checks failed.\n", sum(!x$table$passed), nrow(x$table)))
  invisible(x)
}

ab_loo <- function(object) {
  check_fit(object)
  found <- call_python("views.leave_one_out", fit = python_fit(object))
  names <- row.names(object$data)[found$rows + 1]
  pointwise <- data.frame(elpd = found$each, pareto_k = found$pareto_k, unreliable = found$unreliable, row.names = names)
  if (any(found$unreliable)) {
    signal_warning(
      "data", "Leave-one-out is unreliable (Pareto k above 0.7) for rows ", listing(names[found$unreliable]),
      ". Such rows sway the fit, and it flatters them. Look at their values, and confirm a close ranking with ",
      "ab_cross_validate()."
    )
  }
  structure(c(found[c("elpd", "se", "p")], list(pointwise = pointwise)), class = c("adaptbases_loo", "list"))
}

print.adaptbases_loo <- function(x, ...) {
  warn_of_extra_arguments(...)
  cat(sprintf("Leave-one-out estimate on %s rows\n", format(nrow(x$pointwise), big.mark = ",")))
  cat(sprintf("elpd %.1f (standard error %.1f), with %.1f effective parameters\n", x$elpd, x$se, x$p))
  high <- sum(x$pointwise$unreliable)
  if (high > 0) cat(sprintf("Rows whose estimate is unreliable: %d. Confirm it with ab_cross_validate().\n", high))
  cat("Each row's figures are in $pointwise.\n")
  invisible(x)
}

ab_score <- function(object, newdata) {
  check_fit(object)
  newdata <- without_absences(object, newdata)
  unlist(call_method(object, "score", test = pack_table(encode_new(design_of(object), newdata, response = TRUE))))
}
