#include "common/parallel.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <latch>

namespace cofit {
namespace {

TEST(ParallelTest, DoesEachItemOnceAndSeveralAtATime) {
  SetThreads(3);
  std::vector<int> calls(1000);
  std::latch together(3);
  ParallelFor(calls.size(), [&](size_t i) {
    if (i < 3) together.arrive_and_wait();
    ++calls[i];
  });
  EXPECT_EQ(calls, std::vector(1000, 1));
  EXPECT_THROW(ParallelFor(9, [](size_t) { throw std::bad_alloc(); }), std::bad_alloc);
}

TEST(ParallelTest, FindsTheTightestQuotaInEitherVersionOfControlGroups) {
  std::string root = testing::TempDir() + "cofit-XXXXXX";
  ASSERT_NE(mkdtemp(root.data()), nullptr);
  const auto write = [&](const std::string& path, const char* text) {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text;
  };
  write("/pod/box/cpu.max", "max 100000\n");
  EXPECT_EQ(CpuQuota("0::/pod/box\n", root), 0);
  write("/pod/cpu.max", "250000 100000\n");
  write("/cpu.max", "800000 100000\n");
  EXPECT_EQ(CpuQuota("0::/pod/box\n", root), 3);
  EXPECT_EQ(CpuQuota("0::/\n", root), 8);

  write("/cpu/cpu.cfs_period_us", "100000\n");
  write("/cpu/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(CpuQuota("4:cpu,cpuacct:/docker/1\n", root), 0);
  write("/cpu/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(CpuQuota("5:cpuset:/x\n4:cpu,cpuacct:/docker/1\n", root), 1);
  std::filesystem::remove_all(root);
}

}  // namespace

}  // namespace cofit
