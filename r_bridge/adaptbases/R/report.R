# One web page that tells a fit to someone who has neither R nor a network.

ab_report <- function(object, path, newdata = NULL, threshold = NULL, area = NULL, sites = TRUE, title = NULL,
                      unit = NULL) {
  check_fit(object)
  check_flags(sites = sites)
  design <- design_of(object)
  time <- design$changes$time
  summed <- newdata
  if (is.null(newdata)) {
    summed <- ab_grid(object)
    summed[time] <- NULL
    newdata <- if (sites) summed else private_grid(object, summed)
  }
  if (lacks_time(object, newdata)) {
    area <- tiled(area, summed, length(fitted_times(object)))
    newdata <- at_times(object, newdata, fitted_times(object))
    summed <- at_times(object, summed, fitted_times(object))
  }
  if (is.null(area) && !is.null(time) && "cell_area" %in% names(summed)) area <- "cell_area"
  if (is.character(area)) {
    require_columns(without_geometry(summed), area[1], "area")
    area <- summed[[area[1]]]
  }
  if (!is.null(area) && !is.numeric(area)) refuse("area must be numeric, or the name of a numeric column.")
  if (!is.null(area) && is_grid(summed)) warn_of_held_effort(object, summed)
  table <- encode_new(design, newdata)
  covariates <- effect_covariates(design)
  # An effect that cannot be averaged, such as that of a matrix, is left to the table of coefficients.
  effects <- lapply(setdiff(covariates, time), function(name) {
    tryCatch(plain_effect(average_effect(object, name)), adaptbases_input_error = function(error) NULL)
  })
  call_python("views.report",
    fit = python_fit(object), path = path.expand(path), new = pack_table(table), threshold = threshold,
    area = if (length(area) > 1) pack_column(area) else area, sites = sites, title = title, unit = unit,
    formula = deparse1(stats::formula(object)), coefficients = as.list(names(stats::coef(object))),
    covariates = as.list(covariates), held = held_note(design, newdata), effects = Filter(Negate(is.null), effects),
    times = if (!is.null(time)) time_labels(newdata[[time]], table[[python_inputs(design, "time")]]),
    summed = pack_table(encode_new(design, summed))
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

plain_effect <- function(effect) {
  levels <- attr(effect, "levels")
  values <- if (levels) as.character(effect[[1]]) else as.numeric(effect[[1]])
  list(name = names(effect)[1], values = as.list(values), levels = levels, table = pack_table(effect[-1]))
}
