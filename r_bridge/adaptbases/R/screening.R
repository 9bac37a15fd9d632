# Doubtful values in the user's own columns. Python's rules judge them before R encodes them out of recognition.

# `table` with NA in place of the declared codes.
blank_codes <- function(table, na_values, names) {
  names <- plain_columns(table, names)
  if (length(na_values) == 0 || length(names) == 0 || nrow(table) == 0) {
    return(table)
  }
  found <- call_python("screening.declared", table = pack_table(table[names]), na_values = na_values)
  for (i in which(vapply(found, any, TRUE))) {
    column <- table[[names[i]]]
    unread <- if (is.character(column)) !is.na(column) & is.na(suppressWarnings(as.numeric(column)))
    # A word such as "ND" may be all that kept a column of numbers as text. Codes such as 007 stay text.
    were_numbers <- any(unread) && all(found[[i]][unread]) && !any(grepl("^0[0-9]", column))
    column[found[[i]]] <- NA
    table[[names[i]]] <- if (were_numbers) as.numeric(column) else column
  }
  table
}

# A list with an item for each code, or for each named column's codes: the form that Python takes.
read_na_values <- function(na_values, available) {
  is_code <- function(codes) (is.numeric(codes) || is.character(codes)) && !anyNA(codes)
  if (!all(vapply(as.list(na_values), is_code, TRUE))) {
    refuse("na_values must hold numbers or words, such as -9999, or list(depth = c(-9999, -999)) for one column.")
  }
  columns <- if (is.null(names(na_values))) character(length(na_values)) else names(na_values)
  require_columns(available, setdiff(columns, ""), "na_values")
  unname(Map(function(codes, column) {
    codes <- as.list(unname(codes))
    if (nzchar(column)) stats::setNames(list(codes), enc2utf8(column)) else codes
  }, as.list(na_values), columns))
}

# Warns of undeclared codes and of dates held as text. Returns what `screen_new` needs to judge even a single row.
screen_recipe <- function(recipe) {
  rows <- recipe$data
  if (!is.null(recipe$subset)) {
    position <- stats::setNames(seq_len(nrow(rows)), row.names(rows))[recipe$subset]
    rows <- rows[unique(position[!is.na(position)]), , drop = FALSE]
  }
  variables <- as.list(attr(as_input_error(stats::terms(recipe$formula)), "variables"))[-(1:2)]
  marked <- Filter(function(code) is.call(code) && function_name(code) %in% factor_makers, variables)
  labels <- as.list(enc2utf8(c(all.vars(as.expression(marked)), recipe$labels)))
  tails <- call_python("screening.fitted",
    table = pack_table(rows[plain_columns(rows, names(rows))]), labels = labels,
    bare = lapply(Filter(is.name, variables), function(name) enc2utf8(as.character(name)))
  )
  list(labels = labels, tails = tails)
}

factor_makers <- c("factor", "as.factor", "ordered", "as.ordered", "as.character", "relevel", "C", "interaction")

# Warns of codes, and of covariates that are unlike the fitted ones. Returns how far each row extrapolates.
screen_new <- function(design, table, sample) {
  smooths <- Filter(function(term) !term$is_group, do.call(c, unname(lapply(design$predictors, `[[`, "specials"))))
  labels_of <- function(terms) vapply(inputs_of(terms), `[[`, "", "label")
  cyclic <- Filter(function(term) grepl("bs=\"cc\"", term$template, fixed = TRUE), smooths)
  named <- if (sample) character() else all.vars(str2expression(attr(design$terms, "term.labels")))
  others <- c(
    unlist(design$screen$labels), group_columns(design, labels_only = TRUE), design$place$coords,
    design$changes$time, labels_of(cyclic), names(design$xlevels)
  )
  curves <- Filter(function(term) grepl("^s\\(", term$template), smooths)
  call_python("screening.new",
    table = pack_table(table[plain_columns(table, names(table))]), labels = design$screen$labels,
    tails = lapply(design$screen$tails, pack_column), ranged = as.list(enc2utf8(setdiff(named, others))),
    smoothed = as.list(enc2utf8(labels_of(curves)))
  )
}

plain_columns <- function(table, names) {
  is_plain <- function(column) is.null(dim(column)) && (is.numeric(column) || is.character(column) || is.factor(column))
  names(Filter(is_plain, table[intersect(names(table), names)]))
}

# As numbers, a Date counts days, a POSIXct seconds and a difftime its own units.
conform_times <- function(design, table) {
  for (name in intersect(names(design$prototypes), names(table))) {
    fitted <- design$prototypes[[name]]
    kinds <- c(time_kind(fitted), time_kind(table[[name]]))
    if (all(kinds == "difftime")) units(table[[name]]) <- units(fitted)
    if (kinds[1] == kinds[2] || any(kinds == "other") || kinds[2] == "numeric") next
    if (all(kinds %in% c("Date", "POSIXct")) && reads_either_time(design, table, name)) next
    refuse(
      "'", name, "' was fitted as ", kinds[1], " but is ", kinds[2], " in the new data, which counts in other units. ",
      "Convert it with as.", kinds[1], "()."
    )
  }
  table
}

time_kind <- function(values) {
  kinds <- c(Date = "Date", POSIXt = "POSIXct", difftime = "difftime")
  unname(c(kinds[inherits(values, names(kinds), which = TRUE) > 0], if (is.numeric(values)) "numeric", "other")[1])
}

# Whether the model reads the column only in ways that suit both classes, as format(date, "%j") does.
reads_either_time <- function(design, table, name) {
  other <- table
  other[[name]] <- (if (inherits(table[[name]], "Date")) as.POSIXct else as.Date)(format(table[[name]], "%Y-%m-%d"))
  code <- c(as.list(attr(design$terms, "predvars"))[-1], prediction_offset(design))
  home <- environment(design$terms)
  all(vapply(Filter(function(one) name %in% all.vars(one), code), function(one) {
    same_values(try_value(one, table, home), try_value(one, other, home))
  }, TRUE))
}
