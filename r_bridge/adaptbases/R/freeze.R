# Freezing what a formula learns from the fitted rows, so that a row's prediction does not depend on the others.
# model.frame does this only for scale(), poly() and splines, and only where one is a whole variable.

# `design` with constants in its terms and offset, and with the variables that could not be frozen as `unfrozen`.
freeze_design <- function(design, data) {
  home <- environment(design$terms)
  variables <- as.list(attr(design$terms, "variables"))
  variables[-1] <- lapply(variables[-1], freeze, data, home)
  attr(design$terms, "predvars") <- as.call(variables)
  design$frozen_offset <- if (!is.null(design$offset)) freeze(design$offset, data, home)
  design$unfrozen <- row_dependent(design, data)
  design
}

freeze <- function(code, data, home, depth = 0) {
  if (!is.call(code) || !any(all.names(code) %in% names(data))) {
    return(code)
  }
  value <- try_value(code, data, home)
  if (is.null(value) || function_name(code) %in% c("function", "$", "with", "~")) {
    return(code)
  }
  # Anything but a value for each row is a summary of them, such as a mean, quantiles or a set of levels.
  if (NROW(value) != nrow(data)) {
    return(if (is.language(value)) code else value)
  }
  # A user's own scale() or cut() may take other arguments. It is then tried like any other function.
  frozen <- tryCatch(with_constants(code, value, data, home), error = function(error) code)
  for (i in seq_along(frozen)) {
    if (is.call(frozen[[i]]) || (i > 1 && is.name(frozen[[i]]) && nzchar(frozen[[i]]))) {
      frozen[[i]] <- with_levels(freeze(frozen[[i]], data, home, depth), function_name(code), data, home)
    }
  }
  body <- if (depth < 5) written_out(code, home)
  if (!is.null(body) && depends_on_rows(frozen, data, home)) frozen <- freeze(body, data, home, depth + 1)
  if (same_values(try_value(frozen, data, home), value)) frozen else code
}

# The call, with what it learned as arguments.
with_constants <- function(code, value, data, home) {
  name <- function_name(code)
  if (name == "scale") {
    code <- match.call(base::scale, code)
    for (option in c("center", "scale")) {
      learned <- attr(value, paste0("scaled:", option))
      code[[option]] <- if (is.null(learned)) FALSE else learned
    }
  } else if (name == "cut") {
    code <- match.call(base::cut.default, code)
    count <- try_value(code$breaks, data, home)
    x <- try_value(code$x, data, home)
    if (is.numeric(x) && is.numeric(count) && length(count) == 1) {
      ends <- range(x, na.rm = TRUE)
      code$breaks <- seq.int(ends[1], ends[2], length.out = count + 1)
      code$breaks[c(1, count + 1)] <- ends + c(-1, 1) * diff(ends) / 1000
    }
  } else if (name %in% c("factor", "ordered") && "labels" %in% names(code)) {
    code <- match.call(base::factor, code)
    if (is.null(code$levels)) code$levels <- levels(factor(try_value(code$x, data, home)))
  } else if (is.object(value) && !is.factor(value)) {
    # poly() cannot apply its constants to the one-column matrix that scale() gives.
    if (name == "poly" && identical(ncol(try_value(code[[2]], data, home)), 1L)) code[[2]] <- call("c", code[[2]])
    code <- stats::makepredictcall(value, code)
  }
  code
}

# A factor inside a call keeps its fitted levels, since relevel() and as.numeric() read them.
with_levels <- function(code, caller, data, home) {
  value <- if (is.language(code)) try_value(code, data, home)
  if (!is.factor(value)) {
    return(code)
  }
  numbered <- caller %in% c("as.numeric", "as.integer", "as.double", "unclass")
  as.call(list(fitted_levels, code, levels(value), is.ordered(value), if (numbered) listing(all.vars(code))))
}

