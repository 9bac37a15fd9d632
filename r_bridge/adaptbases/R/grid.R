# A grid over the surveyed area, and a predicted grid as a file.

ab_grid <- function(object, size = 100, at = list(), rasters = NULL, boundary = NULL) {
  check_fit(object)
  held <- held_in_grid(object, at)
  ground <- ground_of(object, rasters, boundary)
  # Python holds only the encoded columns, whose medians together need not describe any real row.
  reply <- call_python("gis.grid", fit = python_fit(object), size = size, ground = ground)
  grid <- with_held_values(from_python(reply), held, names(at))
  encode_new(design_of(object), grid[1, ], sample = TRUE) # refuses an unseen level now, and not at prediction
  structure(grid, chosen = as.character(names(at)), gaps = if (length(reply$gaps) > 0) reply$gaps)
}

with_held_values <- function(cells, held, chosen = NULL) {
  sizes <- intersect(c("cell_area", "cell_share"), names(cells))
  for (name in union(setdiff(names(held), setdiff(names(cells), sizes)), chosen)) {
    cells[[name]] <- repeat_row(held[[name]], nrow(cells))
  }
  cells[c(setdiff(names(cells), sizes), sizes)]
}

# A value for each of the model's variables.
held_in_grid <- function(object, at = list()) {
  design <- design_of(object)
  held <- lapply(object$data[setdiff(predictor_variables(design), design$place$coords)], typical_value)
  if (!is.null(design$changes$time)) held[[design$changes$time]] <- utils::tail(fitted_times(object), 1)
  at <- as.list(at)
  if (length(at) > 0 && (is.null(names(at)) || !all(names(at) %in% names(held)) || any(lengths(at) != 1))) {
    refuse("at must give one value each to some of the model's variables: ", listing(names(held), 20), ".")
  }
  tied <- commonest_combination(object, at)
  held[names(tied)] <- tied
  # A map shows no one group. Python knows this label.
  labels <- vapply(Filter(function(input) input$role == "group", all_inputs(design$predictors)), `[[`, "", "label")
  held[intersect(labels, group_columns(design, labels_only = TRUE))] <- "(population)"
  held[names(at)] <- at
  held_together(object, held, names(at))
}

# The commonest levels of nested factors may never occur together, so they are chosen jointly, to suit `at`.
commonest_combination <- function(object, at) {
  tied <- unlist(lapply(design_of(object)$predictors, function(predictor) predictor$aliases$variables))
  rows <- object$data[intersect(tied, names(object$data))]
  labels <- unlist(object$design$screen$labels)
  rows <- rows[names(rows) %in% labels | vapply(rows, is_discrete, TRUE)]
  for (name in intersect(names(at), names(rows))) {
    rows <- rows[as.character(rows[[name]]) == as.character(at[[name]]), , drop = FALSE]
  }
  if (any(dim(rows) == 0)) {
    return(list())
  }
  keys <- do.call(paste, c(unname(rows), sep = "\r"))
  as.list(rows[match(typical_value(keys), keys), , drop = FALSE])
}

is_discrete <- function(values) is.factor(values) || is.character(values) || is.logical(values)

# The median or the commonest level. It is a value in the data, so a number that the formula makes a factor works.
typical_value <- function(values) {
  if (is.matrix(values)) {
    return(t(apply(values, 2, typical_value)))
  }
  if (is.data.frame(values)) refuse("The model takes a variable from a table with $. Make it a column of the data.")
  if (is_discrete(values)) {
    return(values[which.max(tabulate(match(values, values)))])
  }
  sorted <- sort(values)
  sorted[ceiling(length(sorted) / 2)]
}

repeat_row <- function(value, times) if (is.matrix(value)) value[rep(1, times), , drop = FALSE] else rep(value, times)

ab_export <- function(object, path, newdata = ab_grid(object), threshold = NULL, type = c("response", "link"),
                      level = 0.95, crs = NULL, re.form = NULL, boundary = NULL, progressbar = interactive(),
                      extrapolation = FALSE) {
  check_fit(object)
  groups <- keeps_groups(re.form)
  design <- design_of(object)
  scale <- python_scale(match.arg(type))
  write <- function(...) {
    call_python("gis.write_map",
      fit = python_fit(object), path = path.expand(path), groups = groups, threshold = threshold, scale = scale,
      level = level, crs = crs_text(crs), progressbar = progressbar, saved = design$ground,
      extrapolation = extrapolation, ...
    )
    invisible(path)
  }
  if (missing(newdata) || is_raster(newdata)) {
    rasters <- if (!missing(newdata)) newdata
    ground <- ground_of(object, rasters, boundary)
    layers <- call_python("gis.layers", fit = python_fit(object), ground = ground)$names
    if (length(layers) > 0 && grepl("[.]tiff?$", path, ignore.case = TRUE)) {
      held <- held_in_grid(object)
      encode <- function(cells) {
        cells <- with_held_values(from_python(unpack(cells), row_names = TRUE), held)
        pack_table(encode_new(design, cells, omit = TRUE, groups = groups))
      }
      constant <- with_held_values(data.frame(row.names = 1), held[setdiff(names(held), layers)])
      return(write(held = held_note(design, constant, groups), ground = ground, encode = encode))
    }
    newdata <- ab_grid(object, NULL, rasters = rasters, boundary = boundary)
    boundary <- NULL
  }
  newdata <- as_points(newdata)
  table <- encode_new(design, newdata, omit = TRUE, groups = groups)
  shown <- with_coordinates(newdata, design$place)[setdiff(seq_len(nrow(newdata)), attr(table, "na.action")), ]
  write(
    held = held_note(design, newdata, groups), new = pack_table(table), shown = pack_table(plain_table(shown)),
    boundary = pack_source(boundary)
  )
}
