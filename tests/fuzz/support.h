// What the fuzzers share.
#ifndef COFIT_TESTS_FUZZ_SUPPORT_H_
#define COFIT_TESTS_FUZZ_SUPPORT_H_

#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "common/error.h"

namespace cofit {

inline void Require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "Does not hold: %s\n", claim);
  std::abort();
}

// A parser may refuse its input, but only as the input's fault.
inline void RequireCleanRefusal(const absl::Status& status) {
  Require(status.ok() || (KindOf(status) != ErrorKind::kInternal && !status.message().empty()),
          "a refusal has a class and a message");
}

// The path of a file in memory that holds `bytes` until the next call.
inline std::string MemoryFile(std::string_view bytes) {
  static const int file = memfd_create("table", MFD_CLOEXEC);
  Require(ftruncate(file, 0) == 0 && pwrite(file, bytes.data(), bytes.size(), 0) == bytes.size(),
          "the file is written");
  return "/proc/self/fd/" + std::to_string(file);
}

}  // namespace cofit

#endif  // COFIT_TESTS_FUZZ_SUPPORT_H_
