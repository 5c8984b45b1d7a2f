// Carries a block of nodes at a time. Real gives the lanes to work on.
#pragma once

#include <optional>

#include "src/backends/watch.hpp"
#include "src/methods/lattice/job.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail::lattice {

template <class Real>
class LaneCarrier final : public Carrier {
 public:
  LaneCarrier(const LatticeJob& job, Watch& watch)
      : plan_(*job.plan),
        d_(plan_.layout.states),
        moving_(static_cast<int>(plan_.moving.size())),
        level_(job.level),
        max_step_(job.options.max_step),
        watch_(watch),
        x_(d_ * kWidth, 0.0),
        peaks_(moving_ * kWidth, 0.0),
        slopes_(kStages * peaks_.size(), 0.0) {}

  void prepare(const RunRows& rows) override {
    rows_ = rows;
    initial_.emplace(plan_.initial, plan_.layout, rows.parameters);
    motion_.emplace(plan_.motion, plan_.layout, rows.parameters);
    after_.emplace(plan_.after, plan_.layout, rows.parameters);
    score_.emplace(plan_.score, plan_.layout, rows.parameters);
    initial_->set_step(rows.start, 0,
                       rows.inputs.first(rows.times.empty() ? 0 : plan_.layout.initial_inputs));
  }

  void carry(Nodes& nodes, std::size_t first, std::size_t from, std::size_t end) override {
    nodes.states.resize(nodes.size() * d_);
    for (; first < nodes.size(); first += kBlock) {
      watch_.report(0);
      const int count = static_cast<int>(std::min<std::size_t>(kBlock, nodes.size() - first));
      const auto node = [&](int k) { return first + std::min(k, count - 1); };
      if (from == 0) start(nodes, node);
      for (int n = 0; n < d_ * kBlock && from > 0; ++n)
        entry(n / kBlock, n % kBlock) = nodes.states[node(n % kBlock) * d_ + n / kBlock];
      std::ranges::fill(peaks_, Real(0.0));
      step_ = kInfinity;
      for (std::size_t row = from; row < end; ++row) {
        move(row);
        const bool observes = rows_.observes(row);
        if (observes) evaluate(*score_, rows_.times[row], 0, row, rows_.observed_at(row));
        for (int k = 0; k < count; ++k) {
          nodes.past[first + k] += nodes.last[first + k];
          nodes.last[first + k] =
              observes ? lane(score_->output(0, k / kLanes<Real>), k % kLanes<Real>) : 0;
        }
      }
      for (int n = 0; n < count * d_; ++n) {
        const double x = nodes.states[first * d_ + n] = entry(n % d_, n / d_);
        if (!is_finite(x)) nodes.past[first + n / d_] = kMissing;
      }
    }
  }

 private:
  static constexpr int kWidth = 4;
  static constexpr int kBlock = kWidth * kLanes<Real>;
  static constexpr int kStages = 7;
  using Formulas = HostProgram<Real, kWidth>;

  Real& state(int i, int pack) { return x_[i * kWidth + pack]; }
  double& entry(int i, int k) { return lane(state(i, k / kLanes<Real>), k % kLanes<Real>); }

  void start(const Nodes& nodes, const auto& node) {
    const int variates = plan_.variates();
    for (int n = 0; n < variates * kBlock; ++n) {
      const int k = n % kBlock;
      lane(initial_->input(VaryingSlots::variates(d_) + n / kBlock, k / kLanes<Real>),
           k % kLanes<Real>) = nodes.variates[node(k) * variates + n / kBlock];
    }
    initial_->run();
    take_all(*initial_);
  }

  void take_all(const Formulas& formulas) {
    for (int n = 0; n < d_ * kWidth; ++n)
      x_[n] = plan_.walls[n / kWidth].clamped(formulas.output(n / kWidth, n % kWidth));
  }

  void place(Formulas& formulas) {
    for (int n = 0; n < d_ * kWidth; ++n)
      formulas.input(VaryingSlots::kState + n / kWidth, n % kWidth) = x_[n];
  }

  void evaluate(Formulas& formulas, double time, double interval, std::size_t row,
                std::span<const double> observed = {}) {
    formulas.set_step(time, interval, rows_.inputs_of(row), observed);
    place(formulas);
    formulas.run();
  }

  void move(std::size_t row) {
    if (row > 0 && !plan_.after.outputs.empty()) {
      evaluate(*after_, rows_.times[row - 1], 0, row - 1, rows_.observed_at(row - 1));
      take_all(*after_);
    }
    const double gap = rows_.gap(row);
    if (gap == 0 || moving_ == 0) return;
    if (plan_.dynamics == Dynamics::kDiffusion) return integrate(row);
    if (plan_.dynamics == Dynamics::kTransition) return jump(rows_.before(row) + gap / 2, gap, row);
    for (int k = 1; k <= std::lround(gap); ++k) jump(rows_.before(row) + k, 1, row);
  }

