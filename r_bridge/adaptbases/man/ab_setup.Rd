\name{ab_setup}
\alias{ab_setup}
\alias{ab_available}
\title{Set Up the Python Side}
\description{
\code{ab_setup} installs the Python package \samp{adaptbases-pymc}, or selects a Python that has it, and reports
the versions in use. \code{ab_available} says whether it can be loaded.
}
\usage{
ab_setup(source = NULL, python = NULL)
ab_available()
}
\arguments{
\item{source}{The project's folder, a wheel, or a git URL. The project is not on PyPI. It is installed, with its
  dependencies from PyPI, in a virtual environment under \code{tools::R_user_dir("adaptbases")}.}
\item{python}{The path of Python 3.11 or later, built with its shared library. With \code{source} it makes the
  environment. Without, it is used as it is for this R session.}
}
\details{
An R session runs one Python, so call \code{ab_setup} before anything else starts one. Later sessions find the
installed environment by themselves, unless the environment variable \env{RETICULATE_PYTHON} or
\code{reticulate::use_python} names another.

On Python 3.12 or later, \pkg{reticulate} before 1.33 needs the Python package \samp{zombie-imp}. An installation
from \code{source} includes it.
}
\value{
\code{ab_setup} invisibly returns the versions of \samp{adaptbases-pymc} and PyMC, and the path of Python.
\code{ab_available} returns \code{TRUE} or \code{FALSE}.
}
\examples{
\dontrun{
ab_setup(source = "~/adaptbases-pymc")
ab_setup(python = "~/adaptbases-pymc/.venv/bin/python")
}
if (ab_available()) ab_setup()
}
