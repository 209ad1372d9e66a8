#include "agent/report/documents.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "common/csv.h"

namespace cofit {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

Result Sample(int terms, int members) {
  Result result{.ending = Ending::kConverged, .iterations = 1, .rounds = 4, .rows = 1200};
  result.study.name = "sample";
  result.study.model.formula.text = "y ~ .";
  for (int i = 0; i < members; ++i) result.study.members.push_back({"m" + std::to_string(i)});
  for (int j = 0; j < terms; ++j) {
    const double value = 0.5 + 10 * j;
    result.coefficients.push_back({"x" + std::to_string(j), value,
                                   Inference{0.25, 4 * value, 0.04, value - 0.5, value + 0.5}});
  }
  result.site = {.name = "m0",
                 .rows = 7,
                 .binding = {"x0 <= 0.5"},
                 .violated = {"x1 <= 0"},
                 .fit = {.mean_loss = 0.1}};
  result.warnings = {"take care"};
  result.site.dropped_by_reason["a gap"] = 2;
  return result;
}

TEST(Table, LinesUpItsColumns) {
  Result result = Sample(2, 1);
  result.coefficients[1].term = "größe";
  EXPECT_THAT(ToTable(result),
              HasSubstr("term   estimate  std. error  z value  Pr(>|z|)      2.5%  97.5%\n"
                        "x0       0.5000      0.2500     2.00    0.0400  *      0   1.00\n"
                        "größe   10.5000      0.2500    42.00    0.0400  *  10.00  11.00\n"));
}

TEST(Page, StaysSmallWithManyTermsAndMembers) {
  const std::string page = StartPage(Sample(1000, 10000));
  EXPECT_LT(page.size(), 250'000);
  EXPECT_THAT(page, HasSubstr("49,995,000 links"));
  EXPECT_THAT(page, HasSubstr(">x0</td>"));
  EXPECT_THAT(page, HasSubstr(">x999</text>"));
  EXPECT_THAT(page, Not(HasSubstr(">x949</text>")));
}

TEST(Page, RatiosThatOverflowAreDrawnAsEstimates) {
  Result result = Sample(100, 2);
  result.labels.ratio = "odds";
  EXPECT_THAT(StartPage(result), HasSubstr(">estimate</text>"));
  EXPECT_THAT(ToCsv(result), Not(HasSubstr(",inf")));
}

TEST(Documents, SurviveTheTripBetweenProcesses) {
  const Documents sent = MakeDocuments(Sample(2, 3), true);
  const std::string packed = Pack(sent);
  EXPECT_THAT(packed, Not(HasSubstr("\n")));
  const Documents got = Unpack(packed);
  EXPECT_EQ(got.json + got.table + got.csv + got.page,
            sent.json + sent.table + sent.csv + sent.page);
  EXPECT_EQ(got.warnings, sent.warnings);
  EXPECT_EQ(SitesJson(got.sites), SitesJson(sent.sites));
  EXPECT_EQ(Unpack(packed.substr(0, packed.size() / 2)).json, "");
}

TEST(Documents, SitesAreReadBackFromTheirFile) {
  std::vector<SiteSummary> sites = MakeDocuments(Sample(2, 3), true).sites;
  ASSERT_FALSE(sites.empty());
  sites[0].warnings = {"x has the mean 3"};
  const std::string text = SitesJson(sites);
  EXPECT_EQ(SitesJson(ParseSitesJson(text)), text);
  EXPECT_TRUE(ParseSitesJson(text.substr(0, text.size() / 2)).empty());
  EXPECT_TRUE(ParseSitesJson("").empty());
}

TEST(CsvCell, QuotesAndKeepsFormulasAsText) {
  EXPECT_EQ(CsvCell("age"), "age");
  EXPECT_EQ(CsvCell("-1.5e3"), "-1.5e3");
  EXPECT_EQ(CsvCell("a,\"b\"\n"), "\"a,\"\"b\"\"\n\"");
  for (const std::string text : {"=1+1", "+A1", "-1+2", "@SUM(A1)", " =1", "-inf"})
    EXPECT_EQ(CsvCell(text), "'" + text);
}

}  // namespace
}  // namespace cofit
