// A study of several analyses as people read it. The page, the terminal and the files of tables and
// figures are all made from these.
#ifndef COFIT_AGENT_REPORT_CHAPTERS_H_
#define COFIT_AGENT_REPORT_CHAPTERS_H_

#include <string>
#include <vector>

#include "agent/report/figures.h"
#include "agent/report/json_parts.h"
#include "agent/report/summary.h"

namespace cofit {

// A table or a figure.
struct Exhibit {
  std::string file;  // Its name, without a folder or an ending.
  Grid grid = {};
  Figure figure = {};
  std::string note = "";
  std::string csv = "";  // If it has more digits than the grid.
};

struct Chapter {
  std::string title;
  Facts facts = {};
  std::vector<Exhibit> exhibits = {};
  std::string fault = "";
  bool detail = false;  // The terminal leaves it out.
};

std::vector<Chapter> ChaptersOf(const Result& result);
std::string MethodsParagraph(const Result& result);

// Each is drawn from an analysis's entry in result.json.
Figure FlowFigure(const RowFlow& flow);
Figure SurvivalFigure(const Json& curves, const std::string& time);
Figure RocFigure(const Json& validation);
Figure CalibrationFigure(const Json& validation);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_CHAPTERS_H_
