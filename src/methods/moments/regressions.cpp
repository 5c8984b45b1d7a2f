#include "src/methods/moments/regressions.hpp"

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/law/lattice.hpp"
#include "kernels/scalar/small.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {
namespace {

/// x = origin + basis u, with a lower-triangular basis whose dead axes have zero columns.
struct FrameView {
  const double* origin;
  const double* basis;
};

/// A law, by the means of the orthonormal Hermite polynomials of degree below N in some frame.
class HermiteMeans {
 public:
  explicit HermiteMeans(const Shape& shape)
      : d_(shape.states),
        order_(shape.order),
        size_(shape.basis),
        tables_(HermiteTables::of(shape)),
        rule_(shape.order),
        means_(size_),
        next_(size_),
        at_(size_) {
    for (int k = 0; k < size_; ++k) norms_.push_back(std::sqrt(tables_.factorials[k]));
    for (Walk at = Walk::points(Lattice::cube(d_, order_), {0, 1}); at.left() > 0; at.next()) {
      SmallVector<double>& u = nodes_.emplace_back();
      double weight = 1;
      for (int i = 0; i < d_; ++i) {
        u[i] = rule_.nodes[at[i]];
        weight *= rule_.weight(at[i]);
      }
      evaluate(u, {1, 1, 1, 1});
      for (const double height : at_) weights_.push_back(weight * height);
    }
  }

  /// From E[He_n] / n!
  void assign(const double* moments) {
    for (int k = 0; k < size_; ++k) means_[k] = moments[k] * norms_[k];
  }

  void regress(const double* gain) {
    for (int k = 0; k < size_; ++k)
      next_[k] = std::inner_product(means_.begin(), means_.end(), gain + k * size_, 0.0);
    std::ranges::transform(next_, means_.begin(),
                           [total = next_[0]](double mean) { return mean / total; });
  }

  /// The means give signed weights to Gauss-Hermite nodes, which then serve any frame.
  void move(FrameView from, FrameView to) {
    std::ranges::fill(next_, 0);
    SmallVector<double> live{};
    for (std::size_t q = 0; q < nodes_.size(); ++q) {
      SmallVector<double> z{};
      for (int i = 0; i < d_; ++i) {
        double rest = from.origin[i] - to.origin[i];
        for (int j = 0; j <= i; ++j)
          rest += from.basis[i * d_ + j] * nodes_[q][j] - to.basis[i * d_ + j] * z[j];
        live[i] = flag(to.basis[i * d_ + i] > 0);
        z[i] = live[i] > 0 ? rest / to.basis[i * d_ + i] : 0;
      }
      evaluate(z, live);
      const double weight =
          std::inner_product(means_.begin(), means_.end(), &weights_[q * size_], 0.0);
      for (int k = 0; k < size_; ++k) next_[k] += weight * at_[k];
    }
    std::swap(means_, next_);
  }

  /// Returns whether the variances are sound.
  bool store(FrameView frame, double* mean, double* covariance) const {
    SmallVector<double> centre{};
    SmallMatrix<double> spread{};
    for (int k = 1; k < size_ && tables_.degrees[k] <= 2; ++k) {
      const int* n = &tables_.exponents[k * d_];
      const auto first = std::find_if(n, n + d_, [](int power) { return power > 0; }) - n;
      const auto second = n[first] == 2 ? first : std::find(n + first + 1, n + d_, 1) - n;
      if (tables_.degrees[k] == 1) {
        centre[first] = means_[k];
      } else {
        spread[first][second] = spread[second][first] =
            means_[k] * norms_[k] + flag(first == second) - centre[first] * centre[second];
      }
    }
    bool sound = true;
    for (int i = 0; i < d_; ++i) {
      const double* row = frame.basis + i * d_;
      mean[i] = std::inner_product(row, row + i + 1, centre.begin(), frame.origin[i]);
      for (int j = 0; j <= i; ++j) {
        double sum = 0;
        for (int k = 0; k <= j; ++k)
          sum += frame.basis[j * d_ + k] *
                 std::inner_product(row, row + i + 1, spread[k].begin(), 0.0);
        covariance[i * d_ + j] = covariance[j * d_ + i] = sum;
      }
      sound = sound && covariance[i * d_ + i] >= 0;
    }
    return sound;
  }

