# The plots of plot.adaptbases() as ggplot objects, to be restyled and added to.

utils::globalVariables(".data")

autoplot.adaptbases <- function(object, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
                                sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL) {
  refuse_extra_arguments(...)
  check_plot(kind, newdata, threshold, covariate, sites, scale_bar, log_scale)
  warn_of_map_settings(kind, sites, scale_bar, unit)
  if (!is.null(area) && kind != "index") warn_unused("area", "It is for kind = \"index\".")
  map <- function(layer, kind, scale_bar) gg_map(layer, kind, sites, scale_bar, object$design$place$crs)
  plot <- switch(kind,
    effect = gg_effect(object, covariate),
    calibration = gg_calibration(calibration_bins(object, newdata), response_label(object$design)),
    qq = gg_quantiles(residual_quantiles(object, newdata)),
    trace = gg_traces(chain_traces(object, covariate)),
    index = gg_index(object, index_of(object, newdata, area)),
    times = map(time_layer(object, newdata, log_scale, unit), "mean", FALSE) + ggplot2::facet_wrap("panel"),
    coefficient = map(slope_layer(object, covariate, newdata, unit), kind, scale_bar),
    map(map_layer(object, kind, newdata, threshold, log_scale, unit), kind, scale_bar)
  )
  plot + ggplot2::theme_bw() + ggplot2::theme(panel.grid = ggplot2::element_blank())
}

gg_map <- function(layer, kind, sites, scale_bar, crs) {
  # A layer that the user adds inherits these. One of sf shapes has no such columns, and needs none.
  optional <- function(column) tryCatch(column, error = function(error) NULL)
  plot <- ggplot2::ggplot(layer$points, ggplot2::aes(optional(.data$x), optional(.data$y)))
  shaded <- ggplot2::aes(fill = .data$value)
  plot <- plot + if (is.null(layer$image)) {
    ggplot2::geom_point(shaded, shape = 21, colour = "grey50", stroke = 0.2)
  } else {
    ggplot2::geom_tile(shaded, width = diff(layer$x_edges)[1], height = diff(layer$y_edges)[1])
  }
  if (sites && kind != "residuals") {
    plot <- plot + ggplot2::geom_point(data = layer$sites, size = layer$site_size / 4, stroke = 0.2)
  }
  if (scale_bar) {
    bar <- scale_bar_place(layer)
    plot <- plot + ggplot2::annotate("path", x = bar$x, y = bar$y) +
      ggplot2::annotate("text", x = mean(bar$x), y = bar$y, label = layer$bar_label, vjust = 1.5, size = 3)
  }
  plot + gg_map_axes(layer, crs) +
    ggplot2::scale_fill_gradientn(
      colours = map_colours(kind), limits = layer$limits, trans = if (layer$log) "log10" else "identity",
      oob = function(values, range) pmin(pmax(values, range[1]), range[2]),
      guide = if (is.null(layer$legend)) "none" else "colourbar"
    ) +
    ggplot2::labs(
      title = layer$title, fill = paste(strwrap(layer$legend, 16), collapse = "\n"),
      caption = if (nzchar(layer$held)) paste("Held at", layer$held)
    )
}

# geom_sf() puts its own coordinates in place of ours: in the system of the first sf layer, with ticks in degrees.
gg_map_axes <- function(layer, crs) {
  anchor <- if (!is.null(crs) && requireNamespace("sf", quietly = TRUE)) {
    point <- sf::st_as_sf(layer$points[1, c("x", "y")], coords = 1:2, crs = sf::st_crs(crs))
    ggplot2::geom_blank(data = point, inherit.aes = FALSE)
  }
  ticks <- function(places, sides) {
    span <- range(places) + c(-1, 1) * diff(range(places))
    function(values) {
      in_degrees <- all(abs(values) <= 180 & (values < span[1] | values > span[2]), na.rm = TRUE)
      if (in_degrees) paste0(abs(values), "\u00b0", sides[2 + sign(values)]) else tick_labels(values, layer)
    }
  }
  fixed <- ggplot2::coord_fixed(layer$aspect)
  # The titles name our units, so they belong to our coordinates, and go when those do.
  plane <- ggplot2::ggproto(NULL, fixed, default = TRUE, labels = function(labels, panel_params) {
    for (side in 1:2) if (is.null(labels[[side]]$primary)) labels[[side]]$primary <- layer$labels[side]
    labels
  })
  spaced <- ggplot2::guide_axis(check.overlap = TRUE)
  list(
    anchor, plane, ggplot2::labs(x = NULL, y = NULL),
    ggplot2::scale_x_continuous(labels = ticks(layer$points$x, c("W", "", "E")), guide = spaced),
    ggplot2::scale_y_continuous(labels = ticks(layer$points$y, c("S", "", "N")))
  )
}

