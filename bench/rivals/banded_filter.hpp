// A grid filter that is built for speed, for one state whose dynamics and intervals never change.
//
// Its transition is computed once, and kept in bands of whole registers. A row moves only the
// points that have mass, and scores only those that it reached.
#pragma once

#include <algorithm>
#include <vector>

#include "bench/rivals/random.hpp"
#include "bench/rivals/rivals.hpp"
#include "bench/rivals/stepping.hpp"
#include "tests/reference/fokker_planck.hpp"
#include "tests/reference/system.hpp"

namespace momenta::rivals {

template <class M>
class BandedFilter {
 public:
  /// The grid's points fill whole registers.
  BandedFilter(const M& model, const reference::Grid& grid, double interval)
      : model_(model),
        parameters_(reference::parameters_or_defaults<M>()),
        places_(grid.points / kLanes, 0.0),
        initial_(places_) {
    const reference::System system(model, {});
    for (int i = 0; i < grid.points; ++i) {
      at(places_, i) = grid[i];
      for (const reference::Gaussian& part : system.initial(0))
        at(initial_, i) +=
            part.weight * grid.spacing() *
            std::exp(Normal(part.mean[0], part.covariance[0][0]).log_density(grid[i]));
    }
    for (const reference::Band& band : transition(system, grid, interval)) keep(band);
  }

  [[gnu::flatten]] Estimates filter(const Series& series) const {
    const Constants<M, Pack> constants(parameters_, {});
    Estimates estimates(series.rows(), 1);
    std::vector<Pack> masses = initial_;
    std::vector<Pack> next(masses.size(), 0.0);
    Span held{0, static_cast<int>(masses.size())};
    for (std::size_t k = 0; k < series.rows(); ++k) {
      const Row row = series[k];
      held = move(masses, held, next);
      const Vector<double, 1> y{row.observation[0]};
      Vector<Pack, 3> sums{0.0, 0.0, 0.0};
      for (int p = held.begin; p < held.end; ++p) {
        const Pack x = places_[p];
        masses[p] =
            next[p] * exp(reference::log_density_of<Pack>(
                          model_.observation(Vector<Pack, 1>{x}, constants.at(row.time)), y));
        next[p] = 0.0;
        sums = {sums[0] + masses[p], sums[1] + masses[p] * x, sums[2] + masses[p] * x * x};
      }
      const double total = detail::sum_of_lanes(sums[0]);
      const double mean = detail::sum_of_lanes(sums[1]) / total;
      for (int p = held.begin; p < held.end; ++p) masses[p] *= 1 / total;
      estimates.record(k, Vector<double, 1>{mean},
                       Matrix<double, 1>{detail::sum_of_lanes(sums[2]) / total - square(mean)},
                       std::log(total));
    }
    return estimates;
  }

 private:
  static constexpr int kLanes = Pack::kLanes;
  static constexpr double kNegligible = 1e-10;

  /// Of registers.
  struct Span {
    int begin, end;
  };
  struct Column {
    Span reach;
    std::size_t first;  ///< In entries_.
  };

  static double& at(std::vector<Pack>& packs, int i) {
    return detail::lane(packs[i / kLanes], i % kLanes);
  }

  static reference::Kernel transition(const reference::System& system, const reference::Grid& grid,
                                      double interval) {
    if (system.dynamics == Dynamics::kDiffusion) {
      return reference::FokkerPlanck(grid,
                                     [&](double x) { return system.drift_and_diffusion({x}, {}); })
          .exponential(interval);
    }
    reference::Kernel kernel;
    for (int j = 0; j < grid.points; ++j) {
      reference::GaussianMixture law;
      system.transition({grid[j]}, interval, {}, 1, law);
      kernel.push_back(reference::gaussian_band(grid, law[0].mean[0], law[0].covariance[0][0]));
    }
    return kernel;
  }

  void keep(const reference::Band& band) {
    std::vector<Pack> dense(places_.size(), 0.0);
    Span reach{static_cast<int>(dense.size()), 0};
    for (int i = band.first; i < band.end(); ++i) {
      if (abs(band.values[i - band.first]) < kNegligible) continue;
      at(dense, i) = band.values[i - band.first];
      reach = {std::min(reach.begin, i / kLanes), i / kLanes + 1};
    }
    columns_.push_back({reach, entries_.size()});
    for (int p = reach.begin; p < reach.end; ++p) entries_.push_back(dense[p]);
  }

  /// Adds to `next`, and returns the part of it that was reached.
  Span move(std::vector<Pack>& masses, Span held, std::vector<Pack>& next) const {
    Span reached{static_cast<int>(next.size()), 0};
    for (int j = held.begin * kLanes; j < held.end * kLanes; ++j) {
      const double mass = at(masses, j);
      if (abs(mass) < kNegligible) continue;
      const auto [reach, first] = columns_[j];
      for (int p = reach.begin; p < reach.end; ++p)
        next[p] += mass * entries_[first + p - reach.begin];
      reached = {std::min(reached.begin, reach.begin), std::max(reached.end, reach.end)};
    }
    return reached;
  }

  M model_;
  Parameters parameters_;
  std::vector<Pack> places_, initial_, entries_;
  std::vector<Column> columns_;
};

}  // namespace momenta::rivals
