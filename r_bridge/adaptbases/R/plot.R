# One entry to every plot of a fit. They use base graphics, so that users can add to them.

plot.adaptbases <- function(x, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
                            sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL) {
  options <- list(threshold = threshold, sites = sites, scale_bar = scale_bar, log = log_scale, unit = unit)
  shown <- plot_data(x, kind, newdata, covariate, area, options, panels = FALSE)
  if (is.null(shown$points)) draw_chart(shown, ...) else draw_map(shown, ...)
  invisible(shown$result)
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
