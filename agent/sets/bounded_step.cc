#include "agent/sets/bounded_step.h"

#include <optional>
#include <vector>

namespace cofit {
namespace {

Vector SlopesAt(const Matrix& curvature, View slopes, View step) {
  Vector left(slopes.begin(), slopes.end());
  AddScaled(-1, Times(curvature, step), left);
  return left;
}

// The move to the maximum over the entries that are not held.
Vector FreeMove(Matrix curvature, Vector slopes, const std::vector<bool>& held) {
  for (int j = 0; j < curvature.rows(); ++j) {
    if (!held[j]) continue;
    for (int i = 0; i < curvature.rows(); ++i) curvature(i, j) = curvature(j, i) = i == j ? 1 : 0;
    slopes[j] = 0;
  }
  const std::optional<Matrix> factor = Cholesky(curvature);
  if (!factor) return Vector(slopes.size());
  SolveCholesky(*factor, slopes);
  return slopes;
}

}  // namespace

// A primal active-set method. Every round gains, so one that is cut short is still of use.
Vector BoundedStep(const Matrix& curvature, View slopes, View room) {
  const int size = curvature.rows();
  Vector step(size);
  std::vector<bool> held(size);
  for (int j = 0; j < size; ++j) held[j] = room[j] == 0 && slopes[j] <= 0;
  for (int round = 0; round < 10 * size; ++round) {
    const Vector move = FreeMove(curvature, SlopesAt(curvature, slopes, step), held);
    double share = 1;
    int blocked = -1;
    for (int j = 0; j < size; ++j) {
      if (move[j] < 0 && step[j] + share * move[j] < -room[j]) {
        share = -(room[j] + step[j]) / move[j];
        blocked = j;
      }
    }
    AddScaled(share, move, step);
    if (blocked >= 0) {
      step[blocked] = -room[blocked];
      held[blocked] = true;
      continue;
    }
    const Vector left = SlopesAt(curvature, slopes, step);
    int rising = 0;
    while (rising < size && !(held[rising] && left[rising] > 0)) ++rising;
    if (rising == size) break;
    held[rising] = false;
  }
  for (int j = 0; j < size; ++j) step[j] = std::fmax(step[j], -room[j]);
  return step;
}

}  // namespace cofit
