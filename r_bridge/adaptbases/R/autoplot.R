# The plots of plot.adaptbases() as ggplot objects, to be restyled and added to.

utils::globalVariables(".data")

autoplot.adaptbases <- function(object, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
                                sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL) {
  refuse_extra_arguments(...)
  check_plot(kind, newdata, threshold, covariate, sites, scale_bar, log_scale)
  plot <- switch(kind,
    effect = gg_effect(object, covariate),
    calibration = gg_calibration(calibration_bins(object, newdata), response_label(object$design)),
    qq = gg_quantiles(residual_quantiles(object, newdata)),
    trace = gg_traces(chain_traces(object, covariate)),
    index = gg_intervals(index_of(object, newdata, area)[1:5], FALSE, paste("total of", response_label(object$design))),
    times = gg_map(time_layer(object, newdata, log_scale, unit), "mean", sites, FALSE) + ggplot2::facet_wrap("panel"),
    coefficient = gg_map(slope_layer(object, covariate, newdata, unit), kind, sites, scale_bar),
    gg_map(map_layer(object, kind, newdata, threshold, log_scale, unit), kind, sites, scale_bar)
  )
  plot + ggplot2::theme_bw() + ggplot2::theme(panel.grid = ggplot2::element_blank())
}

gg_map <- function(layer, kind, sites, scale_bar) {
  plot <- ggplot2::ggplot(layer$points, ggplot2::aes(.data$x, .data$y))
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
  ticks <- function(values) tick_labels(values, layer)
  plot + ggplot2::coord_fixed(layer$aspect) + ggplot2::scale_x_continuous(labels = ticks) +
    ggplot2::scale_y_continuous(labels = ticks) +
    ggplot2::scale_fill_gradientn(
      colours = map_colours(kind), limits = layer$limits, trans = if (layer$log) "log10" else "identity",
      oob = function(values, range) pmin(pmax(values, range[1]), range[2]),
      guide = if (is.null(layer$legend)) "none" else "colourbar"
    ) +
    ggplot2::labs(
      title = layer$title, x = layer$labels[1], y = layer$labels[2],
      fill = paste(strwrap(layer$legend, 16), collapse = "\n"),
      caption = if (nzchar(layer$held)) paste("Held at", layer$held)
    )
}

gg_effect <- function(object, covariate) {
  is_term <- names_a_term(design_of(object), covariate)
  effect <- if (is_term) ab_effects(object, covariate) else average_effect(object, covariate)
  index <- effect[seq_len(ncol(effect) - 4)]
  curve <- if (is_term) any(vapply(index, is.numeric, TRUE)) else !attr(effect, "levels")
  gg_intervals(effect, curve, if (is_term) "effect on the link scale" else response_label(object$design))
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
