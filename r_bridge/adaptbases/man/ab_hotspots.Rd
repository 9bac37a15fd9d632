\name{ab_hotspots}
\alias{ab_hotspots}
\alias{ab_boundaries}
\alias{ab_components}
\title{Hotspots, Boundaries and the Parts of a Map}
\description{
  \code{ab_hotspots} lists the peaks and pits that the knots have found. \code{ab_boundaries} gives the probability
  that the field steps at each row. \code{ab_components} gives what each term adds to the linear predictor.
}
\usage{
ab_hotspots(object)

ab_boundaries(object, newdata = NULL)

ab_components(object, newdata = NULL, re.form = NULL)
}
\arguments{
  \item{object}{A fit from \code{\link{adaptbases}}.}
  \item{newdata}{Rows, by default the fitted ones. For boundaries they need only the coordinates.}
  \item{re.form}{\code{NA} leaves out the effects of groups.}
}
\value{
  \code{ab_hotspots}: a data frame with the coordinates; \code{probability}, the share of draws with a knot there;
  \code{height} on the link's scale, negative for a pit; and \code{width}, the Gaussian's standard deviation, in the
  coordinates' unit, or in km for degrees. A delta family's adds the \code{part}.

  \code{ab_boundaries}: a named vector. A step counts if it passes within 2\% of the map's longer side, and is at
  least 0.3 high on the link's scale.

  \code{ab_components}: a data frame of posterior means, whose rows add up to \code{predict(object, newdata)}.
}
\examples{
\dontrun{
fit <- adaptbases(stations ~ mag, quakes, c("long", "lat"), "negative_binomial", crs = 4326)
ab_hotspots(fit)
head(ab_boundaries(fit))
head(ab_components(fit))
}
}
