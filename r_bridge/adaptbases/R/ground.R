# What a fit knows of the ground beyond its rows: rasters, a boundary, or the window of a point process.

# The `formula` and `table` to fit, and the `ground` as bytes. `named` are the variables beside the formula's.
gather <- function(formula, table, place, family, sources, call, named, time, na.action, na_values) {
  sources <- Filter(Negate(is.null), sources)
  if (!family$per_area && any(c("background", "area") %in% names(sources))) {
    refuse("background and area are only for family = \"point_process\". Give covariates as rasters.")
  }
  if (family$per_area && length(formula) == 3) {
    refuse("A point process has no response, so start its formula with ~, as in ~ elevation.")
  }
  if (family$per_area && !(is.null(call$weights) && is.null(call$subset))) {
    refuse("A point process takes no weights or subset. Give effort as an offset, and choose the points beforehand.")
  }
  if (length(sources) == 0 && !family$per_area) {
    return(list(formula = formula, table = table))
  }
  variables <- variables_of(as_input_error(stats::terms(formula, allowDotAsName = TRUE)))
  inside <- function(functions) {
    all.vars(as.expression(Filter(function(code) is.call(code) && function_name(code) %in% functions, variables)))
  }
  uses <- list(
    columns = union(all.vars(formula), c(named, time)), effort = c(inside("offset"), all.vars(call$offset)),
    labels = c(inside(c(factor_makers, "|", "||")), time)
  )
  # Any column of a point's record may say that it is an absence.
  own <- plain_table(table[union(place$coords, intersect(uses$columns, names(table)))])
  if (family$per_area) own <- cbind(own, other_columns(table, names(own)))
  # The rasters' layers are not columns yet.
  columns <- stats::setNames(nm = c(names(table), uses$columns))
  strict <- identical(na.action, "na.fail") || identical(na.action, stats::na.fail)
  area <- sources$area
  reply <- call_python("gis.gather",
    data = pack_table(own), crs = place$crs, uses = lapply(uses, function(names) as.list(enc2utf8(names))),
    drop = !strict, response = if (family$per_area) "points", rasters = pack_source(sources$rasters),
    boundary = pack_source(sources$boundary), background = pack_source(sources$background),
    area = if (length(area) > 1) pack_column(area) else area,
    na_values = read_na_values(na_values, columns)
  )
  found <- from_python(reply)
  if (!family$per_area) {
    table[names(found)] <- found
    return(list(formula = formula, table = table, ground = reply$ground))
  }
  formula[[3]] <- formula[[2]]
  formula[[2]] <- quote(points)
  list(formula = formula, table = found, ground = reply$ground)
}

# A point process makes these itself, so a 0 or a -1 there is no code of the user's.
made_columns <- function(family) if (isTRUE(family$per_area)) c("points", "cell_area")

other_columns <- function(table, used) {
  is_simple <- function(column) is.numeric(column) || is_discrete(column)
  Filter(is_simple, plain_table(table[setdiff(names(table), c(used, "", NA))]))
}

# The records that are points, for a point process.
without_absences <- function(object, records) {
  design <- design_of(object)
  if (!isTRUE(design$family$per_area) || !is.data.frame(records) || all(c("points", "cell_area") %in% names(records))) {
    return(records)
  }
  others <- other_columns(without_geometry(records), c(predictor_variables(design), design$place$coords))
  if (ncol(others) == 0) records else records[call_python("gis.present", records = pack_table(others))$rows, ]
}

# From Python's `table_for_r`.
from_python <- function(reply, row_names = FALSE) {
  table <- reply$table
  for (name in names(reply$levels)) {
    table[[name]] <- factor(table[[name]], seq_along(reply$levels[[name]]), reply$levels[[name]])
  }
  if (row_names) row.names(table) <- as.integer(reply$index)
  table
}

# `table` with the variables that it lacks and that the fit's rasters or background hold.
with_ground <- function(design, table, omit) {
  absent <- setdiff(predictor_variables(design), names(table))
  if (is.null(design$ground) || length(absent) == 0 || nrow(table) == 0) {
    return(table)
  }
  found <- from_python(call_python("gis.fill",
    ground = design$ground, new = pack_table(table[design$place$coords]), names = as.list(enc2utf8(absent)), omit = omit
  ))
  table[names(found)] <- found
  table
}

# The fit's ground, with other rasters or another boundary in place of its own.
ground_of <- function(object, rasters, boundary) {
  design <- design_of(object)
  levels <- design$xlevels
  if (length(levels) > 0) names(levels) <- sub("^(as[.])?(factor|ordered)\\((.*)\\)$", "\\3", names(levels))
  used <- predictor_variables(design)
  list(
    saved = design$ground, coords = as.list(enc2utf8(design$place$coords)), used = as.list(enc2utf8(used)),
    levels = lapply(levels[intersect(names(levels), used)], as.list), na_values = design$na_values,
    numbers = as.list(enc2utf8(as.character(names(Filter(is.numeric, object$data))))),
    rasters = pack_source(rasters), boundary = pack_source(boundary)
  )
}

# Points simulated from a point process, with the variables of their cells. Each pattern has its own posterior draw.
simulate_patterns <- function(object, nsim, seed) {
  design <- design_of(object)
  found <- call_python("gis.points", fit = python_fit(object), count = nsim, seed = seed, ground = design$ground)
  points <- object$data[found$row, setdiff(names(object$data), c("points", "cell_area")), drop = FALSE]
  points[design$place$coords] <- list(found$xy[, 1], found$xy[, 2])
  structure(data.frame(pattern = found$pattern, points, row.names = NULL, check.names = FALSE), seed = seed)
}
