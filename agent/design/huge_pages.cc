#include "agent/design/huge_pages.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <new>

namespace cofit {
namespace {

constexpr size_t kHugePageBytes = 2 << 20;
constexpr size_t kRegionBytes = 32 << 20;  // What is never written takes no memory.
constexpr size_t kHeapBytes = 1 << 20;
constexpr size_t kCacheLineBytes = 64;

size_t RoundUp(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

class Pool {
 public:
  void* Allocate(size_t bytes) {
    const std::lock_guard lock(mutex_);
    if (on_heap_ + bytes <= kHeapBytes) {
      void* place = ::operator new(bytes);
      on_heap_ += bytes;
      return place;
    }
    bytes = RoundUp(bytes, kCacheLineBytes);
    if (open_ == nullptr || open_->used + bytes > open_->size) Open(bytes);
    void* place = open_->start + open_->used;
    open_->used += bytes;
    ++open_->arrays;
    return place;
  }

  void Free(void* place, size_t bytes) {
    const std::lock_guard lock(mutex_);
    const auto found = regions_.lower_bound(reinterpret_cast<uintptr_t>(place));
    if (found == regions_.end() ||
        reinterpret_cast<uintptr_t>(place) - found->first >= found->second.size) {
      on_heap_ -= bytes;
      return ::operator delete(place);
    }
    Region& region = found->second;
    if (--region.arrays > 0) return;
    if (open_ == &region) open_ = nullptr;
    munmap(region.start, region.size);
    regions_.erase(found);
  }

 private:
  struct Region {
    char* start;
    size_t size;
    size_t used = 0;  // Also the bytes skipped to reach the first huge page.
    size_t arrays = 0;
  };

  // A region holds many arrays, so that little is lost in its last page.
  void Open(size_t bytes) {
    const size_t size = std::max(kRegionBytes, 8 * bytes) + kHugePageBytes;
    void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();
    madvise(start, size, MADV_HUGEPAGE);  // If it is refused, small pages serve.
    const auto address = reinterpret_cast<uintptr_t>(start);
    open_ = &(regions_[address] = {static_cast<char*>(start), size,
                                   RoundUp(address, kHugePageBytes) - address});
  }

  std::mutex mutex_;
  std::map<uintptr_t, Region, std::greater<>> regions_;  // By their start, downwards.
  Region* open_ = nullptr;
  size_t on_heap_ = 0;
};

// Never destroyed, since a design may be static.
Pool& ThePool() {
  static Pool& pool = *new Pool;
  return pool;
}

}  // namespace

void* AllocateOnHugePages(size_t bytes) { return ThePool().Allocate(bytes); }
void FreeOnHugePages(void* place, size_t bytes) { ThePool().Free(place, bytes); }

}  // namespace cofit
