\name{plot.adaptbases}
\alias{plot.adaptbases}
\alias{autoplot.adaptbases}
\title{Maps and Diagnostic Plots}
\description{Draws with base graphics. Maps are in the fit's coordinates, so points and lines can be added.
\code{ggplot2::autoplot} takes the same arguments, and gives a ggplot. If the fit has a reference system, \code{geom_sf}
layers in any system can be added to its maps, whose axes are then in degrees.}
\usage{
\method{plot}{adaptbases}(x, kind = "mean", newdata = NULL, threshold = NULL, covariate = NULL, ...,
     sites = TRUE, scale_bar = TRUE, log_scale = NULL, unit = NULL, area = NULL)
}
\arguments{
\item{x}{A fit from \code{\link{adaptbases}}.}
\item{kind}{One of:
  \describe{
  \item{\code{"mean"}, \code{"sd"}, \code{"exceedance"}}{The expected response, its uncertainty, and the
    probability that it is above \code{threshold}.}
  \item{\code{"field"}}{The spatial field alone, on the link scale.}
  \item{\code{"index"}, \code{"times"}}{For a fit in time, its totals, and a map for each time on one colour scale.}
  \item{\code{"coefficient"}}{The varying slope of \code{covariate}.}
  \item{\code{"qq"}, \code{"trace"}}{Quantile residuals against the normal distribution, and the chains of the
    slowest quantities.}
  \item{\code{"regions"}, \code{"boundaries"}}{The regions in one draw, and the probability of a boundary.}
  \item{\code{"knots"}, \code{"bandwidth"}, \code{"roughness"}}{The density of knots, the width of the local bases,
    and the multiplier on fine detail.}
  \item{\code{"effect"}}{The expected response against \code{covariate}, averaged over up to 200 fitted rows.
    Columns that are functions of it, such as a stored square, move with it.}
  \item{\code{"calibration"}, \code{"residuals"}}{Observed against predicted means, and a map of quantile residuals,
    pooled where rows share a site.}
  }}
\item{newdata}{The cells to map, by default from \code{\link{ab_grid}}. For calibration and residuals, held-out
  rows; by default the fitted ones.}
\item{threshold}{For exceedance, a value of the expected response.}
\item{covariate}{For an effect, the name of a variable in the data. For a trace, a coefficient or a parameter.}
\item{sites, scale_bar}{Whether a map shows them.}
\item{log_scale}{Whether colours are on a log scale. By default those of skewed means are.}
\item{area}{For an index, the cells' weights, as in \code{\link{ab_total}}.}
\item{unit}{The unit of the coordinates, such as \code{"km"}, for a fit with no reference system.}
\item{...}{Settings for the axes, such as \code{main} and \code{xlim}, passed to \code{\link[graphics]{plot.default}}.}
}
\value{Invisibly, a data frame of what was drawn.}
\examples{
if (ab_available()) {
  fit <- adaptbases(stations ~ mag, quakes[1:200, ], coords = c("long", "lat"), crs = 4326,
                    family = poisson, draws = 25, tune = 25, chains = 2, cores = 1)
  plot(fit, newdata = ab_grid(fit, 30))
  points(lat ~ long, quakes[1:200, ], pch = ".")
  plot(fit, "effect")
}
}
