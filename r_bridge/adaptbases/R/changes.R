# Time, and slopes that vary over the map. Their columns travel as the inputs of terms that write no formula.

# `given` has time, spacetime, time_intercept and varying.
change_terms <- function(given, table) {
  silent <- function(input) list(template = "%.0s", inputs = list(input), is_group = FALSE)
  varying <- given$varying
  if (inherits(varying, "formula")) varying <- attr(as_input_error(stats::terms(varying)), "term.labels")
  if (!is.null(varying) && !is.character(varying)) refuse("varying must name covariates, as in ~ depth or \"depth\".")
  slopes <- lapply(varying, function(text) {
    term_input(if (text %in% names(table)) as.name(text) else as_input_error(str2lang(text)), "varying")
  })
  lapply(c(slopes, if (!is.null(given$time)) list(time_input(given, table))), silent)
}

time_input <- function(given, table) {
  name <- given$time
  if (!is.character(name) || length(name) != 1) refuse("time must be the name of a column, as in time = \"year\".")
  require_columns(table, name, "the time")
  values <- table[[name]]
  code <- as.name(name)
  if (is.factor(values) || is.character(values)) {
    labels <- if (is.ordered(values)) levels(values) else levels(factor(values))
    if (!anyNA(suppressWarnings(as.numeric(labels)))) {
      code <- bquote(as.numeric(as.character(.(code))))
    } else if (all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", labels))) {
      code <- bquote(as.Date(as.character(.(code))))
    } else if (!is.ordered(values) && label_order(labels)$seasons) {
      code <- bquote(as.numeric(substr(trimws(as.character(.(code))), 1, 4)))
      return(list(code = code, label = name, role = "time", seasons = TRUE))
    } else {
      if (!is.ordered(values)) labels <- as.character(in_time_order(values))
      if (!is.ordered(values) && any(c(given$spacetime, given$time_intercept) %in% c("ar1", "rw"))) {
        signal_warning(
          "data", "The times in '", name, "' are taken in the order ", listing(labels, 12),
          ", one step apart. If that is wrong, give numbers, dates or an ordered factor."
        )
      }
      code <- bquote(match(as.character(.(code)), .(labels)))
    }
  }
  list(code = code, label = name, role = "time")
}

time_values <- function(values) {
  if (inherits(values, "Date")) values <- as.POSIXct(values)
  if (inherits(values, "POSIXt")) format(values, "%Y-%m-%d %H:%M:%S", tz = "UTC") else as.double(values)
}

# The names that Python knows the inputs with this role by.
python_inputs <- function(design, role) {
  main <- design$predictors$main
  roles <- vapply(inputs_of(main$specials), `[[`, "", "role")
  main$columns[length(covariate_labels(main)) + which(roles == role)]
}

python_changes <- function(design) {
  given <- list(
    time = python_inputs(design, "time"), varying = as.list(python_inputs(design, "varying")),
    spacetime = design$changes$spacetime, time_intercept = design$changes$time_intercept
  )
  given[lengths(given) > 0]
}

time_of <- function(object, purpose) {
  check_fit(object)
  name <- object$design$changes$time
  if (is.null(name)) refuse(purpose, " needs a fit in time. Fit with time =, as in time = \"year\".")
  name
}

fitted_times <- function(object) in_time_order(object$data[[object$design$changes$time]])

label_order <- function(labels) call_python("screening.times", labels = as.list(enc2utf8(labels)))

# The distinct times. Text such as 15/12/2019 is read, unless a factor's levels have been given an order of their own.
in_time_order <- function(values) {
  times <- sort(unique(values))
  labels <- as.character(times)
  numbers <- suppressWarnings(as.numeric(labels))
  if (!(is.character(times) || is.factor(times)) || is.ordered(times)) {
    return(times)
  }
  if (!anyNA(numbers)) times[order(numbers)] else if (is.unsorted(labels)) times else times[label_order(labels)$order]
}

warn_of_guessed_order <- function(object) {
  times <- fitted_times(object)
  labels <- as.character(sort(times))
  is_read <- (is.character(times) || is.factor(times)) && !is.ordered(times) && !is.unsorted(labels)
  if (is_read && anyNA(suppressWarnings(as.numeric(labels))) && !label_order(labels)$sure) {
    signal_warning(
      "data", "The labels in '", object$design$changes$time, "' do not settle their order, and are taken to run ",
      listing(as.character(times), 12), ". Give start and end, or fit with dates or an ordered factor."
    )
  }
}

# Each row's place among the sorted combinations of the columns `by`, with times in their true order.
group_numbers <- function(object, cells, by) {
  keys <- cells[by]
  for (name in intersect(by, object$design$changes$time)) {
    fitted <- as.character(fitted_times(object))
    times <- if (all(as.character(keys[[name]]) %in% fitted)) fitted else as.character(in_time_order(keys[[name]]))
    keys[[name]] <- match(as.character(keys[[name]]), times)
  }
  for (name in setdiff(by, object$design$changes$time)) {
    is_text <- is.character(keys[[name]]) || is.factor(keys[[name]])
    if (is_text && label_order(utils::head(as.character(unique(keys[[name]])), 100))$dates) {
      keys[[name]] <- match(as.character(keys[[name]]), as.character(in_time_order(keys[[name]])))
    }
  }
  as.integer(interaction(keys, drop = TRUE, lex.order = TRUE, sep = "\r"))
}

refuse_new_times <- function(design, table) {
  name <- design$changes$time
  if (any(vapply(all_inputs(design$predictors), function(input) isTRUE(input$seasons), TRUE))) {
    others <- Filter(function(label) !label_order(label)$seasons, as.character(stats::na.omit(unique(table[[name]]))))
    if (length(others) > 0) refuse("'", name, "' has ", listing(others), ", and was fitted on seasons such as 2010-11.")
  }
  for (term in intersect(sprintf(c("factor(%s)", "as.factor(%s)", "%s"), name), names(design$xlevels))) {
    if (length(unseen <- setdiff(as.character(stats::na.omit(table[[name]])), design$xlevels[[term]])) > 0) {
      refuse(
        term, " gives each fitted time a coefficient of its own, and says nothing of ", listing(unseen),
        ". To predict other times, drop it from the formula and fit with time_intercept = \"rw\"."
      )
    }
  }
}

# The cells for one time after another. A variable that they lack is filled in if the data has one value a time.
at_times <- function(object, cells, times) {
  name <- object$design$changes$time
  repeated <- cells[rep(seq_len(nrow(cells)), length(times)), , drop = FALSE]
  repeated[[name]] <- rep(times, each = nrow(cells))
  first <- match(as.character(repeated[[name]]), as.character(object$data[[name]]))
  for (other in setdiff(predictor_variables(design_of(object)), c(names(repeated), object$design$place$coords))) {
    constant <- nrow(unique(object$data[c(name, other)])) == length(fitted_times(object))
    if (constant && !anyNA(first)) repeated[[other]] <- object$data[[other]][first]
  }
  structure(repeated, chosen = attr(cells, "chosen"), gaps = attr(cells, "gaps"))
}

lacks_time <- function(object, newdata) {
  !is.null(object$design$changes$time) && is.data.frame(newdata) && !object$design$changes$time %in% names(newdata)
}

tiled <- function(area, cells, count) if (is.numeric(area) && length(area) == nrow(cells)) rep(area, count) else area
