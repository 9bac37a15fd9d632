# Rasters and polygons, from terra, stars, sf or files, in the form that Python takes.

is_raster <- function(source) {
  if (identical(class(source), "list")) {
    return(length(source) > 0 && all(vapply(source, is_raster, TRUE)))
  }
  inherits(source, c("SpatRaster", "stars")) ||
    (is.character(source) && all(grepl("[.](tiff?|nc4?|asc|img|grd|bil)$", source, ignore.case = TRUE)))
}

pack_source <- function(source) {
  if (is_raster(source)) {
    return(list(rasters = pack_rasters(source)))
  }
  if (is.null(source) || (is.character(source) && length(source) == 1)) {
    return(if (!is.null(source)) path.expand(source))
  }
  if (inherits(source, c("sf", "sfc", "SpatVector"))) {
    shapes <- as_sf(source)
    columns <- plain_table(without_geometry(shapes))
    return(list(
      wkb = as.list(unclass(sf::st_as_binary(sf::st_geometry(shapes), hex = TRUE))),
      crs = crs_text(sf::st_crs(shapes)), table = if (ncol(columns) > 0) pack_table(columns)
    ))
  }
  if (!is.data.frame(source)) {
    refuse("Give rasters and polygons as terra, stars or sf objects, or as files, not as a ", class(source)[1], ".")
  }
  pack_table(plain_table(as.data.frame(source)))
}

plain_table <- function(table) table[vapply(table, function(column) is.atomic(column) && is.null(dim(column)), TRUE)]

as_sf <- function(shapes) {
  if (is.character(shapes)) {
    parts <- strsplit(path.expand(shapes), "|layername=", fixed = TRUE)[[1]]
    found <- as_input_error(sf::st_layers(parts[1]))
    # QGIS keeps its styles in a table without shapes.
    shaped <- vapply(found$geomtype, function(type) !anyNA(type) && length(type) > 0, TRUE)
    layers <- if (any(shaped)) found$name[shaped] else found$name
    if (length(parts) == 1 && length(layers) > 1) {
      refuse(shapes, " holds several layers: ", listing(layers), ". Read one with sf::read_sf(path, layer).")
    }
    mended <- if (grepl("[.](geo)?json$", parts[1], ignore.case = TRUE)) call_python("gis.geojson", path = parts[1])$text
    shapes <- as_input_error(
      if (is.null(mended)) sf::st_read(parts[1], c(parts[-1], layers)[1], quiet = TRUE) else sf::st_read(mended, quiet = TRUE)
    )
  }
  without_undefined_system(if (inherits(shapes, "sfc")) sf::st_sf(geometry = shapes) else sf::st_as_sf(shapes))
}

# A GeoPackage must name a reference system, so it has names for having none.
without_undefined_system <- function(shapes) {
  pattern <- "^[A-Z]+\\[\"(gcs_)?undefined[ _](cartesian[ _]|geographic[ _])?srs"
  if (inherits(shapes, "sf") && grepl(pattern, sf::st_crs(shapes)$wkt, ignore.case = TRUE)) sf::st_crs(shapes) <- NA
  shapes
}

# Cells that are given as polygons are predicted at their centroids.
as_points <- function(cells) {
  if (!inherits(cells, "sf") || !any(sf::st_is(cells, c("POLYGON", "MULTIPOLYGON")))) {
    return(cells)
  }
  sf::st_set_geometry(cells, sf::st_centroid(sf::st_geometry(cells)))
}

