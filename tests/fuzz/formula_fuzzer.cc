// The input is a formula, which is parsed, expanded and applied to a small table.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "agent/design/read.h"
#include "tests/fuzz/support.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const cofit::TableSettings table{
      .path = cofit::MemoryFile("y,a,b,c d,g,h\n1,2,0.5,-1,u,p\n0,3,8,0,v,q\n4,1,NA,2,w,p\n")};
  cofit::ModelSettings model;
  model.formula = {std::string(reinterpret_cast<const char*>(data), size), "study.toml:1"};
  model.levels = {{"g", {"u", "v", "w"}}, {"h", {"p", "q"}}};
  model.derive = {{"d", {"ifelse(is.na(b), a, b)", "study.toml:2"}}};
  // The response chooses the loss, so that each form is reached.
  if (model.formula.text.starts_with("Surv")) model.loss = "cox";
  if (model.formula.text.starts_with("cbind")) model.loss = "logistic";
  const auto design = cofit::ReadDesign(model, table);
  cofit::RequireCleanRefusal(design.status());
  if (!design.ok()) return 0;
  for (const cofit::RowBlock& block : design->blocks) {
    cofit::Require(block.x.size() == block.rows * design->layout.plain.size(),
                   "a plain term has a column");
    cofit::Require(block.codes.size() == block.rows * design->layout.groups(), "a group has codes");
    for (const auto values :
         {std::span(block.x), std::span(block.y), std::span(block.offset),
          std::span(block.multipliers), std::span(block.time), std::span(block.weight)}) {
      cofit::Require(std::ranges::all_of(values, [](double x) { return std::isfinite(x); }),
                     "values are finite");
    }
  }
  return 0;
}
