# Maps, in the user's own coordinates so that coastlines can be laid over them.

# Palettes of hcl.colors() that stay readable under colour blindness. Regions have Okabe and Ito's colours.
map_palettes <- c(
  mean = "viridis", sd = "Inferno", exceedance = "Cividis", field = "Blue-Red 3", regions = NA, boundaries = "Inferno",
  knots = "viridis", bandwidth = "Cividis", roughness = "Purple-Brown", residuals = "Blue-Red 3",
  coefficient = "Blue-Red 3"
)

map_colours <- function(kind) {
  if (kind == "regions") {
    return(unname(grDevices::palette.colors(9, "Okabe-Ito")[-1]))
  }
  grDevices::hcl.colors(100, map_palettes[[kind]])
}

map_layer <- function(object, kind, newdata, threshold, log_scale, unit) {
  design <- design_of(object)
  if (is.null(newdata) && kind != "residuals") newdata <- ab_grid(object, 150)
  table <- if (!is.null(newdata)) pack_table(encode_new(design, newdata, response = kind == "residuals", omit = TRUE))
  layer <- call_python("views.map_layer",
    fit = python_fit(object), kind = kind, new = table, threshold = threshold, log = log_scale, unit = unit
  )
  layer$held <- if (kind %in% c("mean", "sd", "exceedance")) held_note(design, newdata) else ""
  layer
}

plot_map <- function(layer, kind, coords, sites, scale_bar, ...) {
  points <- layer$points
  colours <- map_colours(kind)
  onto <- if (layer$log) log else identity
  limits <- onto(layer$limits)
  shade <- function(values) {
    pmin(pmax(ceiling(length(colours) * (onto(values) - limits[1]) / diff(limits)), 1), length(colours))
  }
  held <- layer$held
  caption <- if (nzchar(held)) list(sub = paste("Held at", held), cex.sub = min(0.85, 70 / nchar(held)))

  # The key sits inside the axes: changing par() for it would move whatever the user adds afterwards.
  x <- range(points$x, layer$x_edges)
  y <- range(points$y, layer$y_edges)
  width <- max(diff(x), diff(y) * layer$aspect)
  open_axes(c(x, if (!is.null(layer$legend)) x[2] + 0.22 * width), y, ...,
    labels = c(layer$title, layer$labels), defaults = c(list(asp = layer$aspect, xaxt = "n", yaxt = "n"), caption)
  )
  if (!any(c("axes", "xaxt", "yaxt") %in% ...names())) {
    for (side in 1:2) graphics::axis(side, graphics::axTicks(side), tick_labels(graphics::axTicks(side), layer))
  }
  if (is.null(layer$image)) {
    size <- min(max(sqrt(500 / nrow(points)), 0.2), 1.1)
    fill <- colours[shade(points$value)]
    graphics::points(points$x, points$y, pch = 21, cex = size, bg = fill, col = "grey50", lwd = 0.3)
  } else {
    graphics::image(layer$x_edges, layer$y_edges, shade(layer$image),
      col = colours, breaks = 0:length(colours) + 0.5, add = TRUE,
      useRaster = identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
    )
  }
  if (sites && kind != "residuals") graphics::points(layer$sites, pch = 16, cex = layer$site_size / 6)
  if (scale_bar) {
    bar <- scale_bar_place(layer)
    graphics::segments(bar$x[1], bar$y, bar$x[2], lwd = 3, lend = "butt")
    graphics::text(mean(bar$x), bar$y, layer$bar_label, pos = 1, offset = 0.3, cex = 0.8)
  }
  if (!is.null(layer$legend)) {
    draw_key(x[2] + c(0.04, 0.07) * width, colours, layer$limits, layer$log)
    graphics::mtext(layer$legend, line = 0.3, cex = 0.85 * graphics::par("cex"))
  }
  with_held(stats::setNames(points, c(coords, kind)), held)
}

tick_labels <- function(values, layer) format(values / layer$divisor, scientific = FALSE, trim = TRUE)

scale_bar_place <- function(layer) {
  x <- range(layer$points$x)
  y <- range(layer$points$y)
  left <- if (endsWith(layer$bar_corner, "left")) x[1] + 0.02 * diff(x) else x[2] - 0.02 * diff(x) - layer$bar_length
  height <- if (startsWith(layer$bar_corner, "lower")) 0.06 else 0.98
  list(x = left + c(0, layer$bar_length), y = y[1] + height * diff(y))
}

draw_key <- function(x, colours, limits, log) {
  ends <- graphics::grconvertY(c(0.15, 0.85), "npc")
  edges <- seq(ends[1], ends[2], length.out = length(colours) + 1)
  graphics::rect(x[1], utils::head(edges, -1), x[2], edges[-1], col = colours, border = colours, lwd = 0.3)
  onto <- if (log) log10 else identity
  ticks <- grDevices::axisTicks(onto(limits), log)
  heights <- stats::approx(onto(limits), ends, onto(ticks))$y
  graphics::text(x[2], heights, sprintf("%g", ticks), pos = 4, cex = 0.8, xpd = TRUE)
}
