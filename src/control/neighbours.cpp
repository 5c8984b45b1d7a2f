#include "src/control/neighbours.hpp"

#include <algorithm>
#include <cmath>

#include "src/control/scorer.hpp"

namespace momenta::detail {
namespace {

class NeighbourScorer {
 public:
  NeighbourScorer(const Controller& controller, const DataView& data, const Neighbourhood& batch)
      : controller_(controller),
        batch_(batch),
        data_(data),
        found_{std::vector(batch.points.size(), kMissing)},
        errors_(batch.points.size()) {
    if (!batch.points.empty()) each_ = runs_of(indices(1)).count();
  }

  NeighbourScores run() {
    constexpr std::size_t kPointsForAnAnchor = 128;
    constexpr std::size_t kFewestAnchors = 16;
    const std::size_t count = batch_.points.size();
    const Ladder& ladder = controller_.ladder();
    const bool has_one_rung = !ladder.compares({}) && !ladder.has_more_rungs();
    const std::size_t anchors = std::max(kFewestAnchors, count / kPointsForAnAnchor);
    std::vector<std::size_t> left = indices(count);
    if (!has_one_rung && count > 2 * anchors) {
      left.erase(left.begin(), left.begin() + anchors);
      anchor_rungs_ = settle_points(indices(anchors));
      std::ranges::copy_if(indices(anchors), std::back_inserter(lenders_),
                           [&](std::size_t k) { return !std::isnan(found_.log_likelihoods[k]); });
      measure_spreads();
      for (const int drop : {1, 0}) {
        if (lenders_.size() > 1 && try_borrowing(drop, left)) return found_;
      }
    }
    settle_points(left);
    found_.error = weighted_error(indices(count));
    return found_;
  }

 private:
  Runs runs_of(std::span<const std::size_t> points) const {
    Runs runs(data_);
    for (const std::size_t point : points) batch_.add_runs(point, runs);
    return runs;
  }

  /// visit(points), for so few at a time that their runs take little memory.
  void in_parts(std::span<const std::size_t> points, const auto& visit) const {
    constexpr std::size_t kMostRuns = 1 << 12;
    const std::size_t most = std::max<std::size_t>(kMostRuns / each_, 1);
    for (std::size_t first = 0; first < points.size(); first += most)
      visit(points.subspan(first, std::min(most, points.size() - first)));
  }

  /// With full control. Returns the rungs of their runs.
  std::vector<Rung> settle_points(std::span<const std::size_t> points) {
    std::vector<Rung> all;
    in_parts(points, [&](std::span<const std::size_t> part) {
      const auto [result, rungs] = settle(controller_, runs_of(part));
      all.insert(all.end(), rungs.begin(), rungs.end());
      for (const RunSummary* own = result.runs.data(); const std::size_t point : part) {
        double sum = 0;
        double squares = 0;
        for (const RunSummary* const end = own + each_; own != end; ++own) {
          sum += own->ok() ? own->log_likelihood : kMissing;
          if (!own->ok() && found_.cause == Status::kOk) found_.cause = own->status;
          if (own->inaccurate)
            squares += square(std::fmax(own->log_likelihood_error, own->error_estimate));
        }
        found_.log_likelihoods[point] = sum;
        errors_[point] = std::sqrt(squares);
      }
    });
    return all;
  }

  /// They add up to 1.
  std::vector<double> weights_of(std::span<const std::size_t> points) const {
    std::vector<double> weights;
    double top = -kInfinity;
    for (const std::size_t k : points)
      top = std::fmax(top, weights.emplace_back(found_.log_likelihoods[k] + batch_.log_ratios[k]));
    double total = 0;
    for (double& weight : weights)
      total += weight = std::isnan(weight) ? 0 : std::exp(weight - top);
    for (double& weight : weights) weight /= std::max(total, 1.0);
    return weights;
  }

  double weighted_error(std::span<const std::size_t> points) const {
    const std::vector<double> weights = weights_of(points);
    double sum = 0;
    for (std::size_t k = 0; k < points.size(); ++k) sum += weights[k] * square(errors_[points[k]]);
    return std::sqrt(sum);
  }

  /// Between the anchors' quartiles, since the draws have heavy tails.
  void measure_spreads() {
    for (std::size_t j = 0; j < batch_.points[0].size() && !lenders_.empty(); ++j) {
      std::vector<double> values;
      for (const std::size_t k : lenders_) values.push_back(batch_.points[k][j]);
      std::ranges::sort(values);
      spreads_.push_back(values[3 * values.size() / 4] - values[values.size() / 4]);
    }
  }

