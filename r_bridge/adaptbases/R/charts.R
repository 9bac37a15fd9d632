# Charts in base graphics, from their plot data.

# R's names for the dashes and symbols of a series.
line_types <- c(solid = "solid", dashed = "dashed", dotted = "dotted", dashdot = "dotdash")
point_shapes <- c(disc = 21, ring = 21, square = 22, triangle = 24)

point_fill <- function(series) if (series$symbol == "ring") "white" else series$colour

# One series for each entry of the legend.
legend_entries <- function(shown) {
  labelled <- Filter(function(series) !is.null(shown$legend) && !is.null(series$label), shown$series)
  labels <- vapply(labelled, `[[`, "", "label")
  stats::setNames(labelled, labels)[!duplicated(labels)]
}

draw_chart <- function(shown, ...) {
  # R counts levels from 1.
  first <- shown$x$kind == "levels"
  span <- function(axis, names) {
    values <- do.call(c, unname(unlist(lapply(shown$series, `[`, names), recursive = FALSE)))
    range(values, if (any(!is.na(axis$limits))) axis$limits, na.rm = TRUE)
  }
  x <- span(shown$x, "x") + first
  y <- span(shown$y, c("y", "upper"))
  entries <- legend_entries(shown)
  if (length(entries) > 0) y[2] <- y[2] + 0.15 * diff(y)
  ticks <- if (shown$x$kind == "whole numbers") Filter(function(tick) tick == round(tick), pretty(x))
  own <- list(xaxt = if (length(c(shown$x$ticks, ticks)) > 0) "n", yaxt = if (length(shown$y$ticks) > 0) "n")
  defaults <- c(Filter(Negate(is.null), own), if (shown$square) list(asp = 1), caption_settings(shown$caption))
  open_axes(x, y, ..., labels = c(shown$title, shown$x$label, shown$y$label), defaults = defaults)
  if (length(shown$x$ticks) > 0) {
    graphics::axis(1, shown$x$ticks + first, shown$x$names, las = 2 * shown$x$crowded)
  } else if (length(ticks) > 0 && !any(c("axes", "xaxt") %in% ...names())) {
    graphics::axis(1, ticks)
  }
  for (series in shown$series) if (series$mark == "band") draw_series(series, first)
  if (identical(shown$guide, "diagonal")) graphics::abline(0, 1, col = "grey60")
  if (identical(shown$guide, "zero")) graphics::abline(h = 0, col = "grey60")
  if (is.numeric(shown$guide)) graphics::abline(v = shown$guide, lty = 2, col = "grey60")
  for (series in shown$series) if (series$mark != "band") draw_series(series, first)
  # Inside the axes, since changing par() for a wider margin would move whatever the user adds afterwards.
  if (length(shown$y$ticks) > 0) graphics::text(x[1], shown$y$ticks + 0.5, shown$y$names, adj = 0, cex = 0.7)
  if (!is.null(shown$right)) graphics::axis(4, shown$right$ticks, shown$right$names, cex.axis = 0.8)
  if (length(entries) > 0) draw_legend(entries, shown$legend)
}

caption_settings <- function(caption) {
  if (nzchar(caption)) list(sub = caption, cex.sub = max(min(0.85, 80 / nchar(caption)), 0.4))
}

draw_series <- function(series, shift) {
  x <- series$x + shift
  colour <- grDevices::adjustcolor(series$colour, series$opacity)
  switch(series$mark,
    band = graphics::polygon(c(x, rev(x)), c(series$y, rev(series$upper)), col = colour, border = NA),
    intervals = graphics::segments(x, series$y, y1 = series$upper, col = colour),
    rug = graphics::rug(x, col = colour, quiet = TRUE),
    line = graphics::lines(x, series$y, col = colour, lwd = 2 * series$size, lty = line_types[[series$dash]]),
    points = graphics::points(x, series$y,
      pch = point_shapes[[series$symbol]], cex = series$size, col = colour, bg = point_fill(series)
    )
  )
}

draw_legend <- function(entries, title) {
  each <- function(name) vapply(entries, `[[`, "", name)
  lines <- each("mark") == "line"
  graphics::legend("top",
    legend = names(entries), title = if (nzchar(title)) title, ncol = min(length(entries), 4), bty = "n", cex = 0.85,
    col = each("colour"), lty = ifelse(lines, line_types[each("dash")], "blank"),
    pch = ifelse(lines, NA, point_shapes[each("symbol")]), pt.bg = vapply(entries, point_fill, "")
  )
}
