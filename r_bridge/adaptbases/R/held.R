# The covariates and effort that a grid holds at one value, which every map, file and total of it depends on.

# Read from the cells, so that later edits to a grid count.
held_values <- function(design, newdata) {
  cells <- without_geometry(newdata)
  names <- intersect(setdiff(predictor_variables(design), design$place$coords), names(cells))
  held <- Filter(function(column) NROW(unique(stats::na.omit(column))) == 1, cells[names])
  vapply(held, function(column) value_text(unique(stats::na.omit(column))), "")
}

value_text <- function(value) {
  if (is.numeric(value)) value <- formatC(as.double(value), digits = 6, format = "fg", width = 1)
  paste(as.character(value), collapse = " ")
}

# Such as "depth = 120, gear = net". Empty if nothing is held.
held_note <- function(design, newdata, groups = TRUE) {
  held <- held_values(design, newdata)
  if (!groups) held <- held[!names(held) %in% names(design$stand_ins)]
  enc2utf8(paste(sprintf("%s = %s", names(held), held), collapse = ", "))
}

with_held <- function(table, note) structure(table, held = if (nzchar(note)) note)

# merge() and files lose the attribute. A grid is then known by its areas.
is_grid <- function(newdata) !is.null(attr(newdata, "chosen")) || "cell_area" %in% names(newdata)

warn_of_held_effort <- function(object, newdata) {
  terms <- object$design$terms
  offsets <- c(as.list(attr(terms, "variables"))[-1][attr(terms, "offset")], object$design$offset)
  held <- held_values(object$design, newdata)
  names <- setdiff(intersect(all.vars(as.expression(offsets)), names(held)), attr(newdata, "chosen"))
  names <- Filter(function(name) is.numeric(object$data[[name]]), names)
  # 1 for a column whose log the offset takes, and 0 for one that is a log already.
  units <- vapply(names, function(name) {
    row <- object$data[1, , drop = FALSE]
    row[[name]] <- 0
    as.numeric(!all(is.finite(unlist(lapply(offsets, try_value, row, environment(terms))))))
  }, 1)
  medians <- vapply(names, function(name) value_text(typical_value(object$data[[name]])), "")
  doubtful <- names[held[names] == medians & medians != units]
  if (length(doubtful) > 0) {
    values <- paste0("'", doubtful, "' at its median, ", held[doubtful], collapse = " and ")
    signal_warning(
      "data", "The grid holds the effort ", values,
      ", so each cell counts what that much effort would find, and the result is scaled by it. For a rate per unit of ",
      "effort, use ab_grid(fit, at = ", deparse1(as.list(units[doubtful])), "), and give the areas in that unit. ",
      "To keep this effort without a warning, give it in at yourself."
    )
  }
}
