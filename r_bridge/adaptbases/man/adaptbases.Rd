\name{adaptbases}
\alias{adaptbases}
\alias{adaptbases-package}
\title{Fit a Spatial Regression to Data at Point Locations}
\description{
Fits a Bayesian generalised linear model with a spatial field of adaptive radial basis functions.
The formula, family, weights, offset, subset and missing values are treated as in \code{\link[stats]{glm}}.
}
\usage{
adaptbases(formula, data, coords = NULL, family = stats::gaussian, weights, subset,
           na.action = getOption("na.action"), offset, contrasts = NULL, crs = NULL,
           regions = NULL, preset = "default", draws = NULL, tune = NULL,
           chains = NULL, cores = NULL, seed = NULL, progressbar = interactive(), ...,
           na_values = NULL, presence = NULL, link = NULL,
           time = NULL, spacetime = NULL, time_intercept = NULL, varying = NULL,
           rasters = NULL, boundary = NULL, background = NULL, area = NULL)
}
\arguments{
\item{formula}{A model formula, with R's own meaning. A binomial response is 0/1, logical, a factor whose first
  level is failure, \code{cbind(successes, failures)}, or proportions with their totals as \code{weights}.
  A rounded proportion is read as the one count that gives it.}
\item{data}{A data frame, a tibble, or an \pkg{sf} table of points.}
\item{coords}{The names of the two coordinate columns, easting or longitude first. An \pkg{sf} table needs none.}
\item{family}{A family object or function from \pkg{stats}, \pkg{mgcv}, \pkg{glmmTMB} or \pkg{sdmTMB}, such as
  \code{binomial("cloglog")} or \code{mgcv::tw()}; or a name, such as \code{"tweedie"} or \code{"delta_gamma"}. An
  unknown one is answered with the list. Dispersions and other parameters are always estimated.}
\item{link}{With a family's name, a link other than its usual one.}
\item{presence}{For a delta family, the terms for presence, such as \code{~ depth}. By default those of \code{formula}.}
\item{time}{The name of a column of years, dates or ordered labels. The spatial field is then joined by a
  spatiotemporal field. See \code{\link{ab_change}}.}
\item{spacetime, time_intercept}{How that field, and an intercept for each time, go from one time to the next:
  \code{"iid"}, \code{"ar1"}, \code{"rw"} or \code{"off"}. By default the field is \code{"iid"} and the intercept off.}
\item{varying}{Covariates whose slope changes over the map, as names or as a formula such as \code{~ depth}.}
\item{weights}{A multiplier for each row's log likelihood. Unlike in \code{glm}, Gaussian weights are therefore
  frequencies, not precisions.}
\item{subset, na.action, offset, contrasts}{As in \code{\link[stats]{glm}}. A row with a missing coordinate is
  incomplete.}
\item{crs}{The coordinates' reference system: an EPSG code, text, or the value of \code{sf::st_crs()}. Longitude
  and latitude (\code{4326}) are projected. An \pkg{sf} table brings its own.}
\item{rasters}{Covariates as \pkg{terra} or \pkg{stars} objects, or as GeoTIFF or netCDF files: one, or a list,
  whose names replace the layers' own. They are read at the sites, and give \code{\link{ab_grid}} its cells.}
\item{boundary}{Polygons from \pkg{sf} or \pkg{terra}, or their file, to which grids and maps are clipped.}
\item{background, area}{For \code{family = "point_process"}, whose formula has no response: the window that was
  searched, as a data frame of cells of size \code{area}, as rasters or as polygons. \code{rasters} and
  \code{boundary} can stand for it. The fitted rows are then its cells, and the response is points in a unit of area.}
\item{regions}{A number of regions, or the name of a column of labels to keep fixed. By default the number
  follows from the data.}
\item{preset}{\code{"default"}; \code{"paper"}, the published model; \code{"bisquare"}, its fixed-basis baseline; or \code{"0.2"}, the default of that release.}
\item{draws, tune, chains}{Draws kept and discarded in each chain, and the number of chains. \code{NULL} takes
  the Python package's default.}
\item{cores}{The number of cores to use; all by default.}
\item{seed}{A whole number. By default it is drawn from R's stream, so that \code{\link{set.seed}} applies.}
\item{progressbar}{Whether to show progress.}
\item{...}{Further named options of the Python function \code{fit}, such as \code{levels = 4},
  \code{row_term = FALSE}, \code{priors = c(local_scale = "HalfNormal(1)")}, \code{checkpoint}, or
  \code{client}, the address of a Dask scheduler.}
\item{na_values}{Codes that mean no data: numbers or words for every column, such as \code{-9999}, or a named list
  such as \code{list(depth = c(-9999, -999))}. They become \code{NA}, in new data too. An undeclared code gets a warning.}
}
\value{
An object of class \code{"adaptbases"}, for the methods in \code{\link{summary.adaptbases}},
\code{\link{predict.adaptbases}} and \code{\link{plot.adaptbases}}. It can be stored with \code{\link{saveRDS}},
and holds the constants and functions that its formula names.
}
\section{Formulas}{
Groups are written \code{(1 | g)}, \code{(1 | a/b)}, \code{(1 | a:b)}, \code{(0 + x | g)} or \code{(x || g)}, and
smooths \code{s(x)}, with the options \code{k}, \code{bs = "cc"}, \code{period} and \code{by}. See \code{\link{ab_effects}}.

What a formula learns from the rows is frozen at any depth, as in \code{I(scale(depth)^2)} or \code{cut(depth, 3)}.
A term that cannot be frozen, such as \code{rank(depth)}, gets a warning, and the fit then refuses new rows.
The columns that nested factors or empty cells make redundant, which \code{glm} shows as \code{NA}, are left out.
}
\section{Conditions}{
Errors inherit from \code{adaptbases_error}: \code{adaptbases_input_error} for data or arguments that cannot be
used, \code{adaptbases_setup_error} when Python is not ready, and \code{adaptbases_python_error}, with a
\code{traceback} field, for any other exception. Warnings inherit from \code{adaptbases_warning}:
\code{adaptbases_data_warning}, \code{adaptbases_convergence_warning} and \code{adaptbases_python_warning}.
}
\seealso{\code{\link{ab_setup}}, \code{\link{ab_check}}, \code{\link{ab_cross_validate}}, \code{\link{ab_total}}}
\examples{
if (ab_available()) {
  # A run this short warns that it has not converged.
  fit <- adaptbases(stations ~ scale(mag), quakes[1:200, ], coords = c("long", "lat"),
                    crs = 4326, family = poisson, draws = 50, tune = 50, chains = 2, cores = 1)
  print(summary(fit))
}
}
