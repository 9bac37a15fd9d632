\name{ab_total}
\alias{ab_total}
\alias{ab_exceedance}
\alias{ab_grid}
\alias{ab_export}
\title{Grids, Totals, Exceedance and Export}
\description{
\code{ab_grid} lays cells over the surveyed area. \code{ab_total} sums or averages the expected response, with
intervals from joint draws. \code{ab_exceedance} gives the probability that it lies above a threshold.
\code{ab_export} writes a predicted grid with its reference system.
}
\usage{
ab_grid(object, size = 100, at = list(), rasters = NULL, boundary = NULL)
ab_total(object, newdata = NULL, by = NULL, area = NULL, statistic = c("sum", "mean"),
         level = 0.95, re.form = NULL, population = NULL, boundary = NULL, threshold = NULL)
ab_exceedance(object, newdata = NULL, threshold, type = c("response", "link"),
              re.form = NULL)
ab_export(object, path, newdata = ab_grid(object), threshold = NULL,
          type = c("response", "link"), level = 0.95, crs = NULL, re.form = NULL,
          boundary = NULL, progressbar = interactive(), extrapolation = FALSE)
}
\arguments{
\item{re.form}{\code{NA} leaves out the effects of groups such as \code{(1 | boat)}, whose columns are then not needed.}
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{size}{The number of cells along the longer side, or \code{NULL} for the rasters' own cells.}
\item{rasters, boundary}{As in \code{\link{adaptbases}}, in place of the fit's own.}
\item{population}{A raster of counts, or a column's name, that weights the cells in place of \code{area}.}
\item{progressbar}{Whether to show progress while rasters are predicted in tiles.}
\item{extrapolation}{Whether to add that layer, as in \code{\link{predict.adaptbases}}.}
\item{at}{Named values for covariates and the offset's variables. Others are held at their median or commonest level.}
\item{newdata}{Rows as in \code{\link{predict.adaptbases}}. They must be complete for \code{ab_total}, and form a
  regular grid for a raster file. \code{ab_total} and \code{ab_export} also take rasters, and by default use the fit's
  own cells with their areas.}
\item{by}{Names of columns of \code{newdata} to group by; polygons from \pkg{sf} or \pkg{terra}, or their file;
  or a list of both. Cells on a polygon's edge are shared out by area.}
\item{area}{The rows' weights: a column's name, one number, or a value for each row.}
\item{statistic}{Whether to sum or to average.}
\item{level}{The probability of the credible intervals.}
\item{threshold}{A number. In \code{ab_export} it adds a layer of exceedance, and in \code{ab_total} a column.}
\item{type}{The scale of \code{threshold}.}
\item{path}{A file name that ends in \file{.nc} for netCDF, \file{.tif} for GeoTIFF, or \file{.gpkg},
  \file{.geojson} or \file{.parquet} for points.}
\item{crs}{A reference system to label the file with, for a fit that has none.}
}
\value{
\code{ab_grid} gives a data frame of the coordinates, the model's variables and \code{cell_area}, which is in
square km for degrees and otherwise in the coordinates' units. The coordinates of a fit to an \pkg{sf} table are
named \code{longitude} and \code{latitude}, or \code{x} and \code{y}, with the prefix \code{geometry_} if the table
has such a column.

\code{ab_total} gives a data frame of the \code{by} columns, \code{mean}, \code{sd}, \code{lower}, \code{upper},
\code{median}, \code{cv}, \code{log_se} and \code{ess}. Its attribute \code{"covers"} states what was added up, and in
which unit. For polygons it is their \pkg{sf} table. \code{covered} is the share of each polygon's ground or people, or
of a boundary's, that is counted. It warns if that is not the whole, or if a few draws decide the mean or sd.
\code{ab_exceedance} gives a named vector. \code{ab_export} invisibly returns \code{path}.
}
\section{Held values}{
Variables that have one value in every row are stated in a message with a grid's total and in its attribute \code{"held"},
under a map, and in a file's \code{held} tag. \code{ab_total} warns if the grid holds effort at its median, which
scales the total. For a rate, give one unit of effort, as in \code{at = list(hooks = 1)}.
}
\examples{
if (ab_available()) {
  fit <- adaptbases(stations ~ mag, quakes[1:200, ], coords = c("long", "lat"), crs = 4326,
                    family = poisson, draws = 25, tune = 25, chains = 2, cores = 1)
  grid <- ab_grid(fit, 20, at = list(mag = 5))
  grid$side <- ifelse(grid$long > 175, "east", "west")
  print(ab_total(fit, grid, by = "side", area = "cell_area", statistic = "mean"))
  print(summary(ab_exceedance(fit, grid, 45)))
  unlink(ab_export(fit, tempfile(fileext = ".tif"), grid, threshold = 45))
}
}
