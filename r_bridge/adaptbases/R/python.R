# Calls into Python. Numbers cross as bytes, because reticulate 1.28 cannot convert NumPy 2's arrays.

bridge <- function() {
  prefer_own_environment()
  tryCatch(
    reticulate::import("adaptbases_pymc.bridge"),
    error = function(error) {
      signal_error(
        "setup", "The Python package adaptbases-pymc could not be loaded: ", trimws(conditionMessage(error)),
        "\nIn a new R session, install it with ab_setup(source = \"<its folder or git URL>\"), ",
        "or name a Python that has it with ab_setup(python = \"<path>\").",
        if (needs_imp()) " On Python 3.12 or later, this reticulate also needs: pip install zombie-imp"
      )
    }
  )
}

# Runs an action of adaptbases_pymc.bridge, and raises its warnings and its error as R conditions.
call_python <- function(action, ...) {
  python <- bridge()
  release <- unname(getNamespaceVersion("adaptbases"))
  # An earlier bridge would not take the release.
  if (!reticulate::py_has_attr(python, "__version__")) {
    refuse(
      "The R package (", release, ") and the Python package (0.2.0 or earlier) differ in version. ",
      "Install both from the same source, and restart R."
    )
  }
  reply <- python$run(action, list(...), release)
  for (caught in reply$warnings) signal_warning(caught$kind, caught$message)
  if (!is.null(reply$error)) signal_error(reply$error$kind, reply$error$message, traceback = reply$error$traceback)
  unpack(reply$value)
}

call_method <- function(object, method, ...) {
  check_fit(object)
  call_python("fits.method", fit = python_fit(object), name = method, ...)
}

# Any output that Python declares. `rows_to_predict` gives the `new` of one by row, and `summed_by_time` makes a total.
call_output <- function(object, output, ...) {
  check_fit(object)
  call_python("fits.output", fit = python_fit(object), output = output, ...)
}

# readRDS() gives back a dead pointer, so the fit is then opened again from its bytes.
python_fit <- function(object) {
  cache <- object$cache
  if (is.null(cache$fit) || reticulate::py_is_null_xptr(cache$fit)) {
    cache$fit <- call_python("fits.from_bytes", saved = object$saved)
  }
  cache$fit
}

pack_column <- function(values) {
  if (is.numeric(values) || is.logical(values)) {
    return(list(packed = "numbers", bytes = writeBin(as.double(values), raw())))
  }
  values <- as.factor(values)
  list(packed = "factor", codes = pack_column(as.integer(values)), levels = as.list(enc2utf8(levels(values))))
}

pack_table <- function(table) {
  # `encode_new` measures it on the user's columns, which Python never sees.
  beyond <- attr(table, "extrapolation")
  if (!is.null(beyond) && length(beyond) == nrow(table)) table[["(extrapolation)"]] <- beyond
  list(
    packed = "table", names = as.list(enc2utf8(names(table))),
    columns = unname(lapply(table, pack_column)), index = pack_column(attr(table, "row.names"))
  )
}

unpack <- function(value) {
  if (!is.list(value)) {
    return(value)
  }
  if (is.null(value[["packed"]])) {
    return(lapply(value, unpack))
  }
  switch(value$packed,
    numbers = {
      numbers <- readBin(value$bytes, "double", length(value$bytes) / 8)
      if (length(value$shape) > 1) array(numbers, unlist(value$shape)) else numbers
    },
    flags = unpack(value$numbers) == 1,
    text = as.character(unlist(value$items)),
    table = list2DF(stats::setNames(lapply(value$columns, unpack), unlist(value$names)))
  )
}
