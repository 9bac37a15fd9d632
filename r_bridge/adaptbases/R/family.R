# R's families and responses, in the terms of the Python package.

# R's `object`, and what Python calls it: its `name` and `link`, whether it counts `successes`, and its name for
# those `in_one_trial`. Python has the list of families.
read_family <- function(family, link = NULL) {
  named <- is.character(family) && length(family) == 1
  if (!is.null(link) && !(named && is.character(link) && length(link) == 1)) {
    refuse("link is one name, and goes with a family's name. Give a family object its own, as in binomial(\"probit\").")
  }
  if (is.function(family)) family <- as_input_error(family())
  if (!named && !(is.list(family) && is.character(family[["family"]]) && is.character(family[["link"]]))) {
    refuse("family must be a family object, function or name, such as poisson() or \"tweedie\".")
  }
  given <- if (named) list(family = family, link = link) else family
  model <- call_python("families.resolve", names = as.list(given[["family"]]), links = as.list(given[["link"]]))
  if (isTRUE(given[["n.theta"]] == 0) || is.numeric(given[["df"]])) {
    signal_warning(
      "data", "The family object fixes a parameter, but here every parameter is estimated. Give family = \"",
      model$name, "\", and narrow its prior with priors = if need be."
    )
  }
  plain <- identical(class(family), "family") && length(family$family) == 1
  c(model, list(object = if (plain) family else family_object(model)))
}

family_object <- function(model) {
  own <- get0(model$name, asNamespace("stats"), mode = "function", inherits = FALSE)
  if (!is.null(own) && identical(names(formals(own)), "link")) {
    return(do.call(own, list(link = model$link)))
  }
  link <- stats::make.link(model$eta_link)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = model$name, link = model$link), link), class = "family")
}

# How the left side is written: "plain" numbers, or one of glm's forms for binomial data.
response_form <- function(frame, family) {
  y <- frame[[1]]
  binomial <- family$successes
  name <- names(frame)[1]
  if (!(is.numeric(y) || is.logical(y) || (binomial && is.factor(y)))) {
    wanted <- if (binomial) "numeric or a factor" else "numeric"
    refuse("The response '", name, "' is of class ", class(y)[1], ". Make it ", wanted, ".")
  }
  if (NCOL(y) > 1 + binomial) {
    refuse("The response '", name, "' has ", NCOL(y), " columns. Give one, or two with binomial().")
  }
  if (!binomial) {
    return("plain")
  }
  if (NCOL(y) == 2) {
    return("cbind")
  }
  fractions <- is.numeric(y) && any(y > 0 & y < 1, na.rm = TRUE)
  if (fractions && is.null(stats::model.weights(frame))) {
    refuse("The response '", name, "' holds proportions. Give cbind(successes, failures), or the totals as weights.")
  }
  if (!fractions && is.null(family$in_one_trial)) {
    refuse("The ", family$name, " family needs several trials in a row. Give cbind(successes, failures).")
  }
  if (fractions) "proportion" else "binary"
}

# The response, trials and weights, each only if the model has it.
response_columns <- function(frame, design) {
  y <- frame[[1]]
  weights <- stats::model.weights(frame)
  if (is.factor(y) || is.character(y)) {
    unseen <- setdiff(as.character(y), c(design$response_levels, NA))
    if (length(unseen) > 0) refuse("The response '", names(frame)[1], "' has unseen levels: ", listing(unseen), ".")
    y <- y != design$response_levels[1]
  }
  columns <- switch(design$response_form,
    cbind = list(response = y[, 1], trials = y[, 1] + y[, 2], weights = weights),
    proportion = list(response = share_counts(frame, design$share_precision), trials = weights),
    # The areas of a point process travel as its weights.
    if (isTRUE(design$family$per_area)) list(response = y, trials = weights) else list(response = y, weights = weights)
  )
  lapply(Filter(Negate(is.null), columns), as.double)
}

# What Python's messages call those columns.
response_labels <- function(left, design) {
  form <- design$response_form
  weights <- design$weights
  labels <- c(response = deparse1(left), trials = paste("the sum of", deparse1(left)), weights = deparse1(weights))
  if (form == "cbind" && is.call(left) && identical(left[[1]], quote(cbind)) && length(left) == 3) {
    labels[["response"]] <- deparse1(left[[2]])
  }
  if (form == "proportion") {
    labels[c("response", "trials")] <- c(deparse1(call("*", left, weights)), deparse1(weights))
  }
  if (isTRUE(design$family$per_area)) labels[["trials"]] <- deparse1(weights)
  labels
}

python_family <- function(design) {
  if (design$response_form == "binary") design$family$in_one_trial else design$family$name
}
