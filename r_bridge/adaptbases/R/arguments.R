# Arguments that would vanish in `...`, and those that users bring from sdmTMB, glmmTMB and mgcv.

peer_arguments <- c(
  se_fit = "Use se.fit in predict().", re_form = "Use re.form for groups. The field is always included.",
  re_form_iid = "Use re.form = NA.", exclude = "Use re.form = NA to leave the groups out.",
  nsim = "Use summary = FALSE in predict() for joint draws.", offset = "The offset is read from newdata's own columns.",
  return_tmb_object = "For an index, give the fit and the grid to ab_total().",
  allow.new.levels = "A new level is always predicted from the population of levels.",
  model = "Both parts of a delta family are used together here. tidy() and coef() take model.",
  mcmc_samples = "The fit's own draws are used.", size = "Use trials in simulate()."
)

# The arguments as they were written, without evaluating them.
written_arguments <- function(...) as.list(substitute(list(...)))[-1]

unused_message <- function(arguments) {
  names <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  shown <- paste0(names, ifelse(nzchar(names), " = ", ""), strtrim(vapply(arguments, deparse1, ""), 40))
  known <- intersect(names, names(peer_arguments))
  paste(c(paste0("Unused argument: ", toString(shown), "."), sprintf("There is no %s. %s", known, peer_arguments[known])),
    collapse = " "
  )
}

# S3 methods must take `...`, where a misspelt argument would vanish.
refuse_extra_arguments <- function(...) if (...length() > 0) refuse(unused_message(written_arguments(...)))

# For methods that have always run on. `.expected` are those that R's own functions pass to any such method.
warn_of_extra_arguments <- function(..., .expected = character()) {
  arguments <- written_arguments(...)
  if (!is.null(names(arguments))) arguments <- arguments[!names(arguments) %in% .expected]
  if (length(arguments) > 0) signal_warning("data", unused_message(arguments))
}

warn_unused <- function(name, reason) signal_warning("data", "Unused argument: ", name, ". ", reason)

# Called before any of a model's arguments is evaluated, since one such as a mesh cannot be given to Python.
check_model_call <- function(call, further) {
  if (any(nzchar(further))) call_python("fits.check_names", names = as.list(further[nzchar(further)]))
  for (name in c("offset", "weights")) {
    if (is.character(text <- call[[name]]) && length(text) == 1) {
      logged <- if (name == "offset") paste0(", or offset = log(", text, ") if it is not yet on the link's scale")
      refuse(name, " takes a column without quotes. Write ", name, " = ", text, logged, ".")
    }
  }
}

# match.arg, with a word on the choices that other packages have.
one_choice <- function(value, choices, name, pointers) {
  if (is.character(value) && length(value) == 1 && value %in% names(pointers)) {
    refuse("There is no ", name, " = \"", value, "\". ", pointers[[value]])
  }
  match.arg(value, choices)
}
