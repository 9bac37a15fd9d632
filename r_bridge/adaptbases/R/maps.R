# Maps in base graphics, from their plot data. They are in the user's own coordinates, so coastlines can be added.

draw_map <- function(shown, ...) {
  if (is.null(shown$points$panel)) {
    return(draw_panel(shown, shown$panels[[1]], ...))
  }
  before <- graphics::par(mfrow = grDevices::n2mfrow(length(shown$panels)), mar = c(2, 2, 2.5, 0.5))
  on.exit(graphics::par(before))
  for (panel in shown$panels) {
    shown[c("title", "caption")] <- list(panel$title, "")
    draw_panel(shown, panel, ...)
    shown$bar <- NULL
  }
}

draw_panel <- function(shown, panel, ...) {
  points <- shown$points[panel$rows, ]
  colours <- shown$colours
  scale <- shown$scale
  onto <- if (scale$log) log else identity
  limits <- onto(scale$limits)
  shade <- function(values) {
    pmin(pmax(ceiling(length(colours) * (onto(values) - limits[1]) / diff(limits)), 1), length(colours))
  }

  # The key sits inside the axes: changing par() for it would move whatever the user adds afterwards.
  x <- range(shown$points$x, panel$x_edges)
  y <- range(shown$points$y, panel$y_edges)
  width <- max(diff(x), diff(y) * shown$aspect)
  open_axes(c(x, if (!is.null(scale$legend)) x[2] + 0.22 * width), y, ...,
    labels = c(shown$title, shown$labels),
    defaults = c(list(asp = shown$aspect, xaxt = "n", yaxt = "n"), caption_settings(shown$caption))
  )
  if (!any(c("axes", "xaxt", "yaxt") %in% ...names())) {
    for (side in 1:2) graphics::axis(side, graphics::axTicks(side), tick_labels(graphics::axTicks(side), shown))
  }
  if (is.null(panel$image)) {
    size <- min(max(sqrt(500 / nrow(points)), 0.2), 1.1)
    fill <- colours[shade(points$value)]
    graphics::points(points$x, points$y, pch = 21, cex = size, bg = fill, col = "grey50", lwd = 0.3)
  } else {
    graphics::image(panel$x_edges, panel$y_edges, shade(panel$image),
      col = colours, breaks = 0:length(colours) + 0.5, add = TRUE,
      useRaster = identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
    )
  }
  graphics::points(panel$sites, pch = 16, cex = shown$site_size / 6, col = grDevices::gray(0, shown$site_opacity))
  if (!is.null(shown$bar)) {
    start <- shown$bar$start
    graphics::segments(start[1], start[2], start[1] + shown$bar$length, lwd = 3, lend = "butt")
    graphics::text(start[1] + shown$bar$length / 2, start[2], shown$bar$label, pos = 1, offset = 0.3, cex = 0.8)
  }
  if (!is.null(scale$legend)) {
    draw_key(x[2] + c(0.04, 0.07) * width, colours, scale$limits, scale$log)
    graphics::mtext(scale$legend, line = 0.3, cex = 0.85 * graphics::par("cex"))
  }
}

tick_labels <- function(values, shown) format(values / shown$divisor, scientific = FALSE, trim = TRUE)

draw_key <- function(x, colours, limits, log) {
  ends <- graphics::grconvertY(c(0.15, 0.85), "npc")
  edges <- seq(ends[1], ends[2], length.out = length(colours) + 1)
  graphics::rect(x[1], utils::head(edges, -1), x[2], edges[-1], col = colours, border = colours, lwd = 0.3)
  onto <- if (log) log10 else identity
  ticks <- grDevices::axisTicks(onto(limits), log)
  heights <- stats::approx(onto(limits), ends, onto(ticks))$y
  graphics::text(x[2], heights, sprintf("%g", ticks), pos = 4, cex = 0.8, xpd = TRUE)
}
