\name{ab_check}
\alias{ab_check}
\alias{ab_loo}
\alias{ab_score}
\title{Check and Score a Fit}
\description{
\code{ab_check} looks at convergence, overdispersion, spatial pattern left in the residuals, and limits that the
sampler pressed against. \code{ab_loo} estimates the leave-one-out log score by importance sampling,
after integrating out each row's own share of the fields and groups.
\code{ab_score} scores rows that the fit has not seen.
}
\usage{
ab_check(object)
ab_loo(object)
ab_score(object, newdata)
}
\arguments{
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{newdata}{Complete rows with the response, and any weights.}
}
\value{
\code{ab_check} gives a list of \code{ok} and \code{table}, which has the columns \code{check}, \code{passed},
\code{value} and \code{advice}.

\code{ab_loo} gives a list of \code{elpd}, its standard error \code{se}, the effective number of parameters
\code{p}, and \code{pointwise}, a data frame of each row's \code{elpd}, its \code{pareto_k}, and whether it is
\code{unreliable}.

\code{ab_score} gives a named vector: \code{rmse}, \code{log_score} (a mean; higher is better) and, for binomial
data, \code{auc}.
}
\examples{
if (ab_available()) {
  fit <- adaptbases(stations ~ mag, quakes[1:200, ], coords = c("long", "lat"), crs = 4326,
                    family = poisson, draws = 25, tune = 25, chains = 2, cores = 1)
  print(ab_check(fit))
  print(ab_loo(fit)$elpd)
  ab_score(fit, quakes[201:300, ])
}
}
