# R's families and responses, in the terms of the Python package.

supported_links <- c(binomial = "logit", poisson = "log", negative_binomial = "log", gaussian = "identity")

read_family <- function(family) {
  choices <- "Use binomial(), poisson(), gaussian() or \"negative_binomial\"."
  if (is.character(family) && length(family) == 1) {
    if (!family %in% names(supported_links)) refuse("The family '", family, "' is not supported. ", choices)
    family <- if (family == "negative_binomial") negative_binomial() else getExportedValue("stats", family)
  }
  if (is.function(family)) family <- as_input_error(family())
  if (!inherits(family, "family")) refuse("family must be a family object, function or name. ", choices)
  if (!family$family %in% names(supported_links)) {
    refuse("The family '", family$family, "' is not supported. ", choices)
  }
  if (family$link != supported_links[[family$family]]) {
    refuse(
      "The ", family$link, " link is not supported. The ", family$family, " family uses the ",
      supported_links[[family$family]], " link."
    )
  }
  family
}

negative_binomial <- function() {
  link <- stats::make.link("log")[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = "negative_binomial", link = "log"), link), class = "family")
}

# How the left side is written: "plain" numbers, or one of glm's forms for binomial data.
response_form <- function(frame, family) {
  y <- frame[[1]]
  binomial <- family$family == "binomial"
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
    list(response = y, weights = weights)
  )
  lapply(Filter(Negate(is.null), columns), as.double)
}

# What Python's messages call those columns.
response_labels <- function(left, form, weights) {
  labels <- c(response = deparse1(left), trials = paste("the sum of", deparse1(left)), weights = deparse1(weights))
  if (form == "cbind" && is.call(left) && identical(left[[1]], quote(cbind)) && length(left) == 3) {
    labels[["response"]] <- deparse1(left[[2]])
  }
  if (form == "proportion") {
    labels[c("response", "trials")] <- c(deparse1(call("*", left, weights)), deparse1(weights))
  }
  labels
}

python_family <- function(design) {
  if (design$response_form == "binary") "bernoulli" else design$family$family
}
