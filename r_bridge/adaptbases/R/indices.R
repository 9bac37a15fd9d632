# How much, where and how widely, from one time to another; and a slope over the map.

ab_change <- function(object, newdata, start = NULL, end = NULL, by = NULL, area = NULL, level = 0.95) {
  name <- time_of(object, "A change")
  times <- fitted_times(object)
  if (length(start) > 1 || length(end) > 1 || name %in% by) {
    refuse("A change is from one start to one end, so give one time for each, and leave '", name, "' out of by.")
  }
  if (is.null(start) || is.null(end)) warn_of_guessed_order(object)
  as_time <- function(given, usual) if (is.null(given)) usual else given
  ends <- list(as_time(start, times[1]), as_time(end, times[length(times)]))
  ends <- if (is.factor(times) || is.character(times)) vapply(ends, as.character, "") else do.call(c, ends)
  if (is.factor(times)) ends <- factor(ends, levels(times), ordered = is.ordered(times))
  if (lacks_time(object, newdata) || length(unique(newdata[[name]])) == 1) {
    area <- tiled(area, newdata, 2)
    newdata <- at_times(object, newdata, ends)
  }
  first <- match(as.character(ends), as.character(newdata[[name]]))
  if (anyNA(first)) refuse("No row has '", name, "' = ", listing(as.character(ends[is.na(first)])), ". Add such rows.")
  sent <- encode_new(design_of(object), as_points(newdata[first, , drop = FALSE]), sample = TRUE)
  sent <- sent[[python_inputs(object$design, "time")]]
  found <- summed("change", object, newdata, by, area, level = level, start = sent[1], end = sent[2])
  found$start <- newdata[[name]][first[1]]
  found$end <- newdata[[name]][first[2]]
  found
}

ab_centre_of_gravity <- function(object, newdata, by = NULL, area = NULL, level = 0.95) {
  summed_by_time("centre_of_gravity", object, newdata, by, area, level = level)
}

ab_area_occupied <- function(object, newdata, by = NULL, area = NULL, level = 0.95) {
  summed_by_time("area_occupied", object, newdata, by, area, level = level)
}

summed_by_time <- function(method, object, newdata, by, area, ...) {
  check_fit(object)
  if (lacks_time(object, newdata)) {
    area <- tiled(area, newdata, length(fitted_times(object)))
    newdata <- at_times(object, newdata, fitted_times(object))
  }
  summed(method, object, newdata, union(object$design$changes$time, by), area, ...)
}

# Python sees only group numbers, so that the labels come back with their R classes.
summed <- function(method, object, newdata, by, area, ...) {
  newdata <- as_points(newdata)
  table <- encode_new(design_of(object), newdata)
  plain <- without_geometry(newdata)
  if (!is.null(by) && !is.character(by)) refuse("by must name columns of newdata.")
  require_columns(plain, by, "by")
  refuse_incomplete(plain[by], object$design, "Fill them in, or remove those rows.")
  if (is_grid(newdata)) warn_of_held_values(object, newdata)
  group <- if (length(by) > 0) group_numbers(object, plain, by) else 1
  table <- with_sizes(table, plain)
  table[["(group)"]] <- group
  reply <- call_output(object, method,
    new = pack_table(table), area = pack_area(area, plain), gaps = as.list(attr(newdata, "gaps")), ...
  )
  found <- reply$table[order(reply$table[["(group)"]]), ]
  labels <- plain[match(found[["(group)"]], group), by, drop = FALSE]
  found <- data.frame(labels, found[names(found) != "(group)"], row.names = NULL, check.names = FALSE)
  structure(found, covers = reply$covers)
}

ab_coefficient <- function(object, name = NULL, newdata = NULL, level = 0.95) {
  check_fit(object)
  cells <- if (is.null(newdata)) object$data else with_coordinates(newdata, object$design$place)
  found <- call_for_slope("fits.output", object, name, cells, output = "coefficient", level = level)
  structure(found, row.names = attr(cells, "row.names"))
}

places_of <- function(design, cells) {
  require_columns(cells, design$place$coords, "the coordinates")
  stats::setNames(as.data.frame(cells)[design$place$coords], unlist(design$names[c("east", "north")]))
}

# A slope needs only the coordinates.
call_for_slope <- function(action, object, name, cells, ...) {
  design <- design_of(object)
  known <- python_inputs(design, "varying")
  if (isTRUE(name %in% user_names(known))) name <- known[match(name, user_names(known))]
  call_python(action, fit = python_fit(object), name = name, new = pack_table(places_of(design, cells)), ...)
}
