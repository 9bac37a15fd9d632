\name{summary.adaptbases}
\alias{summary.adaptbases}
\alias{coef.adaptbases}
\alias{confint.adaptbases}
\alias{vcov.adaptbases}
\alias{as.array.adaptbases}
\alias{as.matrix.adaptbases}
\alias{as_draws.adaptbases}
\alias{model.matrix.adaptbases}
\alias{ab_field}
\title{Coefficients and Their Draws}
\description{
Posterior summaries and draws of the regression coefficients, under the names that \code{glm} gives them.
They can be read from a stored fit without Python. A fit can also be given straight to the \pkg{posterior}
package, as in \code{posterior::as_draws_df(fit)}.
}
\usage{
\method{summary}{adaptbases}(object, level = 0.95, ...)
\method{coef}{adaptbases}(object, ..., model = NULL)
\method{confint}{adaptbases}(object, parm, level = 0.95, ..., model = NULL)
\method{vcov}{adaptbases}(object, ..., model = NULL)
\method{as.array}{adaptbases}(x, ...)
\method{as.matrix}{adaptbases}(x, ...)
\method{model.matrix}{adaptbases}(object, data = NULL, ...)
ab_field(object, level = 0.95)
}
\arguments{
\item{object, x}{A fit from \code{\link{adaptbases}}.}
\item{level}{The probability of the equal-tailed credible intervals.}
\item{parm}{Names or positions of coefficients; all by default.}
\item{data}{Rows as for \code{predict}; by default the fitted ones.}
\item{model}{For a delta family, 1 for presence or 2 for the amounts. By default both.}
\item{...}{Not used. Any is named in a warning or an error.}
}
\value{
\code{summary} gives a list whose \code{coefficients} matrix has the columns \code{mean}, \code{sd},
\code{lower}, \code{upper}, \code{ess} and \code{r_hat}. \code{coef} gives posterior means, \code{confint}
credible limits and \code{vcov} the posterior covariance. \code{as.array} gives draws by iteration, chain and
coefficient; \code{as.matrix} puts one chain after another. \code{model.matrix} gives the columns that the
coefficients multiply, without groups or smooths.

\code{ab_field} gives the field's standard deviation over the sites, on the link scale, and its range: the distance at
which its correlation falls to 0.13, in the coordinates' unit or in km for degrees. A printed summary says both.
}
\examples{
if (ab_available()) {
  fit <- adaptbases(stations ~ mag, quakes[1:200, ], coords = c("long", "lat"), crs = 4326,
                    family = poisson, draws = 25, tune = 25, chains = 2, cores = 1)
  print(confint(fit, "mag", level = 0.9))
  mean(as.matrix(fit)[, "mag"] > 1)
}
}
