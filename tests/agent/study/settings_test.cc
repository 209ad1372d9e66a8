// Study files, site files, and the reading and writing beneath them.
#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <random>

#include "agent/study/reader.h"
#include "common/error.h"
#include "common/files.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {
namespace {

using Strings = std::vector<std::string>;
using Faults = std::vector<std::pair<std::string, std::string>>;  // A text, and its message.

const std::string kModel = "[model]\nformula = 'y ~ x'\n";
const std::string kFull = R"(name = "trial"
[model]
formula = "y ~ x + Use.Tob"
loss = "quantile"
quantile = 0.9
levels.Use.Tob = ["no", "y\"e\\s\t"]
levels.dose = [1, 2.5, true]
weights = "w"
lambda = 2
alpha = 0.25
standardize = false
constraints = ["x >= 0",
               "x <= 1"]
[method]
name = "proximal"
iterations = 1e4
step = 0.1
decay = 0.75
precondition = false
average = true
[network]
topology = "random"
density = 0.3
seed = 7
barrier_every = 5
patience = "30s"
[coordinator]
address = "[::1]:7400"
[[member]]
name = "São Paulo"
address = "localhost:7401"
[[member]]
name = "b"
)";

std::string Repeat(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

void ExpectBadInput(const absl::Status& status, const std::string& part) {
  EXPECT_EQ(KindOf(status), ErrorKind::kBadInput) << part;
  EXPECT_NE(Message(status).find(part), std::string::npos) << status << "\nlacks: " << part;
}

class Settings : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder_.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  std::string Write(const std::string& text) {
    const std::string path = folder_ + "/s.toml";
    std::filesystem::remove(path);           // Some file systems sync a file that is truncated.
    FILE* file = fopen(path.c_str(), "wb");  // WriteFile's syncs would slow the random tests.
    fwrite(text.data(), 1, text.size(), file);
    fclose(file);
    return path;
  }
  Study Parse(const std::string& text) { return ReadStudy(Write(text)).value(); }
  std::string DigestWith(const std::string& from, const std::string& to) {
    return Digest(Parse(std::string(kFull).replace(kFull.find(from), from.size(), to)));
  }

  std::string folder_ = testing::TempDir() + "cofit-XXXXXX";
};

TEST_F(Settings, StudyKeepsEveryKeyThroughToToml) {
  for (const Study& study : {Parse(kFull), Parse(ToToml(Parse(kFull)))}) {
    EXPECT_EQ(study.name, "trial");
    EXPECT_EQ(study.model.formula.text, "y ~ x + Use.Tob");
    EXPECT_EQ(study.model.loss, "quantile");
    EXPECT_EQ(study.model.quantile, 0.9);
    EXPECT_EQ(study.model.levels,
              (Levels{{"Use.Tob", {"no", "y\"e\\s\t"}}, {"dose", {"1", "2.5", "true"}}}));
    EXPECT_EQ(study.model.weights, "w");
    EXPECT_EQ(study.model.lambda, 2);
    EXPECT_EQ(study.model.alpha, 0.25);
    EXPECT_EQ(study.model.constraints.at(1).text, "x <= 1");
    EXPECT_EQ(study.method.iterations, 10000);
    EXPECT_EQ(study.method.step, 0.1);
    EXPECT_EQ(study.method.decay, 0.75);
    EXPECT_TRUE(!study.model.standardize && !study.method.precondition && study.method.average);
    EXPECT_EQ(study.network.topology, Topology::kRandom);
    EXPECT_EQ(study.network.density, 0.3);
    EXPECT_EQ(study.network.seed, 7);
    EXPECT_EQ(study.network.barrier_every, 5);
    EXPECT_EQ(study.network.patience.count(), 30000);
    EXPECT_EQ(study.coordinator.address, "[::1]:7400");
    EXPECT_EQ(study.MemberNames(), (Strings{"São Paulo", "b"}));
    EXPECT_EQ(study.members[0].address, "localhost:7401");
  }
  EXPECT_EQ(Parse(kFull).model.constraints[1].where, folder_ + "/s.toml:13");
}

TEST_F(Settings, GeneralProblemKeepsItsSchedule) {
  const Study study =
      Parse(ToToml(Parse("model.variables = ['u', 'v']\nnetwork.schedule = [[['a', 'b']], []]\n")));
  EXPECT_EQ(study.name, "s");
  EXPECT_EQ(study.model.variables, (Strings{"u", "v"}));
  EXPECT_EQ(study.network.topology, Topology::kSchedule);
  EXPECT_EQ(study.network.schedule, (std::vector<std::vector<NamedEdge>>{{{"a", "b"}}, {}}));
}