# Saved fits hold this function, so it uses nothing else of the package.
fitted_levels <- function(values, levels, ordered, numbered) {
  unseen <- setdiff(as.character(values), c(levels, NA))
  if (length(unseen) > 0 && !is.null(numbered)) {
    stop(numbered, " has new levels, which have no number: ", toString(utils::head(unseen, 5)), ".", call. = FALSE)
  }
  factor(as.character(values), c(levels, unseen), ordered = ordered)
}

# The body of a user's one-line function, with the call's arguments in place.
written_out <- function(code, home) {
  f <- get0(function_name(code), home, mode = "function")
  if (is.null(f) || is.primitive(f) || isNamespace(environment(f)) || "..." %in% names(formals(f))) {
    return(NULL)
  }
  body <- body(f)
  while (is.call(body) && function_name(body) %in% c("{", "return") && length(body) == 2) body <- body[[2]]
  if (any(c("{", "<-", "=", "return", "function") %in% all.names(body))) {
    return(NULL)
  }
  arguments <- utils::modifyList(as.list(formals(f)), as.list(match.call(f, code))[-1])
  do.call(substitute, list(body, arguments))
}

# The variables, as written, whose value in a row changes with the rows beside it. Each holds the columns it reads.
row_dependent <- function(design, data) {
  terms <- design$terms
  written <- c(as.list(attr(terms, "variables"))[-(1:2)], design$offset)
  used <- c(as.list(attr(terms, "predvars"))[-(1:2)], prediction_offset(design))
  dependent <- vapply(used, depends_on_rows, TRUE, data, environment(terms))
  columns <- lapply(written[dependent], function(code) data[intersect(all.vars(code), predictor_variables(design))])
  stats::setNames(columns, vapply(written[dependent], deparse1, ""))
}

prediction_offset <- function(design) if (is.null(design$frozen_offset)) design$offset else design$frozen_offset

# Tries the rows in other company: reversed, in parts, and with the extremes of each column alone.
depends_on_rows <- function(code, data, home) {
  whole <- if (is.call(code)) try_value(code, data, home)
  if (is.null(whole)) {
    return(FALSE)
  }
  data <- data[intersect(all.vars(code), names(data))]
  n <- nrow(data)
  extremes <- lapply(Filter(function(column) is.numeric(column) && is.null(dim(column)), data), function(column) {
    c(which.min(column), which.max(column))
  })
  alone <- unique(c(1, n, unlist(extremes)))
  spread <- unique(round(seq(1, n, length.out = min(ceiling(n / 2), 500))))
  for (rows in c(list(rev(spread), seq_len(min(ceiling(n / 3), 500))), lapply(alone, rep, 2))) {
    part <- try_value(code, data[rows, , drop = FALSE], home)
    # A call that fails on some rows fails at prediction too, so it cannot mislead.
    if (!is.null(part) && !same_values(part, if (is.null(dim(whole))) whole[rows] else whole[rows, , drop = FALSE])) {
      return(TRUE)
    }
  }
  FALSE
}

# New rows may be predicted with such a variable only if they are the fitted ones.
check_unfrozen <- function(design, table) {
  for (name in names(design$unfrozen)) {
    fitted <- design$unfrozen[[name]]
    same_rows <- nrow(fitted) == nrow(table)
    if (same_rows && isTRUE(all.equal(fitted, table[names(fitted)], check.attributes = FALSE))) next
    problem <- paste0("The value of '", name, "' in a row depends on the other rows, so new rows get a wrong one. ")
    if (!isTRUE(design$before_freezing)) refuse(problem, "Make it a column of the data, and fit again.")
    signal_warning("data", problem, "This fit is from a release that did not freeze such terms. Fit it again.")
  }
}

try_value <- function(code, data, home) {
  tryCatch(suppressWarnings(eval(code, data, home)), error = function(error) NULL)
}

same_values <- function(one, other) {
  plain <- function(values) as.vector(if (is.factor(values)) as.character(values) else unclass(values))
  isTRUE(all.equal(plain(one), plain(other), tolerance = 1e-9, check.attributes = FALSE))
}

# "scale" for both scale(x) and base::scale(x).
function_name <- function(code) sub("^[[:alnum:].]+:::?", "", deparse1(code[[1]]))
