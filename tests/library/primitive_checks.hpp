// An executor's primitives against plain loops, at awkward sizes and with bad items planted.
#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "tests/library/primitives.hpp"

namespace momenta::testing {

inline constexpr std::size_t kIndefinite = 3;  // The run whose second pivot is negative,
inline constexpr std::size_t kOverflowed = 4;  // and that whose second H is not finite.

/// Every third run is left out.
inline std::vector<double> random_records(TrialRecord at, std::size_t runs) {
  const int n = at.size;
  std::mt19937 generator(runs);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<double> records(runs * at.length());
  for (double& entry : records) entry = uniform(generator);
  for (std::size_t run = 0; run < runs; ++run) {
    double* record = &records[run * at.length()];
    record[TrialRecord::kChosen] = run % 3 != 2 ? 1 : 0;
    for (double* matrix = record + at.gram(); matrix != record + at.eigenvalues();
         matrix += n * n) {
      for (int k = 0; k < n * n; ++k) matrix[k] = matrix[std::min(k, k % n * n + k / n)];
    }
    for (int i = 0; i < n; ++i) record[at.gram() + i * (n + 1)] += n + 1;
    if (run == kIndefinite) record[at.gram() + n + 1] = -1;
    if (run == kOverflowed) record[at.hankel() + n * n] = kInfinity;
  }
  return records;
}

inline void expect_sums(TrialRecord at, const double* given, const double* found) {
  double sum = 0;
  double largest = 0;
  for (int k = TrialRecord::kValues; k < at.gram(); ++k) {
    ASSERT_EQ(found[k], given[k] * given[k]);
    sum += found[k];
    largest = std::max(largest, found[k]);
  }
  ASSERT_NEAR(found[TrialRecord::kSum], sum, 1e-12);
  ASSERT_EQ(found[TrialRecord::kLargest], largest);
}

/// G = L Lᵀ, and H = (L U) Λ (L U)ᵀ with G = (L U)(L U)ᵀ, so that U is orthogonal.
inline void expect_decomposition(TrialRecord at, int axis, const double* given,
                                 const double* found) {
  const int n = at.size;
  const double* factor = found + at.gram();
  const double* vectors = found + at.hankel() + axis * n * n;
  std::vector<double> product(n * n);
  for (int k = 0; k < n * n; ++k) {
    for (int m = 0; m <= k % n; ++m) product[k] += factor[m * n + k % n] * vectors[k / n * n + m];
  }
  for (int k = 0; k < n * n; ++k) {
    double gram = 0;
    double hankel = 0;
    for (int m = 0; m < n; ++m) {
      const double term = product[m * n + k % n] * product[m * n + k / n];
      gram += term;
      hankel += term * found[at.eigenvalues() + axis * n + m];
    }
    ASSERT_NEAR(gram, given[at.gram() + k], 1e-11);
    ASSERT_NEAR(hankel, given[at.hankel() + axis * n * n + k], 1e-11);
  }
}

void expect_as_plain_loops(auto try_primitives) {
  // On a GPU: CUB's sum, Thrust's, and one slice; and each of the eigensolvers.
  for (const auto& [runs, at] : {std::pair{7, TrialRecord{301, 33}}, {67, {13, 5}}, {5, {3, 2}}}) {
    const std::vector<double> records = random_records(at, runs);
    const std::vector<double> results = try_primitives(at, records);
    for (std::size_t run = 0; run < std::size_t(runs); ++run) {
      SCOPED_TRACE(::testing::Message() << "run " << run << " of " << runs);
      const double* given = &records[run * at.length()];
      const double* found = &results[run * at.length()];
      if (given[TrialRecord::kChosen] == 0) {
        ASSERT_TRUE(std::equal(given, given + at.length(), found));
        continue;
      }
      ASSERT_EQ(found[TrialRecord::kChosen], 2);
      expect_sums(at, given, found);
      if (run == kIndefinite) {
        EXPECT_NEAR(found[at.gram() + 1], given[at.gram() + 1] / std::sqrt(given[at.gram()]),
                    1e-15);
        EXPECT_FALSE(found[at.gram() + at.size + 1] > 0);
        continue;
      }
      expect_decomposition(at, 0, given, found);
      if (run == kOverflowed) {
        EXPECT_FALSE(std::all_of(found + at.eigenvalues() + at.size, found + at.length(),
                                 [](double x) { return std::isfinite(x); }));
      } else {
        expect_decomposition(at, 1, given, found);
      }
    }
  }
}

}  // namespace momenta::testing