 private:
  /// A dead axis is an independent standard normal, on which every polynomial has mean zero.
  void evaluate(const SmallVector<double>& z, const SmallVector<double>& live) {
    SmallVector<std::array<double, kMaxOrder>> he;
    for (int i = 0; i < d_; ++i) {
      he[i][0] = 1;
      he[i][1] = z[i];
      for (int n = 2; n < order_; ++n)
        he[i][n] = z[i] * he[i][n - 1] - live[i] * (n - 1) * he[i][n - 2];
    }
    for (int k = 0; k < size_; ++k) {
      at_[k] = 1 / norms_[k];
      for (int i = 0; i < d_; ++i) at_[k] *= he[i][tables_.exponents[k * d_ + i]];
    }
  }

  int d_, order_, size_;
  const HermiteTables& tables_;
  GaussHermite rule_;
  std::vector<double> norms_;
  std::vector<SmallVector<double>> nodes_;
  std::vector<double> weights_;  ///< What each mean adds to each node's weight.
  std::vector<double> means_, next_, at_;
};

/// Returns whether all variances are sound. The run's rows begin at `offset` in the result.
bool go_back(const Shape& shape, const std::function<RegressedBlock()>& earlier_block,
             std::size_t offset, FilterResult& result) {
  const std::size_t d = shape.states;
  RegressedBlock block = earlier_block();
  const double* last = block.laws.last(shape.law_size()).data();
  std::vector<double> kept(last, last + d);  // The frame, which outlives its block.
  kept.insert(kept.end(), last + d + d * d, last + d + 2 * d * d);
  const FrameView frame{kept.data(), kept.data() + d};
  HermiteMeans law(shape);
  law.assign(last + d + 2 * d * d);
  for (std::size_t row = block.first + block.laws.size() / shape.law_size() - 1; row > 0; --row) {
    if (row < block.first) block = earlier_block();
    const double* stored = &block.regressions[(row - block.first) * shape.regression_size()];
    const double* after = stored + d + d * d;
    law.move(frame, {after, after + d});
    law.regress(after + d + d * d);
    std::copy(stored, after, kept.begin());
    const std::size_t at = (offset + row - 1) * d;
    if (!law.store(frame, &result.means[at], &result.covariances[at * d])) return false;
  }
  return true;
}

}  // namespace

void undo_regressions(const Shape& shape, const Runs& runs, std::span<const double> laws,
                      std::span<const double> regressions, int threads, FilterResult& result) {
#pragma omp parallel for schedule(dynamic) if (runs.count() > 1) \
    num_threads(threads > 0 ? threads : omp_get_max_threads())
  for (std::size_t run = 0; run < runs.count(); ++run) {
    RunSummary& summary = result.runs[run];
    if (!summary.ok() || runs.rows(run) == 0) continue;
    const std::size_t first = runs.offsets()[run];
    const auto own = [&](std::span<const double> all, std::size_t size) {
      return all.subspan(first * size, runs.rows(run) * size);
    };
    const auto whole = [&] {
      return RegressedBlock{0, own(laws, shape.law_size()),
                            own(regressions, shape.regression_size())};
    };
    if (!go_back(shape, whole, first, result)) summary.status = Status::kNotPositiveDefinite;
  }
}

void undo_regressions(const Shape& shape, const std::function<RegressedBlock()>& earlier_block,
                      FilterResult& result) {
  if (!go_back(shape, earlier_block, 0, result))
    result.runs[0].status = Status::kNotPositiveDefinite;
}

}  // namespace momenta::detail
