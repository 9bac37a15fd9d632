\name{ab_effects}
\alias{ab_effects}
\alias{ab_parameters}
\title{Groups, Smooths and Other Parameters}
\description{
  \code{ab_effects} gives what one group or smooth adds to the linear predictor. \code{ab_parameters} gives all
  that is not a coefficient, such as a dispersion, a Tweedie power or a group's standard deviation.
}
\usage{
ab_effects(object, term, level = 0.95)

ab_parameters(object, level = 0.95)
}
\arguments{
  \item{object}{A fit from \code{\link{adaptbases}}.}
  \item{term}{The term's name, such as \code{"boat"}, \code{"depth | boat"} or \code{"s(depth)"}.}
  \item{level}{The probability in the credible intervals.}
}
\value{
  A data frame with \code{mean}, \code{sd}, \code{lower} and \code{upper}. That of \code{ab_effects} starts with the
  levels or the values. That of \code{ab_parameters} has a named row for each, with \code{ess} and \code{r_hat}.
}
\examples{
\dontrun{
fit <- adaptbases(stations ~ s(mag), quakes, c("long", "lat"), "negative_binomial", crs = 4326)
ab_effects(fit, "s(mag)")
ab_parameters(fit)
}
}
