# What was estimated besides the coefficients.

ab_parameters <- function(object, level = 0.95) {
  check_fit(object)
  table <- call_python("views.parameters", fit = python_fit(object), level = level)
  data.frame(table[-1], row.names = user_names(table[[1]]))
}

ab_effects <- function(object, term, level = 0.95) {
  check_fit(object)
  if (!is.character(term) || length(term) != 1) refuse("term must be one name, such as \"boat\" or \"s(depth)\".")
  table <- call_output(object, "effects", name = term, level = level)
  # Python sorts labels as text. They go back to being factors, in R's order.
  labels <- which(vapply(table, is.character, TRUE))
  levels <- object$design$input_levels
  for (j in labels) table[[j]] <- droplevels(factor(table[[j]], levels[[user_names(names(table)[j])]]))
  if (length(labels) > 0) table <- table[do.call(order, unname(table[labels])), ]
  names(table) <- user_names(names(table))
  row.names(table) <- NULL
  table
}

# Python's names, without the quotes and the padding that kept the encoded columns apart.
user_names <- function(names) {
  names <- gsub("`([^`]*?) *`", "\\1", names, perl = TRUE)
  trimws(gsub(" +([]):,[])| +( \\|)", "\\1\\2", names))
}
