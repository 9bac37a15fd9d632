# The plots of plot.adaptbases() as ggplot objects, to be restyled and added to.

utils::globalVariables(".data")

autoplot.adaptbases <- function(object, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
                                sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL) {
  refuse_extra_arguments(...)
  if (!is.null(area) && !identical(kind, "index")) {
    warn_unused("area", "It is for kind = \"index\".")
    area <- NULL
  }
  options <- list(threshold = threshold, sites = sites, scale_bar = scale_bar, log = log_scale, unit = unit)
  shown <- plot_data(object, kind, newdata, covariate, area, options, panels = TRUE)
  plot <- if (is.null(shown$points)) gg_chart(shown) else gg_map(shown, object$design$place$crs)
  caption <- if (nzchar(shown$caption)) paste(strwrap(shown$caption, 60), collapse = "\n")
  plot + ggplot2::labs(title = shown$title, caption = caption) +
    ggplot2::theme_bw() + ggplot2::theme(panel.grid = ggplot2::element_blank())
}

gg_map <- function(shown, crs) {
  # A layer that the user adds inherits these. One of sf shapes has no such columns, and needs none.
  optional <- function(column) tryCatch(column, error = function(error) NULL)
  plot <- ggplot2::ggplot(shown$points, ggplot2::aes(optional(.data$x), optional(.data$y)))
  shaded <- ggplot2::aes(fill = .data$value)
  cells <- shown$panels[[1]]
  plot <- plot + if (is.null(cells$image)) {
    ggplot2::geom_point(shaded, shape = 21, colour = "grey50", stroke = 0.2)
  } else {
    ggplot2::geom_tile(shaded, width = diff(cells$x_edges)[1], height = diff(cells$y_edges)[1])
  }
  panels <- levels(shown$points$panel)
  sites <- do.call(rbind, lapply(shown$panels, function(panel) {
    cbind(panel$sites, panel = factor(rep(panel$title, nrow(panel$sites)), panels))
  }))
  if (nrow(sites) > 0) {
    plot <- plot +
      ggplot2::geom_point(data = sites, size = shown$site_size / 4, stroke = 0.2, alpha = shown$site_opacity)
  }
  if (!is.null(panels)) {
    plot <- plot + ggplot2::facet_wrap("panel")
  } else if (!is.null(shown$bar)) {
    x <- shown$bar$start[1] + c(0, shown$bar$length)
    plot <- plot + ggplot2::annotate("path", x = x, y = shown$bar$start[2]) +
      ggplot2::annotate("text", x = mean(x), y = shown$bar$start[2], label = shown$bar$label, vjust = 1.5, size = 3)
  }
  scale <- shown$scale
  plot + gg_map_axes(shown, crs) + ggplot2::labs(fill = paste(strwrap(scale$legend, 16), collapse = "\n")) +
    ggplot2::scale_fill_gradientn(
      # Each colour is repeated, so that the middle of a class is not a blend.
      colours = rep(shown$colours, each = 3), limits = scale$limits, trans = if (scale$log) "log10" else "identity",
      oob = function(values, range) pmin(pmax(values, range[1]), range[2]),
      guide = if (is.null(scale$legend)) "none" else "colourbar"
    )
}

# geom_sf() puts its own coordinates in place of ours: in the system of the first sf layer, with ticks in degrees.
gg_map_axes <- function(shown, crs) {
  anchor <- if (!is.null(crs) && requireNamespace("sf", quietly = TRUE)) {
    point <- sf::st_as_sf(shown$points[1, c("x", "y")], coords = 1:2, crs = sf::st_crs(crs))
    ggplot2::geom_blank(data = point, inherit.aes = FALSE)
  }
  ticks <- function(places, sides) {
    span <- range(places) + c(-1, 1) * diff(range(places))
    function(values) {
      in_degrees <- all(abs(values) <= 180 & (values < span[1] | values > span[2]), na.rm = TRUE)
      if (in_degrees) paste0(abs(values), "\u00b0", sides[2 + sign(values)]) else tick_labels(values, shown)
    }
  }
  fixed <- ggplot2::coord_fixed(shown$aspect)
  # The titles name our units, so they belong to our coordinates, and go when those do.
  plane <- ggplot2::ggproto(NULL, fixed, default = TRUE, labels = function(labels, panel_params) {
    for (side in 1:2) if (is.null(labels[[side]]$primary)) labels[[side]]$primary <- shown$labels[side]
    labels
  })
  spaced <- ggplot2::guide_axis(check.overlap = TRUE)
  list(
    anchor, plane, ggplot2::labs(x = NULL, y = NULL),
    ggplot2::scale_x_continuous(labels = ticks(shown$points$x, c("W", "", "E")), guide = spaced),
    ggplot2::scale_y_continuous(labels = ticks(shown$points$y, c("S", "", "N")))
  )
}

