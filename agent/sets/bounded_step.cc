#include "agent/sets/bounded_step.h"

#include <optional>
#include <vector>

namespace cofit {
namespace {

// The move to the maximum over the entries that are not held.
Vector FreeMove(Matrix curvature, Vector slopes, const std::vector<bool>& held) {
  for (int j = 0; j < curvature.rows(); ++j) {
    if (!held[j]) continue;
    for (int i = 0; i < curvature.rows(); ++i) curvature(i, j) = curvature(j, i) = i == j ? 1 : 0;
    slopes[j] = 0;
  }
  const std::optional<Cholesky> factor = Factor(curvature);
  if (!factor) return Vector::Zero(slopes.size());
  return factor->solve(slopes);
}

}  // namespace

// A primal active-set method. Every round gains, so one that is cut short is still of use.
Vector BoundedStep(const Matrix& curvature, const Vector& slopes, const Vector& room) {
  const int size = curvature.rows();
  Vector step = Vector::Zero(size);
  std::vector<bool> held(size);
  for (int j = 0; j < size; ++j) held[j] = room[j] == 0 && slopes[j] <= 0;
  for (int round = 0; round < 10 * size; ++round) {
    const Vector move = FreeMove(curvature, slopes - curvature * step, held);
    double share = 1;
    int blocked = -1;
    for (int j = 0; j < size; ++j) {
      if (move[j] < 0 && step[j] + share * move[j] < -room[j]) {
        share = -(room[j] + step[j]) / move[j];
        blocked = j;
      }
    }
    step += share * move;
    if (blocked >= 0) {
      step[blocked] = -room[blocked];
      held[blocked] = true;
      continue;
    }
    const Vector left = slopes - curvature * step;
    int rising = 0;
    while (rising < size && !(held[rising] && left[rising] > 0)) ++rising;
    if (rising == size) break;
    held[rising] = false;
  }
  for (int j = 0; j < size; ++j) step[j] = std::fmax(step[j], -room[j]);
  return step;
}

}  // namespace cofit
