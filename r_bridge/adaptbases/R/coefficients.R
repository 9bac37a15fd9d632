# The coefficients and their draws. None of this needs Python.

as.array.adaptbases <- function(x, ...) x$draws

as.matrix.adaptbases <- function(x, ...) pool_chains(x$draws)

pool_chains <- function(draws) {
  matrix(draws, prod(dim(draws)[1:2]), dim(draws)[3], dimnames = list(NULL, dimnames(draws)[[3]]))
}

as_draws.adaptbases <- function(x, ...) posterior::as_draws_array(x$draws)

coef.adaptbases <- function(object, ...) colMeans(as.matrix(object))

vcov.adaptbases <- function(object, ...) stats::cov(as.matrix(object))

confint.adaptbases <- function(object, parm, level = 0.95, ...) {
  refuse_extra_arguments(...)
  check_level(level)
  draws <- as.matrix(object)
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

nobs.adaptbases <- function(object, ...) nrow(object$data)

family.adaptbases <- function(object, ...) object$family

formula.adaptbases <- function(x, ...) if (is.null(x[["formula"]])) stats::formula(x$terms) else x[["formula"]]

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
