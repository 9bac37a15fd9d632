# One web page that tells a fit to someone who has neither R nor a network.

ab_report <- function(object, path, newdata = NULL, threshold = NULL, area = NULL, sites = TRUE, title = NULL,
                      unit = NULL) {
  check_fit(object)
  check_flags(sites = sites)
  design <- design_of(object)
  if (is.null(newdata)) newdata <- if (sites) ab_grid(object) else private_grid(object)
  table <- encode_new(design, newdata)
  if (is.character(area)) {
    require_columns(without_geometry(newdata), area[1], "area")
    area <- newdata[[area[1]]]
  }
  if (!is.null(area) && !is.numeric(area)) refuse("area must be numeric, or the name of a numeric column.")
  if (!is.null(area) && is_grid(newdata)) warn_of_held_effort(object, newdata)
  covariates <- effect_covariates(design)
  # An effect that cannot be averaged, such as that of a matrix, is left to the table of coefficients.
  effects <- lapply(covariates, function(name) {
    tryCatch(plain_effect(average_effect(object, name)), adaptbases_input_error = function(error) NULL)
  })
  call_python("views.report",
    fit = python_fit(object), path = path.expand(path), new = pack_table(table), threshold = threshold,
    area = if (length(area) > 1) pack_column(area) else area, sites = sites, title = title, unit = unit,
    formula = deparse1(stats::formula(object)), coefficients = as.list(names(stats::coef(object))),
    covariates = as.list(covariates), held = held_note(design, newdata), effects = Filter(Negate(is.null), effects)
  )
  invisible(path)
}

# Whole blocks at round coordinates, since the outline of ab_grid() follows the sites.
private_grid <- function(object) {
  cells <- call_python("views.private_cells", fit = python_fit(object))
  grid <- ab_grid(object, 2)
  grid <- grid[rep(1, nrow(cells)), names(grid) != "cell_area", drop = FALSE]
  grid[object$design$place$coords] <- cells
  grid
}

plain_effect <- function(effect) {
  levels <- attr(effect, "levels")
  values <- if (levels) as.character(effect[[1]]) else as.numeric(effect[[1]])
  list(name = names(effect)[1], values = as.list(values), levels = levels, table = pack_table(effect[-1]))
}
