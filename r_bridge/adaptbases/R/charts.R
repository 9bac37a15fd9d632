# Plots that are not maps: a covariate's effect, and calibration.

chart_colours <- c("#0072B2", "#D55E00")

names_a_term <- function(design, name) {
  length(all_inputs(design$predictors)) > 0 && !is.null(name) && !isTRUE(name %in% effect_covariates(design))
}

plot_effect <- function(object, covariate, ...) {
  if (names_a_term(design_of(object), covariate)) {
    return(plot_term(ab_effects(object, covariate), covariate, ...))
  }
  effect <- average_effect(object, covariate)
  values <- effect[[1]]
  limits <- c(effect$lower, effect$upper)
  labels <- c("Average effect, with 95% intervals", names(effect)[1], response_label(object$design))
  note <- attr(effect, "note")
  caption <- if (nzchar(note)) list(sub = sub(" So this.*", "", note), cex.sub = min(0.85, 90 / nchar(note)))
  if (attr(effect, "levels")) {
    places <- seq_along(values)
    open_axes(c(0.5, length(places) + 0.5), limits, ..., labels = labels, defaults = c(xaxt = "n", as.list(caption)))
    graphics::axis(1, places, as.character(values))
    graphics::segments(places, effect$lower, y1 = effect$upper, col = chart_colours[1])
    graphics::points(places, effect$mean, pch = 19, col = chart_colours[1])
  } else {
    open_axes(values, limits, ..., labels = labels, defaults = as.list(caption))
    graphics::polygon(c(values, rev(values)), c(effect$lower, rev(effect$upper)), col = "#CCE3F0", border = NA)
    graphics::lines(values, effect$mean, col = chart_colours[1], lwd = 2)
    graphics::rug(stats::quantile(object$data[[names(effect)[1]]], 0:200 / 200, na.rm = TRUE, type = 1), col = "grey40")
  }
  structure(effect, levels = NULL, note = if (nzchar(note)) note)
}

# What a group or a smooth adds to the linear predictor: a curve for each level, or the levels in order of effect.
plot_term <- function(effects, term, ...) {
  index <- effects[seq_len(ncol(effects) - 4)]
  along <- Filter(is.numeric, index)
  limits <- c(effects$lower, effects$upper)
  labels <- c(paste0(term, ", with 95% intervals"), c(names(along), "level")[1], "effect on the link scale")
  if (length(along) == 0) {
    places <- rank(effects$mean, ties.method = "first")
    open_axes(c(0.5, nrow(effects) + 0.5), limits, ..., labels = labels, defaults = list(xaxt = "n"))
    if (nrow(effects) <= 40) graphics::axis(1, places, do.call(paste, c(unname(index), sep = ":")), las = 2)
    graphics::segments(places, effects$lower, y1 = effects$upper, col = chart_colours[1])
    graphics::points(places, effects$mean, pch = 19, col = chart_colours[1])
    return(effects)
  }
  open_axes(along[[1]], limits, ..., labels = labels)
  curves <- split(seq_len(nrow(effects)), if (ncol(index) > 1) Filter(is.factor, index) else 1)
  colours <- rep_len(grDevices::palette.colors(8, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3)], length(curves))
  for (i in seq_along(curves)) {
    curve <- effects[curves[[i]], ]
    x <- along[[1]][curves[[i]]]
    shade <- grDevices::adjustcolor(colours[i], 0.2)
    graphics::polygon(c(x, rev(x)), c(curve$lower, rev(curve$upper)), col = shade, border = NA)
    graphics::lines(x, curve$mean, col = colours[i], lwd = 2)
  }
  if (length(curves) > 1) graphics::legend("topright", names(curves), col = colours, lwd = 2, bty = "n")
  effects
}

effect_covariates <- function(design) {
  named <- intersect(all.vars(str2expression(attr(design$terms, "term.labels"))), predictor_variables(design))
  setdiff(named, group_columns(design, labels_only = TRUE))
}

