# The front door.

adaptbases <- function(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
                       na.action = getOption("na.action"), offset, contrasts = NULL, crs = NULL, regions = NULL,
                       preset = "default", draws = NULL, tune = NULL, chains = NULL, cores = NULL, seed = NULL,
                       progressbar = interactive(), ..., na_values = NULL, presence = NULL, link = NULL,
                       time = NULL, spacetime = NULL, time_intercept = NULL, varying = NULL,
                       rasters = NULL, boundary = NULL, background = NULL, area = NULL) {
  call <- match.call()
  recipe <- read_recipe(call, environment(), ...names(), parent.frame())
  learned <- learn_design(recipe)
  for (name in names(learned$design$unfrozen)) {
    signal_warning(
      "data", "The value of '", name, "' in a row depends on the other rows, so this fit cannot predict new rows. ",
      "For that, make it a column of the data."
    )
  }
  options <- sampler_options(
    regions = regions, preset = preset, draws = draws, tune = tune, chains = chains, cores = cores,
    seed = seed_or_random(seed), progressbar = progressbar, ...
  )
  reply <- call_python("fits.fit", data = pack_table(learned$table), options = c(python_model(learned$design), options))
  names <- coefficient_names(learned$design, reply$regions, reply$names)
  structure(
    list(
      call = call, design = learned$design, terms = learned$design$terms, family = recipe$family$object,
      formula = recipe$written, data = recipe$data[learned$rows, , drop = FALSE], na.action = learned$na.action,
      draws = array(reply$draws, dim(reply$draws), list(iteration = NULL, chain = NULL, variable = names)),
      mixing = data.frame(ess = reply$ess, r_hat = reply$r_hat, row.names = make.unique(names)),
      faults = reply$faults, seed = options$seed, seconds = reply$seconds,
      saved = reply$saved, cache = list2env(reply["fit"], parent = emptyenv())
    ),
    class = "adaptbases"
  )
}

sampler_options <- function(...) {
  options <- list(...)
  if (!all(nzchar(names(options)))) refuse("Further options must be named, as in levels = 4.")
  if ("trials" %in% names(options)) refuse("Write binomial data as cbind(successes, failures) in the formula.")
  if ("missing" %in% names(options)) refuse("Say what to do with missing values through na.action.")
  # reticulate drops the names of a vector, but keeps those of a list.
  if (!is.null(options[["priors"]])) options$priors <- as.list(options[["priors"]])
  if (!is.null(options[["checkpoint"]])) options$checkpoint <- path.expand(options[["checkpoint"]])
  Filter(Negate(is.null), options)
}

# Drawn from R's stream, so that set.seed() makes a call repeatable.
seed_or_random <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

# glm's names. Those of a second predictor come after, with Python's prefix.
coefficient_names <- function(design, regions, python_names) {
  by_region <- function(names) {
    if (length(regions) == 0) names else paste0(names, "[", rep(regions, each = length(names)), "]", recycle0 = TRUE)
  }
  main <- by_region(design$predictors$main$coefficients)
  others <- user_names(python_names[seq_along(python_names) > length(main)])
  c(main, sub("Intercept($|\\[)", "(Intercept)\\1", others))
}
