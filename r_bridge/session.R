# Run `f`, and hand its error and warnings to Python as values, so that nothing is printed twice.
guarded <- function(f, arguments, seed) {
  if (!is.null(seed)) {
    # The R session may be the user's own: leave its random stream as it was.
    before <- globalenv()$.Random.seed
    on.exit(
      if (is.null(before)) rm(".Random.seed", envir = globalenv())
      else assign(".Random.seed", before, envir = globalenv())
    )
    set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  }
  warned <- character()
  note <- function(w) {
    warned <<- c(warned, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  outcome <- tryCatch(
    list(value = withCallingHandlers(do.call(f, arguments), warning = note), error = NULL),
    error = function(e) list(value = NULL, error = enc2utf8(conditionMessage(e)))
  )
  c(outcome, list(warnings = enc2utf8(unique(warned))))
}

is_installed <- function(package) nzchar(system.file(package = package))

load_package <- function(package) {
  suppressMessages(loadNamespace(package))
  NULL
}
