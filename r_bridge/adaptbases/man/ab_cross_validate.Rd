\name{ab_cross_validate}
\alias{ab_cross_validate}
\alias{ab_choose_regions}
\title{Cross-Validate, and Choose the Number of Regions}
\description{
\code{ab_cross_validate} scores a model on held-out rows. Each fold is a new fit, and learns transforms such as
\code{poly} and \code{scale} from its own rows. Folds run one after another, each with its chains in parallel.
\code{ab_choose_regions} compares numbers of regions.
}
\usage{
ab_cross_validate(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
                  na.action = getOption("na.action"), offset, contrasts = NULL,
                  crs = NULL, regions = NULL, folds = 5, blocks = NULL, seed = NULL,
                  progressbar = interactive(), ..., na_values = NULL,
                  presence = NULL, link = NULL, time = NULL, spacetime = NULL,
                  time_intercept = NULL, varying = NULL, future = NULL,
                  rasters = NULL, boundary = NULL, background = NULL, area = NULL)
ab_choose_regions(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
                  na.action = getOption("na.action"), offset, contrasts = NULL,
                  crs = NULL, method = c("elbow", "cv"), candidates = NULL, folds = NULL,
                  blocks = NULL, seed = NULL, progressbar = interactive(), ...,
                  na_values = NULL,
                  presence = NULL, link = NULL)
}
\arguments{
\item{formula, presence, link, data, coords, family, weights, subset, na.action, offset, contrasts, crs, regions, seed, progressbar}{
  As in \code{\link{adaptbases}}.}
\item{rasters, boundary, background, area}{As in \code{\link{adaptbases}}. A point process holds out whole cells.}
\item{na_values}{Codes that mean no data, as in \code{\link{adaptbases}}.}
\item{folds}{A number of folds, the name of a column of fold labels, or a label for each row.
  \code{method = "cv"} takes 5 by default.}
\item{blocks}{\code{NULL} for random folds. \code{TRUE}, or the side of a block in the coordinates' units (km for
  degrees), holds out whole squares, which measures prediction away from the data.}
\item{time, spacetime, time_intercept, varying}{As in \code{\link{adaptbases}}.}
\item{future}{For a fit in time, a number of the last times. Each is a fold, forecast from the times before it.}
\item{method}{\code{"elbow"} samples nothing: it finds where AIC stops falling in a plain regression on the
  covariates, the global basis and the clusters. \code{"cv"} cross-validates the model itself, and takes the best
  log score.}
\item{candidates}{Numbers of regions to try. By default they run from 4 to as many as the rows can fill.}
\item{...}{Further named arguments of \code{\link{adaptbases}}, such as \code{draws}, \code{cores} and \code{preset}.}
}
\value{
\code{ab_cross_validate} gives a list of \code{scores}, as from \code{\link{ab_score}}, over all held-out rows;
\code{folds}, a data frame with a row for each fold; and \code{predictions}, one with a row for each complete row
of the data.

\code{ab_choose_regions} gives a list of \code{best} and \code{table}, which has a row for each candidate. It has
a \code{plot} method.
}
\examples{
if (ab_available()) {
  print(ab_cross_validate(stations ~ poly(mag, 2), quakes[1:200, ], c("long", "lat"), poisson,
                          crs = 4326, folds = 2, draws = 25, tune = 25, chains = 1))
  plot(ab_choose_regions(stations ~ mag, quakes[1:400, ], c("long", "lat"), poisson,
                         crs = 4326, candidates = 2:5, cores = 1))
}
}
