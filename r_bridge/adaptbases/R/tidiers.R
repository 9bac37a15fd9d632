# A fit and its rows as data frames, under the generics that broom uses.

tidy.adaptbases <- function(x, effects = c("fixed", "ran_pars"), conf.int = TRUE, conf.level = 0.95, ...,
                            exponentiate = FALSE, model = NULL) {
  warn_of_extra_arguments(...)
  check_flags(exponentiate = exponentiate)
  advice <- c(ran_vals = "Use ab_effects(fit, \"boat\").", ran_vcov = "Use effects = \"ran_pars\".")
  effects <- one_choice(effects, c("fixed", "ran_pars"), "effects", advice)
  table <- switch(effects,
    fixed = coefficient_table(x, conf.level),
    ran_pars = as.matrix(ab_parameters(x, conf.level))
  )
  names <- c("estimate", "std.error", "conf.low", "conf.high", "ess", "rhat")
  found <- data.frame(term = as.character(rownames(table)), matrix(table, ncol = 6, dimnames = list(NULL, names)))
  found <- found[in_part(x, found$term, model), ]
  row.names(found) <- NULL
  if (exponentiate && effects == "fixed") {
    # As in broom, std.error stays on the link's scale.
    ratios <- c("estimate", "conf.low", "conf.high")
    found[ratios] <- lapply(found[ratios], exp)
  } else if (exponentiate) {
    warn_unused("exponentiate", "These parameters are on their own scales already.")
  }
  as_tidy(if (conf.int) found else found[-(4:5)])
}

glance.adaptbases <- function(x, ...) {
  warn_of_extra_arguments(...)
  likelihood <- stats::logLik(x)
  field <- ab_field(x)
  as_tidy(data.frame(
    nobs = stats::nobs(x), chains = dim(x$draws)[2], draws = dim(x$draws)[1], converged = length(x$faults) == 0,
    logLik = as.numeric(likelihood), df = attr(likelihood, "df"), WAIC = stats::AIC(likelihood),
    field.sd = field["sd", "mean"], field.range = field["range", "mean"]
  ))
}

augment.adaptbases <- function(x, data = NULL, newdata = NULL, type.predict = c("link", "response"),
                               type.residuals = c("quantile", "response", "pearson"), conf.level = 0.95, ...) {
  warn_of_extra_arguments(...)
  if (!is.null(newdata) && !is.null(data)) warn_unused("data", "The rows are those of newdata.")
  if (!is.null(newdata) && !missing(type.residuals)) warn_unused("type.residuals", "New rows get no residuals.")
  found <- stats::predict(x, newdata, match.arg(type.predict), se.fit = TRUE, interval = "credible", level = conf.level)
  added <- data.frame(found$fit, found$se.fit)
  names(added) <- c(".fitted", ".lower", ".upper", ".se.fit")
  rows <- newdata
  if (is.null(newdata)) {
    added$.resid <- stats::residuals(x, match.arg(type.residuals))
    rows <- if (is.null(data)) x$data else data
    if (!all(row.names(x$data) %in% row.names(rows))) refuse("data must be the table that was fitted. Use newdata.")
    # By name, since subset and na.action may have left rows out.
    added <- added[match(row.names(rows), rownames(found$fit)), , drop = FALSE]
  }
  for (name in names(added)) rows[[name]] <- added[[name]]
  if (inherits(rows, "sf")) rows else as_tidy(rows)
}

as_tidy <- function(table) if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
