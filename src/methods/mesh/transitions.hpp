// The steps that take a group's runs to each row. All its runs share them, so the host makes them
// once, whatever the executor.
#pragma once

#include <map>

#include "src/methods/mesh/motion.hpp"
#include "src/methods/mesh/powers.hpp"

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
        is_swept_once_(group.batch.runs == 1 && !job.smooths),
        motion_(plan_, group, rows_.parameters),
        asked_(plan_.needs, plan_, grid_, rows_.parameters),
        time_scales_(plan_.time_scales, plan_, grid_, rows_.parameters),
        widest_(grid_.size(), kInfinity),
        scales_(grid_.size()) {
    std::vector<double> gaps;
    for (std::size_t row = 0; row < rows_.times.size(); ++row) {
      if (rows_.gap(row) > 0) gaps.push_back(rows_.gap(row));
    }
    if (gaps.empty()) return;
    std::ranges::nth_element(gaps, gaps.begin() + gaps.size() / 2);
    usual_gap_ = gaps[gaps.size() / 2];
    is_even_ = std::ranges::all_of(gaps, [&](double gap) { return is_usual(gap); });
  }

  Masses<Real>& masses() { return motion_.masses(); }
  std::vector<double> initial_masses() { return motion_.initial_masses(); }

  /// From the law that was written for the row before: its `after`, and then the motion. They last
  /// until the next call.
  const Steps<Real>& to_row(std::size_t row) {
    const double gap = is_usual(rows_.gap(row)) ? usual_gap_ : rows_.gap(row);
    const bool follows = plan_.has_after && row > 0;
    const bool is_alone = plan_.reads_time || (follows && plan_.after_varies);
    key_.assign({gap, is_alone ? static_cast<double>(row) : follows ? -1 : -2});
    if (plan_.reads_inputs) std::ranges::copy(rows_.inputs_of(row), std::back_inserter(key_));
    if (const auto found = known_.find(key_); found != known_.end()) return found->second;

    latest_.clear();
    if (follows)
      latest_.push_back(mixtures([row](NodeMotion<Real>& own) { return own.after(row - 1); }));
    if (gap > 0) append_motion(row, gap, latest_);
    if (is_alone && is_swept_once_) return latest_;
    std::size_t bytes = sizeof latest_ + latest_.size() * sizeof(latest_[0]);
    for (std::size_t k = 0; k < latest_.size(); ++k) {
      if (k > 0 && latest_[k] == latest_[k - 1]) continue;
      for (const Step<Real>* step = latest_[k].get(); step != nullptr; step = step->root.get())
        bytes += step->forward.entries().size_bytes();
    }
    if (!known_.empty() && bytes_ + bytes > kMostBytes) return latest_;
    bytes_ += bytes;
    return known_[key_] = latest_;
  }

  /// The update by a row's exact observation.
  std::shared_ptr<Step<Real>> sighting_step(std::size_t row) {
    if (job_.probe.is_on) {
      NodeTable<Real> scales(plan_.exact_scales, plan_, grid_, rows_.parameters);
      scales.evaluate(rows_.times[row], 0, rows_.inputs_of(row));
      for (int i = 0; i < grid_.size(); ++i) scales_[i] = max(scales_[i], scales[0][i]);
    }
    return held<Real>({.forward = sighting(row).matrix(), .sighting = [row](NodeMotion<Real>& own) {
                         return own.sighting(row).matrix();
                       }});
  }

  /// It lasts until the next call.
  const ExactUpdate& sighting(std::size_t row) {
    if (!sighting_ || sighted_row_ != row) sighting_.emplace(motion_.sighting(sighted_row_ = row));
    return *sighting_;
  }

  /// Over the rows so far, if the job is a probe.
  DynamicsNeeds needs() const { return {widest_, scales_, motion_.faults()}; }

 private:
  static constexpr std::size_t kMostBytes = std::size_t{48} << 20;  ///< Of rows that are kept.

  /// Even times differ in their last digits.
  bool is_usual(double gap) const {
    constexpr double kSlack = 1e-9;
    return std::abs(gap - usual_gap_) <= kSlack * usual_gap_;
  }

  void append_motion(std::size_t row, double gap, Steps<Real>& steps) {
    const double start = rows_.before(row);
    if (plan_.is_integrated) {
      steps.push_back(integrated(row, gap));
    } else if (plan_.dynamics == Dynamics::kTransition) {
      steps.push_back(transition(start + 0.5 * gap, gap, row));
    } else if (!plan_.reads_time) {
      append_steady(row, gap, steps);
    } else if (plan_.dynamics == Dynamics::kDiscrete) {
      for (int k = 1; k <= std::lround(gap); ++k) steps.push_back(transition(start + k, 1, row));
    } else {
      for (const Substep& substep : substeps_of(row, gap)) {
        make_chain(substep, row);
        Powers<Real>(short_step(tick_), 1, kept(false)).append(substep.length / tick_, steps);
      }
    }
  }

  Kept kept(bool serves_other_counts) const { return {serves_other_counts, job_.differentiates()}; }

  /// Dynamics that do not change: one step's squares serve every interval.
  void append_steady(std::size_t row, double gap, Steps<Real>& steps) {
    const bool diffuses = plan_.dynamics == Dynamics::kDiffusion;
    const bool is_shared = !plan_.reads_inputs;
    if (!is_shared || !powers_) {
      if (diffuses) make_chain({rows_.start, is_shared ? usual_gap_ : gap}, row);
      powers_.emplace(diffuses ? short_step(tick_) : transition(rows_.start, 1, row),
                      is_shared ? rows_.times.size() : 1, kept(is_shared && !is_even_));
      usual_.clear();
    }
    if (!is_shared || !is_even_ || usual_.empty()) {
      const double count = diffuses ? std::floor(gap / tick_) : std::round(gap);
      usual_.clear();
      powers_->append(count, usual_);
      if (diffuses && gap > count * tick_)
        usual_.push_back(short_step(min(tick_, gap - count * tick_)));
    }
    steps.insert(steps.end(), usual_.begin(), usual_.end());
  }

  /// A diffusion that changes with time is frozen at its mean over each substep, which is of second
  /// order as the chain is. A substep is halved until nothing can lie within it unseen.
  std::vector<Substep> substeps_of(std::size_t row, double gap) {
    constexpr double kJumpShare = 1e-3;  // Of the row: how closely level 0 locates a jump.
    const double share = std::ldexp(1, -job_.level);
    const auto is_long = [&](const Substep& own) {
      if (own.length > min(job_.max_step, share * gap * (1 + kJumpShare))) return true;
      if (own.length <= share * share * kJumpShare * gap) return false;
      time_scales_.evaluate(own.middle, own.length * (1 - kJumpShare), rows_.inputs_of(row));
      return std::any_of(time_scales_[0], time_scales_[0] + grid_.size(),
                         [&](double scales) { return scales > share * kResolvedScales; });
    };
    std::vector<Substep> done;
    for (std::vector<Substep> left{{rows_.before(row) + 0.5 * gap, gap}}; !left.empty();) {
      const Substep own = left.back();
      left.pop_back();
      if (!is_long(own)) {
        done.push_back(own);
        continue;
      }
      for (const double side : {1, -1})
        left.push_back({own.middle + 0.25 * side * own.length, 0.5 * own.length});
    }
    return done;
  }

  /// Its tick divides the substep by a power of two.
  void make_chain(const Substep& substep, std::size_t row) {
    constexpr double kLeastTicks = 16;  // So that a step has tails, even if few nodes leave.
    note_needs(substep.middle, substep.length, row);
    chain_of_ = [substep, row](NodeMotion<Real>& own) { return own.chain(substep, row); };
    chain_.emplace(chain_of_(motion_));
    const double ticks = max(kLeastTicks, chain_->fastest() * substep.length);
    tick_ = std::ldexp(substep.length, -static_cast<int>(std::ceil(std::log2(ticks))));
  }

  std::shared_ptr<Step<Real>> short_step(double length) {
    return held<Real>({.forward = chain_->short_step(length),
                       .chain = [chain_of = chain_of_, length](NodeMotion<Real>& own) {
                         return chain_of(own).short_step(length);
                       }});
  }

  std::shared_ptr<Step<Real>> transition(double time, double interval, std::size_t row) {
    note_needs(time, interval, row);
    return mixtures([=](NodeMotion<Real>& own) { return own.transition(time, interval, row); });
  }

  /// Its needs are as MeshPlan::needs has them, which knows nothing of the integrals.
  std::shared_ptr<Step<Real>> integrated(std::size_t row, double gap) {
    const auto parts_of = [row, substeps = substeps_of(row, gap)](NodeMotion<Real>& own) {
      return own.integrated(substeps, row);
    };
    const std::vector<Part> parts = parts_of(motion_);
    const double slope =
        (parts.back().mean - parts.front().mean) / (grid_.nodes.back() - grid_.nodes.front());
    for (int j = 0; j < grid_.size(); ++j) {
      const Part& own = parts[j];
      widest_[j] = min(widest_[j], max(kOverlap * std::sqrt(own.variance) / slope,
                                       own.variance / std::abs(own.mean - grid_.nodes[j])));
    }
    return held<Real>({.forward = motion_.masses().matrix_of(parts), .parts = parts_of});
  }

  std::shared_ptr<Step<Real>> mixtures(const typename Step<Real>::Parts& parts_of) {
    return held<Real>(
        {.forward = motion_.masses().matrix_of(parts_of(motion_)), .parts = parts_of});
  }

  void note_needs(double time, double interval, std::size_t row) {
    if (!job_.probe.is_on) return;
    asked_.evaluate(time, interval, rows_.inputs_of(row));
    for (int i = 0; i < grid_.size(); ++i) {
      widest_[i] = min(widest_[i], asked_[0][i]);
      scales_[i] = max(scales_[i], asked_[1][i]);
    }
  }

  const MeshJob& job_;
  const MeshPlan& plan_;
  const MeshGrid& grid_;
  const Timeline& rows_;
  bool is_swept_once_;
  NodeMotion<Real> motion_;
  NodeTable<Real> asked_, time_scales_;
  std::vector<double> widest_, scales_;  ///< As in DynamicsNeeds.
  double usual_gap_ = 0;                 ///< The median.
  bool is_even_ = true;

  std::function<Chain(NodeMotion<Real>&)> chain_of_;
  std::optional<Chain> chain_;
  double tick_ = 0;  ///< The length of its short step.
  std::optional<Powers<Real>> powers_;
  Steps<Real> usual_;  ///< Those of the last interval of steady dynamics.

  std::optional<ExactUpdate> sighting_;
  std::size_t sighted_row_ = 0;

  std::map<std::vector<double>, Steps<Real>> known_;
  std::size_t bytes_ = 0;
  std::vector<double> key_;
  Steps<Real> latest_;
};

}  // namespace momenta::detail
