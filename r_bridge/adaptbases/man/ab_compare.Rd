\name{ab_compare}
\alias{ab_compare}
\alias{ab_dharma}
\alias{logLik.adaptbases}
\alias{loo.adaptbases}
\title{Rank Fits, and Judge Them with Other Packages}
\description{
\code{ab_compare} ranks fits to the same rows by leave-one-out cross-validation, and refuses fits to different rows.
It warns where the estimate is unreliable: use \code{\link{ab_cross_validate}} then. \code{loo::loo(fit)} gives the
\pkg{loo} package's own object, for \code{loo::loo_compare}.
}
\usage{
ab_compare(...)
ab_dharma(object, nsim = 250, seed = NULL)
\method{logLik}{adaptbases}(object, ...)
}
\arguments{
\item{...}{For \code{ab_compare}, two or more fits, or a list of them. Their names label the rows.}
\item{object}{A fit from \code{\link{adaptbases}}.}
\item{nsim}{The number of responses to draw for each row.}
\item{seed}{A whole number. By default one is drawn from R's stream.}
}
\value{
\code{ab_compare} gives a data frame with the best fit first: \code{elpd} and its \code{se}, the gap to the best
\code{elpd_diff} and its paired \code{se_diff}, the effective number of parameters \code{p}, and \code{high_k}, the
number of rows whose estimate is unreliable: their Pareto k is above 0.7, and few draws carry the weight.

\code{ab_dharma} gives the arguments of \code{DHARMa::createDHARMa}, for \code{do.call}. The simulations and the
predictions are all of one posterior draw, which \code{seed} picks, so that DHARMa's tests keep their level.

\code{logLik} gives the log pointwise predictive density of the fitted rows. Its \code{df} is WAIC's effective number
of parameters, so \code{AIC(fit)} is the WAIC. As in leave-one-out, each row's own effect is integrated out first.
}
\examples{
\dontrun{
one <- adaptbases(stations ~ mag, quakes, coords = c("long", "lat"), crs = 4326, family = poisson)
ab_compare(with = one, without = update(one, . ~ 1))
plot(do.call(DHARMa::createDHARMa, ab_dharma(one)))
}
}
