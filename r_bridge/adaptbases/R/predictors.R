# A model has one predictor, or with `presence` two. They share one model frame, and so their rows and frozen terms.

# The `predictors`, each with its plain `terms` and its `specials`, and a `formula` that has all their variables.
# A dot stands for the `columns`, and `changes` are the terms for time and varying slopes.
read_predictors <- function(formula, presence, columns, changes = list()) {
  home <- environment(formula)
  main <- split_terms(formula[[3]], home)
  written <- formula
  formula[[3]] <- main$plain
  if ("." %in% all.vars(formula)) {
    formula <- stats::formula(stats::terms(formula, data = columns, simplify = TRUE))
    if (length(main$specials) == 0) written <- formula
  }
  predictors <- list(main = list(terms = plain_terms(formula), specials = c(main$specials, changes)))
  if (!is.null(presence)) {
    presence <- as_input_error(stats::as.formula(presence, env = home))
    if (length(presence) != 2) refuse("presence takes only the right side of a formula, as in presence = ~ depth.")
    second <- split_terms(presence[[2]], home)
    presence[[2]] <- second$plain
    predictors$presence <- list(terms = plain_terms(presence), specials = second$specials)
    if (!is.null(attr(predictors$presence$terms, "offset"))) refuse("presence takes no offset. Make it a covariate.")
  }
  for (code in c(variables_of(predictors$presence$terms), lapply(all_inputs(predictors), `[[`, "code"))) {
    formula[[3]] <- call("+", formula[[3]], code)
  }
  list(formula = formula, written = written, predictors = predictors)
}

# Their variables are read from the model frame, so they keep no environment for a saved fit to carry.
plain_terms <- function(formula) {
  environment(formula) <- globalenv()
  stats::delete.response(as_input_error(stats::terms(formula)))
}

variables_of <- function(terms) as.list(attr(terms, "variables"))[-1]

all_inputs <- function(predictors) inputs_of(do.call(c, unname(lapply(predictors, `[[`, "specials"))))

frame_places <- function(variables, frame) {
  match(vapply(variables, deparse1, ""), vapply(variables_of(attr(frame, "terms")), deparse1, ""))
}

own_frame <- function(predictor, frame) {
  structure(frame[frame_places(variables_of(predictor$terms), frame)], terms = predictor$terms)
}

# With the `contrasts`, `aliases` and `coefficients` of its model matrix, and the terms that it `assign`s them to.
learn_predictor <- function(predictor, frame, contrasts) {
  own <- own_frame(predictor, frame)
  # A name that neither predictor has is left in, for model.matrix to warn of.
  if (!is.null(names(contrasts))) contrasts <- contrasts[!names(contrasts) %in% setdiff(names(frame), names(own))]
  matrix <- as_input_error(stats::model.matrix(predictor$terms, own, if (length(contrasts) > 0) contrasts))
  aliases <- learn_aliases(matrix, own)
  coefficients <- as.character(colnames(matrix)[setdiff(seq_len(ncol(matrix)), aliases$dropped)])
  assign <- attr(matrix, "assign")[setdiff(seq_len(ncol(matrix)), aliases$dropped)]
  contrasts <- attr(matrix, "contrasts")
  c(predictor, list(contrasts = contrasts, aliases = aliases, coefficients = coefficients, assign = assign))
}

# The intercept is left to Python, which gives it its own prior and centres the covariates against it.
covariate_columns <- function(predictor, frame) {
  matrix <- stats::model.matrix(predictor$terms, own_frame(predictor, frame), predictor$contrasts)
  matrix <- without_aliases(matrix, predictor$aliases)
  lapply(which(attr(matrix, "assign") > 0), function(j) unname(matrix[, j]))
}

covariate_labels <- function(predictor) {
  gsub("`", "", if (attr(predictor$terms, "intercept") == 1) predictor$coefficients[-1] else predictor$coefficients)
}

# The covariates, and then the inputs of the groups and smooths.
predictor_columns <- function(predictor, frame) {
  c(covariate_columns(predictor, frame), lapply(inputs_of(predictor$specials), input_values, frame))
}

# Gives each predictor the names of its `columns`, apart from those `taken`. They keep the user's spelling, since
# Python's messages quote them, and one that is needed twice is sent once.
name_columns <- function(predictors, frame, taken) {
  sent <- list()
  for (part in names(predictors)) {
    predictor <- predictors[[part]]
    labels <- c(covariate_labels(predictor), vapply(inputs_of(predictor$specials), `[[`, "", "label"))
    values <- predictor_columns(predictor, frame)
    for (j in seq_along(labels)) {
      may_share <- part != "main" || j > length(covariate_labels(predictor))
      while (labels[j] %in% c(taken, names(sent)) && !(may_share && identical(sent[[labels[j]]], values[[j]]))) {
        labels[j] <- paste0(labels[j], " ")
      }
      sent[[labels[j]]] <- values[[j]]
    }
    predictors[[part]]$columns <- labels
  }
  predictors
}

python_terms <- function(predictor) {
  plain <- seq_along(predictor$columns) <= length(covariate_labels(predictor))
  specials <- write_specials(predictor$specials, predictor$columns[!plain])
  paste(c(attr(predictor$terms, "intercept"), sprintf("`%s`", predictor$columns[plain]), specials[nzchar(specials)]),
    collapse = " + "
  )
}

# The variables of the model frame that only groups read: all of them, or just the labels.
group_variables <- function(predictors, labels_only = FALSE) {
  specials <- do.call(c, unname(lapply(predictors, `[[`, "specials")))
  grouped <- vapply(specials, `[[`, TRUE, "is_group")
  inputs <- inputs_of(specials[grouped])
  wanted <- !labels_only | vapply(inputs, `[[`, "", "role") == "group"
  others <- c(
    do.call(c, unname(lapply(predictors, function(predictor) variables_of(predictor$terms)))),
    lapply(c(inputs_of(specials[!grouped]), inputs[!wanted]), `[[`, "code")
  )
  Filter(function(code) !any(vapply(others, identical, TRUE, code)), lapply(inputs[wanted], `[[`, "code"))
}

# The user's columns that nothing but those variables reads.
group_columns <- function(design, labels_only = FALSE) {
  grouped <- group_variables(design$predictors, labels_only)
  others <- Filter(function(code) !any(vapply(grouped, identical, TRUE, code)), variables_of(design$terms)[-1])
  used <- c(all.vars(as.expression(c(others, design$offset))), design$place$coords, design$labels)
  setdiff(intersect(all.vars(as.expression(grouped)), design$variables), used)
}
