# One web page that tells a fit to someone who has neither R nor a network.

ab_report <- function(object, path, newdata = NULL, threshold = NULL, area = NULL, sites = TRUE, title = NULL,
                      unit = NULL) {
  check_fit(object)
  check_flags(sites = sites)
  design <- design_of(object)
  time <- design$changes$time
  times <- if (!is.null(time) && !(is.data.frame(newdata) && time %in% names(newdata))) length(fitted_times(object))
  if (is_raster(newdata)) {
    call_python("gis.check_page", fit = python_fit(object), times = times, ground = ground_of(object, newdata, NULL))
    newdata <- without_held_time(object, ab_grid(object, NULL, rasters = newdata))
  }
  call_python("gis.check_page", fit = python_fit(object), times = times, cells = NROW(newdata))
  summed <- newdata
  if (is.null(newdata)) {
    grid <- ab_grid(object)
    summed <- if (length(area) > 1) without_held_time(object, grid) else whole_grid(object, grid)
    newdata <- without_held_time(object, grid)
    if (!sites) newdata <- private_grid(object, newdata)
  }
  if (lacks_time(object, newdata)) {
    area <- tiled(area, summed, length(fitted_times(object)))
    newdata <- at_times(object, newdata, fitted_times(object))
    summed <- at_times(object, summed, fitted_times(object))
  }
  if (is.null(area) && !is.null(time) && "cell_area" %in% names(summed)) area <- "cell_area"
  area <- pack_area(area, without_geometry(summed))
  if (!is.null(area) && is_grid(summed)) warn_of_held_values(object, summed)
  # The page is read elsewhere, so it carries the doubts about its cells.
  cautions <- list()
  note <- function(doubt) cautions[[length(cautions) + 1]] <<- enc2utf8(conditionMessage(doubt))
  table <- withCallingHandlers(encode_new(design, newdata), adaptbases_data_warning = note)
  covariates <- effect_covariates(design)
  # An effect that cannot be averaged, such as that of a matrix, is left to the table of coefficients.
  effects <- lapply(setdiff(covariates, time), function(name) {
    tryCatch(effect_settings(object, name)$effect, adaptbases_input_error = function(error) NULL)
  })
  call_python("views.report",
    fit = python_fit(object), path = path.expand(path), new = pack_table(table), threshold = threshold,
    area = area, sites = sites, title = title, unit = unit,
    formula = deparse1(stats::formula(object)), coefficients = as.list(names(stats::coef(object))),
    covariates = as.list(covariates), held = held_note(design, newdata), effects = Filter(Negate(is.null), effects),
    times = if (!is.null(time)) time_labels(newdata[[time]], table[[python_inputs(design, "time")]]),
    summed = pack_table(with_sizes(encode_new(design, summed, sample = TRUE), without_geometry(summed))),
    cautions = cautions, gaps = as.list(attr(summed, "gaps"))
  )
  invisible(path)
}

# Whole blocks at round coordinates, since the outline of ab_grid() follows the sites.
private_grid <- function(object, grid) {
  cells <- call_python("views.private_cells", fit = python_fit(object))
  # Rasters, a boundary or a window set an outline of their own.
  if (is.null(cells)) {
    return(grid)
  }
  grid <- grid[rep(1, nrow(cells)), names(grid) != "cell_area", drop = FALSE]
  grid[object$design$place$coords] <- cells
  grid
}

# Labels reach Python as numbers. Dates and numbers speak for themselves.
time_labels <- function(times, sent) {
  if (is_discrete(times) && is.numeric(sent)) as.list(as.character(times)[match(sort(unique(sent)), sent)])
}