# The mean response over fitted rows, with one of the user's variables set to each of its values in turn.
# Those that are functions of it move with it, and the attribute "note" says so.
average_effect <- function(object, covariate, warn = TRUE) {
  design <- design_of(object)
  covariates <- effect_covariates(design)
  if (length(covariates) == 0) {
    refuse("The formula has no covariates, so there is no effect to plot. For a group, name it as covariate.")
  }
  if (is.null(covariate) && length(covariates) == 1) covariate <- covariates
  if (!isTRUE(covariate %in% covariates)) refuse("covariate must be one of ", listing(covariates, 20), ".")
  column <- object$data[[covariate]]
  if (!is.null(dim(column))) refuse("'", covariate, "' has several columns, and an effect is plotted for one.")
  values <- sort(unique(column))
  levels <- is_category(covariate, object) || length(values) == 2
  if (!levels && length(values) > 40) {
    # Even steps draw the tails, and quantiles the crowded part.
    crowded <- values[round(seq(1, length(values), length.out = 20))]
    values <- sort(unique(c(crowded, seq(values[1], values[length(values)], length.out = 20))))
  }
  rows <- unique(round(seq(1, nrow(object$data), length.out = 200)))
  table <- object$data[rep(rows, length(values)), , drop = FALSE]
  table[[covariate]] <- rep(values, each = length(rows))
  links <- linked_columns(object, table, covariate)
  for (name in names(links$copied)) table[[name]] <- object$data[[name]][links$copied[[name]] + 1]
  for (name in names(links$computed)) table[[name]][] <- links$computed[[name]]
  if (warn && nzchar(links$doubt)) signal_warning("data", links$doubt)
  means <- call_python("views.average_response",
    fit = python_fit(object), new = pack_table(encode_new(design, table)), count = length(values)
  )
  structure(cbind(stats::setNames(data.frame(values), covariate), means), levels = levels, note = links$note)
}

# A number is a set of levels if the formula makes a factor of it, unless it is cut into bands.
is_category <- function(name, object) {
  column <- object$data[[name]]
  levels <- object$design$xlevels
  made_factor <- lengths(levels) == NROW(unique(column)) & grepl(name, as.character(names(levels)), fixed = TRUE)
  is.factor(column) || is.character(column) || any(made_factor)
}

# The median of a stored square is not the square of the median.
held_together <- function(object, held, chosen) {
  plain <- function(name) {
    column <- object$data[[name]]
    is.numeric(column) && NCOL(column) == 1 && !anyNA(column) && is.numeric(held[[name]]) && !is_category(name, object)
  }
  names <- Filter(plain, setdiff(intersect(effect_covariates(design_of(object)), names(held)), object$design$changes$time))
  if (length(names) < 2) {
    return(held)
  }
  found <- call_python("views.held_together",
    data = pack_table(object$data[names]), held = lapply(held[names], as.double), chosen = as.list(chosen)
  )
  held[names(found)] <- found
  held
}

linked_columns <- function(object, rows, covariate) {
  usable <- function(column) NCOL(column) == 1 && is.atomic(column) && !anyNA(column)
  names <- union(covariate, names(Filter(usable, object$data[effect_covariates(design_of(object))])))
  if (!usable(object$data[[covariate]])) {
    return(list(note = "", doubt = ""))
  }
  plain <- function(table) {
    table <- table[names]
    table[] <- lapply(table, function(column) if (is_discrete(column)) column else as.double(column))
    pack_table(table)
  }
  call_python("views.linked_columns",
    data = plain(object$data), rows = plain(rows), name = covariate,
    levels = as.list(Filter(function(name) is_category(name, object), names)), time = object$design$changes$time
  )
}

calibration_bins <- function(object, newdata) {
  table <- if (!is.null(newdata)) pack_table(encode_new(design_of(object), newdata, response = TRUE))
  call_python("views.calibration", fit = python_fit(object), new = table)
}

plot_calibration <- function(object, newdata, ...) {
  bins <- calibration_bins(object, newdata)
  lower <- bins$observed - 1.96 * bins$sd
  upper <- bins$observed + 1.96 * bins$sd
  ends <- range(bins$predicted, lower, upper)
  title <- paste("Calibration on", if (is.null(newdata)) "fitted" else "new", "rows")
  labels <- c(title, response_label(object$design), "observed, with 95% intervals")
  open_axes(ends, ends, ..., labels = labels, defaults = list(asp = 1))
  graphics::abline(0, 1, col = "grey60")
  graphics::segments(bins$predicted, lower, y1 = upper, col = chart_colours[1])
  graphics::points(bins$predicted, bins$observed, pch = 19, col = chart_colours[1])
  bins
}
