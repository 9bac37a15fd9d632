# Where the rows are: two columns, or the points of an sf table.

# The names of the two coordinates, their reference system as text, and whether they come from a geometry.
learn_place <- function(data, coords, crs) {
  crs <- crs_text(crs)
  if (!is.null(coords) || !inherits(data, "sf")) {
    if (!is.character(coords) || length(coords) != 2 || anyDuplicated(coords)) {
      refuse("coords must name two columns, such as coords = c(\"x\", \"y\"). Only sf points can do without.")
    }
    return(list(coords = unname(coords), crs = crs, from_geometry = FALSE))
  }
  own <- sf::st_crs(without_undefined_system(data))
  if (!is.na(own)) {
    if (!is.null(crs) && sf::st_crs(crs) != own) {
      refuse("crs differs from that of the sf table, ", own$Name, ". Leave it out, or use sf::st_transform().")
    }
    crs <- crs_text(own)
  }
  coords <- if (!is.null(crs) && isTRUE(sf::st_is_longlat(sf::st_crs(crs)))) c("longitude", "latitude") else c("x", "y")
  while (any(coords %in% names(data))) coords <- paste0("geometry_", coords)
  list(coords = coords, crs = crs, from_geometry = TRUE)
}

crs_text <- function(crs) {
  if (inherits(crs, "crs")) {
    return(if (!is.na(crs)) crs$wkt)
  }
  if (!is.null(crs) && (length(crs) != 1 || is.na(crs) || !(is.numeric(crs) || is.character(crs)))) {
    refuse("crs must be an EPSG code such as 4326, text such as \"EPSG:4326\", or the value of sf::st_crs().")
  }
  if (is.numeric(crs)) sprintf("EPSG:%.0f", crs) else crs
}

# A plain data frame that has the two coordinates as columns.
with_coordinates <- function(data, place) {
  if (!is.data.frame(data)) refuse("The data must be a data frame or an sf table, not a ", class(data)[1], ".")
  table <- without_geometry(data)
  if (inherits(data, "sf") && (place$from_geometry || !all(place$coords %in% names(table)))) {
    table[place$coords] <- geometry_points(data, place$crs)
  }
  require_columns(table, place$coords, "the coordinates")
  for (name in place$coords) {
    if (!is.numeric(table[[name]])) {
      refuse("The coordinate '", name, "' is of class ", class(table[[name]])[1], ". Make it numeric.")
    }
  }
  table
}

without_geometry <- function(data) as.data.frame(if (inherits(data, "sf")) sf::st_drop_geometry(data) else data)

geometry_points <- function(data, crs) {
  points <- sf::st_geometry(without_undefined_system(data))
  if (length(points) == 0) {
    return(list(numeric(), numeric()))
  }
  others <- sf::st_geometry_type(points) != "POINT"
  if (any(others)) {
    refuse("The geometry is not a point in rows ", listing(row.names(data)[others]), ". Use sf::st_centroid().")
  }
  if (!is.na(sf::st_crs(points))) {
    if (is.null(crs)) {
      refuse("The sf table has a reference system but the fit has none. Fit with crs =, or give a plain data frame.")
    }
    points <- sf::st_transform(points, crs)
  }
  xy <- sf::st_coordinates(sf::st_cast(points, "POINT"))
  list(unname(xy[, 1]), unname(xy[, 2]))
}

require_columns <- function(table, names, purpose) {
  absent <- setdiff(names, names(table))
  if (length(absent) > 0) {
    refuse(
      "The data has no column ", listing(absent), ", needed for ", purpose, ". Its columns are: ",
      listing(names(table), 20), "."
    )
  }
}
