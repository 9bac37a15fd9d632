# What R learns from the fitted rows, and the table of plain numbers that Python sees in their place.

# Returns the `design`, the encoded `table`, the recipe's `rows` that it holds, and those left out.
learn_design <- function(recipe) {
  frame <- model_frame(
    recipe$formula, recipe$data, recipe, recipe$weights,
    subset = recipe$subset, na.action = recipe$na.action, drop.unused.levels = TRUE
  )
  if (nrow(frame) == 0) refuse("No complete rows are left to fit. Check the missing values, and any subset.")
  refuse_incomplete(frame, recipe, "Fill them in, or pass na.action = na.omit.")
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  # A group may meet new levels.
  levels[names(frame)[frame_places(group_variables(recipe$predictors, labels_only = TRUE), frame)]] <- NULL
  for (name in names(levels)[lengths(levels) < 2]) {
    refuse("'", name, "' is constant: its only level is ", listing(levels[[name]]), ". Remove it from the formula.")
  }
  inputs <- all_inputs(recipe$predictors)
  design <- c(recipe[c("offset", "weights", "family", "place", "labels", "na_values", "screen", "changes")], list(
    ground = recipe$ground,
    terms = terms, xlevels = levels, variables = names(recipe$data),
    tables = names(Filter(is.data.frame, recipe$data)), prototypes = recipe$data[0, , drop = FALSE],
    predictors = lapply(recipe$predictors, learn_predictor, frame, recipe$contrasts),
    input_levels = Filter(Negate(is.null), stats::setNames(
      lapply(inputs, function(input) levels(input_values(input, frame))), vapply(inputs, `[[`, "", "label")
    )),
    response_levels = levels(frame[[1]]),
    # A fold keeps the form of the whole table, even if its own proportions are all 0 or 1.
    response_form = if (is.null(recipe$response_form)) response_form(frame, recipe$family) else recipe$response_form
  ))
  if (design$response_form == "proportion") {
    design$share_precision <- c(recipe$share_precision, share_precision(frame[[1]]))[1:2]
  }
  design$names <- column_names(design, frame)
  design$predictors <- name_columns(design$predictors, frame, c("Intercept", unlist(design$names)))
  design$stand_ins <- recipe$data[frame[["(row)"]][1], group_columns(design), drop = FALSE]
  design <- freeze_design(design, recipe$data)
  list(design = design, table = encode(design, frame), rows = frame[["(row)"]], na.action = attr(frame, "na.action"))
}

# A fit saved by release 0.1.0 keeps its numbers, and learns here what it needs to notice doubtful new rows.
design_of <- function(object) {
  design <- object$design
  if (is.null(design$predictors)) {
    main <- list(terms = stats::delete.response(design$terms), specials = list(), columns = design$names$covariates)
    learned <- design[intersect(c("contrasts", "aliases", "coefficients"), names(design))]
    design$predictors <- list(main = c(main, learned))
  }
  if (is.null(design$prototypes)) {
    design$prototypes <- object$data[0, , drop = FALSE]
    design$unfrozen <- row_dependent(design, object$data)
    design$before_freezing <- TRUE
    numbers <- Filter(is.numeric, object$data[plain_columns(object$data, names(object$data))])
    design$screen$tails <- lapply(numbers, function(column) {
      values <- sort(unique(column))
      union(utils::head(values, 10), utils::tail(values, 10))
    })
  }
  design
}

# The locations ride along as extra columns, so that subset and na.action treat them like any variable.
model_frame <- function(formula, data, model, weights, ...) {
  extras <- list(
    offset = prediction_offset(model), weights = weights, row = seq_len(nrow(data)),
    east = as.name(model$place$coords[1]), north = as.name(model$place$coords[2]),
    region = if (isTRUE(model$labels %in% names(data))) as.name(model$labels)
  )
  arguments <- c(list(formula, data = quote(data)), Filter(Negate(is.null), c(extras, list(...))))
  frame <- as_input_error(do.call(stats::model.frame, arguments))
  for (extra in intersect(c("(offset)", "(weights)"), names(frame))) {
    if (!is.numeric(frame[[extra]])) refuse("'", frame_label(extra, model), "' must be numeric.")
  }
  frame
}

frame_label <- function(name, model) {
  switch(name,
    "(offset)" = deparse1(model$offset),
    "(weights)" = deparse1(model$weights),
    "(east)" = model$place$coords[1],
    "(north)" = model$place$coords[2],
    "(region)" = model$labels,
    name
  )
}

refuse_incomplete <- function(frame, model, fix) {
  for (name in names(frame)) {
    gaps <- !stats::complete.cases(frame[name])
    if (any(gaps)) {
      refuse("'", frame_label(name, model), "' has missing values in rows ", listing(row.names(frame)[gaps]), ". ", fix)
    }
  }
}

