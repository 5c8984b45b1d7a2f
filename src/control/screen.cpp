#include "src/control/screen.hpp"

#include <algorithm>
#include <cmath>

#include "src/formula/calculus.hpp"
#include "src/methods/validation.hpp"
#include "src/program/features.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {

struct ScreenPlan {
  /// The outputs of `at_state`.
  enum Output { kStepVariance, kUsualSurprise, kStiffness };

  Layout layout;
  LikelihoodShape sensor;
  bool is_linear;     ///< Whether the dynamics are, and a law near a normal one stays so.
  bool is_normal;     ///< Whether every law is.
  bool has_features;  ///< Whether any formula has a scale.
  bool is_steady;     ///< Whether those have neither time nor inputs.
  CompiledProgram initial, at_state;
  CompiledProgram in_window;  ///< The scales of the sensor and the dynamics in a cell,
  CompiledProgram on_way;     ///< and of the dynamics alone, there and in a diffusion's interval.
};

namespace {

/// Of a normal law with the observation's variance: minus its log density at the mean.
Expression usual_surprise(const Trace& trace) {
  constexpr double kOfACount = 0.16;  // Added to its variance: a certain count then has none.
  Expression sum;
  for (std::size_t k = 0; k < trace.kinds.size(); ++k) {
    const bool counts = trace.kinds[k] == ObservationLaw::Kind::kCount;
    const Expression variance = trace.observation_moments[2 * k + 1] + (counts ? kOfACount : 0);
    sum += trace.graph->symbol(Symbol::kPresent, static_cast<int>(k)) * 0.5 *
           (log(variance) + kLogTwoPi);
  }
  return sum;
}

ScreenPlan compile_screen(const Trace& trace) {
  ScreenPlan plan;
  Layout& layout = plan.layout = layout_of(trace.info);
  plan.sensor = likelihood_shape(trace);
  const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
  const Expressions motion = dynamics_of(trace);
  Expression variance = diffuses ? motion[1] * trace.interval : 0;
  for (std::size_t at = 0; at < motion.size() && !diffuses; at += kPartSize)
    variance = max(variance, motion[at + kPartVariance]);
  const Expression slope = diffuses ? Calculus().resolve(derivative(motion[0], 0)) : 0;
  const std::size_t mean_at = diffuses ? 0 : 1;
  plan.is_linear = motion.size() <= kPartSize && is_affine(motion[mean_at], true) &&
                   !uses_state(motion[mean_at + 1]);

  Expressions all = plan.sensor.is_heavy ? Expressions{} : sensor_signals(trace);
  all.insert(all.end(), motion.begin(), motion.end());
  const Expression in_window = scales_spanned(all, cell_of(trace));
  const Expression now = trace.graph->symbol(Symbol::kTime);
  const Expression in_time =
      diffuses ? scales_spanned(motion, {Symbol::kTime, now - trace.interval, now}) : 0;
  plan.has_features = !Graph::is_zero(in_window) || !Graph::is_zero(in_time);
  plan.is_steady = !any_uses(all, Symbol::kTime) && !any_uses(all, Symbol::kInput);
  plan.is_normal =
      plan.is_linear && trace.initial.components.size() == 1 && is_linear_normal_observation(trace);
  plan.initial = compile(components_of(trace.initial), layout);
  plan.at_state =
      compile(clamped(trace, {variance, plan.sensor.is_plain ? 0 : usual_surprise(trace),
                              abs(slope) * trace.interval}),
              layout);
  plan.in_window = compile({in_window}, layout);
  plan.on_way = compile({scales_spanned(motion, cell_of(trace)), in_time}, layout);
  return plan;
}

const ScreenPlan& screen_plan(const Trace& trace) {
  return derived(trace, {}, [&] { return compile_screen(trace); });
}

/// The mean of the initial law, and a variance that covers all of its components.
std::array<double, 2> initial_spread(const ScreenPlan& plan, std::span<const double> parameters,
                                     double time) {
  HostProgram<> law(plan.initial, plan.layout, parameters);
  law.set_step(time);
  law.run();
  double mean = 0;
  double variance = 0;
  for (int k = 0; k < law.outputs(); k += kPartSize) mean += law.output(k) * law.output(k + 1);
  for (int k = 0; k < law.outputs(); k += kPartSize)
    variance = std::max(variance, square(law.output(k + 1) - mean) + law.output(k + 2));
  return {mean, variance};
}

}  // namespace

