// The memory of the real program, as a service.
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

// A study of two members and the site file of the first, in a temporary folder.
class StudyFolder {
 public:
  StudyFolder() {
    if (mkdtemp(folder_.data()) == nullptr) std::abort();
    std::ofstream(folder_ + "/study.toml") << fmt::format(
        "name = 'benchmark'\nmodel.variables = ['x']\ncoordinator.address = '{}'\n"
        "member = [{{name = 'a', address = '{}'}}, {{name = 'b'}}]\n",
        coordinator_.address(), agent_.address());
    std::ofstream(folder_ + "/a.toml") << "name = 'a'\n[objective]\nquadratic = [[1]]\n";
  }
  ~StudyFolder() { std::filesystem::remove_all(folder_); }

  std::string Command(const std::string& arguments) const {
    return fmt::format("cd '{}' && exec '{}' {}", folder_, COFIT_PROGRAM, arguments);
  }

 private:
  std::string folder_ = std::filesystem::temp_directory_path() / "cofit-XXXXXX";
  ReservedPort coordinator_ = *ReservedPort::Make();
  ReservedPort agent_ = *ReservedPort::Make();
};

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
  const StudyFolder folder;
  const std::string command =
      "echo $$; export COFIT_LOG=info; " + folder.Command("agent study.toml a.toml 2>&1");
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
