// The steps that take a group's runs to each row. All its runs share them, so the host makes them
// once, whatever the executor.
#pragma once

#include <map>

#include "src/methods/mesh/chain.hpp"
#include "src/methods/mesh/job.hpp"
#include "src/methods/mesh/node_table.hpp"
#include "src/methods/mesh/normal_masses.hpp"

namespace momenta::detail {

/// Real gives the lanes to work on.
template <class Real>
class Transitions {
 public:
  Transitions(const MeshJob& job, const MeshGroup& group)
      : job_(job),
        plan_(*job.plan),
        grid_(*group.grid),
        rows_(group.timeline),
        masses_(grid_, plan_.range),
        motion_(plan_.motion, plan_, group),
        after_(plan_.after, plan_, group),
        asked_(plan_.needs, plan_, group),
        time_scales_(plan_.time_scales, plan_, group),
        needs_{std::vector(grid_.size(), kInfinity), std::vector(grid_.size(), 0.0),
               std::vector(grid_.size(), Status::kOk)} {
    std::vector<double> gaps;
    for (std::size_t row = 0; row < rows_.times.size(); ++row) {
      if (rows_.gap(row) > 0) gaps.push_back(rows_.gap(row));
    }
    if (gaps.empty()) return;
    std::ranges::nth_element(gaps, gaps.begin() + gaps.size() / 2);
    usual_gap_ = gaps[gaps.size() / 2];
    is_even_ = std::ranges::all_of(gaps, [&](double gap) { return is_usual(gap); });
  }

  std::vector<double> initial_masses() {
    std::vector<NormalPart> parts = initial_parts(plan_, rows_);
    weigh_within(plan_.range, parts);
    std::vector<double> masses(BandMatrix::padded(grid_.size()));
    for (const NormalPart& part : parts) {
      masses_.add(part, masses_.support(part),
                  [&](int p) { return &masses[p * BandMatrix::kRows]; });
    }
    return masses;
  }

  /// From the law that was written for the row before: its `after`, and then the motion. They last
  /// until the next call.
  const Steps& to_row(std::size_t row) {
    const double gap = is_usual(rows_.gap(row)) ? usual_gap_ : rows_.gap(row);
    const bool follows = plan_.has_after && row > 0;
    const bool is_alone = plan_.reads_time || (follows && plan_.after_varies);
    key_.assign({gap, is_alone ? static_cast<double>(row) : follows ? -1 : -2});
    if (plan_.reads_inputs) std::ranges::copy(rows_.inputs_of(row), std::back_inserter(key_));
    if (const auto found = known_.find(key_); found != known_.end()) return found->second;

    latest_.clear();
    if (follows) latest_.push_back(after_step(row - 1));
    if (gap > 0) append_motion(row, gap, latest_);
    std::size_t bytes = sizeof(Steps) + latest_.size() * sizeof(latest_[0]);
    for (std::size_t k = 0; k < latest_.size(); ++k) {
      if (k == 0 || latest_[k] != latest_[k - 1])
        bytes += latest_[k]->forward().entries().size_bytes();
    }
    if (!known_.empty() && bytes_ + bytes > kMostBytes) return latest_;
    bytes_ += bytes;
    return known_[key_] = latest_;
  }

  /// Over the rows so far, if the job is a probe.
  const DynamicsNeeds& needs() const { return needs_; }

 private:
  static constexpr std::size_t kMostBytes = std::size_t{48} << 20;  ///< Of rows that are kept.

  /// Even times differ in their last digits.
  bool is_usual(double gap) const {
    constexpr double kSlack = 1e-9;
    return std::abs(gap - usual_gap_) <= kSlack * usual_gap_;
  }

