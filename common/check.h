// Invariants. One that fails is a fault of cofit's own, never of its input.
#ifndef COFIT_COMMON_CHECK_H_
#define COFIT_COMMON_CHECK_H_

namespace cofit {

[[noreturn]] void FailCheck(const char* condition, const char* file, int line);

// Ends the process unless the condition holds, in every kind of build.
#define COFIT_CHECK(...) \
  ((__VA_ARGS__) ? static_cast<void>(0) : ::cofit::FailCheck(#__VA_ARGS__, __FILE_NAME__, __LINE__))

}  // namespace cofit

#endif  // COFIT_COMMON_CHECK_H_