gg_index <- function(object, index) {
  name <- object$design$changes$time
  times <- index[[name]]
  shown <- data.frame(index[c("mean", "sd", "lower", "upper")], x = time_places(times))
  sampled <- as.character(times) %in% as.character(fitted_times(object))
  whole <- function(limits) Filter(function(tick) tick == round(tick), pretty(limits))
  spaced <- ggplot2::guide_axis(check.overlap = TRUE)
  axis <- if (is_discrete(times)) {
    ggplot2::scale_x_continuous(breaks = shown$x, labels = as.character(times), guide = spaced)
  } else if (is.numeric(times) && all(times == round(times))) {
    ggplot2::scale_x_continuous(breaks = if (length(times) <= 12) times else whole, guide = spaced)
  }
  ggplot2::ggplot(shown, ggplot2::aes(.data$x, .data$mean, ymin = .data$lower, ymax = .data$upper)) + axis +
    ggplot2::geom_pointrange(colour = chart_colours[1], shape = 21, fill = ifelse(sampled, chart_colours[1], "white")) +
    ggplot2::labs(x = name, y = paste("total of", response_label(object$design)))
}

gg_effect <- function(object, covariate) {
  is_term <- names_a_term(design_of(object), covariate)
  effect <- if (is_term) ab_effects(object, covariate) else average_effect(object, covariate)
  note <- attr(effect, "note")
  index <- effect[seq_len(ncol(effect) - 4)]
  curve <- if (is_term) any(vapply(index, is.numeric, TRUE)) else !attr(effect, "levels")
  gg_intervals(effect, curve, if (is_term) "effect on the link scale" else response_label(object$design)) +
    ggplot2::labs(caption = if (isTRUE(nzchar(note))) paste(strwrap(note, 80), collapse = "\n"))
}

# `table` ends with mean, sd, lower and upper. A curve runs along the column before them, and any others tell its level.
gg_intervals <- function(table, curve, label) {
  last <- ncol(table) - 4
  joined <- function(columns) interaction(table[columns], drop = TRUE, sep = ":", lex.order = TRUE)
  shown <- table[last + 1:4]
  shown$x <- if (curve) table[[last]] else joined(seq_len(last))
  plot <- ggplot2::ggplot(shown, ggplot2::aes(.data$x, .data$mean, ymin = .data$lower, ymax = .data$upper)) +
    ggplot2::labs(x = if (curve) names(table)[last] else paste(names(table)[seq_len(last)], collapse = ":"), y = label)
  if (!curve) {
    return(plot + ggplot2::geom_pointrange(colour = chart_colours[1]))
  }
  plot <- plot + ggplot2::geom_ribbon(fill = "#CCE3F0") + ggplot2::geom_line(colour = chart_colours[1])
  if (last == 1) {
    return(plot)
  }
  plot$data$level <- joined(seq_len(last - 1))
  plot + ggplot2::facet_wrap("level")
}

gg_calibration <- function(bins, label) {
  limits <- ggplot2::aes(ymin = .data$observed - 1.96 * .data$sd, ymax = .data$observed + 1.96 * .data$sd)
  ggplot2::ggplot(bins, ggplot2::aes(.data$predicted, .data$observed)) + ggplot2::geom_abline(colour = "grey60") +
    ggplot2::geom_pointrange(limits, colour = chart_colours[1]) +
    ggplot2::labs(x = label, y = "observed, with 95% intervals")
}

gg_quantiles <- function(table) {
  ggplot2::ggplot(table, ggplot2::aes(.data$expected, .data$observed)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), fill = "grey87") +
    ggplot2::geom_abline(colour = "grey40") + ggplot2::geom_point(colour = chart_colours[1], size = 0.8) +
    ggplot2::labs(x = "normal quantile", y = "quantile residual")
}

gg_traces <- function(table) {
  ggplot2::ggplot(table, ggplot2::aes(.data$draw, .data$value, colour = factor(.data$chain))) +
    ggplot2::geom_line() + ggplot2::facet_wrap("name", scales = "free_y") + ggplot2::labs(colour = "chain")
}
