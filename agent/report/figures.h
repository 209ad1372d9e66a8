// The page's figures.
#ifndef COFIT_AGENT_REPORT_FIGURES_H_
#define COFIT_AGENT_REPORT_FIGURES_H_

#include <string>

#include "agent/report/result.h"

namespace cofit {

struct Figure {
  std::string svg;      // Empty if there is nothing to draw.
  std::string caption;  // Plain text.
};

Figure ForestFigure(const Result& result);
Figure ConvergenceFigure(const Result& result);
Figure NetworkFigure(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_FIGURES_H_
