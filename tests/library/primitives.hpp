// A schedule that uses each of an executor's primitives once, on numbers that a test gives.
#pragma once

#include <cstddef>
#include <vector>

#include "kernels/runs/executor.hpp"

namespace momenta::testing {

/// Each run has a record of these parts, one after another, which the schedule overwrites.
struct TrialRecord {
  int points;
  int size;

  static constexpr int kChosen = 0;  ///< 1 or 0. A map over those adds 1.
  static constexpr int kSum = 1;     ///< Of the squares,
  static constexpr int kLargest = 2;
  static constexpr int kValues = 3;                               ///< which become their squares.
  MOMENTA_HD int gram() const { return kValues + points; }        ///< It becomes L.
  MOMENTA_HD int hankel() const { return gram() + size * size; }  ///< Two, and then eigenvectors.
  MOMENTA_HD int eigenvalues() const { return hankel() + 2 * size * size; }
  MOMENTA_HD int length() const { return eigenvalues() + 2 * size; }
};

template <class Real>
struct Trial {
  TrialRecord at;
  const double* given = nullptr;
  double* results = nullptr;
  detail::Outcome<Real> outcome;
  detail::Selection<Real> chosen;
  detail::Field<Real> record, squares;
  detail::Totals<Real> totals;
  detail::Matrices<Real> matrices;

  Trial(detail::Arena& arena, TrialRecord places)
      : at(places),
        outcome(arena),
        chosen(arena, outcome),
        record(arena.field<Real>(at.length())),
        squares(arena.field<Real>(at.points)),
        totals(arena, 2),
        matrices(arena, 2, at.size) {}
};

struct LoadTrial {
  MOMENTA_HD void operator()(auto run, auto& w) const {
    const int area = w.at.size * w.at.size;
    const auto record = w.record[run];
    w.outcome.start(run, 0);
    each_lane(run, [&](int i, std::size_t index) {
      load_lane(run, i, w.given + index * w.at.length(), w.record);
    });
    w.chosen.choose(run, record[TrialRecord::kChosen] > 0.0);
    for (int k = 0; k < area; ++k) {
      w.matrices.gram(run)[k] = record[w.at.gram() + k];
      for (int axis = 0; axis < 2; ++axis)
        w.matrices.hankel(run, axis)[k] = record[w.at.hankel() + axis * area + k];
    }
  }
};

struct SquareOfValue {
  MOMENTA_HD auto operator()(auto run, int i, const auto& record) const {
    return square(record[run][TrialRecord::kValues + i]);
  }
};

struct SumAndLargest {
  MOMENTA_HD void operator()(auto run, detail::Slice slice, auto& totals,
                             const auto& squares) const {
    const auto own = totals.start(run, slice, {1, 1});
    for (int i = slice.index; i < squares.size; i += slice.count) {
      own[0] += squares[run][i];
      own[1] = max(own[1], squares[run][i]);
    }
  }
};

/// Keeps the factor, and gives the solver the identity in place of one that failed.
struct KeepFactor {
  MOMENTA_HD void operator()(auto run, auto& w) const {
    const int n = w.at.size;
    const auto factor = w.matrices.gram(run);
    const auto sound = factor[n * n - 1] > 0.0;
    for (int k = 0; k < n * n; ++k) {
      detail::set(w.chosen(run), w.record[run][w.at.gram() + k], factor[k]);
      detail::set(!sound, factor[k], k % (n + 1) == 0 ? 1.0 : 0.0);
    }
  }
};

struct KeepResults {
  MOMENTA_HD void operator()(auto run, auto& w) const {
    const int n = w.at.size;
    const auto keep = [&](int place, const auto& result) {
      detail::set(w.chosen(run), w.record[run][place], result);
    };
    keep(TrialRecord::kChosen, w.record[run][TrialRecord::kChosen] + 1.0);
    keep(TrialRecord::kSum, w.totals[run][0]);
    keep(TrialRecord::kLargest, w.totals[run][1]);
    for (int i = 0; i < w.at.points; ++i) keep(TrialRecord::kValues + i, w.squares[run][i]);
    for (int axis = 0; axis < 2; ++axis) {
      for (int k = 0; k < n * n; ++k)
        keep(w.at.hankel() + axis * n * n + k, w.matrices.hankel(run, axis)[k]);
      for (int k = 0; k < n; ++k)
        keep(w.at.eigenvalues() + axis * n + k, w.matrices.eigenvalues(run, axis)[k]);
    }
  }
};

struct StoreTrial {
  MOMENTA_HD void operator()(auto run, auto& w) const {
    each_lane(run, [&](int i, std::size_t index) {
      store_lane(run, i, w.record, w.results + index * w.at.length());
    });
  }
};

void use_each_primitive(auto& executor, auto& w) {
  using detail::Only;
  executor.map(Only<LoadTrial>{}, w);
  executor.compact(w.chosen);
  if (executor.any(w.chosen)) {
    executor.transform(w.chosen, w.squares, SquareOfValue{}, w.record);
    executor.reduce(w.chosen, w.at.points, {1, 1}, SumAndLargest{}, w.totals, w.squares);
    executor.factor(w.chosen, w.matrices);
    executor.map(w.chosen, Only<KeepFactor>{}, w);
    executor.solve(w.chosen, w.matrices);
    executor.eigen(w.chosen, w.matrices, {1, 2});
    executor.eigen(w.chosen, w.matrices, {0, 1});
    executor.map(w.chosen, Only<KeepResults>{}, w);
  }
  executor.map(Only<StoreTrial>{}, w);
}

std::vector<double> try_primitives_on_cuda(TrialRecord at, const std::vector<double>& records);

}  // namespace momenta::testing
