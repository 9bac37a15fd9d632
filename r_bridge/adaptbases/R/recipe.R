# A model as the user wrote it, with its variables gathered, before anything is learned from the rows.

# `call` supplies offset, weights and subset unevaluated: as in glm, they are looked up in the data first.
# `given` is the frame of the user's call, whose arguments are read by name, and `further` names its dots.
read_recipe <- function(call, given, further, caller) {
  check_model_call(call, further)
  formula <- get("formula", given)
  data <- get("data", given)
  regions <- given$regions
  changes <- mget(c("time", "spacetime", "time_intercept", "varying"), given, ifnotfound = list(NULL))
  sources <- mget(c("rasters", "boundary", "background", "area"), given, ifnotfound = list(NULL))
  if (is.list(formula) && length(formula) > 0 && inherits(formula[[1]], "formula")) {
    refuse(
      "formula must be one formula, not a list. For a delta family, give the formula for the amounts, and the terms ",
      "for presence as presence = ~ depth."
    )
  }
  if (inherits(given$coords, "sdmTMBmesh")) refuse("No mesh is needed. Give coords, as in coords = c(\"X\", \"Y\").")
  formula <- as_input_error(stats::as.formula(formula, env = caller))
  family <- read_family(given$family, given$link)
  if (length(formula) != 3 && !family$per_area) refuse("The formula needs a response on its left, as in count ~ depth.")
  place <- learn_place(data, given$coords, given$crs)
  code <- as.expression(list(call$offset, given$presence, changes$varying))
  named <- c(all.vars(code), unlist(Filter(is.character, list(regions, changes$varying))))
  gathered <- gather(
    formula, with_coordinates(data, place), place, family, sources, call, named, changes$time,
    given$na.action, given$na_values
  )
  formula <- gathered$formula
  table <- gathered$table
  if (family$per_area) call$weights <- quote(cell_area)
  # A dot stands for the user's own columns, not for coordinates taken from a geometry.
  read <- read_predictors(formula, given$presence, table[names(table) %in% names(data)], change_terms(changes, table))
  formula <- read$formula
  home <- environment(formula)
  labels <- if (is.character(regions)) regions
  if (length(regions) > 1) refuse("regions must be a number, or the name of a column of labels.")
  require_columns(table, labels, "the region labels")

  code <- as.expression(list(formula, call$offset, call$weights))
  outside <- mget(setdiff(all.vars(code), names(table)), home, inherits = TRUE, ifnotfound = list(NULL))
  outside <- Filter(function(value) !is.null(value) && !is.function(value), outside)
  by_row <- vapply(outside, NROW, 1) == nrow(table)
  for (name in names(outside)[by_row]) table[[name]] <- outside[[name]]
  environment(formula) <- portable_environment(code, outside[!by_row], home)
  environment(read$written) <- environment(formula)
  used <- c(all.vars(code), place$coords, labels)
  na_values <- read_na_values(given$na_values, table)
  table <- blank_codes(table, na_values, setdiff(c(used, all.vars(call$subset)), made_columns(family)))
  subset <- as_input_error(eval(call$subset, table, home))
  recipe <- list(
    formula = formula, offset = call$offset, weights = call$weights, subset = subset, na.action = given$na.action,
    predictors = read$predictors, written = read$written,
    family = family, ground = gathered$ground, place = place, labels = labels, contrasts = given$contrasts,
    changes = changes[c("time", "spacetime", "time_intercept")], na_values = na_values,
    data = table[intersect(names(table), used)]
  )
  c(recipe, list(screen = screen_recipe(recipe)))
}

# Holds just the constants and functions that `code` names, so that a saved fit predicts in another session
# and does not carry the rest of its caller's variables.
portable_environment <- function(code, constants, home) {
  functions <- mget(unique(all.names(code)), home, mode = "function", inherits = TRUE, ifnotfound = list(NULL))
  beyond_base <- function(f) !is.null(environment(f)) && !identical(environment(f), .BaseNamespaceEnv)
  functions <- Filter(beyond_base, Filter(is.function, functions))
  list2env(constants, parent = list2env(functions, parent = globalenv()))
}