gg_chart <- function(shown) {
  levels <- if (shown$x$kind == "levels") make.unique(shown$x$names)
  along <- function(x) if (is.null(levels)) x else factor(levels[x + 1], levels)
  table <- shown$table
  table[[shown$along[1]]] <- along(table[[shown$along[1]]])
  # A layer that the user adds inherits these.
  columns <- c(x = shown$along[1], y = shown$along[2], if (!is.null(table$lower)) c(ymin = "lower", ymax = "upper"))
  plot <- ggplot2::ggplot(table, do.call(ggplot2::aes, lapply(columns, as.name)))
  panels <- unique(unlist(lapply(shown$series, `[[`, "panel")))
  entries <- legend_entries(shown)
  layers <- lapply(shown$series, function(series) {
    data <- data.frame(x = along(series$x))
    data[c("y", "upper")] <- lapply(series[c("y", "upper")], function(values) if (length(values) > 0) values else NA)
    if (!is.null(panels)) data$name <- factor(series$panel, panels)
    if (isTRUE(series$label %in% names(entries))) data$entry <- series$label
    gg_series(series, data)
  })
  guide <- if (!is.null(shown$guide)) {
    switch(shown$guide,
      diagonal = ggplot2::geom_abline(colour = "grey60"),
      zero = ggplot2::geom_hline(yintercept = 0, colour = "grey60")
    )
  }
  plot + layers + guide + gg_legend(entries, shown$legend) + gg_x_axis(shown$x, table[[shown$along[1]]]) +
    ggplot2::labs(x = shown$x$label, y = shown$y$label) + list(
    if (!is.null(panels)) ggplot2::facet_wrap("name", scales = "free_y"),
    if (shown$square) ggplot2::coord_fixed(1, shown$x$limits, shown$y$limits, expand = FALSE),
    if (!shown$square && !is.na(shown$y$limits[1])) ggplot2::expand_limits(y = shown$y$limits[1])
  )
}

# A series that has an `entry` in the legend takes its style from there.
gg_series <- function(series, data) {
  layer <- function(geom, mapping, style, ...) {
    if (!is.null(data$entry)) {
      mapping[names(style)] <- ggplot2::aes(.data$entry)[rep(1, length(style))]
      style <- NULL
    }
    do.call(geom, c(list(mapping, data, alpha = series$opacity, inherit.aes = FALSE, ...), style))
  }
  at <- ggplot2::aes(.data$x, .data$y)
  between <- ggplot2::aes(.data$x, ymin = .data$y, ymax = .data$upper)
  style <- gg_style(series)
  switch(series$mark,
    band = layer(ggplot2::geom_ribbon, between, style["fill"]),
    intervals = layer(ggplot2::geom_linerange, between, style["colour"]),
    rug = layer(ggplot2::geom_rug, ggplot2::aes(.data$x), style["colour"]),
    line = layer(ggplot2::geom_line, at, style[c("colour", "linetype")]),
    points = layer(ggplot2::geom_point, at, style[c("colour", "fill", "shape")], size = 2 * series$size)
  )
}

gg_style <- function(series) {
  shape <- point_shapes[[series$symbol]]
  list(colour = series$colour, fill = point_fill(series), linetype = line_types[[series$dash]], shape = shape)
}

gg_legend <- function(entries, title) {
  styles <- lapply(entries, gg_style)
  lapply(names(unlist(unname(styles[1]), recursive = FALSE)), function(aesthetic) {
    values <- unlist(lapply(styles, `[[`, aesthetic))
    ggplot2::scale_discrete_manual(aesthetic, name = title, values = unname(values), limits = names(entries))
  })
}

gg_x_axis <- function(axis, x) {
  guide <- ggplot2::guide_axis(check.overlap = TRUE, angle = if (axis$crowded) 90)
  whole <- function(limits) Filter(function(tick) tick == round(tick), pretty(limits))
  if (axis$kind == "levels") {
    ggplot2::guides(x = guide)
  } else if (length(axis$ticks) > 0) {
    ggplot2::scale_x_continuous(breaks = axis$ticks, labels = axis$names, guide = guide)
  } else if (axis$kind == "whole numbers") {
    ggplot2::scale_x_continuous(breaks = if (length(x) <= 12) x else whole, guide = guide)
  }
}
