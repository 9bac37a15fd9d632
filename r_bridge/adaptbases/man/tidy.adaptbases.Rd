\name{tidy.adaptbases}
\alias{tidy.adaptbases}
\alias{glance.adaptbases}
\alias{augment.adaptbases}
\title{A Fit as Data Frames}
\description{Methods for the generics of \pkg{broom} and \pkg{generics}.}
\usage{
\method{tidy}{adaptbases}(x, effects = c("fixed", "ran_pars"), conf.int = TRUE, conf.level = 0.95, ...,
     exponentiate = FALSE, model = NULL)
\method{glance}{adaptbases}(x, ...)
\method{augment}{adaptbases}(x, data = NULL, newdata = NULL, type.predict = c("link", "response"),
        type.residuals = c("quantile", "response", "pearson"), conf.level = 0.95, ...)
}
\arguments{
\item{x}{A fit from \code{\link{adaptbases}}.}
\item{effects}{The coefficients, or the rows of \code{\link{ab_parameters}}.}
\item{conf.int, conf.level}{Whether to give credible limits, and their probability.}
\item{data}{The table that was fitted, to keep all its columns and rows.}
\item{newdata}{Other rows to predict at. They get no residuals.}
\item{type.predict, type.residuals}{The \code{type} of \code{\link{predict.adaptbases}} and of its residuals.}
\item{exponentiate}{Whether to give the coefficients and their limits as ratios. \code{std.error} stays as it is.}
\item{model}{For a delta family, 1 for presence or 2 for the amounts. By default both.}
\item{...}{Not used. Any is named in a warning.}
}
\value{
\code{tidy} gives a row for each term. \code{glance} gives one row: the size of the run, whether it converged,
\code{logLik}, \code{WAIC}, and the field's sd and range. \code{augment} adds \code{.fitted}, \code{.lower},
\code{.upper}, \code{.se.fit} and \code{.resid} to the rows.
}
