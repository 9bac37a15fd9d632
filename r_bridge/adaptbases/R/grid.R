# A grid over the surveyed area, and a predicted grid as a file.

ab_grid <- function(object, size = 100, at = list()) {
  check_fit(object)
  design <- object$design
  held <- lapply(object$data[setdiff(predictor_variables(design), design$place$coords)], typical_value)
  at <- as.list(at)
  if (length(at) > 0 && (is.null(names(at)) || !all(names(at) %in% names(held)) || any(lengths(at) != 1))) {
    refuse("at must give one value each to some of the model's variables: ", listing(names(held), 20), ".")
  }
  held[names(at)] <- at
  # Python holds only the encoded columns, whose medians together need not describe any real row.
  cells <- call_python("views.grid", fit = python_fit(object), size = size)
  grid <- stats::setNames(cells[1:2], design$place$coords)
  for (name in names(held)) grid[[name]] <- repeat_row(held[[name]], nrow(grid))
  if (!"cell_area" %in% names(grid)) grid$cell_area <- cells$area
  encode_new(design, grid[1, ]) # refuses an unseen level now, and not at prediction
  grid
}

# The median or the commonest level. It is a value in the data, so a number that the formula makes a factor works.
typical_value <- function(values) {
  if (is.matrix(values)) {
    return(t(apply(values, 2, typical_value)))
  }
  if (is.data.frame(values)) refuse("The model takes a variable from a table with $. Make it a column of the data.")
  if (is.factor(values) || is.character(values) || is.logical(values)) {
    return(values[which.max(tabulate(match(values, values)))])
  }
  sorted <- sort(values)
  sorted[ceiling(length(sorted) / 2)]
}

repeat_row <- function(value, times) if (is.matrix(value)) value[rep(1, times), , drop = FALSE] else rep(value, times)

ab_export <- function(object, path, newdata = ab_grid(object), threshold = NULL, type = c("response", "link"),
                      level = 0.95, crs = NULL) {
  check_fit(object)
  call_method(object, "export",
    path = path.expand(path), new = pack_table(encode_new(object$design, newdata, omit = TRUE)),
    threshold = threshold, scale = python_scale(match.arg(type)), level = level, crs = crs_text(crs)
  )
  invisible(path)
}