TEST_F(Settings, EveryPositiveDoubleSurvivesToToml) {
  std::mt19937_64 random(1);
  Study study = Parse(kModel + "loss = 'huber'");
  for (int exponent = -1020; exponent < 960; exponent += 3) {
    study.model.huber_delta = std::ldexp(static_cast<double>(random()), exponent);
    ASSERT_EQ(Parse(ToToml(study)).model.huber_delta, study.model.huber_delta);
  }
}

TEST_F(Settings, DigestFollowsTheSettingsThatDecideTheResult) {
  const std::string digest = Digest(Parse(kFull));
  EXPECT_EQ(digest.size(), 64);
  for (const auto& [from, to] : Faults{{"lambda = 2", "lambda=2.0 # Same."},
                                       {"30s", "1h"},
                                       {"7400", "80"},
                                       {"7401", "81"},
                                       {"step", "trace = false\nstep"}}) {
    EXPECT_EQ(DigestWith(from, to), digest) << to;
  }
  for (const auto& [from, to] : Faults{{"trial", "other"},
                                       {"0.9", "0.9000000000000001"},
                                       {"1, 2.5", "2.5, 1"},
                                       {"x <= 1", "x <= 2"},
                                       {"seed = 7", "seed = 8"},
                                       {"every = 5", "every = 6"},
                                       {"\"b\"", "\"c\""}}) {
    EXPECT_NE(DigestWith(from, to), digest) << to;
  }
}

TEST_F(Settings, PatienceTakesUnits) {
  for (const auto& [text, ms] : std::map<std::string, int>{
           {"'500ms'", 500}, {"'10m'", 600000}, {"'1h30m'", 5400000}, {"3", 3000}, {"0.3", 300}}) {
    EXPECT_EQ(Parse(kModel + "[network]\npatience = " + text).network.patience.count(), ms);
  }
}

TEST_F(Settings, StudyFaultsGiveLineAndCause) {
  const Faults faults = {
      {"lamda = 1", R"(:3: unknown key "lamda" in [model]. Did you mean "lambda"?)"},
      {"step = 1", "It belongs under [method]."},
      {"topolgy = 1", R"("topology"? That belongs under [network].)"},
      {"[[members]]", R"(Did you mean "member"?)"},
      {"zzz = 1", "The keys here are formula, "},
      {"loss = 'poison'", R"(:3: unknown loss "poison". Did you mean "poisson"?)"},
      {"loss = poisson", ":3: not valid TOML"},
      {"lambda = '1'", R"(:3: "lambda" is the text "1", but it must be a number)"},
      {"lambda = -1", "0 or more"},
      {"lambda = nan", "finite"},
      {"lambda = inf", "finite"},
      {"lambda = 1\nalpha = 1.5", ":4: \"alpha\" is 1.5, but it must be from 0 to 1"},
      {"alpha = 1", "no effect without \"lambda\""},
      {"loss = 'quantile'\nquantile = 1", "below 1"},
      {"quantile = 0.9", ":3: \"quantile\" has no effect"},
      {"huber_delta = 1", "no effect"},
      {"variables = ['a']", ":2: \"formula\" has no effect"},
      {"variables = ['a', 'a']", "twice"},
      {"standardize = 1", "true or false"},
      {"constraints = 'x >= 0'", "a list"},
      {"levels.x = [1, '1']", "lists \"1\" twice"},
      {"levels.x = ['a']", "two levels"},
      {"levels.a.b = [1, 2]\nlevels.'a.b' = [1, 2]", "has \"a.b\" twice"},
      {"[method]\nstep = 0", "above 0"},
      {"[method]\ndecay = 2", "from 0 to 1"},
      {"[method]\niterations = 0", "from 1"},
      {"[method]\niterations = 1.5", "whole number"},
      {"[network]\ndensity = 0.5", "no effect"},
      {"[network]\nbarrier_every = 0", "from 1"},
      {"[network]\npatience = 'soon'", "a time"},
      {"[network]\npatience = nan", "a time"},
      {"[network]\npatience = -1", "a time"},
      {"[network]\ntopology = 'ring'\nschedule = [[]]", ":4: \"topology\" has no effect"},
      {"[network]\nschedule = [['a', 'b']]", "a pair"},
      {"[member]\nname = 'a'", "[[member]]"},
      {"[[member]]", ":3: this member has no name"},
      {"[[member]]\nname = 'a/b'", "cannot be a name"},
      {Repeat("[[member]]\nname = 'a'\n", 2), ":6: the member \"a\" is listed twice"},
      {"[coordinator]\naddress = 'H:1'\n[[member]]\nname = 'a'\naddress = 'h:01'",
       ":7: the coordinator has the address"},
      {"x = " + Repeat("[", 100000), ":3: this is nested"},
      {Repeat("a.", 100000) + "a = 1", ":3: this is nested"},
      {"[" + Repeat("'=,#'.", 100000) + "a]", ":3: this is nested"},
  };
  for (const auto& [text, part] : faults) {
    ExpectBadInput(ReadStudy(Write(kModel + text)).status(), part);
  }
  ExpectBadInput(ReadStudy(Write("")).status(), "has no model");
  ExpectBadInput(ReadStudy(Write("data = 'a.csv'")).status(), "looks like a site file");
  for (const char* address : {"h", "h:", ":1", "h:0", "h:65536", "h:+1", "::1:1", "[::1]", "a b:1",
                              "http://h:1", "127.0.0.256:1", "127.1:1", "[h]:1"}) {
    const std::string text = fmt::format("{}[coordinator]\naddress = '{}'", kModel, address);
    ExpectBadInput(ReadStudy(Write(text)).status(), ":4: the address");
  }
}

