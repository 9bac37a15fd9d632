# Every data frame in a file or package data set, by name. Frames inside a list are named "list$frame".
find_frames <- function(source, package) {
  home <- new.env()
  if (!is.null(package)) {
    listed <- utils::data(package = package)$results[, "Item"]
    # An entry reads "object", or "object (file)" when the two names differ.
    objects <- sub(" \\(.*", "", listed)
    if (!source %in% objects) {
      stop(package, " has no data set ", source, ". It has: ", paste(objects, collapse = ", "), ".")
    }
    file <- sub(".*\\((.*)\\)", "\\1", listed[match(source, objects)])
    utils::data(list = file, package = package, envir = home)
    found <- mget(source, home)
  } else if (grepl("\\.rds$", source, ignore.case = TRUE)) {
    found <- list(data = readRDS(source))
  } else {
    found <- mget(load(source, home), home)
  }
  frames <- list()
  for (name in names(found)) {
    item <- found[[name]]
    if (is.data.frame(item)) {
      frames[[name]] <- item
    } else if (is.list(item)) {
      for (part in names(item)) if (is.data.frame(item[[part]])) frames[[paste0(name, "$", part)]] <- item[[part]]
    }
  }
  list(names = as_utf8(names(frames)), frames = unname(frames))
}

# Unmarked text is UTF-8 where it can be, and otherwise Latin-1, whatever this session's locale.
as_utf8 <- function(text) {
  text <- as.vector(text, "character")
  text[is.na(text)] <- ""
  unmarked <- Encoding(text) %in% c("unknown", "bytes")
  if (any(unmarked)) Encoding(text[unmarked]) <- ifelse(validUTF8(text[unmarked]), "UTF-8", "latin1")
  enc2utf8(text)
}

describe_column <- function(x, name) {
  # A matrix column, as scale() or cbind() leave, becomes a column for each of its own.
  if (length(dim(x)) == 2) {
    parts <- if (is.null(colnames(x))) seq_len(ncol(x)) else colnames(x)
    labels <- if (ncol(x) == 1) name else paste(name, parts, sep = ".")
    return(do.call(c, lapply(seq_len(ncol(x)), function(j) describe_column(x[, j, drop = TRUE], labels[j]))))
  }
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "difftime")) units(x) <- "secs"
  known <- intersect(c("ordered", "factor", "Date", "POSIXct", "difftime", "integer64"), class(x))
  kind <- c(known, typeof(x))[1]
  plain <- typeof(x) %in% c("logical", "integer", "double")
  list(list(
    name = as_utf8(name), kind = kind,
    values = if (is.character(x)) as_utf8(x) else if (plain) as.double(unclass(x)),
    missing = if (is.character(x)) as.double(is.na(x)),
    levels = as_utf8(levels(x)), level_missing = as.double(is.na(levels(x))),
    zone = c(attr(x, "tzone"), "")[1]
  ))
}

describe_frame <- function(frame) {
  labels <- attr(frame, "row.names")
  list(
    rows = as.double(length(labels)),
    labels = if (is.character(labels)) as_utf8(labels),
    columns = do.call(c, unname(Map(describe_column, unclass(frame), names(frame))))
  )
}
