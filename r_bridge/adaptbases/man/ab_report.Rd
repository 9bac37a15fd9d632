\name{ab_report}
\alias{ab_report}
\title{A Report to Hand On}
\description{
Writes one web page that works offline: the model in words, the checks with their advice, estimates, effects,
residual plots, any index, and an interactive map.
}
\usage{
ab_report(object, path, newdata = NULL, threshold = NULL, area = NULL, sites = TRUE,
          title = NULL, unit = NULL)
}
\arguments{
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{path}{A file name that ends in \file{.html}.}
\item{newdata}{Complete cells to map, or rasters; by default the surveyed area.}
\item{threshold}{For the layer of exceedance; by default the map's median.}
\item{area}{The cells' weights in the total or index, as in \code{\link{ab_total}}.}
\item{sites}{\code{FALSE} keeps the sites' locations out of the file.}
\item{title}{The page's heading.}
\item{unit}{The unit of the coordinates, such as \code{"km"}, for a fit with no reference system.}
}
\value{Invisibly, \code{path}.}
\examples{
\dontrun{
fit <- adaptbases(stations ~ mag, quakes, coords = c("long", "lat"), crs = 4326, family = poisson)
ab_report(fit, "report.html", threshold = 30)
}
}
