# Groups and smooths. model.matrix cannot make them, so R evaluates their expressions and Python builds them.

# The right side of a formula as its `plain` part, and its `specials`. Each of those has `inputs`, and a `template`
# that gives the term for Python once their columns are named.
split_terms <- function(right, home) {
  specials <- list()
  strip <- function(term) {
    if (is_group(term) || is_smooth(term, home)) {
      specials[[length(specials) + 1]] <<- if (is_group(term)) read_group(term) else read_smooth(term, home)
      return(NULL)
    }
    if (is_call_of(term, "(") && is_call_of(term[[2]], c("+", "-", "("))) {
      inner <- strip(term[[2]])
      return(if (!is.null(inner)) call("(", inner))
    }
    if (!is_call_of(term, c("+", "-")) || length(term) != 3) {
      return(refuse_nested(term, home))
    }
    adds <- is_call_of(term, "+")
    sides <- list(strip(term[[2]]), if (adds) strip(term[[3]]) else refuse_nested(term[[3]], home))
    kept <- Filter(Negate(is.null), sides)
    if (adds && length(kept) < 2) (if (length(kept) == 1) kept[[1]]) else as.call(c(term[[1]], kept))
  }
  plain <- strip(right)
  list(plain = if (is.null(plain)) 1 else plain, specials = specials)
}

formula_operators <- c("+", "-", "*", "/", ":", "^", "(", "%in%", "|", "||")

is_call_of <- function(code, names) is.call(code) && function_name(code) %in% names

is_group <- function(term) is_call_of(term, c("|", "||")) || (is_call_of(term, "(") && is_group(term[[2]]))

# A function that the user has named s stays theirs.
is_smooth <- function(term, home) {
  own <- get0("s", home, mode = "function")
  is_call_of(term, "s") && (!is.name(term[[1]]) || is.null(own) || isNamespace(environment(own)))
}

refuse_nested <- function(term, home, whole = term) {
  if (is_group(term) || is_smooth(term, home)) {
    refuse(
      "In ", deparse1(whole), ", a group or smooth is part of another term, or is subtracted. Add it with +. ",
      "For a curve in each level write s(x, by = factor), and for a slope in each (0 + x | group)."
    )
  }
  if (is_call_of(term, formula_operators)) lapply(as.list(term)[-1], refuse_nested, home, whole)
  term
}

# `code` is the variable in the model frame, and `label` what the user called it.
term_input <- function(written, role) {
  code <- if (role == "group") {
    if (is_call_of(written, "factor")) written else call("factor", written)
  } else if (is_call_of(written, formula_operators)) {
    call("I", written)
  } else {
    written
  }
  list(code = code, label = gsub("`", "", deparse1(written)), role = role)
}

read_group <- function(term) {
  while (is_call_of(term, "(")) term <- term[[2]]
  inputs <- list()
  write <- function(code, operators, role) {
    if (is_call_of(code, operators)) {
      sides <- vapply(as.list(code)[-1], write, "", operators, role)
      return(paste(c(if (length(sides) == 1) "", sides), collapse = function_name(code)))
    }
    if (role == "number" && is.numeric(code) && code %in% 0:1) {
      return(format(code))
    }
    if (is_call_of(code, formula_operators) || !is.language(code)) {
      refuse(
        "In (", deparse1(term), "), '", deparse1(code), "' must be one column or one call. Wrap arithmetic in I(), ",
        "and write crossed groups as (1 | a) + (1 | b) and nested ones as (1 | a/b)."
      )
    }
    inputs[[length(inputs) + 1]] <<- term_input(code, role)
    "`%s`"
  }
  slopes <- write(term[[2]], c("+", "-"), "number")
  groups <- write(term[[3]], c("/", ":"), "group")
  list(template = paste0("(", slopes, " ", function_name(term), " ", groups, ")"), inputs = inputs, is_group = TRUE)
}

read_smooth <- function(term, home) {
  arguments <- as.list(term)[-1]
  names <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  if (sum(!nzchar(names)) != 1) {
    refuse(deparse1(term), " must have one expression, and its options by name. The spatial field needs no term.")
  }
  inputs <- list(term_input(arguments[!nzchar(names)][[1]], "number"))
  if ("by" %in% names) inputs[[2]] <- term_input(arguments[["by"]], "by")
  # Python knows which options there are.
  options <- vapply(which(!names %in% c("", "by")), function(i) {
    value <- as_input_error(eval(arguments[[i]], home))
    text <- if (is.character(value)) encodeString(value, quote = "\"") else as.character(value)
    paste0(names[i], "=", if (length(text) == 1) text else paste0("c(", toString(text), ")"))
  }, "")
  pieces <- c("`%s`", gsub("%", "%%", options, fixed = TRUE), if ("by" %in% names) "by=`%s`")
  list(template = paste0("s(", toString(pieces), ")"), inputs = inputs, is_group = FALSE)
}

inputs_of <- function(specials) do.call(c, c(list(list()), lapply(specials, `[[`, "inputs")))

input_values <- function(input, frame) {
  values <- frame[[frame_places(list(input$code), frame)]]
  if (input$role == "time") {
    return(time_values(values))
  }
  if (!input$role %in% c("number", "varying")) {
    if (!is_discrete(values)) refuse("by = needs categories. Write by = factor(", input$label, ").")
    values <- as.factor(values)
    # R spells the double 100000 as 1e+05, which would not match the same label read as an integer.
    short <- grepl("^-?[0-9](\\.[0-9]+)?e\\+[0-9]{2}$", levels(values))
    levels(values)[short] <- sprintf("%.0f", as.numeric(levels(values)[short]))
    return(values)
  }
  if (is.factor(values) || is.character(values) || NCOL(values) != 1) {
    refuse(
      "A smooth or a slope needs one column of numbers, and '", input$label, "' is not that. ",
      "For an effect of each category write (1 | ", input$label, "), or (1 | group:", input$label, ")."
    )
  }
  as.double(values)
}

# The terms for Python, given the names of their inputs' columns in order.
write_specials <- function(specials, columns) {
  owner <- rep(seq_along(specials), vapply(specials, function(special) length(special$inputs), 1L))
  vapply(seq_along(specials), function(i) do.call(sprintf, as.list(c(specials[[i]]$template, columns[owner == i]))), "")
}

# lme4's argument: NULL keeps every group, and NA or ~0 leaves them all out.
keeps_groups <- function(re.form) {
  none <- identical(re.form, NA) || (inherits(re.form, "formula") && identical(as.list(re.form)[-1], list(0)))
  if (!none && !is.null(re.form)) refuse("re.form must be NULL, for all the groups, or NA, for none.")
  !none
}