  void append_motion(std::size_t row, double gap, Steps& steps) {
    const std::span<const double> inputs = rows_.inputs_of(row);
    const double start = rows_.before(row);
    if (plan_.is_integrated) {
      steps.push_back(std::make_shared<Step>(integrated(start, gap, inputs)));
    } else if (plan_.dynamics == Dynamics::kTransition) {
      steps.push_back(std::make_shared<Step>(transition(start + 0.5 * gap, gap, inputs)));
    } else if (!plan_.reads_time) {
      append_steady(gap, inputs, steps);
    } else if (plan_.dynamics == Dynamics::kDiscrete) {
      for (int k = 1; k <= std::lround(gap); ++k)
        steps.push_back(std::make_shared<Step>(transition(start + k, 1, inputs)));
    } else {
      each_substep(start, gap, gap, inputs, [&](double middle, double length) {
        note_needs(middle, length, inputs);
        make_chain(length);
        Powers<Real>(chain_->short_step(tick_), 1, false).append(length / tick_, steps);
      });
    }
  }

  /// Dynamics that do not change: one step's squares serve every interval.
  void append_steady(double gap, std::span<const double> inputs, Steps& steps) {
    const bool diffuses = plan_.dynamics == Dynamics::kDiffusion;
    const bool is_shared = !plan_.reads_inputs;
    if (!is_shared || !powers_) {
      if (diffuses) {
        motion_.evaluate(rows_.start, gap, inputs);
        note_needs(rows_.start, gap, inputs);
        make_chain(is_shared ? usual_gap_ : gap);
      }
      powers_.emplace(diffuses ? chain_->short_step(tick_) : transition(rows_.start, 1, inputs),
                      is_shared ? rows_.times.size() : 1, is_shared && !is_even_);
      usual_.clear();
    }
    if (is_shared && is_even_ && !usual_.empty()) {
      steps.insert(steps.end(), usual_.begin(), usual_.end());
      return;
    }
    const double count = diffuses ? std::floor(gap / tick_) : std::round(gap);
    usual_.clear();
    powers_->append(count, usual_);
    if (diffuses && gap > count * tick_)
      usual_.push_back(std::make_shared<Step>(chain_->short_step(min(tick_, gap - count * tick_))));
    steps.insert(steps.end(), usual_.begin(), usual_.end());
  }

  /// A diffusion that changes with time is frozen at its mean over each substep, which is of second
  /// order as the chain is. A substep is halved until nothing can lie within it unseen. Calls
  /// visit(middle, length) with the means in motion_.
  template <class Visit>
  void each_substep(double start, double length, double gap, std::span<const double> inputs,
                    const Visit& visit) {
    constexpr double kJumpShare = 1e-3;  // Of the row: how closely level 0 locates a jump.
    const double share = std::ldexp(1, -job_.level);
    const double middle = start + 0.5 * length;
    bool is_long = length > min(job_.max_step, share * gap * (1 + kJumpShare));
    if (!is_long && length > share * share * kJumpShare * gap) {
      time_scales_.evaluate(middle, length * (1 - kJumpShare), inputs);
      is_long = std::any_of(time_scales_[0], time_scales_[0] + grid_.size(),
                            [&](double scales) { return scales > share * kResolvedScales; });
    }
    if (is_long) {
      each_substep(start, 0.5 * length, gap, inputs, visit);
      return each_substep(middle, 0.5 * length, gap, inputs, visit);
    }
    motion_.average(middle, length, inputs);
    visit(middle, length);
  }

  /// Over substeps of dx = (a x + b) dt + √v dW, the law stays normal about slope x + shift.
  BandMatrix integrated(double start, double gap, std::span<const double> inputs) {
    double slope = 1;
    double shift = 0;
    double variance = 0;
    each_substep(start, gap, gap, inputs, [&](double /*middle*/, double length) {
      const double rate = motion_[0][0];
      const double factor = std::exp(rate * length);
      slope *= factor;
      shift = factor * shift + motion_[1][0] * growth(rate, length);
      variance = square(factor) * variance + motion_[2][0] * growth(2 * rate, length);
    });
    return from_parts(1, [&](int /*k*/, int j) {
      const double mean = slope * grid_.nodes[j] + shift;
      needs_.widest[j] = min(needs_.widest[j], max(kOverlap * std::sqrt(variance) / slope,
                                                   variance / std::abs(mean - grid_.nodes[j])));
      return NormalPart{1, mean, variance};
    });
  }

