# The counts behind proportions that were rounded before they were published.

# The most `decimals` and significant `digits` that any share has. Past seven they are only the noise of storage.
share_precision <- function(shares) {
  shares <- shares[is.finite(shares)]
  fewest <- function(rounding) c(Find(function(n) all(abs(rounding(shares, n) - shares) < 6e-8), 1:6), 7)[1]
  c(decimals = fewest(round), digits = fewest(signif))
}

# A table may be rounded as the fitted one was, though its own few values happen to look coarser.
share_counts <- function(frame, fitted_precision) {
  shares <- as.vector(frame[[1]])
  totals <- stats::model.weights(frame)
  counts <- shares * totals
  # Python has the messages for impossible shares and totals.
  open <- which(abs(counts - round(counts)) > 1e-9 & shares > 0 & shares < 1 & totals > 0 & totals == round(totals))
  fitting <- function(precision) {
    last_place <- pmax(-precision[["decimals"]], floor(log10(shares[open])) + 1 - precision[["digits"]])
    reach <- 10^last_place / 2 + 6e-8
    floor((shares[open] + reach) * totals[open]) - ceiling((shares[open] - reach) * totals[open]) + 1
  }
  found <- fitting(share_precision(shares))
  if (!is.null(fitted_precision)) found[fitting(fitted_precision) == 1] <- 1
  if (any(found != 1)) {
    none <- any(found == 0)
    rows <- open[if (none) found == 0 else found > 1]
    refuse(
      if (none) "No whole count gives" else "More than one count rounds to", " the proportion '", names(frame)[1],
      "' in rows ", listing(row.names(frame)[rows]), ", such as ", shares[rows[1]], " of ", totals[rows[1]], ". ",
      "Check that the weights are the totals, and give the counts as cbind(successes, failures). For the nearest ",
      "counts, use round(proportion * total)."
    )
  }
  counts[open] <- round(counts[open])
  counts
}
