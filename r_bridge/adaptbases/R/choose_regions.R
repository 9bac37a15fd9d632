# The search over the number of regions.

ab_choose_regions <- function(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
                              na.action = getOption("na.action"), offset, contrasts = NULL, crs = NULL,
                              method = c("elbow", "cv"), candidates = NULL, folds = NULL, blocks = NULL, seed = NULL,
                              progressbar = interactive(), ..., na_values = NULL, presence = NULL, link = NULL) {
  if ("regions" %in% ...names()) refuse("The number of regions is what is chosen. Give those to try as candidates.")
  if (!is.null(candidates) && !is.numeric(candidates)) refuse("candidates must be numbers, such as c(9, 16, 25).")
  recipe <- read_recipe(match.call(), environment(), ...names(), parent.frame())
  whole <- learn_design(recipe)
  ask <- function(action, ...) {
    call_python(action,
      data = pack_table(whole$table), model = python_model(whole$design),
      candidates = if (!is.null(candidates)) as.list(unname(candidates)), ...
    )
  }
  if (match.arg(method) == "elbow") {
    options <- sampler_options(folds = folds, blocks = blocks, progressbar = progressbar, ...)
    choice <- ask("validation.elbow", options = options)
  } else {
    options <- shared_options(seed, ...)
    split <- split_rows(recipe, data, if (is.null(folds)) 5 else folds, blocks, options$seed)
    tried <- suppressWarnings(
      ask("validation.candidates_for_cv", fewest_rows = options[["fewest_region_rows"]]),
      classes = "adaptbases_data_warning"
    )
    choice <- compare_regions(split, tried, options, progressbar)
  }
  structure(choice, class = "adaptbases_region_choice")
}

compare_regions <- function(split, tried, options, progressbar) {
  runs <- lapply(tried, function(regions) {
    validate(split, c(with_own_checkpoint(options, "regions-", regions), regions = regions), progressbar)
  })
  table <- data.frame(regions = tried, do.call(rbind, lapply(runs, `[[`, "scores")))
  best <- which.max(table$log_score)
  # The candidates share their folds, so the differences from the best are paired row by row.
  table$log_score_se <- vapply(runs, function(run) {
    stats::sd(run$predictions$log_score - runs[[best]]$predictions$log_score) / sqrt(length(split$fold))
  }, 1)
  table$converged <- vapply(runs, function(run) all(run$folds$converged), TRUE)
  list(best = tried[best], table = table)
}

print.adaptbases_region_choice <- function(x, digits = 5, ...) {
  warn_of_extra_arguments(...)
  print(x$table, digits = digits, row.names = FALSE)
  cat("Chosen:", x$best, "regions\n")
  invisible(x)
}

plot.adaptbases_region_choice <- function(x, ...) {
  draw_chart(call_python("plots.regions", table = pack_table(x$table), best = x$best), ...)
  invisible(x$table)
}
