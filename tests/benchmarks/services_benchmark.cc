// The real program, as separate processes on loopback.
#include <benchmark/benchmark.h>
#include <signal.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

#include "common/error.h"
#include "common/rpc/reserved_port.h"

namespace cofit {
namespace {

constexpr int kIterations = 20'000;

// Two sites and 10 variables, in a temporary folder. Site a minimises |x|^2 + sum x, and site b
// |x|^2 - 2 sum x.
class TwoSites {
 public:
  TwoSites() {
    if (mkdtemp(folder_.data()) == nullptr) std::abort();
    std::string variables, identity;
    for (int i = 0; i < 10; ++i) {
      variables += fmt::format("'x{}',", i);
      identity += "[" + Repeat("0,", i) + "1," + Repeat("0,", 9 - i) + "],";
    }
    std::ofstream(folder_ + "/study.toml") << fmt::format(
        "name = 'benchmark'\nmodel.variables = [{}]\n"
        "method = {{name = 'subgradient-averaging', iterations = {}, step = 0.1}}\n"
        "coordinator.address = '{}'\n"
        "member = [{{name = 'a', address = '{}'}}, {{name = 'b'}}]\n",
        variables, kIterations, coordinator_.address(), agent_.address());
    for (const auto& [name, slope] : {std::pair("a", "1,"), std::pair("b", "-2,")}) {
      std::ofstream(fmt::format("{}/{}.toml", folder_, name))
          << fmt::format("name = '{}'\n[objective]\nquadratic = [{}]\nlinear = [{}]\n", name,
                         identity, Repeat(slope, 10));
    }
  }
  ~TwoSites() { std::filesystem::remove_all(folder_); }

  std::string Command(const std::string& arguments) const {
    return fmt::format("cd '{}' && exec '{}' {}", folder_, COFIT_PROGRAM, arguments);
  }

 private:
  static std::string Repeat(const std::string& text, int times) {
    return times == 0 ? "" : text + Repeat(text, times - 1);
  }

  std::string folder_ = std::filesystem::temp_directory_path() / "cofit-XXXXXX";
  ReservedPort coordinator_ = *ReservedPort::Make();
  ReservedPort agent_ = *ReservedPort::Make();
};

// The time includes starting and ending all the processes.
void TwoAgentsOnLoopback(benchmark::State& state) {
  const TwoSites sites;
  const std::string command = sites.Command("fit --processes study.toml a.toml b.toml >/dev/null");
  for (auto _ : state) {
    if (std::system(command.c_str()) != 0) return state.SkipWithError("the fit failed");
  }
  state.counters["iterations"] = {kIterations, benchmark::Counter::kIsIterationInvariantRate};
}
BENCHMARK(TwoAgentsOnLoopback)->UseRealTime()->Unit(benchmark::kMillisecond);

double ResidentMegabytes(int pid) {
  std::ifstream status(fmt::format("/proc/{}/status", pid));
  std::string word;
  double kibibytes = 0;
  while (status >> word && word != "VmRSS:") {
  }
  status >> kibibytes;
  return kibibytes * 1024 / 1e6;
}

// An agent that serves its port and waits for the coordinator.
void IdleAgent(benchmark::State& state) {
  const TwoSites sites;
  const std::string command =
      "echo $$; export COFIT_LOG=info; " + sites.Command("agent study.toml a.toml 2>&1");
  for (auto _ : state) {
    FILE* agent = popen(command.c_str(), "r");
    std::array<char, 512> line{};
    const auto read_line = [&] { return std::fgets(line.data(), line.size(), agent) != nullptr; };
    if (agent == nullptr || !read_line()) return state.SkipWithError("the shell did not start");
    const int pid = std::stoi(line.data());
    bool waiting = false;
    while (!waiting && read_line()) waiting = std::string(line.data()).starts_with("info: waiting");
    state.counters["resident_MB"] = ResidentMegabytes(pid);
    kill(pid, SIGKILL);
    pclose(agent);
    if (!waiting) return state.SkipWithError("the agent failed");
  }
}
BENCHMARK(IdleAgent)->Iterations(1)->UseRealTime()->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace cofit
