\name{ab_change}
\alias{ab_change}
\alias{ab_centre_of_gravity}
\alias{ab_area_occupied}
\alias{ab_coefficient}
\title{Change over Time and over the Map}
\description{
From joint draws: the change in a total between two times; at each time, the mean location weighted by the expected
response, and the area that would hold the total at the density that the average individual meets; and the whole
slope of a \code{varying} covariate at each location. For the index itself use \code{\link{ab_total}}.
}
\usage{
ab_change(object, newdata, start = NULL, end = NULL, by = NULL, area = NULL, level = 0.95)
ab_centre_of_gravity(object, newdata, by = NULL, area = NULL, level = 0.95)
ab_area_occupied(object, newdata, by = NULL, area = NULL, level = 0.95)
ab_coefficient(object, name = NULL, newdata = NULL, level = 0.95)
}
\arguments{
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{newdata}{Cells. Without the time column they are repeated for each time. A slope needs only their coordinates.}
\item{start, end}{Two times; by default the first and the last fitted ones.}
\item{by, area, level}{As in \code{\link{ab_total}}.}
\item{name}{The covariate, which may be left out if only one varies.}
}
\value{
A data frame with \code{mean}, \code{sd}, \code{lower} and \code{upper}. A change also has
\code{probability_of_rise}, the median \code{ratio} with its interval, and the \code{start} and \code{end} that were
used. A centre has those four for each coordinate.
}
