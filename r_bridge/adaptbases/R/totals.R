# How many, and where.

ab_total <- function(object, newdata, by = NULL, area = NULL, statistic = c("sum", "mean"), level = 0.95,
                     re.form = NULL) {
  check_fit(object)
  statistic <- match.arg(statistic)
  if (lacks_time(object, newdata)) {
    area <- tiled(area, newdata, length(fitted_times(object)))
    newdata <- at_times(object, newdata, fitted_times(object))
    if (is.null(by) || is.character(by)) by <- union(setdiff(object$design$changes$time, by), by)
  }
  groups <- keeps_groups(re.form)
  table <- encode_new(design_of(object), newdata, groups = groups)
  plain <- without_geometry(newdata)
  if (is.character(area)) {
    if (length(area) != 1) refuse("area must name one column.")
    require_columns(plain, area, "area")
    area <- plain[[area]]
  }
  if (!is.null(area) && !is.numeric(area)) refuse("area must be numeric, or the name of a numeric column.")
  if (!is.null(area)) area <- if (length(area) == 1) as.double(area) else pack_column(area)
  held <- held_note(object$design, newdata, groups)
  if (is_grid(newdata) && nzchar(held)) {
    message("Held at ", held)
    warn_of_held_effort(object, newdata)
  }
  if (is.null(by)) {
    total <- call_method(object, "total",
      new = pack_table(table), area = area, statistic = statistic, level = level, groups = groups
    )
    return(with_held(total, held))
  }
  if (!is.character(by)) refuse("by must name columns of newdata.")
  require_columns(plain, by, "by")
  refuse_incomplete(plain[by], object$design, "Fill them in, or remove those rows.")
  # Python sees only group numbers, so that the labels come back with their R classes.
  group <- as.integer(interaction(plain[by], drop = TRUE, lex.order = TRUE, sep = "\r"))
  table[["(group)"]] <- group
  totals <- call_method(object, "total",
    new = pack_table(table), by = "(group)", area = area, statistic = statistic, level = level, groups = groups
  )
  labels <- plain[match(seq_len(nrow(totals)), group), by, drop = FALSE]
  with_held(data.frame(labels, totals, row.names = NULL, check.names = FALSE), held)
}

ab_exceedance <- function(object, newdata = NULL, threshold, type = c("response", "link"), re.form = NULL) {
  groups <- keeps_groups(re.form)
  rows <- rows_to_predict(object, newdata, groups = groups)
  scale <- python_scale(match.arg(type))
  chance <- call_method(object, "exceedance", new = rows$table, threshold = threshold, scale = scale, groups = groups)
  by_row(chance, rows)
}

python_scale <- function(type) c(link = "eta", response = "mean")[[type]]
