\name{cofit}
\alias{cofit}
\alias{cofit_fetch}
\title{Fit a model across sites}
\description{
  \code{cofit} gives the fit of all sites' rows together, by running the
  \command{cofit} program. \code{cofit_fetch} waits for a model that was
  proposed to a federation earlier.
}
\usage{
cofit(formula, sites = NULL, family = "gaussian", ...,
      weights = NULL, offset = NULL, subset = NULL, cluster = NULL,
      frequencies = NULL, link = NULL, control = list(),
      federation = NULL, key = NULL, name = "model")

cofit_fetch(federation, id, key = NULL)
}
\arguments{
  \item{formula}{The model. Every variable must be a column of the tables, or
    \code{site}. Put a value of your own in with \code{bquote}.}
  \item{sites}{A list with a data frame, the path of a table or the path of a
    site file for each site. Its names name the sites.}
  \item{family}{\code{gaussian}, \code{binomial}, \code{poisson}, \code{Gamma},
    \code{quasibinomial} or \code{quasipoisson}, as for \code{glm}. Or the name
    of a loss: \code{"negative-binomial"}, \code{"ordinal"},
    \code{"multinomial"}, \code{"cox"}, \code{"weibull"}, \code{"exponential"},
    \code{"lognormal"}, \code{"loglogistic"}, \code{"huber"}, \code{"absolute"}
    or \code{"quantile"}.}
  \item{\dots}{Other keys of a study's \code{[model]}, such as
    \code{ties = "breslow"}, \code{errors = "robust"}, \code{lambda = "cv"} or
    \code{levels = list(arm = c("placebo", "drug"))}.}
  \item{weights, offset, subset}{Columns, or expressions in columns.
    \code{subset} must be a condition.}
  \item{cluster}{The column of clusters, for clustered errors. The same label at
    two sites is two clusters.}
  \item{frequencies}{The column that says how many rows each stands for.}
  \item{link}{The link, if \code{family} is a name.}
  \item{control}{A list of keys of a study's \code{[method]}.}
  \item{federation}{The path of a federation file, in place of \code{sites}.}
  \item{key}{The path of the analyst's key. By default it lies beside the
    analyst's certificate.}
  \item{name}{The name of the study, which the stewards see.}
  \item{id}{The id of a study, which \code{cofit} shows once it is proposed.}
}
\details{
  The program is \code{getOption("cofit.program")}, or else the environment
  variable \env{COFIT}, or else \command{cofit} on the \env{PATH}.

  The columns that the model uses are written to a temporary folder that only
  you can open, and which is removed afterwards. A factor has the levels that
  \code{glm} would find in \code{rbind} of the data frames. If some sites are
  files, it keeps its unused levels too. Rows with a missing value are dropped.

  Each level is compared with the first. An ordered predictor, or any other
  contrasts, is an error.

  Collinear terms are an error too. With \code{aliased = "drop"} they are left
  out of the coefficients, where \code{glm} would give \code{NA}.

  A Cox model needs \code{strata(site)}. \code{coxph} turns to robust errors by
  itself if weights are not whole numbers; here, ask for
  \code{errors = "robust"}.

  \code{poly} and \code{scale} take their constants from the rows that are used,
  and R takes them from all rows. With data frames, a warning says if those
  differ.
}
\value{
  An object of class \code{"cofit"}, with \link[=predict.cofit]{methods}. Its
  \code{result} is the program's whole result, as a list. A model from a
  federation also has its \code{id}.
}
\section{Conditions}{
  An error has the class \code{cofit_error}, and one of these. Its \code{status}
  is the program's exit status.
  \tabular{lll}{
    1 \tab \code{cofit_failure} \tab A failure that is not the input's.\cr
    2 \tab \code{cofit_bad_input} \tab Bad input.\cr
    3 \tab \code{cofit_no_answer} \tab No trustworthy answer, as under
      separation.\cr
    4 \tab \code{cofit_refused} \tab A site or a key was refused, or a party
      stayed away.
  }
  The program's warnings have the class \code{cofit_warning}. Its advice for a
  later run between organisations comes as a message.
}
\examples{
if (nzchar(Sys.which(Sys.getenv("COFIT", "cofit")))) {
  sites <- split(warpbreaks, rep(c("east", "north", "west"), 18))
  fit <- cofit(breaks ~ wool + tension, sites, family = poisson)
  print(summary(fit))
  predict(fit, data.frame(wool = "A", tension = "M"), type = "response")
}
}
