#include "src/control/neighbours.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {
namespace {

// Weights, over the mean one.
constexpr double kSlight = 0.1;
constexpr double kOutsize = 10;

/// A failure has none.
double log_mean_weight(std::span<const double> values, std::span<const double> log_ratios) {
  double top = -kInfinity;
  for (std::size_t k = 0; k < values.size(); ++k) top = std::fmax(top, values[k] + log_ratios[k]);
  double sum = 0;
  for (std::size_t k = 0; k < values.size(); ++k)
    sum += std::fmax(std::exp(values[k] + log_ratios[k] - top), 0.0);
  return top + std::log(sum / static_cast<double>(values.size()));
}

/// Between their quartiles, since the draws have heavy tails.
std::vector<double> spreads_of(std::span<const Neighbourhood::Point> points) {
  std::vector<double> spreads;
  for (std::size_t j = 0; j < points[0].size(); ++j) {
    std::vector<double> values;
    for (const Neighbourhood::Point& point : points) values.push_back(point[j]);
    std::ranges::sort(values);
    spreads.push_back(values[3 * values.size() / 4] - values[values.size() / 4]);
  }
  return spreads;
}

}  // namespace

Runs Neighbourhood::runs_of(std::span<const Point> points,
                            std::span<const std::size_t> places) const {
  Runs runs(data_);
  for (const std::size_t k : places) add_runs_(points[k], runs);
  return runs;
}

/// visit(places), for so few at a time that their runs take little memory.
void Neighbourhood::in_parts(std::span<const std::size_t> places, const auto& visit) const {
  constexpr std::size_t kMostRuns = 1 << 12;
  const std::size_t most = std::max<std::size_t>(kMostRuns / each_, 1);
  for (std::size_t first = 0; first < places.size(); first += most)
    visit(places.subspan(first, std::min(most, places.size() - first)));
}

/// With full control, or up to a level and with little patience. `rungs` gets those of their runs,
/// by place.
void Neighbourhood::control(std::span<const Point> points, std::span<const std::size_t> places,
                            int dearest_level, NeighbourScores& found,
                            std::span<Rung> rungs) const {
  in_parts(places, [&](std::span<const std::size_t> part) {
    const Answers answers = controller_.filter(
        runs_of(points, part), {.outputs = {false, false, false},
                                .may_give_up = dearest_level < Query{}.dearest_level,
                                .dearest_level = dearest_level});
    for (std::size_t run = 0; const std::size_t k : part) {
      if (!rungs.empty()) std::copy_n(&answers.rungs[run], each_, &rungs[k * each_]);
      double sum = 0;
      double squares = 0;
      for (const std::size_t end = run + each_; run < end; ++run) {
        const RunSummary& own = answers.result.runs[run];
        sum += own.ok() ? own.log_likelihood : kMissing;
        if (!own.ok() && found.cause == Status::kOk) found.cause = own.status;
        if (own.inaccurate)
          squares += square(std::fmax(own.log_likelihood_error, own.error_estimate));
      }
      found.log_likelihoods[k] = sum;
      found.errors[k] = std::sqrt(squares);
    }
  });
}

/// A far draw may need a thousand times the work of a usual one, and have no weight. So dear levels
/// above the anchors' usual one are only for draws that weigh, or for all if most fail without
/// them. A very stiff draw is given up, and is one of those failures.
void Neighbourhood::settle_points(std::span<const Point> points, std::span<const double> log_ratios,
                                  std::vector<std::size_t> places, NeighbourScores& found,
                                  std::span<Rung> rungs) const {
  std::vector<Rung> lent = rungs_;
  std::ranges::sort(lent);
  control(points, places, lent.empty() ? 1 : lent[lent.size() / 2].level, found, rungs);
  if (!controller_.ladder().has_dear_levels()) return;

  const auto fails = [&](std::size_t k) { return std::isnan(found.log_likelihoods[k]); };
  const bool most_fail =
      anchors_.empty() && 2 * std::ranges::count_if(places, fails) > std::ssize(places);
  const double log_mean = log_mean_.value_or(
      log_mean_weight(std::span(found.log_likelihoods).first(points.size()), log_ratios));
  std::erase_if(places, [&](std::size_t k) {
    if (fails(k)) return !most_fail;
    return found.errors[k] == 0 || found.log_likelihoods[k] + found.errors[k] + log_ratios[k] <
                                       log_mean + std::log(kSlight);
  });
  control(points, places, Query{}.dearest_level, found, rungs);
}

/// The place of one of `others`, but never that of the point itself.
std::size_t Neighbourhood::nearest(const Point& point, std::span<const Point> others) const {
  return std::ranges::min(indices(others.size()), {}, [&](std::size_t k) {
    double sum = &others[k] == &point ? kInfinity : 0;
    for (std::size_t j = 0; j < spreads_.size(); ++j)
      sum += square((point[j] - others[k][j]) / spreads_[j]);
    return sum;
  });
}

