#include "common/rpc/warning.h"

#include <chrono>
#include <set>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "common/log.h"

namespace cofit {
namespace {

constexpr size_t kMostTexts = 20;

struct Minute {
  absl::Mutex mutex;
  std::chrono::steady_clock::time_point ends ABSL_GUARDED_BY(mutex);
  std::set<std::string> texts ABSL_GUARDED_BY(mutex);
};

}  // namespace

void WarnSparingly(const std::string& text) {
  static Minute& minute = *new Minute;  // gRPC's threads outlive static objects.
  const absl::MutexLock lock(&minute.mutex);
  if (const auto now = std::chrono::steady_clock::now(); now >= minute.ends) {
    minute.ends = now + std::chrono::minutes(1);
    minute.texts.clear();
  }
  if (minute.texts.size() == kMostTexts || !minute.texts.insert(text).second) return;
  Log(LogLevel::kWarning, "{}{}", text,
      minute.texts.size() == kMostTexts ? " (no more such warnings for up to a minute)" : "");
}

}  // namespace cofit
