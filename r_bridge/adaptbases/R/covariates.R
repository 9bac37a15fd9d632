# The user's own variables as covariates: which they are, and which of them move together.

effect_covariates <- function(design) {
  named <- intersect(all.vars(str2expression(attr(design$terms, "term.labels"))), predictor_variables(design))
  setdiff(named, group_columns(design, labels_only = TRUE))
}

names_a_term <- function(design, name) {
  length(all_inputs(design$predictors)) > 0 && !is.null(name) && !isTRUE(name %in% effect_covariates(design))
}

# Fitted rows with one variable set to each of its `values` in turn, encoded as the `effect` that Python draws.
effect_settings <- function(object, name) {
  design <- design_of(object)
  column <- object$data[[name]]
  if (!is.null(dim(column))) refuse("'", name, "' has several columns, and an effect is plotted for one.")
  usable <- function(column) NCOL(column) == 1 && is.atomic(column) && !anyNA(column)
  plain <- object$data[union(name, names(Filter(usable, object$data[effect_covariates(design)])))]
  plain[] <- lapply(plain, function(each) if (is.factor(each) || is.character(each)) each else as.double(each))
  found <- call_python("plots.settings",
    fit = python_fit(object), data = pack_table(plain), name = name,
    levels = as.list(Filter(function(name) is_category(name, object), names(plain)))
  )
  seen <- match(found$values, plain[[name]])
  values <- if (anyNA(seen)) classed(found$values, column) else column[seen]
  table <- object$data[found$rows, , drop = FALSE]
  table[[name]] <- rep(values, each = nrow(table) / length(values))
  for (other in names(found$copied)) table[[other]] <- object$data[[other]][found$copied[[other]]]
  for (other in names(found$computed)) table[[other]][] <- classed(found$computed[[other]], table[[other]])
  effect <- list(
    name = name, new = pack_table(encode_new(design, table)), note = found$note,
    values = pack_column(if (found$levels) as.character(values) else found$values),
    fitted = if (!found$levels) pack_column(plain[[name]])
  )
  list(effect = effect, values = values, doubt = found$doubt)
}

# A number is a set of levels if the formula makes a factor of it, unless it is cut into bands.
is_category <- function(name, object) {
  column <- object$data[[name]]
  levels <- object$design$xlevels
  made_factor <- lengths(levels) == NROW(unique(column)) & grepl(name, as.character(names(levels)), fixed = TRUE)
  is.factor(column) || is.character(column) || any(made_factor)
}

# The median of a stored square is not the square of the median.
held_together <- function(object, held, chosen) {
  plain <- function(name) {
    column <- object$data[[name]]
    is.numeric(column) && NCOL(column) == 1 && !anyNA(column) && is.numeric(held[[name]]) && !is_category(name, object)
  }
  names <- Filter(plain, setdiff(intersect(effect_covariates(design_of(object)), names(held)), object$design$changes$time))
  if (length(names) < 2) {
    return(held)
  }
  found <- call_python("views.held_together",
    data = pack_table(object$data[names]), held = lapply(held[names], as.double), chosen = as.list(chosen)
  )
  held[names(found)] <- found
  held
}