/// At so many levels below their lenders'. NaN where that fails.
std::vector<double> Neighbourhood::borrowed(std::span<const Point> points,
                                            std::span<const std::size_t> places, int drop) {
  const Ladder& ladder = controller_.ladder();
  const Runs anchors = runs_of(anchors_, indices(anchors_.size()));
  std::vector<double> sums;
  in_parts(places, [&](std::span<const std::size_t> part) {
    const std::size_t first = sums.size();
    sums.resize(first + part.size());
    const Runs runs = runs_of(points, part);
    std::vector<std::size_t> lent;  // For each run, that of the anchors.
    std::vector<Rung> rungs;
    for (const std::size_t place : part) {
      for (std::size_t k = 0, lender = nearest(points[place], anchors_); k < each_; ++k)
        rungs.push_back(rungs_[lent.emplace_back(lender * each_ + k)]);
    }
    for (const auto& [rung, members] : by_rung(rungs)) {
      std::vector<std::size_t> used;
      std::map<std::size_t, std::size_t> place_of;
      std::vector<std::size_t> lenders;
      for (const std::size_t k : members) {
        const auto [entry, is_new] = place_of.emplace(lent[k], used.size());
        if (is_new) used.push_back(lent[k]);
        lenders.push_back(entry->second);
      }
      const std::vector<RunSummary> own = ladder.method(rung).values_near(
          runs.subset(members), ladder.compares(rung) ? std::max(rung.level - drop, 0) : rung.level,
          anchors.subset(used), lenders);
      for (std::size_t k = 0; k < members.size(); ++k) {
        sums[first + members[k] / each_] += own[k].ok() ? own[k].log_likelihood : kMissing;
        if (!own[k].ok()) last_failure_ = own[k].status;
      }
    }
  });
  return sums;
}

/// All of these points become anchors. A bias that their loans share is taken out, and counts only
/// by how poorly they know it.
void Neighbourhood::choose_anchors(std::span<const Point> points,
                                   std::span<const double> log_ratios, NeighbourScores& found) {
  has_chosen_ = true;
  std::vector<Rung> rungs(points.size() * each_);
  settle_points(points, log_ratios, indices(points.size()), found, rungs);
  const double log_total =
      log_mean_weight(std::span(found.log_likelihoods).first(points.size()), log_ratios) +
      std::log(points.size());
  std::vector<std::size_t> sound;
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (std::isnan(found.log_likelihoods[k])) continue;
    sound.push_back(k);
    anchors_.push_back(points[k]);
    std::copy_n(&rungs[k * each_], each_, std::back_inserter(rungs_));
  }
  if (anchors_.size() < 2) return;
  spreads_ = spreads_of(anchors_);
  for (int drop = std::ranges::max(rungs_, {}, &Rung::level).level; drop >= 0; --drop) {
    const std::vector<double> values = borrowed(anchors_, indices(anchors_.size()), drop);
    double bias = 0;
    double squares = 0;
    double concentration = 0;
    double inherited = 0;
    for (const double* tried = values.data(); const std::size_t k : sound) {
      const double weight = std::exp(found.log_likelihoods[k] + log_ratios[k] - log_total);
      const double miss = *tried++ - found.log_likelihoods[k];
      inherited += weight * square(found.errors[k]);
      if (std::isnan(miss)) continue;  // Such a point gets full control.
      bias += weight * miss;
      squares += weight * square(miss);
      concentration += square(weight);
    }
    const double variance = std::max(squares - (1 - square(concentration)) * square(bias), 0.0);
    if (!(variance <= square(allowance_))) continue;
    loan_ = {drop, bias, std::sqrt(variance + inherited)};
    return;
  }
}

NeighbourScores Neighbourhood::score(std::span<const Point> points,
                                     std::span<const double> log_ratios) {
  constexpr std::size_t kPointsForAnAnchor = 128;
  constexpr std::size_t kFewestAnchors = 16;
  NeighbourScores found{std::vector(points.size(), kMissing), std::vector(points.size(), 0.0)};
  if (points.empty()) return found;
  each_ = runs_of(points, indices(1)).count();
  const Ladder& ladder = controller_.ladder();
  const std::size_t anchors = std::max(kFewestAnchors, points.size() / kPointsForAnAnchor);
  const bool chooses = !has_chosen_ && points.size() > 2 * anchors &&
                       (ladder.compares({}) || ladder.has_more_rungs());
  std::vector<std::size_t> left = indices(points.size());
  if (chooses) {
    choose_anchors(points.first(anchors), log_ratios, found);
    left.erase(left.begin(), left.begin() + anchors);
  }
  if (loan_) {
    const std::vector<double> values = borrowed(points, left, loan_->drop);
    for (std::size_t k = 0; k < left.size(); ++k) {
      found.log_likelihoods[left[k]] = values[k] - loan_->bias;
      found.errors[left[k]] = loan_->error;
    }
    if (chooses) log_mean_ = log_mean_weight(found.log_likelihoods, log_ratios);
    for (std::size_t k = 0; k < points.size() && ladder.has_dear_levels(); ++k) {
      if (std::isnan(found.log_likelihoods[k])) continue;
      sound_.push_back(points[k]);
      sound_values_.push_back(found.log_likelihoods[k]);
    }
    // No outsize weight may rest on what was borrowed. Nor may a failure, unless more detail is
    // dear, and would have a slight weight at its nearest neighbour's likelihood.
    std::erase_if(left, [&](std::size_t k) {
      const double shift = log_ratios[k] - log_mean_.value_or(0);
      if (!std::isnan(found.log_likelihoods[k]))
        return found.log_likelihoods[k] + shift <= std::log(kOutsize);
      return !sound_.empty() &&
             sound_values_[nearest(points[k], sound_)] + shift < std::log(kSlight);
    });
  }
  settle_points(points, log_ratios, std::move(left), found, {});
  if (found.cause == Status::kOk &&
      std::ranges::any_of(found.log_likelihoods, [](double value) { return std::isnan(value); }))
    found.cause = last_failure_;
  return found;
}

}  // namespace momenta::detail
