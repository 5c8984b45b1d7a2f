#include "tests/reference/fokker_planck.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace momenta::reference {

FokkerPlanck::FokkerPlanck(const Grid& grid,
                           const std::function<std::array<double, 2>(double x)>& coefficients)
    : columns_(grid.points) {
  // Column j is the generator's stencil at x_j, since L is its transpose.
  constexpr Column kSlope{1. / 280, -4. / 105, 1. / 5,   -4. / 5,  0,
                          4. / 5,   -1. / 5,   4. / 105, -1. / 280};
  constexpr Column kCurvature{-1. / 560, 8. / 315, -1. / 5,  8. / 5,   -205. / 72,
                              8. / 5,    -1. / 5,  8. / 315, -1. / 560};
  const double per_length = 1 / grid.spacing();
  for (int j = 0; j < grid.points; ++j) {
    const auto [drift, diffusion] = coefficients(grid[j]);
    for (int k = std::max(0, kRadius - j); k <= 2 * kRadius && j + k - kRadius < grid.points; ++k) {
      columns_[j][k] =
          per_length * (drift * kSlope[k] + per_length * diffusion / 2 * kCurvature[k]);
    }
  }
}

double FokkerPlanck::norm() const {
  double largest = 0;
  for (const Column& column : columns_) {
    double sum = 0;
    for (const double entry : column) sum += std::abs(entry);
    largest = std::max(largest, sum);
  }
  return largest;
}

Kernel FokkerPlanck::exponential(double dt) const {
  constexpr int kTerms = 12;  // With ‖h L‖ ≤ 1/4 the rest of the series is below 3e-18.
  const int squarings = std::max(0, std::ilogb(dt * norm()) + 3);
  const double h = std::ldexp(dt, -squarings);
  const int size = static_cast<int>(columns_.size());

  Kernel generator;
  for (int j = 0; j < size; ++j) {
    const int first = std::max(0, j - kRadius);
    const int end = std::min(size, j + kRadius + 1);
    const double* const entries = &columns_[j][kRadius + first - j];
    generator.push_back({first, {entries, entries + (end - first)}});
  }
  Kernel kernel;
  for (int j = 0; j < size; ++j) {
    Band sum{j, {1}};
    for (int k = kTerms; k > 0; --k) {  // Horner's rule: sum ← e_j + (h / k) L sum
      Band next{j, {1}};
      for (int i = sum.first; i < sum.end(); ++i) {
        next.add(h / k * sum.values[i - sum.first], generator[i]);
      }
      sum = std::move(next);
    }
    kernel.push_back(std::move(sum));
  }
  for (int k = 0; k < squarings; ++k) kernel = twice(kernel);
  return kernel;
}

// Gaussian elimination within the band. The matrix is close to positive definite, so no rows are
// exchanged. Zeros pad the ends, to keep the loops whole.
void FokkerPlanck::implicit_euler(double dt, Masses& masses) const {
  const int size = static_cast<int>(columns_.size());
  std::vector<Column> matrix(size + kRadius);
  for (int j = 0; j < size; ++j) {
    for (int k = 0; k <= 2 * kRadius; ++k) matrix[j][k] = -dt * columns_[j][k];
    matrix[j][kRadius] += 1;
  }
  Masses padded(size + 2 * kRadius);
  double* const x = &padded[kRadius];
  std::copy(masses.begin(), masses.end(), x);

  for (int j = 0; j < size; ++j) {
    const double inverse = matrix[j][kRadius] = 1 / matrix[j][kRadius];
    for (int down = 1; down <= kRadius; ++down) {
      const double multiplier = matrix[j][kRadius + down] * inverse;
      x[j + down] -= multiplier * x[j];
      for (int right = 1; right <= kRadius; ++right) {
        Column& column = matrix[j + right];
        column[kRadius + down - right] -= multiplier * column[kRadius - right];
      }
    }
  }
  for (int j = size - 1; j >= 0; --j) {
    masses[j] = x[j] * matrix[j][kRadius];
    for (int up = 1; up <= kRadius; ++up) x[j - up] -= matrix[j][kRadius - up] * masses[j];
  }
}

bool evolve(const std::function<FokkerPlanck(double time)>& equation_at, double start, double end,
            Masses& masses) {
  constexpr int kOrder = 6;
  constexpr double kTolerance = 1e-8;  // In total variation, on the step of one order less.
  constexpr int kMostSteps = 10'000;
  const double interval = end - start;
  double done = 0;
  double step = interval;
  for (int attempt = 0; attempt < kMostSteps && done < interval; ++attempt) {
    const bool last = step >= interval - done;
    if (last) step = interval - done;

    // Neville's scheme, towards step 0 from 1, 2, ... parts. Entry 0 ends as the best.
    std::array<Masses, kOrder> table;
    for (int parts = 1; parts <= kOrder; ++parts) {
      table[parts - 1] = masses;
      for (int k = 1; k <= parts; ++k) {
        // Never the end itself, where a coefficient may already have jumped to its next value.
        const double time = std::min(start + done + step * k / parts, std::nextafter(end, start));
        equation_at(time).implicit_euler(step / parts, table[parts - 1]);
      }
      for (int fewer = parts - 1; fewer > 0; --fewer) {
        const double ratio = static_cast<double>(fewer) / (parts - fewer);
        for (std::size_t i = 0; i < masses.size(); ++i) {
          table[fewer - 1][i] = table[fewer][i] + ratio * (table[fewer][i] - table[fewer - 1][i]);
        }
      }
    }

    double error = 0;
    for (std::size_t i = 0; i < masses.size(); ++i) error += std::abs(table[0][i] - table[1][i]);
    if (std::isnan(error)) return false;
    if (error <= kTolerance) {
      masses.swap(table[0]);
      done = last ? interval : done + step;
    }
    step *= std::clamp(0.8 * std::pow(kTolerance / error, 1.0 / kOrder), 0.1, 4.0);
  }
  return done == interval;
}

}  // namespace momenta::reference
