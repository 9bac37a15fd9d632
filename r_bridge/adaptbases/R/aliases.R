# Leaving out the columns that nested or incompletely crossed factors make redundant, as glm does.

# NULL, or the columns `dropped`, their `variables`, and the `weights` that give them from the `independent` ones.
# Other collinearity is a mistake, and is left for Python to refuse.
learn_aliases <- function(matrix, frame) {
  origin <- column_origins(matrix, frame)
  if (!any(origin$factors > 0) || !all(is.finite(matrix)) || clearly_full_rank(matrix)) {
    return(NULL)
  }
  filled <- which(colSums(matrix != 0) > 0)
  parts <- qr(matrix[, filled, drop = FALSE], tol = 1e-10)
  first <- seq_len(parts$rank)
  independent <- filled[parts$pivot[first]]
  weights <- array(0, c(parts$rank, ncol(matrix)))
  triangle <- qr.R(parts)[first, , drop = FALSE]
  weights[, filled[parts$pivot]] <- backsolve(triangle[, first, drop = FALSE], triangle)
  size <- apply(abs(matrix), 2, max)
  weights[abs(weights) * size[independent] < 1e-8 * rep(size, each = parts$rank)] <- 0

  among_factors <- colSums(weights[origin$numbers[independent] > 0, , drop = FALSE] != 0) == 0
  may_go <- origin$factors > 0 & (origin$factors + origin$numbers > 1 | among_factors)
  dropped <- setdiff(which(may_go), independent)
  if (length(dropped) == 0) {
    return(NULL)
  }
  if (length(unexpected <- dropped[!origin$nested[dropped]]) > 0) {
    signal_warning(
      "data", "The data cannot estimate ", listing(colnames(matrix)[unexpected]), ": each is empty, or collinear with ",
      "earlier terms. They are left out, and the other coefficients take up their effects. Merge levels, remove a ",
      "term, or write nested factors as outer/inner."
    )
  }
  labels <- attr(attr(frame, "terms"), "term.labels")[attr(matrix, "assign")[dropped]]
  list(
    dropped = dropped, independent = independent, weights = weights[, dropped, drop = FALSE],
    variables = all.vars(str2expression(unique(labels)))
  )
}

# For each column, how many `factors` and `numbers` its term has, and whether it puts one factor within another.
column_origins <- function(matrix, frame) {
  coding <- attr(attr(frame, "terms"), "factors")
  if (length(coding) == 0) {
    return(list(factors = 0))
  }
  variables <- frame[seq_len(nrow(coding))]
  is_flag <- vapply(variables, is.logical, TRUE)
  is_factor <- vapply(variables, is_discrete, TRUE)
  count <- function(rows, least = 1) c(0, colSums(coding[rows, , drop = FALSE] >= least))[attr(matrix, "assign") + 1]
  # Alone, a logical that repeats another is a mistake and not a matter of nesting.
  lone_flag <- count(TRUE) == 1 & count(is_flag) == 1
  list(
    factors = count(is_factor) - lone_flag, numbers = count(!is_factor),
    nested = count(is_factor) > 1 & count(is_factor, 2) > 0
  )
}

# Much cheaper than the QR factorisation, which most models therefore never need.
clearly_full_rank <- function(matrix) {
  if (any(colSums(matrix != 0) == 0)) {
    return(FALSE)
  }
  root <- suppressWarnings(chol(stats::cov2cor(crossprod(matrix)), pivot = TRUE, tol = 1e-9))
  attr(root, "rank") == ncol(matrix)
}

without_aliases <- function(matrix, aliases) {
  if (is.null(aliases)) {
    return(matrix)
  }
  basis <- matrix[, aliases$independent, drop = FALSE]
  gap <- abs(matrix[, aliases$dropped, drop = FALSE] - basis %*% aliases$weights)
  broken <- which(rowSums(gap > 1e-6 * abs(basis) %*% abs(aliases$weights)) > 0)
  if (length(broken) > 0) {
    signal_warning(
      "data", "The combination of ", listing(aliases$variables), " in rows ", listing(rownames(matrix)[broken]),
      " is not in the fitted data, so the prediction there is arbitrary. Use combinations that were fitted."
    )
  }
  structure(matrix[, -aliases$dropped, drop = FALSE], assign = attr(matrix, "assign")[-aliases$dropped])
}