TEST_F(Settings, DotsAndBracketsInTextAreNotNesting) {
  const std::string noise = Repeat(".[", 50);
  EXPECT_EQ(Parse("# it's " + noise + "\nname = \"\"\"\\\"" + noise + "\"\"\"\"\n" + kModel).name,
            '"' + noise + '"');
}

TEST_F(Settings, MembersAreLimited) {
  std::string text = kModel;
  for (int i = 0; i < 10000; ++i) text += fmt::format("[[member]]\nname = 'm{}'\n", i);
  EXPECT_EQ(Parse(text).members.size(), 10000);
  ExpectBadInput(ReadStudy(Write(text + "[[member]]\nname = 'x'")).status(), "at most 10000");
}

TEST_F(Settings, DamagedStudyIsRefusedOrReadsBackTheSame) {
  std::mt19937 random(2);
  const std::string marks = "[]{}\"'=.,#\\\n -+0e9_:\xC3\x01";
  int accepted = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text = kFull;
    for (int i = 0; i <= trial % 3; ++i)
      text[random() % text.size()] = marks[random() % marks.size()];
    const absl::StatusOr<Study> study = ReadStudy(Write(text));
    if (study.ok()) {
      ++accepted;
      ASSERT_EQ(Digest(Parse(ToToml(*study))), Digest(*study)) << text;
    } else {
      ExpectBadInput(study.status(), "s.toml");
    }
  }
  EXPECT_GT(accepted, 50);
}

TEST_F(Settings, ReadsWhatWindowsEditorsSave) {
  EXPECT_EQ(Parse("\xEF\xBB\xBFname = 'é€😀'\r\nmodel.formula = 'y ~ x'\r\n").name, "é€😀");
  for (const bool big : {false, true}) {
    std::string bytes;
    for (const char16_t unit : std::u16string(u"\uFEFFname = 'é€😀'\r\nmodel.formula = 'y ~ x'")) {
      bytes +=
          {static_cast<char>(big ? unit >> 8 : unit), static_cast<char>(big ? unit : unit >> 8)};
    }
    EXPECT_EQ(Parse(bytes).name, "é€😀");
    ExpectBadInput(ReadStudy(Write(bytes.substr(0, 24))).status(), "UTF-16 is broken");
  }
  ExpectBadInput(ReadStudy(Write("name = 'caf\xE9'\n")).status(), "as UTF-8");
}

