# How many, and where.

ab_total <- function(object, newdata = NULL, by = NULL, area = NULL, statistic = c("sum", "mean"), level = 0.95,
                     re.form = NULL, population = NULL, boundary = NULL, threshold = NULL) {
  check_fit(object)
  statistic <- match.arg(statistic)
  groups <- keeps_groups(re.form)
  design <- design_of(object)
  own_grid <- is.null(newdata) || is_raster(newdata)
  ground <- if (own_grid) ground_of(object, newdata, boundary)
  if (own_grid) newdata <- whole_grid(object, ab_grid(object, NULL, rasters = newdata, boundary = boundary))
  gaps <- as.list(attr(newdata, "gaps"))
  by <- read_by(by, newdata)
  if (lacks_time(object, newdata)) {
    area <- tiled(area, newdata, length(fitted_times(object)))
    newdata <- at_times(object, newdata, fitted_times(object))
    by$columns <- union(setdiff(object$design$changes$time, by$columns), by$columns)
  }
  newdata <- as_points(newdata)
  table <- encode_new(design, newdata, groups = groups)
  plain <- without_geometry(newdata)
  if (is.character(population) && !is_raster(population)) {
    table[["(people)"]] <- column_of_weights(population, plain, "population")
    population <- "(people)"
  }
  if (own_grid && is.null(area) && is.null(population)) area <- "cell_area"
  table <- with_sizes(table, plain)
  area <- pack_area(area, plain)
  held <- held_note(object$design, newdata, groups)
  if (is_grid(newdata) && nzchar(held)) {
    message("Held at ", held)
    warn_of_held_values(object, newdata)
  }
  if (length(by$columns) > 0) {
    require_columns(plain, by$columns, "by")
    refuse_incomplete(plain[by$columns], object$design, "Fill them in, or remove those rows.")
    # Python sees only group numbers, so that the labels come back with their R classes.
    table[["(group)"]] <- group_numbers(object, plain, by$columns)
  }
  reply <- call_python("gis.total",
    fit = python_fit(object), new = pack_table(table), by = as.list(intersect("(group)", names(table))),
    polygons = if (!is.null(by$polygons)) pack_source(sf::st_geometry(by$polygons)),
    population = pack_source(population), boundary = pack_source(boundary), ground = ground, gaps = gaps,
    area = area, statistic = statistic, threshold = threshold, level = level, groups = groups
  )
  totals <- reply$table
  labels <- plain[match(totals[["(group)"]], table[["(group)"]]), by$columns, drop = FALSE]
  structure(with_held(label_totals(totals, labels, by), held), covers = reply$covers)
}

# The default grid holds one time and one kind of point. A total is for all of them.
whole_grid <- function(object, cells) {
  cells <- without_held_time(object, cells)
  held <- intersect(marks_of(object), names(held_values(object$design, cells)))
  if (length(held) == 0) {
    return(cells)
  }
  kinds <- unique(object$data[held])
  repeated <- cells[rep(seq_len(nrow(cells)), nrow(kinds)), , drop = FALSE]
  repeated[held] <- kinds[rep(seq_len(nrow(kinds)), each = nrow(cells)), , drop = FALSE]
  repeated
}

# So that a total has a row for each time, with the variables that go with it.
without_held_time <- function(object, cells) {
  time <- object$design$changes$time
  held <- if (!is.null(time) && time %in% names(cells)) names(held_values(object$design, cells))
  goes_with_time <- function(name) nrow(unique(object$data[c(time, name)])) == length(fitted_times(object))
  cells[Filter(goes_with_time, held)] <- NULL
  cells
}

# Python knows a clipped grid by these two columns.
size_columns <- function(cells) intersect(c("cell_area", "cell_share"), names(Filter(is.numeric, cells)))

with_sizes <- function(table, cells) {
  table[size_columns(cells)] <- cells[size_columns(cells)]
  table
}

column_of_weights <- function(name, cells, argument) {
  if (length(name) != 1) refuse(argument, " must name one column.")
  require_columns(cells, name, argument)
  if (!is.numeric(cells[[name]])) refuse(argument, " must be numeric, or the name of a numeric column.")
  as.double(cells[[name]])
}

# For a table that has been through `with_sizes`.
pack_area <- function(area, cells) {
  if (is.null(area) || (length(area) == 1 && area %in% size_columns(cells))) {
    return(area)
  }
  if (is.character(area)) {
    return(pack_column(column_of_weights(area, cells, "area")))
  }
  if (!is.numeric(area)) refuse("area must be numeric, or the name of a numeric column.")
  if (length(area) == 1) as.double(area) else pack_column(area)
}

# The `polygons` in `by`, as an sf table, and its `columns`.
read_by <- function(by, cells) {
  items <- if (is.character(by) || identical(class(by), "list")) as.list(by) else if (!is.null(by)) list(by)
  is_column <- function(item) is.character(item) && (all(item %in% names(cells)) || !all(file.exists(item)))
  shapes <- Filter(Negate(is_column), items)
  if (length(shapes) > 1 || !all(vapply(shapes, inherits, TRUE, c("sf", "sfc", "SpatVector", "character")))) {
    refuse("by must name columns of newdata, or be one layer of polygons, or a list of both.")
  }
  polygons <- if (length(shapes) == 1) as_sf(shapes[[1]])
  list(polygons = polygons, columns = unlist(Filter(is_column, items)))
}

label_totals <- function(totals, labels, by) {
  found <- totals[setdiff(names(totals), c("(group)", "(polygon)"))]
  if (length(by$columns) > 0) found <- data.frame(labels, found, row.names = NULL, check.names = FALSE)
  if (is.null(by$polygons)) {
    return(found)
  }
  shapes <- by$polygons[totals[["(polygon)"]], ]
  clashes <- names(shapes) %in% names(found)
  names(shapes)[clashes] <- paste0(names(shapes)[clashes], "_input")
  for (name in names(found)) shapes[[name]] <- found[[name]]
  shapes
}

ab_exceedance <- function(object, newdata = NULL, threshold, type = c("response", "link"), re.form = NULL) {
  groups <- keeps_groups(re.form)
  rows <- rows_to_predict(object, newdata, groups = groups)
  scale <- python_scale(match.arg(type))
  chance <- call_method(object, "exceedance", new = rows$table, threshold = threshold, scale = scale, groups = groups)
  by_row(chance, rows)
}

python_scale <- function(type) c(link = "eta", response = "mean")[[type]]
