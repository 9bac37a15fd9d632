# Plots of a fit in time, and of a varying slope.

cells_through_time <- function(object, newdata, purpose) {
  time_of(object, purpose)
  if (is.null(newdata)) without_held_time(object, ab_grid(object, 60)) else newdata
}

index_of <- function(object, newdata, area) {
  cells <- cells_through_time(object, newdata, "An index")
  if (is.null(newdata) && length(area) < 2) cells <- whole_grid(object, cells)
  if (is.null(area) && "cell_area" %in% names(cells)) area <- "cell_area"
  index <- ab_total(object, cells, by = object$design$changes$time, area = area)
  # An axis of labels follows the rows, which are in their true order.
  if (is.character(index[[1]]) || is.factor(index[[1]])) index[[1]] <- factor(index[[1]], as.character(index[[1]]))
  index
}

# Along an axis. Labels that are numbers or dates keep their gaps.
time_places <- function(times) {
  if (!is_discrete(times)) {
    return(times)
  }
  text <- as.character(times)
  readings <- list(suppressWarnings(as.numeric(text)), as.numeric(as.Date(text, "%Y-%m-%d")), seq_along(text))
  Find(Negate(anyNA), readings)
}

plot_index <- function(object, newdata, area, ...) {
  index <- index_of(object, newdata, area)
  name <- object$design$changes$time
  times <- index[[name]]
  x <- time_places(times)
  labels <- c("Index, with 95% intervals", name, paste("total of", response_label(object$design)))
  own_axis <- if (is_discrete(times)) list(xaxt = "n")
  open_axes(x, c(0, index$lower, index$upper), ..., labels = labels, defaults = own_axis)
  if (is_discrete(times)) graphics::axis(1, x, as.character(times))
  graphics::segments(x, index$lower, y1 = index$upper, col = "#0072B2")
  sampled <- as.character(times) %in% as.character(fitted_times(object))
  graphics::points(x, index$mean, pch = 21, col = "#0072B2", bg = ifelse(sampled, "#0072B2", "white"))
  index
}

# One map's layer, whose points and sites each have a `panel`.
time_layer <- function(object, newdata, log_scale, unit) {
  cells <- cells_through_time(object, newdata, "A map for each time")
  name <- object$design$changes$time
  if (lacks_time(object, cells)) cells <- at_times(object, cells, fitted_times(object))
  table <- pack_table(encode_new(design_of(object), cells))
  layer <- call_python("changes.time_layer", fit = python_fit(object), new = table, log = log_scale, unit = unit)
  layer$held <- held_note(object$design, cells)
  panels <- as.character(in_time_order(cells[[name]]))
  layer$points$panel <- factor(as.character(cells[[name]]), panels)
  sites <- stats::setNames(object$data[object$design$place$coords], c("x", "y"))
  layer$sites <- stats::na.omit(cbind(sites, panel = factor(as.character(object$data[[name]]), panels)))
  layer
}

plot_times <- function(whole, coords, sites, scale_bar, ...) {
  before <- graphics::par(mfrow = grDevices::n2mfrow(nlevels(whole$points$panel)), mar = c(2, 2, 2.5, 0.5))
  on.exit(graphics::par(before))
  for (panel in levels(whole$points$panel)) {
    layer <- whole
    layer[c("title", "held", "points")] <- list(panel, "", whole$points[whole$points$panel == panel, 1:3])
    layer$sites <- whole$sites[whole$sites$panel == panel, 1:2]
    if (!is.null(layer$image)) {
      layer$image[] <- NA
      cell <- cbind(findInterval(layer$points$x, layer$x_edges), findInterval(layer$points$y, layer$y_edges))
      layer$image[cell] <- layer$points$value
    }
    plot_map(layer, "mean", coords, sites, scale_bar && panel == levels(whole$points$panel)[1], ...)
  }
  with_held(stats::setNames(whole$points, c(coords, "mean", "time")), whole$held)
}

slope_layer <- function(object, name, newdata, unit) {
  cells <- if (is.null(newdata)) ab_grid(object, 150) else with_coordinates(newdata, object$design$place)
  c(call_for_slope("changes.slope_layer", object, name, cells, unit = unit), held = "")
}