  /// From motion_. Its tick divides the interval by a power of two.
  void make_chain(double interval) {
    constexpr double kLeastTicks = 16;     // So that a step has tails, even if few nodes leave.
    constexpr double kMostTicks = 0x1p40;  // A node that is left sooner is left at once.
    for (int i = 0; i < grid_.size(); ++i) {
      if (std::isnan(motion_[0][i] + motion_[1][i])) needs_.faults[i] = Status::kDynamicsNotFinite;
      if (motion_[1][i] < 0) needs_.faults[i] = Status::kInvalidCovariance;
    }
    chain_.emplace(grid_, plan_.range, plan_.walls, motion_[0], motion_[1], kMostTicks / interval);
    const double ticks = max(kLeastTicks, chain_->fastest() * interval);
    tick_ = std::ldexp(interval, -static_cast<int>(std::ceil(std::log2(ticks))));
  }

  BandMatrix transition(double time, double interval, std::span<const double> inputs) {
    motion_.evaluate(time, interval, inputs);
    note_needs(time, interval, inputs);
    return from_parts(motion_.outputs() / 3, [&](int k, int j) {
      return NormalPart{motion_[3 * k][j], motion_[3 * k + 1][j], motion_[3 * k + 2][j]};
    });
  }

  std::shared_ptr<Step> after_step(std::size_t row) {
    after_.evaluate(rows_.times[row], 0, rows_.inputs_of(row));
    return std::make_shared<Step>(from_parts(1, [&](int /*k*/, int j) {
      return NormalPart{1, after_[0][j], 0};
    }));
  }

  /// Column j is the mixture of part_of(k, j). A node that has no law keeps its mass.
  template <class PartOf>
  BandMatrix from_parts(int count, PartOf part_of) {
    const int size = grid_.size();
    std::vector<NormalPart> parts(count * size);
    std::vector<BandMatrix::Band> bands(parts.size());
    std::vector<BandMatrix::Band> rows(size, {size, 0});
    for (int at = 0; at < count * size; ++at) {
      const int j = at / count;
      NormalPart& part = parts[at] = part_of(at % count, j);
      if (part.fault() != Status::kOk) {
        needs_.faults[j] = part.fault();
        part = {1.0 / count, grid_.nodes[j], 0};
      }
      if (at % count == count - 1) weigh_within(plan_.range, {&parts[j * count], &part + 1});
      bands[at] = masses_.support(part);
      rows[j] = {std::min(rows[j].first, bands[at].first), std::max(rows[j].end, bands[at].end)};
    }
    BandMatrix matrix = BandMatrix::with_rows(rows);
    for (int at = 0; at < count * size; ++at)
      masses_.add(parts[at], bands[at], [&](int p) { return matrix.column(p, at / count); });
    return matrix;
  }

  void note_needs(double time, double interval, std::span<const double> inputs) {
    if (!job_.probe.is_on) return;
    asked_.evaluate(time, interval, inputs);
    for (int i = 0; i < grid_.size(); ++i) {
      needs_.widest[i] = min(needs_.widest[i], asked_[0][i]);
      needs_.scales[i] = max(needs_.scales[i], asked_[1][i]);
    }
  }

  const MeshJob& job_;
  const MeshPlan& plan_;
  const MeshGrid& grid_;
  Timeline rows_;
  NormalMasses<Real> masses_;
  NodeTable<Real> motion_, after_, asked_, time_scales_;
  DynamicsNeeds needs_;
  double usual_gap_ = 0;  ///< The median.
  bool is_even_ = true;

  std::optional<Chain> chain_;
  double tick_ = 0;  ///< The length of its short step.
  std::optional<Powers<Real>> powers_;
  Steps usual_;  ///< Those of the last interval of steady dynamics.

  std::map<std::vector<double>, Steps> known_;
  std::size_t bytes_ = 0;
  std::vector<double> key_;
  Steps latest_;
};

}  // namespace momenta::detail
