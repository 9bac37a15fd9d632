# The package's errors and warnings, whether they start in R or in Python.

signal_error <- function(kind, ..., traceback = NULL) {
  classes <- c(paste0("adaptbases_", kind, "_error"), "adaptbases_error")
  stop(errorCondition(paste0(...), traceback = traceback, class = classes))
}

refuse <- function(...) signal_error("input", ...)

signal_warning <- function(kind, ...) {
  classes <- c(paste0("adaptbases_", kind, "_warning"), "adaptbases_warning")
  warning(warningCondition(paste0(...), class = classes))
}

# model.frame's own messages name the variable, but their calls can print a whole table.
as_input_error <- function(code) {
  tryCatch(code, simpleError = function(error) refuse(conditionMessage(error)))
}

check_fit <- function(object) {
  if (!inherits(object, "adaptbases")) {
    refuse("The first argument must be a fit from adaptbases(), not a ", class(object)[1], ".")
  }
}

check_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("level must lie between 0 and 1, such as 0.95.")
  }
}

listing <- function(items, most = 5) {
  shown <- paste0("'", utils::head(items, most), "'", collapse = ", ")
  if (length(items) > most) paste(shown, "and", length(items) - most, "more") else shown
}
