# Cross-validation. The loop over folds is in R, so that R's transforms are learned again from each fold's rows.

ab_cross_validate <- function(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
                              na.action = getOption("na.action"), offset, contrasts = NULL, crs = NULL,
                              regions = NULL, folds = 5, blocks = NULL, seed = NULL, progressbar = interactive(), ...,
                              na_values = NULL, presence = NULL, link = NULL, time = NULL, spacetime = NULL,
                              time_intercept = NULL, varying = NULL, future = NULL,
                              rasters = NULL, boundary = NULL, background = NULL, area = NULL) {
  recipe <- read_recipe(match.call(), environment(), ...names(), parent.frame())
  options <- shared_options(seed, regions = regions, ...)
  validate(split_rows(recipe, data, folds, blocks, options$seed, future), options, progressbar)
}

shared_options <- function(seed, ...) {
  options <- sampler_options(seed = seed_or_random(seed), progressbar = FALSE, ...)
  if (is.null(seed) && !is.null(options[["checkpoint"]])) {
    refuse("A checkpoint needs a seed, so that the repeated call has the same folds.")
  }
  options
}

with_own_checkpoint <- function(options, ...) {
  if (!is.null(options[["checkpoint"]])) options$checkpoint <- file.path(options$checkpoint, paste0(...))
  options
}

# The `recipe` of the complete rows, each row's `fold` as a number, and the folds' `labels`.
split_rows <- function(recipe, data, folds, blocks, seed, future = NULL) {
  whole <- learn_design(recipe)
  if (isTRUE(recipe$family$per_area) && !(is.numeric(folds) && length(folds) == 1)) {
    refuse("A point process holds out whole cells, so folds must be a number. Use blocks to group them.")
  }
  if (is.character(folds) && length(folds) == 1) {
    require_columns(data, folds, "folds")
    folds <- data[[folds]]
  }
  if (length(folds) != 1) {
    if (length(folds) != nrow(data)) refuse("folds must be a number, a column's name, or a label for each row.")
    labels <- sort(unique(folds[whole$rows]))
    folds <- pack_column(match(folds[whole$rows], labels))
  } else {
    labels <- NULL
  }
  fold <- 1 + call_python("validation.folds",
    data = pack_table(whole$table), model = python_model(whole$design), given = folds, blocks = blocks, seed = seed,
    future = future
  )
  recipe$data <- recipe$data[whole$rows, , drop = FALSE]
  if (!is.null(future)) labels <- recipe$data[[recipe$changes$time]][match(seq_len(max(fold)), fold)]
  recipe["subset"] <- list(NULL)
  recipe$response_form <- whole$design$response_form
  recipe$share_precision <- whole$design$share_precision
  split <- list(
    recipe = recipe, fold = fold, labels = if (is.null(labels)) seq_len(max(fold)) else labels,
    family = python_family(whole$design), forwards = !is.null(future)
  )
  # Finds a fold that cannot be fitted now, and not after the others have run.
  for (number in seq_along(split$labels)) on_fold("validation.check_fold", split, number)
  split
}

fold_tables <- function(split, number) {
  recipe <- split$recipe
  held_out <- recipe$data[split$fold == number, , drop = FALSE]
  recipe$data <- recipe$data[if (split$forwards) split$fold < number else split$fold != number, , drop = FALSE]
  learned <- learn_design(recipe)
  test <- encode_new(learned$design, held_out, response = TRUE, sample = TRUE)
  # A block may hold a whole labelled region. The fold's rows then go to the nearest fitted regions.
  region <- learned$design$names$region
  if (!is.null(region) && !all(test[[region]] %in% learned$table[[region]])) test[[region]] <- NULL
  list(train = learned$table, test = test, model = python_model(learned$design))
}

# The whole table has had its warnings, and held-out rows are meant to lie beyond the fitted ones.
on_fold <- function(action, split, number, ...) {
  tryCatch(
    suppressWarnings(classes = c("adaptbases_data_warning", "adaptbases_convergence_warning"), {
      tables <- fold_tables(split, number)
      call_python(action, train = pack_table(tables$train), test = pack_table(tables$test), model = tables$model, ...)
    }),
    adaptbases_input_error = function(error) {
      refuse("With fold '", as.character(split$labels[number]), "' held out: ", conditionMessage(error))
    }
  )
}

validate <- function(split, options, progressbar) {
  count <- length(split$labels)
  done <- lapply(seq_len(count), function(number) {
    found <- on_fold("validation.fit_fold", split, number, options = with_own_checkpoint(options, "fold-", number))
    if (progressbar) message("Finished fold ", number, " of ", count, ".")
    found
  })
  converged <- vapply(done, function(found) length(found$faults) == 0, TRUE)
  if (!all(converged)) {
    signal_warning(
      "convergence", "The chains have not converged in ", sum(!converged), " of ", count, " folds; in the first, ",
      paste(done[!converged][[1]]$faults, collapse = "; "), ". Use more draws and tune."
    )
  }
  predictions <- do.call(rbind, lapply(done, `[[`, "points"))[order(order(split$fold[split$fold > 0])), ]
  row.names(predictions) <- attr(split$recipe$data, "row.names")[split$fold > 0]
  scores <- function(points) {
    unlist(call_python("validation.scores", points = pack_table(points), family = split$family))
  }
  each <- do.call(rbind, lapply(done, function(found) scores(found$points)))
  kept <- cbind(predictions, fold = split$labels[split$fold])
  if (isTRUE(split$recipe$family$per_area)) {
    kept <- cbind(split$recipe$data[split$recipe$place$coords], kept)[kept$trials > 0, ]
  }
  structure(
    list(
      scores = scores(predictions),
      folds = data.frame(fold = split$labels, rows = tabulate(split$fold), each, converged = converged),
      predictions = kept
    ),
    class = "adaptbases_cross_validation"
  )
}

print.adaptbases_cross_validation <- function(x, digits = 4, ...) {
  warn_of_extra_arguments(...)
  print(x$folds, digits = digits, row.names = FALSE)
  cat("All held-out rows: ", paste(names(x$scores), signif(x$scores, digits), collapse = ", "), "\n", sep = "")
  invisible(x)
}
