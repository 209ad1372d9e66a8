// Memory for a design's blocks. The kernel hands out huge pages several times faster than small
// ones, but only for large, aligned regions that ask for them.
#ifndef COFIT_AGENT_DESIGN_HUGE_PAGES_H_
#define COFIT_AGENT_DESIGN_HUGE_PAGES_H_

#include <cstddef>
#include <vector>

namespace cofit {

// Thread-safe. A region is given back once all that was taken from it is, so this suits arrays that
// are sized once and die together. The first megabyte or so comes from the ordinary heap.
void* AllocateOnHugePages(size_t bytes);
void FreeOnHugePages(void* place, size_t bytes);

template <typename T>
struct HugePageAllocator {
  using value_type = T;

  HugePageAllocator() = default;
  template <typename Other>
  explicit HugePageAllocator(const HugePageAllocator<Other>&) {}

  T* allocate(size_t count) { return static_cast<T*>(AllocateOnHugePages(count * sizeof(T))); }
  void deallocate(T* place, size_t count) { FreeOnHugePages(place, count * sizeof(T)); }
  bool operator==(const HugePageAllocator&) const = default;
};

using HugePageVector = std::vector<double, HugePageAllocator<double>>;

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_HUGE_PAGES_H_
