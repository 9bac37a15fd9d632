# What a fit has found in the field, and what each of its terms adds.

ab_hotspots <- function(object) {
  table <- call_output(object, "hotspots")
  coords <- object$design$place$coords
  ours <- c("probability", "height", "width")
  names(table)[1:5] <- c(coords, ifelse(ours %in% coords, paste0("knot_", ours), ours))
  table
}

ab_boundaries <- function(object, newdata = NULL) {
  check_fit(object)
  cells <- if (is.null(newdata)) object$data else with_coordinates(newdata, object$design$place)
  found <- call_output(object, "boundaries", new = pack_table(places_of(design_of(object), cells)))
  stats::setNames(as.vector(found), row.names(cells))
}

ab_components <- function(object, newdata = NULL, re.form = NULL) {
  groups <- keeps_groups(re.form)
  rows <- rows_to_predict(object, newdata, groups = groups)
  table <- call_output(object, "components", new = rows$table, groups = groups)
  # Python has a term for each column of the model matrix.
  main <- design_of(object)$predictors$main
  labels <- c("(Intercept)", attr(main$terms, "term.labels"))[main$assign + 1]
  if (is.null(main$assign)) labels <- main$coefficients # a fit of an earlier release
  names <- c(labels, user_names(names(table))[seq_along(table) > length(labels)])
  sums <- lapply(split(seq_along(table), factor(names, unique(names))), function(j) by_row(rowSums(table[j]), rows))
  data.frame(lapply(sums, unname), row.names = names(sums[[1]]), check.names = FALSE)
}