TEST_F(Settings, SiteKeepsEveryKey) {
  const Site site = ReadSite(Write(R"toml(data = "in/t.csv"
header = ["a", "b"]
missing = [-9, "n/a"]
rename = { "Age (years)" = "age", Use.Tob = "smokes" }
constraints = ["a >= 0"]
listen = "127.0.0.1:7400"
start = [-1, 0.5]
objective = { quadratic = [[1, 2], [3, 4]], linear = [5, 6], constant = 7 })toml"))
                        .value();
  EXPECT_EQ(site.name, "s");
  EXPECT_EQ(site.table.path, folder_ + "/in/t.csv");
  EXPECT_EQ(site.table.header, (Strings{"a", "b"}));
  EXPECT_EQ(site.table.missing, (Strings{"-9", "n/a"}));
  EXPECT_EQ(site.table.rename.at("Age (years)"), "age");
  EXPECT_EQ(site.table.rename.at("Use.Tob"), "smokes");
  EXPECT_EQ(site.constraints.at(0).where, folder_ + "/s.toml:5");
  EXPECT_EQ(site.listen, "127.0.0.1:7400");
  EXPECT_EQ(site.start, (std::vector<double>{-1, 0.5}));
  EXPECT_EQ(site.objective.value().quadratic, (std::vector<std::vector<double>>{{1, 2}, {3, 4}}));
  EXPECT_EQ(site.objective->linear, (std::vector<double>{5, 6}));
  EXPECT_EQ(site.objective->constant, 7);
  EXPECT_EQ(ReadSite(Write("data = '/t.csv'")).value().table.path, "/t.csv");
}

TEST_F(Settings, BareTableIsASite) {
  const Site site = ReadSite("in/St. Mary's.csv").value();
  EXPECT_EQ(site.name, "St. Mary's");
  EXPECT_EQ(site.table.path, "in/St. Mary's.csv");
  EXPECT_FALSE(site.objective);
}

TEST_F(Settings, SiteFaultsGiveLineAndCause) {
  const Faults faults = {
      {"constraint = []", R"(:1: unknown key "constraint". Did you mean "constraints"?)"},
      {"[objective]\nstart = [1]", "It belongs at the top"},
      {"[objective]\nquadratic = [[1, 2], [3]]", ":2: \"quadratic\" must be square"},
      {"[objective]\nquadratic = [[1]]\nlinear = [1, 2]", ":3: \"linear\" has length 2"},
      {"start = [1,\nnan]", ":2: an entry of \"start\" is nan"},
      {"missing = ['x']", "no effect without \"data\""},
      {"listen = 'localhost'", "no port"},
      {kModel, "looks like a study file"},
  };
  for (const auto& [text, part] : faults) ExpectBadInput(ReadSite(Write(text)).status(), part);
}

TEST_F(Settings, UnreadablePathsAreNamed) {
  ExpectBadInput(ReadSite(folder_ + "/no.toml").status(), "no.toml: cannot read it: No such file");
  ExpectBadInput(ReadStudy(folder_).status(), "Is a directory");
  ExpectBadInput(ReadFile(Write("12345"), 4).status(), "more than 4 bytes");
}

TEST_F(Settings, WriteFileReplacesWholeFilesAndLeavesNoDraft) {
  const std::string path = Write("old");
  const std::string contents = Repeat(std::string("a\0b", 3), 50000);
  ASSERT_TRUE(WriteFile(path, contents, 0600).ok());
  EXPECT_EQ(ReadFile(path).value(), contents);
  EXPECT_EQ(static_cast<int>(std::filesystem::status(path).permissions()), 0600);
  std::filesystem::create_directory(folder_ + "/taken");
  ExpectBadInput(WriteFile(folder_ + "/taken", "x"), "taken: cannot write it: Is a directory");
  ExpectBadInput(WriteFile(folder_ + "/no/file", "x"), "no/file: cannot write it: No such file");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder_), {}), 2);
}

TEST(Text, SuggestsOnlyWhatIsNear) {
  const Strings known = {"age", "income", "iterations"};
  EXPECT_EQ(DidYouMean("AGE", known), " Did you mean \"age\"?");
  EXPECT_EQ(DidYouMean("incmoe", known), " Did you mean \"income\"?");
  EXPECT_EQ(DidYouMean("iter", known), " Did you mean \"iterations\"?");
  EXPECT_EQ(DidYouMean("weight", known), "");
  EXPECT_EQ(DidYouMean("", known), "");
}

TEST(Text, ListsAndQuotesStayShort) {
  EXPECT_EQ(ListOf(Strings{"a", "b"}, 2), "a, b");
  EXPECT_EQ(ListOf(Strings{"a", "b", "c", "d"}, 2), "a, b and 2 more");
  EXPECT_EQ(Quoted("a\n"), "\"a\\x0a\"");
  EXPECT_EQ(Quoted(Repeat("€", 100)), '"' + Repeat("€", 27) + "...\"");
}

}  // namespace
}  // namespace cofit