# A list with an item for each file or layer. `name` replaces a single layer's own.
pack_rasters <- function(source, name = "") {
  if (is.character(source) && length(source) == 1 && is.null(names(source))) {
    return(list(list(name = enc2utf8(name), path = path.expand(source))))
  }
  if (!inherits(source, c("SpatRaster", "stars"))) {
    names <- if (is.null(names(source))) character(length(source)) else names(source)
    return(do.call(c, unname(Map(pack_rasters, as.list(unname(source)), names))))
  }
  layers <- if (inherits(source, "stars")) stars_layers(source) else terra_layers(source)
  if (nzchar(name)) {
    if (length(layers) > 1) layers <- Filter(function(layer) layer$name == name, layers)
    if (length(layers) != 1) refuse("The raster for '", name, "' has several layers. Give one, or leave the name out.")
    layers[[1]]$name <- name
  }
  stack <- enc2utf8(paste(vapply(layers, `[[`, "", "name"), collapse = " "))
  lapply(layers, function(layer) {
    layer$stack <- stack
    layer$name <- enc2utf8(layer$name)
    layer$values <- pack_column(layer$values)
    layer[c("transform", "shape", "codes")] <- lapply(layer[c("transform", "shape", "codes")], pack_column)
    layer$labels <- as.list(enc2utf8(as.character(layer$labels)))
    layer
  })
}

terra_layers <- function(raster) {
  system <- terra::crs(raster)
  steps <- terra::res(raster)
  lapply(seq_len(terra::nlyr(raster)), function(number) {
    layer <- raster[[number]]
    file <- sub('^NETCDF:"(.*)":.*$', "\\1", terra::sources(layer)[1])
    levels <- if (terra::is.factor(layer)) terra::levels(layer)[[1]] else list(numeric(), character())
    named <- !is.na(levels[[2]]) & nzchar(as.character(levels[[2]]))
    list(
      name = names(layer), values = as.double(terra::values(layer, mat = FALSE)), shape = dim(layer)[1:2],
      transform = c(steps[1], 0, terra::xmin(layer), 0, -steps[2], terra::ymax(layer)),
      crs = if (nzchar(system)) system, codes = levels[[1]][named], labels = levels[[2]][named],
      # So that no export replaces it.
      file = if (file.exists(file)) enc2utf8(normalizePath(file)), netcdf = as_opened(layer, file)
    )
  })
}

# terra reads netCDF through GDAL, which may turn or stretch the map and miss marks for no data. So a layer that is
# still as it was opened is read from its file again. This says where, and whether its system was set by hand.
as_opened <- function(layer, file) {
  if (!grepl("[.]nc4?$", file, ignore.case = TRUE) || !file.exists(file) || terra::inMemory(layer)) {
    return(NULL)
  }
  source <- terra::sources(layer, bands = TRUE)
  fresh <- suppressWarnings(terra::rast(source$source))
  if (source$bands > terra::nlyr(fresh)) {
    return(NULL)
  }
  fresh <- fresh[[source$bands]]
  state <- function(one) list(dim(one), as.vector(terra::ext(one)), terra::NAflag(one), unname(terra::scoff(one)))
  if (identical(state(layer), state(fresh))) {
    variable <- if (startsWith(source$source, "NETCDF:")) enc2utf8(sub('^.*":', "", source$source))
    list(variable = variable, band = source$bands, own_system = terra::crs(layer) != terra::crs(fresh))
  }
}

stars_layers <- function(raster) {
  raster <- stars::st_as_stars(raster)
  if (length(dim(raster)) == 3) raster <- if (dim(raster)[3] == 1) raster[drop = TRUE] else split(raster, 3)
  axes <- stars::st_dimensions(raster)
  described <- attr(axes, "raster")
  steps <- vapply(axes, function(axis) as.double(c(axis$delta, NA)[1]), 1)
  if (!identical(names(axes), described$dimensions) || anyNA(steps) || any(described$affine != 0)) {
    refuse("A stars raster needs just x and y, on a regular grid. Take one slice, or use stars::st_warp().")
  }
  corner <- vapply(axes, function(axis) as.double(axis$offset + (axis$from - 1) * axis$delta), 1)
  lapply(names(raster), function(name) {
    values <- raster[[name]]
    if (is.character(values)) values <- factor(values)
    list(
      name = sub("[.](tiff?|nc)$", "", name), values = as.double(unclass(values)), shape = rev(dim(raster)),
      transform = c(steps[1], 0, corner[1], 0, steps[2], corner[2]), crs = crs_text(sf::st_crs(raster)),
      codes = seq_along(levels(values)), labels = levels(values)
    )
  })
}
