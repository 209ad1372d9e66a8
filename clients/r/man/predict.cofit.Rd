\name{predict.cofit}
\alias{predict.cofit}
\alias{confint.cofit}
\alias{logLik.cofit}
\alias{nobs.cofit}
\alias{summary.cofit}
\alias{vcov.cofit}
\title{Predictions and inference from a fitted model}
\description{Methods for the result of \code{\link{cofit}}.}
\usage{
\method{predict}{cofit}(object, newdata, type = NULL, ...)
\method{summary}{cofit}(object, ...)
\method{vcov}{cofit}(object, ...)
\method{confint}{cofit}(object, parm, level = 0.95, ...)
\method{logLik}{cofit}(object, ...)
\method{nobs}{cofit}(object, ...)
}
\arguments{
  \item{object}{A fitted model.}
  \item{newdata}{A data frame with the columns of the predictors and offsets.
    The model keeps no rows of its own.}
  \item{type}{The kind of prediction. The first in each line is the default.
    \tabular{ll}{
      GLMs and robust losses \tab \code{"link"}, \code{"response"}\cr
      Cox \tab \code{"lp"}, \code{"risk"}\cr
      Parametric survival \tab \code{"response"}, \code{"lp"}\cr
      Ordinal and multinomial \tab \code{"class"}, \code{"probs"}
    }}
  \item{parm}{The names or places of some coefficients. By default, all.}
  \item{level}{The confidence level.}
  \item{\dots}{Not used. An argument such as \code{se.fit} is an error.}
}
\details{
  \code{coef} is always one vector, in the order of \code{vcov}. So it also
  holds an ordinal model's thresholds and a survival model's \code{Log(scale)},
  and a multinomial model's names are like \code{"poor:age"}.

  \code{confint} gives Wald's intervals, from the t distribution if the summary
  has t tests. For a \code{glm}, R's own method profiles the likelihood instead.
  A model with no standard errors, such as a penalised one, has neither
  \code{vcov} nor \code{confint}.

  A Cox model's predictions are against a row whose terms are all 0, as those of
  \code{coxph} are with \code{reference = "zero"}. Its \code{nobs} is the number
  of events.
}
\value{
  \code{predict} gives one value for each row of \code{newdata}, or for
  \code{"probs"} one row of a matrix. It is \code{NA} where an input is missing,
  and in a row outside the fit's \code{subset} that cannot be scored.
  \code{coef(summary(object))} is the table of estimates and tests.
}
