// Passes over rows, each against what bounds it on as many threads.
#include <benchmark/benchmark.h>
#include <cblas.h>

#include "agent/design/row_pass.h"
#include "agent/linalg/kernels.h"
#include "agent/model/regression.h"
#include "common/parallel.h"
#include "tests/agent/support.h"
#include "tests/benchmarks/ratio.h"

namespace cofit {
namespace {

Design RandomDesign(int rows, int terms) {
  Draws draws(1);
  Design design =
      MakeDesign(RandomRows(draws, "logistic", kBlockRows, Vector::Constant(terms, 0.01)));
  design.blocks[0].weight.clear();
  design.blocks[0].offset.clear();
  design.blocks.resize(rows / kBlockRows, RowBlock(design.blocks[0]));
  design.rows = static_cast<int64_t>(design.blocks.size()) * kBlockRows;
  return design;
}

// The fastest way found to read the memory: one vectorised dot product of each block with itself.
void Subgradient(benchmark::State& state) {
  SetThreads(static_cast<int>(state.range(1)));
  const Design design = RandomDesign(1'000'000, 21);
  const std::string loss = RowLossNames()[state.range(0)];
  const RegressionObjective cost(design, Coordinates::Raw(21), LossCalled(loss), 1, 1);
  const Vector x = Vector::Constant(21, 0.01);
  Vector g(21);
  state.SetLabel(loss);
  CompareSpeeds(
      state, [&] { cost.Subgradient(x, g); },
      [&] {
        ParallelFor(64, [&](size_t k) {
          for (size_t b = design.blocks.size() * k / 64; b < design.blocks.size() * (k + 1) / 64;
               ++b) {
            const RowBlock& block = design.blocks[b];
            benchmark::DoNotOptimize(FastDot(block.x, block.x) + FastDot(block.y, block.y));
          }
        });
      });
}
BENCHMARK(Subgradient)
    ->ArgsProduct({{0, 1, 4}, {1, 2}})
    ->Iterations(41)
    ->Unit(benchmark::kMillisecond);

// Ours also centres and weights the rows. OpenBLAS is handed the finished matrix.
void WeightedGram(benchmark::State& state) {
  SetThreads(1);
  openblas_set_num_threads(1);
  const int terms = static_cast<int>(state.range(0));
  const Design design = RandomDesign(20'000'000 / terms, terms);
  const int rows = static_cast<int>(design.rows);
  const std::vector<double> whole(design.rows * terms, 0.5);
  std::vector<double> gram(static_cast<size_t>(terms) * terms);
  state.SetLabel(openblas_get_corename());
  const auto weigh = [](const BlockVisit& visit) {
    std::ranges::fill(visit.matrix_factors[0], 0.25);
  };
  CompareSpeeds(
      state, [&] { PassOverRows(design, Coordinates::Raw(terms), {.matrices = 1}, weigh); },
      [&] {
        cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, terms, rows, 1, whole.data(), rows, 0,
                    gram.data(), terms);
      });
}
BENCHMARK(WeightedGram)->Arg(20)->Arg(500)->Iterations(7)->Unit(benchmark::kMillisecond);

}  // namespace

}  // namespace cofit
