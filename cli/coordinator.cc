#include <fstream>

#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/exit_status.h"
#include "cli/monitoring.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/certificate.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/log.h"
#include "coordinator/service.h"

namespace cofit {
namespace {

// All that the coordinator keeps on disk: that a study has succeeded, and whether all members know.
class Record {
 public:
  Record(const std::string& folder, const Study& study)
      : path_(folder.empty() ? "" : folder + "/coordinator.json"), digest_(Digest(study)) {}

  bool Says(bool all_told) const { return ReadFile(path_).value_or("") == Text(all_told); }
  absl::Status Remove() const { return path_.empty() ? absl::OkStatus() : RemoveFile(path_); }

  // The members have their results whatever happens here.
  void Write(bool all_told) const {
    const absl::Status status = path_.empty() ? absl::OkStatus() : WriteFile(path_, Text(all_told));
    if (!status.ok()) Log(LogLevel::kWarning, "{}", Message(status));
  }

 private:
  std::string Text(bool all_told) const {
    return fmt::format("{{\"format\": 1, \"succeeded\": \"{}\", \"all_told\": {}}}\n", digest_,
                       all_told);
  }

  std::string path_;
  std::string digest_;
};

// A standing coordinator needs nothing on disk, and only notes what it has seen.
void NoteEnding(const std::string& folder, const std::string& id, const absl::Status& ending) {
  Log(LogLevel::kInfo, "study {:.12} has ended. {}", id, Message(ending));
  if (folder.empty()) return;
  std::ofstream(folder + "/studies.jsonl", std::ios::app)
      << fmt::format("{{\"format\": 1, \"time\": \"{}\", \"id\": \"{}\", \"exit\": {}}}\n",
                     DateText(Today()), id, ExitStatus(ending));
}

absl::Status Coordinate(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const auto on_vitals, StartMonitoring(arguments));
  const auto read = arguments.Has("serve") ? ReadFederation : ReadPinnedStudy;
  ASSIGN_OR_RETURN(const Study study, read(arguments.operands[0]));
  ASSIGN_OR_RETURN(const std::optional<Identity> identity,
                   LoadIdentity(study, kCoordinator, arguments.Get("key")));
  RETURN_IF_ERROR(PrepareFolder(arguments.Get("out")));
  CoordinatorOptions options{.identity = identity ? &*identity : nullptr,
                             .listen = arguments.Get("listen"),
                             .stop_requested = StopRequested,
                             .on_vitals = on_vitals};
  if (study.federation) {
    options.on_ended = std::bind_front(NoteEnding, arguments.Get("out"));
    CatchStopSignals();
    absl::Status status = RunStandingCoordinator(study, options);
    ResendStopSignal();
    return status;
  }
  const Record record(arguments.Get("out"), study);
  if (arguments.Has("fresh")) RETURN_IF_ERROR(record.Remove());
  if (record.Says(true))
    return Print("The study has finished. To run it again, start everyone with --fresh.\n");
  CatchStopSignals();
  ProgressLine progress(study);
  options.on_barrier = [&](int64_t iteration) { progress.Show(iteration); };
  options.succeeded = record.Says(false);
  options.on_success = [&] { record.Write(false); };
  const absl::Status status = RunCoordinator(study, options);
  if (status.ok()) record.Write(true);
  progress.Erase();
  ResendStopSignal();
  return status;
}

}  // namespace

Command CoordinatorCommand() {
  return {"coordinator",
          "STUDY",
          "Publish the schedule and the barrier of a study, or of a federation's studies.",
          1,
          1,
          {{"key", "FILE", "its key (default: coordinator.key beside its certificate)"},
           {"listen", "HOST:PORT", "where to listen (default: the port of its address)"},
           {"out", "DIR", "note in DIR that the study has finished, so that a restart knows"},
           {"fresh", "", "forget that"},
           {"serve", "", "stay up for study after study; STUDY is then a federation file"}},
          Coordinate};
}

}  // namespace cofit
