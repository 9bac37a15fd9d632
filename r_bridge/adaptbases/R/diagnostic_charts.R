# Plots for judging a fit: its residuals against the normal distribution, and its chains.

residual_quantiles <- function(object, newdata) {
  table <- if (!is.null(newdata)) pack_table(encode_new(design_of(object), newdata, response = TRUE))
  call_python("views.quantiles", fit = python_fit(object), new = table)
}

plot_quantiles <- function(table, ...) {
  labels <- c("Normal QQ plot, with a pointwise 95% band", "normal quantile", "quantile residual")
  open_axes(table$expected, c(table$observed, table$lower, table$upper), ..., labels = labels)
  x <- table$expected
  graphics::polygon(c(x, rev(x)), c(table$lower, rev(table$upper)), col = "grey87", border = NA)
  graphics::abline(0, 1, col = "grey40")
  graphics::points(x, table$observed, pch = 20, cex = 0.6, col = chart_colours[1])
  table
}

# The draws of one coefficient or parameter, or of the ten with the fewest effective draws.
chain_traces <- function(object, name) {
  found <- call_python("views.traces", fit = python_fit(object))
  coefficients <- names(stats::coef(object))
  names <- make.unique(c(coefficients, user_names(found$names[seq_along(found$names) > length(coefficients)])))
  if (!is.null(name) && !isTRUE(name %in% names)) refuse("covariate must be one of ", listing(names, 30), ".")
  chosen <- if (is.null(name)) sort(utils::head(order(found$ess), 10)) else match(name, names)
  shape <- dim(found$draws)
  table <- expand.grid(draw = seq_len(shape[1]), chain = seq_len(shape[2]), name = names[chosen])
  data.frame(table, value = c(found$draws[, , chosen]))
}

# Several quantities share the axes, each scaled to a lane of its own.
plot_traces <- function(table, ...) {
  names <- levels(table$name)
  several <- length(names) > 1
  squeezed <- function(values) 0.7 * (values - min(values)) / max(diff(range(values)), .Machine$double.xmin)
  y <- if (several) stats::ave(table$value, table$name, FUN = squeezed) - as.integer(table$name) else table$value
  labels <- c("Traces, with a colour for each chain", "draw", if (several) "" else names)
  open_axes(table$draw, c(y, if (several) 0), ..., labels = labels, defaults = list(yaxt = if (several) "n" else "s"))
  colours <- grDevices::palette.colors(8, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3)]
  for (rows in split(seq_along(y), table[c("chain", "name")])) {
    graphics::lines(table$draw[rows], y[rows], col = colours[(table$chain[rows[1]] - 1) %% 6 + 1], lwd = 0.7)
  }
  if (several) graphics::text(1, 0.85 - seq_along(names), names, adj = 0, cex = 0.7)
  table
}