void RunScreen::add(const Call& call, const Runs& runs, std::size_t run, const DataView& rows,
                    const RunView& found) {
  constexpr double kWindow = 5;  // Deviations either side, with nodes about one apart.
  constexpr double kDrift = 1;   // Deviations that a law may move before it is looked at again.
  constexpr double kAllowance =
      2;                           // A row's surprise beyond the usual, which is a half on average.
  constexpr double kDropped = 10;  // Minus the logarithm of a weight that moments lose sight of.
  const ScreenPlan& plan = screen_plan(call.trace);
  const std::size_t first = std::exchange(rows_, rows_ + found.rows);
  if (!suspect_ && (plan.sensor.is_heavy || found.summary().tail_rows > 0)) suspect_ = first;
  if (suspect_ || (plan.sensor.is_plain && !plan.has_features)) return;

  const std::span<const double> parameters = runs.parameters(run);
  if (!last_) {
    const double start = start_of(rows, runs.source(run), call.options);
    const auto [mean, variance] = initial_spread(plan, parameters, start);
    last_ = {start, mean, variance};
  }
  HostProgram<> at_state(plan.at_state, plan.layout, parameters);
  HostProgram<> in_window(plan.in_window, plan.layout, parameters);
  HostProgram<> on_way(plan.on_way, plan.layout, parameters);
  const Range& range = call.trace.info.ranges[0];
  const std::size_t inputs = plan.layout.inputs;
  const std::size_t width = plan.layout.observations;
  Law seen{kMissing, kMissing, kMissing};  // Its time is the interval.
  for (std::size_t k = 0; k < found.rows_done(); ++k) {
    const std::size_t at = rows.offsets[runs.source(run)] + k;
    const Law now{rows.times[at], found.result.means[found.first_row + k],
                  found.result.covariances[found.first_row + k]};
    const Law before = std::exchange(*last_, now);
    const double gap = now.time - before.time;
    const double held = std::max(before.variance, now.variance);
    const bool is_seen = plan.is_steady && width == 1 && gap <= 1.1 * seen.time &&
                         held <= 1.2 * seen.variance &&
                         square(now.mean - seen.mean) <= kDrift * kDrift * seen.variance;
    if (!is_seen) {
      seen = {gap, now.mean, held};
      const double observed = 0;
      for (HostProgram<>* program : {&at_state, &in_window, &on_way})
        program->set_step(
            now.time, gap, rows.inputs.subspan(at * inputs, inputs),
            width == 1 ? std::span(&observed, 1) : rows.observations.subspan(at * width, width));
      const double reach =
          kWindow * std::sqrt(held + at_state.at(now.mean).output(ScreenPlan::kStepVariance));
      const double low = std::min(before.mean, now.mean);
      const double high = std::max(before.mean, now.mean);
      in_window.at(now.mean, std::max(low - reach, range.lower),
                   std::min(high + reach, range.upper));
      on_way.at(now.mean, low, high);
      if (in_window.output(0) > 2 * kWindow * kResolvedScales ||
          std::max(on_way.output(0), on_way.output(1)) > kResolvedScales)
        suspect_ = first + k;
    }
    if (!plan.sensor.is_plain && !found.result.log_likelihoods.empty()) {
      const double own = -found.result.log_likelihoods[found.first_row + k];
      if (own != 0)
        surprise_ = std::max(
            0.0, surprise_ + own - at_state.output(ScreenPlan::kUsualSurprise) - kAllowance);
      if (surprise_ > kDropped) suspect_ = first + k;
    }
    if (suspect_) return;
  }
}

bool wants_tails(const Call& call, const Query& query) {
  // Later rows may give weight to a light mode, with no surprise in any one of them.
  if (query.smooths() && !screen_plan(call.trace).sensor.is_plain) return true;
  return query.outputs.distributions && !screen_plan(call.trace).is_normal;
}

bool goes_ahead(const Call& call, const Runs& runs, std::size_t run, const DataView& rows) {
  constexpr double kLongRow = 1;  // The drift's slope times the interval: several substeps.
  const ScreenPlan& plan = screen_plan(call.trace);
  if (plan.sensor.is_heavy) return true;
  if (plan.is_linear) return false;
  if (call.trace.info.dynamics != Dynamics::kDiffusion) return true;
  if (runs.rows(run) == 0) return false;
  const std::size_t first = rows.offsets[runs.source(run)];
  const double start = start_of(rows, runs.source(run), call.options);
  const double gap =
      (rows.times[first + runs.rows(run) - 1] - start) / static_cast<double>(runs.rows(run));
  const auto [mean, variance] = initial_spread(plan, runs.parameters(run), start);
  HostProgram<> at_state(plan.at_state, plan.layout, runs.parameters(run));
  at_state.set_step(start, gap,
                    rows.inputs.subspan(first * plan.layout.inputs, plan.layout.inputs));
  const double reach =
      2 * std::sqrt(variance + at_state.at(mean).output(ScreenPlan::kStepVariance));
  return std::ranges::any_of(std::array{mean - reach, mean + reach}, [&](double x) {
    return at_state.at(x).output(ScreenPlan::kStiffness) > kLongRow;
  });
}

}  // namespace momenta::detail