# The columns that have a role. They keep the user's spelling, since Python's messages quote them.
column_names <- function(design, frame) {
  terms <- design$terms
  offsets <- c(names(frame)[attr(terms, "offset")], if (!is.null(design$offset)) deparse1(design$offset))
  roles <- c(
    east = design$place$coords[1], north = design$place$coords[2], region = design$labels,
    response_labels(terms[[2]], design)[names(response_columns(frame, design))],
    offset = if (length(offsets) > 0) paste(offsets, collapse = " + ")
  )
  names <- c("Intercept", gsub("`", "", unname(roles)))
  # One variable can have two roles.
  while (anyDuplicated(names)) names[duplicated(names)] <- paste0(names[duplicated(names)], " ")
  stats::setNames(as.list(names[-1]), names(roles))
}

encode <- function(design, frame) {
  roles <- c(
    list(east = frame[["(east)"]], north = frame[["(north)"]], region = frame[["(region)"]]),
    if (attr(attr(frame, "terms"), "response") == 1) response_columns(frame, design),
    list(offset = stats::model.offset(frame))
  )
  roles <- Filter(Negate(is.null), roles)
  columns <- stats::setNames(roles, unlist(design$names[names(roles)]))
  for (predictor in design$predictors) columns[predictor$columns] <- predictor_columns(predictor, frame)
  structure(columns, class = "data.frame", row.names = attr(frame, "row.names"))
}

# New rows, treated as the fitted ones were. With `omit`, the attribute "na.action" says which were incomplete.
# A `sample` of a larger table, such as a fold, is not compared with the fitted rows.
encode_new <- function(design, newdata, response = FALSE, omit = FALSE, groups = TRUE, sample = FALSE) {
  table <- with_ground(design, with_coordinates(newdata, design$place), omit)
  # Held-out points of a point process have no counts.
  if (isTRUE(design$family$per_area) && !"cell_area" %in% names(table)) response <- FALSE
  # Python is told to ignore the groups, so any fitted value serves.
  if (!groups) for (name in names(design$stand_ins)) table[[name]] <- repeat_row(design$stand_ins[[name]], nrow(table))
  terms <- if (response) design$terms else stats::delete.response(design$terms)
  weights <- if (response) design$weights
  observed <- if (response) intersect(design$variables, all.vars(as.expression(list(terms[[2]], weights))))
  needed <- union(predictor_variables(design), observed)
  for (name in setdiff(intersect(needed, design$tables), names(table))) {
    refuse("The model reads ", name, "$..., which new data cannot replace. Fit again with the columns' bare names.")
  }
  require_columns(table, needed, "the model")
  table <- table[intersect(names(table), c(needed, design$place$coords, design$labels))]
  table <- conform_times(design, blank_codes(table, design$na_values, setdiff(names(table), made_columns(design$family))))
  beyond <- screen_new(design, table, sample)
  refuse_new_times(design, table)
  check_unfrozen(design, table)
  # The stored contrasts are applied later; model.frame would warn that it drops those on the columns.
  for (name in needed) attr(table[[name]], "contrasts") <- NULL
  # poly() of several variables takes a second variable of length one for its degree.
  rows <- if (nrow(table) == 1) 1L
  frame <- model_frame(
    terms, if (is.null(rows)) table else table[c(1, 1), , drop = FALSE], design, weights,
    subset = rows, xlev = design$xlevels, na.action = if (omit) stats::na.exclude else stats::na.pass
  )
  refuse_incomplete(frame, design, "Fill them in, or remove those rows.")
  labels <- names(frame)[frame_places(group_variables(design$predictors, labels_only = TRUE), frame)]
  classes <- attr(terms, "dataClasses")[-1]
  as_input_error(stats::.checkMFClasses(classes[!names(classes) %in% labels], frame))
  structure(encode(design, frame), na.action = attr(frame, "na.action"), extrapolation = beyond[frame[["(row)"]]])
}

# The user's columns that a prediction needs, besides the coordinates.
predictor_variables <- function(design) {
  code <- c(as.list(attr(design$terms, "predvars"))[-(1:2)], prediction_offset(design))
  intersect(design$variables, all.vars(as.expression(code)))
}

# The arguments of Python's fit() that describe the encoded table.
python_model <- function(design) {
  names <- design$names
  quoted <- function(name) sprintf("`%s`", name)
  right <- lapply(design$predictors, python_terms)
  model <- Filter(Negate(is.null), list(
    formula = paste(quoted(names$response), "~", right$main), family = python_family(design),
    link = design$family$link, presence = if (!is.null(right$presence)) paste("~", right$presence),
    coords = list(names$east, names$north), crs = design$place$crs,
    offset = if (!is.null(names$offset)) quoted(names$offset), trials = names$trials, weights = names$weights
  ))
  c(model, python_changes(design))
}
