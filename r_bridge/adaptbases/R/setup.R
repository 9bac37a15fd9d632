# Finding or installing the Python side.

ab_setup <- function(source = NULL, python = NULL) {
  if (!is.null(python) && !(is.character(python) && length(python) == 1 && file.exists(python))) {
    refuse("python must be the path of a Python program, and ", deparse1(python), " is not.")
  }
  if (!is.null(python)) python <- path.expand(python)
  if (!is.null(source)) {
    requirement <- pip_requirement(source)
    python <- install_environment(requirement, if (is.null(python)) default_python() else python)
  }
  if (!is.null(python)) select_python(python)
  versions <- unlist(call_python("fits.versions"))
  message(
    "adaptbases-pymc ", versions[["adaptbases"]], " with PyMC ", versions[["pymc"]], ", in ", versions[["python"]]
  )
  invisible(versions)
}

ab_available <- function() {
  tryCatch(!is.null(bridge()), adaptbases_setup_error = function(error) FALSE)
}

own_environment <- function() file.path(tools::R_user_dir("adaptbases"), "python")

own_python <- function() {
  file.path(own_environment(), if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# A Python that the user names, or that is running, comes first. One that reticulate merely comes across, such as a
# project's .venv, does so only if it has the package.
prefer_own_environment <- function() {
  named <- any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")))) ||
    tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("true", "1", "yes")
  if (named || reticulate::py_available() || !file.exists(own_python())) {
    return(invisible())
  }
  reticulate::use_python(own_python(), required = FALSE)
  found <- reticulate::py_discover_config("adaptbases_pymc")
  chosen <- any(grepl("^use_python(\\(\\))? function|current process|SESSION_INITIALIZED", found$forced))
  if (!chosen && is.null(found$required_module_path)) reticulate::use_python(own_python(), required = TRUE)
}

# Old releases of reticulate import `imp`, which Python 3.12 removed.
needs_imp <- function() utils::packageVersion("reticulate") < "1.33"

default_python <- function() {
  found <- Filter(nzchar, Sys.which(c("python3", "python")))
  if (length(found) == 0) signal_error("setup", "No Python is on the PATH. Install 3.11 or later, or give python =.")
  found[[1]]
}

pip_requirement <- function(source) {
  if (is.character(source) && length(source) == 1) {
    if (file.exists(source)) {
      return(normalizePath(source))
    }
    if (grepl("^(git\\+)?(https?|ssh|file)://", source)) {
      return(paste0("git+", sub("^git\\+", "", source)))
    }
  }
  # Any other text would be looked up on PyPI, where this project is not published.
  refuse("source must be the project's folder, a wheel or a git URL, and ", deparse1(source), " is none of them.")
}

install_environment <- function(requirement, python) {
  run <- function(program, arguments, problem) {
    if (system2(program, shQuote(arguments)) != 0) signal_error("setup", problem)
  }
  run(
    python, c("-c", "import sys; sys.exit(sys.version_info < (3, 11))"),
    paste(python, "is not Python 3.11 or later. Give a newer one as python =.")
  )
  run(python, c("-m", "venv", own_environment()), "Python could not make an environment; its message is above.")
  run(
    own_python(), c("-m", "pip", "install", "--upgrade", requirement, if (needs_imp()) "zombie-imp"),
    paste0("pip could not install ", requirement, "; its message is above.")
  )
  own_python()
}

select_python <- function(python) {
  # Environments share one program through links, so they are told apart by their folders.
  folder <- function(path) normalizePath(dirname(path), mustWork = FALSE)
  if (!reticulate::py_available()) {
    Sys.setenv(RETICULATE_PYTHON = file.path(folder(python), basename(python)))
  } else if (folder(reticulate::py_config()$python) != folder(python)) {
    signal_error(
      "setup", "This R session already runs ", reticulate::py_config()$python, ", and cannot change to ", python,
      ". Restart R, and call ab_setup(python = \"", python, "\") first."
    )
  }
}
