\name{predict.adaptbases}
\alias{predict.adaptbases}
\alias{fitted.adaptbases}
\alias{residuals.adaptbases}
\alias{simulate.adaptbases}
\title{Predictions, Residuals and Simulations}
\description{
Values at the fitted rows or at new ones. Transforms, factor levels and the projection are those of the fit, and
offsets are included. For binomial data the expected response is the probability of one trial.
}
\usage{
\method{predict}{adaptbases}(object, newdata = NULL, type = c("link", "response"), se.fit = FALSE,
        interval = c("none", "credible", "confidence", "prediction"), level = 0.95,
        summary = TRUE, ..., re.form = NULL, trials = NULL, seed = NULL,
        extrapolation = FALSE)
\method{fitted}{adaptbases}(object, ...)
\method{residuals}{adaptbases}(object, type = c("quantile", "response", "pearson"), seed = NULL, ...)
\method{simulate}{adaptbases}(object, nsim = 1, seed = NULL, newdata = NULL, trials = NULL, ...)
}
\arguments{
\item{re.form}{\code{NA} leaves out the effects of groups such as \code{(1 | boat)}, whose columns are then not needed.}
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{newdata}{A data frame or \pkg{sf} table with the coordinates, the covariates and the offset's variables;
  by default the fitted rows. \pkg{sf} points are converted to the fit's reference system. Incomplete rows get
  \code{NA}.}
\item{type}{The scale of predictions, or the kind of residual. Randomised quantile residuals are standard normal
  if the model is right. Response residuals of binomial data are differences of proportions. Residuals take no
  account of weights.}
\item{se.fit}{Whether to add posterior standard deviations.}
\item{interval}{\code{"credible"} adds equal-tailed limits for the expected value. \code{"confidence"}, the word
  that \code{predict.lm} uses, means the same. \code{"prediction"} gives limits for a new response, on its own
  scale, or for binomial data as a share of the trials.}
\item{extrapolation}{Whether to return a list with \code{extrapolation} beside \code{fit}: 0 where every covariate is
  within its fitted range, and otherwise how far the farthest lies beyond it, in widths of that range.}
\item{level}{The probability of the intervals.}
\item{summary}{\code{FALSE} returns joint draws in place of their summary.}
\item{seed}{A whole number. By default residuals use the fit's seed, and simulations draw one from R's stream.}
\item{nsim}{The number of responses to draw for each row from the posterior predictive distribution.}
\item{trials}{The binomial totals of \code{newdata}: one number, or one for each row.}
\item{...}{Must be empty.}
}
\value{
\code{predict} gives a named vector of posterior means; with \code{interval}, a matrix with the columns
\code{fit}, \code{lwr} and \code{upr}; with \code{se.fit}, a list of that and \code{se.fit}. With
\code{summary = FALSE} it gives a matrix with a row for each draw, in the order of \code{as.matrix(object)}.

\code{fitted} and \code{residuals} give named vectors. \code{simulate} gives a data frame with a column for each
simulation, in the form of the response.
}
\examples{
if (ab_available()) {
  fit <- adaptbases(stations ~ mag, quakes[1:200, ], coords = c("long", "lat"), crs = 4326,
                    family = poisson, draws = 25, tune = 25, chains = 2, cores = 1)
  print(predict(fit, quakes[201:203, ], type = "response", interval = "credible"))
  qqnorm(residuals(fit))
  head(simulate(fit, 3))
}
}