  std::size_t nearest_lender(std::size_t point) const {
    return std::ranges::min(lenders_, {}, [&](std::size_t lender) {
      double sum = lender == point ? kInfinity : 0;
      for (std::size_t j = 0; j < spreads_.size(); ++j)
        sum += square((batch_.points[point][j] - batch_.points[lender][j]) / spreads_[j]);
      return sum;
    });
  }

  /// At so many levels below their lenders'. NaN where that fails.
  std::vector<double> borrowed(std::span<const std::size_t> points, int drop) const {
    const Ladder& ladder = controller_.ladder();
    const Runs anchors = runs_of(indices(anchor_rungs_.size() / each_));
    std::vector<double> sums;
    in_parts(points, [&](std::span<const std::size_t> part) {
      const std::size_t first = sums.size();
      sums.resize(first + part.size());
      const Runs runs = runs_of(part);
      std::vector<std::size_t> lent;  // For each run, that of the anchors.
      std::vector<Rung> rungs;
      for (const std::size_t point : part) {
        for (std::size_t k = 0, lender = nearest_lender(point); k < each_; ++k)
          rungs.push_back(anchor_rungs_[lent.emplace_back(lender * each_ + k)]);
      }
      for (const auto& [rung, places] : by_rung(rungs)) {
        std::vector<std::size_t> used;
        std::map<std::size_t, std::size_t> place_of;
        std::vector<std::size_t> lenders;
        for (const std::size_t k : places) {
          const auto [entry, is_new] = place_of.emplace(lent[k], used.size());
          if (is_new) used.push_back(lent[k]);
          lenders.push_back(entry->second);
        }
        const std::vector<RunSummary> own = ladder.method(rung).values_near(
            runs.subset(places), rung.level - (ladder.compares(rung) ? drop : 0),
            anchors.subset(used), lenders);
        for (std::size_t k = 0; k < places.size(); ++k)
          sums[first + places[k] / each_] += own[k].ok() ? own[k].log_likelihood : kMissing;
      }
    });
    return sums;
  }

  /// Returns whether the anchors allow it. A bias that all share is taken out, and counts only by
  /// how poorly they know it.
  bool try_borrowing(int drop, std::span<const std::size_t> points) {
    const std::vector<double> tried = borrowed(lenders_, drop);
    const std::vector<double> weights = weights_of(lenders_);
    double bias = 0;
    double squares = 0;
    double concentration = 0;
    for (std::size_t k = 0; k < lenders_.size(); ++k) {
      if (std::isnan(tried[k])) continue;  // Such a point gets full control.
      const double miss = tried[k] - found_.log_likelihoods[lenders_[k]];
      bias += weights[k] * miss;
      squares += weights[k] * square(miss);
      concentration += square(weights[k]);
    }
    const double variance = std::max(squares - (1 - square(concentration)) * square(bias), 0.0);
    if (!(variance <= square(batch_.allowance))) return false;

    const std::vector<double> values = borrowed(points, drop);
    for (std::size_t k = 0; k < points.size(); ++k)
      found_.log_likelihoods[points[k]] = values[k] - bias;
    // No failure and no outsize weight may rest on what was borrowed.
    constexpr double kOutsize = 10;  // Times the mean.
    const std::vector<double> all = weights_of(points);
    std::vector<std::size_t> doubtful;
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (std::isnan(values[k]) || all[k] * double(points.size()) > kOutsize)
        doubtful.push_back(points[k]);
    }
    settle_points(doubtful);
    found_.error = std::sqrt(variance + square(weighted_error(lenders_)));
    return true;
  }

  const Controller& controller_;
  const Neighbourhood& batch_;
  const DataView& data_;
  std::size_t each_ = 1;  ///< The runs of a point.
  NeighbourScores found_;
  std::vector<double> errors_;  ///< Of the points that had full control and missed the tolerance.
  std::vector<Rung> anchor_rungs_;
  std::vector<std::size_t> lenders_;  ///< The anchors that did not fail.
  std::vector<double> spreads_;
};

}  // namespace

NeighbourScores score_neighbours(const Controller& controller, const DataView& data,
                                 const Neighbourhood& batch) {
  return NeighbourScorer(controller, data, batch).run();
}

}  // namespace momenta::detail
