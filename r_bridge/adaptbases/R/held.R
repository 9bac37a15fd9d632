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

# The variables that tell a point process's kinds of points apart. Each place was fitted once for each kind.
marks_of <- function(object) {
  design <- design_of(object)
  if (!isTRUE(design$family$per_area)) {
    return(character())
  }
  cells <- object$data[object$data$cell_area > 0, , drop = FALSE]
  keys <- c(design$place$coords, design$changes$time)
  labels <- c(unlist(design$screen$labels), group_columns(design, labels_only = TRUE))
  names <- Filter(function(name) name %in% labels || is_discrete(cells[[name]]), predictor_variables(design))
  count <- function(columns) length(unique(do.call(paste, c(unname(cells[columns]), sep = "\r"))))
  as.character(Filter(function(name) count(union(keys, name)) > count(keys), names))
}

warn_of_held_values <- function(object, newdata) {
  warn_of_held_effort(object, newdata)
  held <- held_values(object$design, newdata)
  for (name in setdiff(intersect(marks_of(object), names(held)), attr(newdata, "chosen"))) {
    if (held[[name]] != value_text(held_in_grid(object)[[name]])) next
    signal_warning(
      "data", "The cells hold '", name, "' at ", held[[name]], ", so the total counts one kind of point out of ",
      length(unique(object$data[[name]])), ". For all of them, give no cells, or repeat the cells for each kind. ",
      "To keep this one without a warning, give it in at yourself."
    )
  }
}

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
