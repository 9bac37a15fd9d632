# Values at rows: predictions, fitted values, residuals and simulated responses.

predict.adaptbases <- function(object, newdata = NULL, type = c("link", "response"), se.fit = FALSE,
                               interval = c("none", "credible", "confidence", "prediction"), level = 0.95,
                               summary = TRUE, ..., re.form = NULL, trials = NULL, seed = NULL,
                               extrapolation = FALSE) {
  refuse_extra_arguments(...)
  interval <- match.arg(interval)
  type <- if (missing(type) && interval == "prediction") "response" else match.arg(type)
  if (interval == "prediction") {
    if (type != "response") refuse("A prediction interval is for a new response. Use type = \"response\".")
    check_trials(object, newdata, trials)
  } else if (!is.null(trials) || !is.null(seed)) {
    refuse("trials and seed are only for interval = \"prediction\".")
  }
  groups <- keeps_groups(re.form)
  rows <- rows_to_predict(object, newdata, trials, groups)
  if (!summary) {
    if (se.fit || interval != "none" || !isFALSE(extrapolation)) {
      refuse("summary = FALSE returns the draws, and so takes no se.fit or interval, and marks no extrapolation.")
    }
    draws <- call_python("fits.draws",
      fit = python_fit(object), new = rows$table, kind = python_scale(type), groups = groups
    )
    return(t(by_row(draws, rows)))
  }
  table <- call_method(object, "predict",
    new = rows$table, level = level, groups = groups,
    extrapolation = extrapolation
  )
  if (interval == "prediction") {
    table[c("lower", "upper")] <- call_python("views.response_limits",
      fit = python_fit(object), new = rows$table, level = level, seed = seed_or_random(seed), groups = groups
    )
  }
  columns <- paste0(if (type == "link") "eta_", c("mean", "lower", "upper", "sd"))
  values <- by_row(matrix(unlist(table[columns]), ncol = 4, dimnames = list(NULL, c("fit", "lwr", "upr", "sd"))), rows)
  column <- function(name) stats::setNames(values[, name], rownames(values))
  fit <- if (interval == "none") column("fit") else values[, 1:3, drop = FALSE]
  more <- c(
    if (se.fit) list(se.fit = column("sd")), if (extrapolation) list(extrapolation = by_row(table$extrapolation, rows))
  )
  if (length(more) > 0) c(list(fit = fit), more) else fit
}

fitted.adaptbases <- function(object, ...) {
  refuse_extra_arguments(...)
  stats::predict(object, type = "response")
}

residuals.adaptbases <- function(object, type = c("quantile", "response", "pearson"), seed = NULL, ...) {
  refuse_extra_arguments(...)
  peers <- c("mle-mvn", "mle-eb", "mle-mcmc", "deviance")
  advice <- stats::setNames(rep("Use type = \"quantile\", which is taken at one posterior draw.", 4), peers)
  type <- one_choice(type, c("quantile", "response", "pearson"), "type", advice)
  if (!is.null(seed) && type != "quantile") warn_unused("seed", "Only quantile residuals are random.")
  values <- call_python("views.residuals", fit = python_fit(object), kind = type, seed = seed)
  by_row(values, rows_to_predict(object, NULL))
}

simulate.adaptbases <- function(object, nsim = 1, seed = NULL, newdata = NULL, trials = NULL, ...) {
  refuse_extra_arguments(...)
  seed <- seed_or_random(seed)
  rows <- rows_to_predict(object, newdata, trials)
  check_trials(object, newdata, trials)
  reply <- call_python("fits.simulate", fit = python_fit(object), new = rows$table, count = nsim, seed = seed)
  counts <- by_row(reply$responses, rows)
  totals <- by_row(reply$trials, rows)
  # Each simulation has the form of the response, as glm's do, so that it can be fitted again.
  columns <- lapply(seq_len(nsim), function(j) in_response_form(unname(counts[, j]), unname(totals), object$design))
  names(columns) <- paste0("sim_", seq_len(nsim))
  structure(columns, class = "data.frame", row.names = rownames(counts), seed = seed)
}

check_trials <- function(object, newdata, trials) {
  totals <- object$design$names$trials
  if (!is.null(trials) && (is.null(totals) || is.null(newdata))) {
    refuse("trials is only for newdata, and a fit to successes out of totals.")
  }
  if (is.null(trials) && !is.null(totals) && !is.null(newdata)) {
    refuse("Binomial responses at new rows need their totals. Give them as trials =.")
  }
}

in_response_form <- function(counts, totals, design) {
  levels <- design$response_levels
  switch(design$response_form,
    cbind = cbind(successes = counts, failures = totals - counts),
    proportion = counts / totals,
    if (length(levels) == 2) factor(levels[counts + 1], levels) else counts
  )
}

# The packed `table` (NULL for the fitted rows), the `names` of its rows, and the rows that it leaves out.
rows_to_predict <- function(object, newdata, trials = NULL, groups = TRUE) {
  check_fit(object)
  if (is.null(newdata)) {
    return(list(table = NULL, names = row.names(object$data), na.action = object$na.action))
  }
  table <- encode_new(design_of(object), newdata, omit = TRUE, groups = groups)
  omitted <- attr(table, "na.action")
  if (!is.null(trials) && !is.null(object$design$names$trials)) {
    if (!length(trials) %in% c(1, nrow(newdata))) refuse("trials must be one number, or one for each row of newdata.")
    table[[object$design$names$trials]] <- rep_len(trials, nrow(newdata))[setdiff(seq_len(nrow(newdata)), omitted)]
  }
  list(table = pack_table(table), names = row.names(table), na.action = omitted)
}

# Names the values, and puts NA where a row was excluded.
by_row <- function(values, rows) {
  if (is.matrix(values)) rownames(values) <- rows$names else names(values) <- rows$names
  stats::napredict(rows$na.action, values)
}