  void jump(double time, double interval, std::size_t row) {
    evaluate(*motion_, time, interval, row);
    for (int n = 0; n < moving_ * kWidth; ++n) keep(n, motion_->output(n / kWidth, n % kWidth));
  }

  /// n counts the packs of the moving states.
  Real& moving_state(int n) { return state(plan_.moving[n / kWidth], n % kWidth); }
  void keep(int n, const Real& x) {
    moving_state(n) = plan_.walls[plan_.moving[n / kWidth]].clamped(x);
  }

  /// By Dormand and Prince's pair of orders 5 and 4. The nodes of a block share their steps.
  void integrate(std::size_t row) {
    constexpr int kMostSteps = 100'000;
    constexpr double kShortest =
        1e-10;  // Of the gap. A jump in the drift is crossed in such a step.
    const double gap = rows_.gap(row);
    // What changes with time is looked at more closely by each level, so that they do not miss
    // alike.
    const double longest =
        std::min(max_step_, plan_.reads_time ? std::ldexp(gap, -2 - level_) : gap);
    const double tolerance = 1e-5 * std::pow(0.1, std::min(level_, 6));
    evaluate(*motion_, rows_.before(row), 0, row);
    keep_slopes(0);
    double done = 0;
    for (int steps = 0; done < gap; ++steps) {
      if (steps > kMostSteps + gap / longest) {
        std::ranges::fill(x_, Real(kMissing));
        return;
      }
      const double h = std::min({step_, longest, gap - done});
      const double error = try_step(row, rows_.before(row) + done, h) / tolerance;
      const bool is_taken = error <= 1 || h <= kShortest * gap;
      const double next = h * std::clamp(0.9 * std::pow(error + 1e-10, -0.2), 0.2, 5.0);
      step_ = std::max(is_taken && h < step_ && step_ < kInfinity ? std::max(step_, next) : next,
                       kShortest * gap);
      if (!is_taken) continue;
      done = h == gap - done ? gap : done + h;
      for (int n = 0; n < moving_ * kWidth; ++n) {
        keep(n, stage_state(n));
        peaks_[n] = max(peaks_[n], abs(moving_state(n)));
      }
      keep_slopes(0);
    }
  }

  Real& stage_state(int n) {
    return motion_->input(VaryingSlots::kState + plan_.moving[n / kWidth], n % kWidth);
  }
  Real& slope(int stage, int n) { return slopes_[stage * peaks_.size() + n]; }

  void keep_slopes(int stage) {
    for (int n = 0; n < moving_ * kWidth; ++n)
      slope(stage, n) = motion_->output(n / kWidth, n % kWidth);
  }

  /// Leaves the step's end as the stage's state, and returns its largest relative error.
  double try_step(std::size_t row, double time, double h) {
    static constexpr std::array<double, kStages> kTimes{0,       1.0 / 5, 3.0 / 10, 4.0 / 5,
                                                        8.0 / 9, 1,       1};
    static constexpr std::array<std::array<double, kStages - 1>, kStages> kWeights{
        {{},
         {1.0 / 5},
         {3.0 / 40, 9.0 / 40},
         {44.0 / 45, -56.0 / 15, 32.0 / 9},
         {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
         {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
         {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}};
    static constexpr std::array<double, kStages> kErrors{
        71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
    constexpr double kOfPeak = 1e-2;  // A state that has fallen further no longer sets the steps.
    constexpr double kFailed = 1e10;
    for (int stage = 1; stage < kStages; ++stage) {
      for (int n = 0; n < moving_ * kWidth; ++n) {
        Real sum = 0.0;
        for (int k = 0; k < stage; ++k) sum += kWeights[stage][k] * slope(k, n);
        stage_state(n) = moving_state(n) + h * sum;
      }
      if (plan_.reads_time) motion_->set_step(time + kTimes[stage] * h, 0, rows_.inputs_of(row));
      motion_->run();
      keep_slopes(stage);
    }
    Real worst = 0.0;
    for (int n = 0; n < moving_ * kWidth; ++n) {
      Real sum = 0.0;
      for (int k = 0; k < kStages; ++k) sum += kErrors[k] * slope(k, n);
      const Real size =
          max(max(abs(moving_state(n)), abs(stage_state(n))), kOfPeak * peaks_[n] + 1e-300);
      const Real error = h * abs(sum) / size;
      // A node that is lost already asks for nothing.
      worst = max(worst, where(is_finite(error), error,
                               where(is_finite(slope(0, n)), Real(kFailed), Real(0.0))));
    }
    double largest = 0;
    for (int i = 0; i < kLanes<Real>; ++i) largest = std::max(largest, lane(worst, i));
    return largest;
  }

  const LatticePlan& plan_;
  int d_, moving_, level_;
  double max_step_;
  Watch& watch_;
  RunRows rows_{};
  std::optional<Formulas> initial_, motion_, after_, score_;
  std::vector<Real> x_, peaks_, slopes_;
  double step_ = kInfinity;  ///< The next to try.
};

}  // namespace momenta::detail::lattice
