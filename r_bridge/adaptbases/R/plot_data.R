# What a plot shows. Python works it out, from the rows that R encodes. Each has the `result` that plot() returns.

# `options` are those of a map. `panels` says whether the drawing can give each trace its own axes.
plot_data <- function(object, kind, newdata, covariate, area, options, panels) {
  given <- c(list(new = newdata, covariate = covariate, area = area), options[c("threshold", "log")])
  call_python("plots.check", kind = kind, given = as.list(names(Filter(Negate(is.null), given))))
  check_flags(sites = options$sites, scale_bar = options$scale_bar)
  if (!is.null(options$log)) check_flags(log_scale = options$log)
  shown <- switch(kind,
    effect = (if (names_a_term(design_of(object), covariate)) term_data else effect_data)(object, covariate),
    calibration = ,
    qq = call_python("plots.of_rows",
      fit = python_fit(object), kind = kind,
      new = if (!is.null(newdata)) pack_table(encode_new(design_of(object), newdata, response = TRUE))
    ),
    trace = trace_data(object, covariate, panels),
    index = index_data(object, newdata, area),
    return(map_data(object, kind, newdata, covariate, options))
  )
  unused <- c(sites = !options$sites, scale_bar = !options$scale_bar, unit = !is.null(options$unit))
  if (any(unused)) warn_unused(toString(names(which(unused))), "It is for maps.")
  if (is.null(shown$result)) shown$result <- shown$table
  shown
}

map_data <- function(object, kind, newdata, covariate, options) {
  design <- design_of(object)
  time <- if (kind == "times") time_of(object, "A map for each time")
  if (!is.null(time)) {
    newdata <- cells_through_time(object, newdata)
    if (lacks_time(object, newdata)) newdata <- at_times(object, newdata, fitted_times(object))
  }
  if (is.null(newdata) && kind != "residuals") newdata <- ab_grid(object, 150)
  held <- if (kind %in% c("mean", "sd", "exceedance", "times")) held_note(design, newdata) else ""
  shown <- if (kind == "coefficient") {
    cells <- with_coordinates(newdata, design$place)
    call_for_slope("plots.layer", object, covariate, cells, kind = kind, held = held, options = options)
  } else {
    table <- if (!is.null(newdata)) encode_new(design, newdata, response = kind == "residuals", omit = is.null(time))
    call_python("plots.layer",
      fit = python_fit(object), kind = kind, new = if (!is.null(table)) pack_table(table), held = held,
      options = options, times = if (!is.null(time)) pack_column(as.character(newdata[[time]]))
    )
  }
  if (!is.null(time)) {
    shown$points$panel <- factor(as.character(newdata[[time]]), vapply(shown$panels, `[[`, "", "title"))
  }
  names <- c(design$place$coords, if (is.null(time)) kind else c("mean", "time"))
  shown$result <- with_held(stats::setNames(shown$points, names), held)
  shown
}

cells_through_time <- function(object, newdata) {
  if (is.null(newdata)) without_held_time(object, ab_grid(object, 60)) else newdata
}

index_data <- function(object, newdata, area) {
  name <- time_of(object, "An index")
  cells <- cells_through_time(object, newdata)
  if (is.null(newdata) && length(area) < 2) cells <- whole_grid(object, cells)
  if (is.null(area) && "cell_area" %in% names(cells)) area <- "cell_area"
  index <- ab_total(object, cells, by = name, area = area)
  times <- index[[name]]
  input <- Find(function(input) input$role == "time", all_inputs(design_of(object)$predictors))
  shown <- call_python("plots.index",
    fit = python_fit(object), totals = pack_table(index[c("mean", "sd", "lower", "upper")]),
    times = pack_column(time_values(eval(input$code, index, baseenv()))),
    names = if (is_discrete(times)) as.list(enc2utf8(as.character(times))), held = c(attr(index, "held"), "")[1]
  )
  if (shown$x$kind == "dates") shown <- with_class_of(shown, times, if (inherits(times, "POSIXt")) 86400 else 1)
  # The labels follow the rows, which are in their true order.
  if (is.character(times) || is.factor(times)) index[[name]] <- factor(times, as.character(times))
  c(shown, list(result = index))
}

trace_data <- function(object, name, panels) {
  shown <- call_python("plots.traces",
    fit = python_fit(object), name = name, coefficients = as.list(make.unique(names(stats::coef(object)))),
    panels = panels
  )
  shown$table[c("draw", "chain")] <- lapply(shown$table[c("draw", "chain")], as.integer)
  shown$table$name <- factor(shown$table$name, unique(shown$table$name))
  shown
}

term_data <- function(object, name) {
  effects <- ab_effects(object, name)
  labels <- seq_len(ncol(effects) - 4)
  table <- list2DF(as.list(effects)[-labels])
  shown <- call_python("plots.term", name = name, labels = pack_table(effects[labels]), table = pack_table(table))
  c(shown, list(result = effects))
}

effect_data <- function(object, covariate) {
  name <- call_python("plots.covariate", covariates = as.list(effect_covariates(design_of(object))), name = covariate)
  set <- effect_settings(object, name)
  if (nzchar(set$doubt)) signal_warning("data", set$doubt)
  shown <- call_python("plots.effect", fit = python_fit(object), effect = set$effect)
  result <- cbind(stats::setNames(data.frame(set$values), name), shown$table[c("mean", "sd", "lower", "upper")])
  if (shown$x$kind != "levels") shown <- with_class_of(shown, set$values)
  c(shown, list(result = structure(result, note = if (nzchar(shown$caption)) shown$caption)))
}

# Python knows dates only as numbers. `units` of R's make one of Python's.
with_class_of <- function(shown, like, units = 1) {
  for (i in seq_along(shown$series)) shown$series[[i]]$x <- classed(units * shown$series[[i]]$x, like)
  shown$table$x <- classed(units * shown$table$x, like)
  shown
}

classed <- function(numbers, like) {
  if (inherits(like, "POSIXt")) {
    return(.POSIXct(numbers, attr(like, "tzone")[1]))
  }
  if (inherits(like, "Date")) .Date(numbers) else numbers
}
