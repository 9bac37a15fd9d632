# The coefficients and their draws. None of this needs Python.

as.array.adaptbases <- function(x, ...) {
  warn_of_extra_arguments(...)
  x$draws
}

as.matrix.adaptbases <- function(x, ...) pool_chains(as.array(x, ...))

pool_chains <- function(draws) {
  matrix(draws, prod(dim(draws)[1:2]), dim(draws)[3], dimnames = list(NULL, dimnames(draws)[[3]]))
}

as_draws.adaptbases <- function(x, ...) posterior::as_draws_array(as.array(x, ...))

# Which of these coefficients or parameters belong to `model`. As in sdmTMB, a delta family has presence as 1.
in_part <- function(object, names, model) {
  if (is.null(model) || identical(model, NA)) {
    return(rep(TRUE, length(names)))
  }
  if (length(model) != 1 || !model %in% 1:2) refuse("model must be 1, for presence, or 2, for the amounts.")
  if (!any(startsWith(object$design$family$name, "delta_"))) {
    if (model == 2) warn_unused("model", "Only a delta family has a second part.")
    return(rep(TRUE, length(names)))
  }
  (startsWith(as.character(names), "presence_") & !names %in% object$design$predictors$main$coefficients) == (model == 1)
}

part_draws <- function(object, model) {
  draws <- as.matrix(object)
  draws[, in_part(object, as.character(colnames(draws)), model), drop = FALSE]
}

coef.adaptbases <- function(object, ..., model = NULL) {
  warn_of_extra_arguments(..., .expected = "complete")
  colMeans(part_draws(object, model))
}

vcov.adaptbases <- function(object, ..., model = NULL) {
  warn_of_extra_arguments(..., .expected = "complete")
  stats::cov(part_draws(object, model))
}

confint.adaptbases <- function(object, parm, level = 0.95, ..., model = NULL) {
  refuse_extra_arguments(...)
  check_level(level)
  draws <- part_draws(object, model)
  if (!missing(parm)) {
    unknown <- if (is.character(parm)) setdiff(parm, colnames(draws))
    if (length(unknown) > 0) refuse("There is no coefficient ", listing(unknown), ".")
    draws <- draws[, parm, drop = FALSE]
  }
  tails <- (1 + c(-1, 1) * level) / 2
  limits <- t(column_quantiles(draws, tails))
  dimnames(limits) <- list(colnames(draws), paste(format(100 * tails, trim = TRUE, digits = 3), "%"))
  limits
}

column_quantiles <- function(draws, probabilities) {
  vapply(seq_len(ncol(draws)), function(j) stats::quantile(draws[, j], probabilities, names = FALSE), probabilities)
}

nobs.adaptbases <- function(object, ...) {
  warn_of_extra_arguments(..., .expected = "use.fallback")
  nrow(object$data)
}

family.adaptbases <- function(object, ...) {
  warn_of_extra_arguments(...)
  object$family
}

formula.adaptbases <- function(x, ...) {
  warn_of_extra_arguments(..., .expected = "env")
  if (is.null(x[["formula"]])) stats::formula(x$terms) else x[["formula"]]
}

model.matrix.adaptbases <- function(object, data = NULL, ...) {
  refuse_extra_arguments(...)
  design <- design_of(object)
  main <- design$predictors$main
  table <- encode_new(design, if (is.null(data)) object$data else data, groups = FALSE)
  columns <- as.matrix(table[utils::head(main$columns, length(covariate_labels(main)))])
  if (attr(main$terms, "intercept") == 1) columns <- cbind(rep(1, nrow(table)), columns)
  dimnames(columns) <- list(row.names(table), main$coefficients)
  structure(columns, contrasts = main$contrasts)
}
