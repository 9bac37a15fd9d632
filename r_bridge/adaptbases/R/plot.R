# One entry to every plot of a fit. They use base graphics, so that users can add to them.

plot.adaptbases <- function(x, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
                            sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL) {
  check_plot(kind, newdata, threshold, covariate, sites, scale_bar, log_scale)
  if (!is.null(area) && kind != "index") refuse("area is only for kind = \"index\".")
  warn_of_map_settings(kind, sites, scale_bar, unit)
  coords <- x$design$place$coords
  invisible(switch(kind,
    effect = plot_effect(x, covariate, ...),
    calibration = plot_calibration(x, newdata, ...),
    qq = plot_quantiles(residual_quantiles(x, newdata), ...),
    trace = plot_traces(chain_traces(x, covariate), ...),
    index = plot_index(x, newdata, area, ...),
    times = plot_times(time_layer(x, newdata, log_scale, unit), coords, sites, scale_bar, ...),
    coefficient = plot_map(slope_layer(x, covariate, newdata, unit), kind, coords, sites, scale_bar, ...),
    plot_map(map_layer(x, kind, newdata, threshold, log_scale, unit), kind, coords, sites, scale_bar, ...)
  ))
}

check_plot <- function(kind, newdata, threshold, covariate, sites, scale_bar, log_scale) {
  kinds <- c(names(map_palettes), "effect", "calibration", "qq", "trace", "index", "times")
  if (!isTRUE(kind %in% kinds)) refuse("kind must be one of ", listing(kinds, length(kinds)), ".")
  if ((kind == "exceedance") == is.null(threshold)) {
    refuse("kind = \"exceedance\" needs a threshold, and no other kind takes one.")
  }
  if (!kind %in% c("effect", "trace")) {
    if (!is.null(covariate) && kind != "coefficient") {
      refuse("covariate is only for kind = \"effect\", \"trace\" or \"coefficient\".")
    }
  } else if (!is.null(newdata)) {
    refuse("kind = \"", kind, "\" uses the fitted rows. Leave newdata out.")
  }
  if (!is.null(log_scale) && !kind %in% c("mean", "sd", "times")) {
    refuse("log_scale is only for kind = \"mean\", \"sd\" or \"times\".")
  }
  check_flags(sites = sites, scale_bar = scale_bar, log_scale = if (is.null(log_scale)) FALSE else log_scale)
}

warn_of_map_settings <- function(kind, sites, scale_bar, unit) {
  given <- c(sites = !sites, scale_bar = !scale_bar, unit = !is.null(unit))
  if (any(given) && !kind %in% c(names(map_palettes), "times")) warn_unused(toString(names(which(given))), "It is for maps.")
}

check_flags <- function(...) {
  flags <- list(...)
  for (name in names(flags)) {
    if (!isTRUE(flags[[name]]) && !isFALSE(flags[[name]])) refuse(name, " must be TRUE or FALSE.")
  }
}

# Empty axes about `x` and `y`. `labels` are the title and the two axis labels; the user's `...` come before them.
open_axes <- function(x, y, ..., labels, defaults = list()) {
  defaults[c("main", "xlab", "ylab")] <- as.list(labels)
  # These style what plot.default itself draws, which here is nothing.
  idle <- intersect(...names(), c("col", "bg", "pch", "cex", "lty", "lwd", "type"))
  if (length(idle) > 0) warn_unused(toString(idle), "Choose the plot with kind, and restyle that of ggplot2::autoplot().")
  given <- list(...)
  given[idle] <- NULL
  settings <- c(given, defaults, list(x = range(x), y = range(y), type = "n", bty = "l"))
  do.call(graphics::plot.default, settings[!duplicated(names(settings))], quote = TRUE)
}

response_label <- function(design) {
  name <- if (design$response_form == "proportion") deparse1(design$terms[[2]]) else trimws(design$names$response)
  paste(if (design$response_form != "plain") "probability of" else "expected", name)
}
