# One entry to every plot of a fit. They use base graphics, so that users can add to them.

plot.adaptbases <- function(x, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...) {
  kinds <- c(names(map_palettes), "effect", "calibration")
  if (!isTRUE(kind %in% kinds)) refuse("kind must be one of ", listing(kinds, length(kinds)), ".")
  if ((kind == "exceedance") == is.null(threshold)) {
    refuse("kind = \"exceedance\" needs a threshold, and no other kind takes one.")
  }
  if (kind != "effect" && !is.null(covariate)) refuse("covariate is only for kind = \"effect\".")
  if (kind == "effect" && !is.null(newdata)) refuse("kind = \"effect\" uses the fitted rows. Leave newdata out.")
  invisible(switch(kind,
    effect = plot_effect(x, covariate, ...),
    calibration = plot_calibration(x, newdata, ...),
    plot_map(x, kind, newdata, threshold, ...)
  ))
}

# Empty axes about `x` and `y`. `labels` are the title and the two axis labels; the user's `...` come before them.
open_axes <- function(x, y, ..., labels, defaults = list()) {
  defaults[c("main", "xlab", "ylab")] <- as.list(labels)
  settings <- c(list(...), defaults, list(x = range(x), y = range(y), type = "n", bty = "l"))
  do.call(graphics::plot.default, settings[!duplicated(names(settings))], quote = TRUE)
}

response_label <- function(design) {
  name <- if (design$response_form == "proportion") deparse1(design$terms[[2]]) else trimws(design$names$response)
  paste(if (design$response_form != "plain") "probability of" else "expected", name)
}
