#include "src/control/screen.hpp"

#include <algorithm>
#include <cmath>

#include "src/formula/calculus.hpp"
#include "src/methods/validation.hpp"
#include "src/program/features.hpp"
#include "src/program/normal_steps.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {

namespace {

struct ScreenPlan {
  /// The outputs of `at_state`, which has the states' variances for offsets.
  enum Output { kUsualSurprise, kStiffness, kStepVariances };

  Layout layout;
  LikelihoodShape sensor;
  bool is_linear;  ///< Whether the dynamics are, and a law near a normal one stays so.
  bool has_linear_sensor;
  bool folds;  ///< Whether a polynomial sensor may give the only state two modes, at no scale that
               ///< a bound could tell.
  bool is_normal;           ///< Whether every law is.
  bool has_features;        ///< Whether any formula has a scale.
  bool is_steady;           ///< Whether those have neither time nor inputs.
  CompiledProgram initial;  ///< The means, and then variances that cover all components.
  CompiledProgram at_state;

  // These take a box, from the offsets up to the states.
  CompiledProgram in_window;  ///< The scales of the sensor and the dynamics in it,
  CompiledProgram on_way;     ///< and of the dynamics alone, there and in a diffusion's interval.
};

Stretch box_of(const Trace& trace) {
  const auto low = [&](int i) { return trace.graph->symbol(Symbol::kOffset, i); };
  Stretch box{Symbol::kState, low(0), trace.state[0]};
  for (int i = 1; i < trace.info.states; ++i) box.others.push_back({low(i), trace.state[i]});
  return box;
}

const HostProgram<>& evaluate(HostProgram<>& program, std::span<const double> states,
                              std::span<const double> offsets) {
  const int d = static_cast<int>(states.size());
  for (int i = 0; i < d; ++i) {
    program.input(VaryingSlots::kState + i) = states[i];
    program.input(VaryingSlots::offset(d) + i) = offsets[i];
  }
  program.run();
  return program;
}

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

Expressions initial_formulas(const Trace& trace) {
  const int d = trace.info.states;
  const std::vector<NormalStep> parts = steps_of(trace.initial, d);
  Expressions outputs(2 * d);
  for (int i = 0; i < d; ++i) {
    for (const NormalStep& part : parts) outputs[i] += part.weight * part.mean[i];
    for (const NormalStep& part : parts)
      outputs[d + i] =
          max(outputs[d + i], square(part.mean[i] - outputs[i]) + part.covariance[triangle(i, i)]);
  }
  return outputs;
}

/// A diffusion's fastest rate, alone or between two states, times the interval; and then what a
/// step adds to each variance, by its noise and from the other states.
Expressions step_formulas(const Trace& trace, const std::vector<NormalStep>& steps) {
  const int d = trace.info.states;
  const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
  const Expression span = diffuses ? trace.interval : 1;
  Calculus calculus;
  Expressions outputs(1 + d);
  for (const NormalStep& step : steps) {
    const auto slope = [&](int i, int j) {
      return span * calculus.resolve(derivative(step.mean[i], j));
    };
    for (int i = 0; i < d; ++i) {
      Expression added = span * step.covariance[triangle(i, i)];
      for (int j = 0; j < d; ++j) {
        if (j != i) added += square(slope(i, j)) * trace.graph->symbol(Symbol::kOffset, j);
        if (diffuses) outputs[0] = max(outputs[0], sqrt(abs(slope(i, j) * slope(j, i))));
      }
      outputs[1 + i] = max(outputs[1 + i], added);
    }
  }
  return outputs;
}

ScreenPlan compile_screen(const Trace& trace) {
  ScreenPlan plan;
  Layout& layout = plan.layout = layout_of(trace);
  plan.sensor = likelihood_shape(trace);
  const std::vector<NormalStep> steps = dynamic_steps(trace);
  Expressions motion;
  for (const NormalStep& step : steps)
    std::ranges::copy(step.formulas(), std::back_inserter(motion));
  plan.is_linear =
      steps.size() == 1 && std::ranges::none_of(steps[0].covariance, uses_state) &&
      std::ranges::all_of(steps[0].mean, [](const Expression& f) { return is_affine(f, true); });

  Expressions all = plan.sensor.is_heavy ? Expressions{} : sensor_signals(trace);
  plan.folds =
      trace.info.states == 1 && !all.empty() && Graph::is_zero(scales_spanned(all, box_of(trace)));
  all.insert(all.end(), motion.begin(), motion.end());
  const Expression in_window = scales_spanned(all, box_of(trace));
  const Expression now = trace.graph->symbol(Symbol::kTime);
  const Expression in_time =
      trace.info.dynamics == Dynamics::kDiffusion
          ? scales_spanned(motion, {Symbol::kTime, now - trace.interval, now})
          : 0;
  plan.has_features = !Graph::is_zero(in_window) || !Graph::is_zero(in_time);
  plan.is_steady = !any_uses(all, Symbol::kTime) && !any_uses(all, Symbol::kInput);
  plan.has_linear_sensor = is_linear_normal_observation(trace);
  plan.is_normal = plan.is_linear && trace.initial.components.size() == 1 && plan.has_linear_sensor;
  plan.initial = compile(initial_formulas(trace), layout);
  Expressions at_state = step_formulas(trace, steps);
  at_state.insert(at_state.begin(), plan.sensor.is_plain ? 0 : usual_surprise(trace));
  plan.at_state = compile(clamped(trace, at_state), layout);
  plan.in_window = compile({in_window}, layout);
  plan.on_way = compile({scales_spanned(motion, box_of(trace)), in_time}, layout);
  return plan;
}

const ScreenPlan& screen_plan(const Trace& trace) {
  return derived(trace, {}, [&] { return compile_screen(trace); });
}

Margins initial_spread(const Call& call, const Runs& runs, std::size_t run, const DataView& rows) {
  const ScreenPlan& plan = screen_plan(call.trace);
  const double time = start_of(rows, runs.source(run), call.options);
  HostProgram<> law(plan.initial, plan.layout, runs.parameters(run));
  law.set_step(time, 0,
               rows.inputs.subspan(rows.offsets[runs.source(run)] * plan.layout.inputs,
                                   runs.rows(run) > 0 ? plan.layout.initial_inputs : 0));
  law.run();
  Margins spread{time, {}, {}};
  for (int k = 0; k < law.outputs(); ++k)
    (k < plan.layout.states ? spread.mean : spread.variance).push_back(law.output(k));
  return spread;
}

/// Whether a law is no wider than one that has been looked at, and within a deviation of it. Their
/// times are intervals.
bool is_covered(const Margins& law, const Margins& seen) {
  for (std::size_t i = 0; i < seen.mean.size(); ++i) {
    if (!(law.variance[i] <= 1.2 * seen.variance[i] &&
          square(law.mean[i] - seen.mean[i]) <= seen.variance[i]))
      return false;
  }
  return law.time <= 1.1 * seen.time;
}

}  // namespace

void RunScreen::add(const Call& call, const Runs& runs, std::size_t run, const DataView& rows,
                    const RunView& found) {
  constexpr double kWindow = 5;  // Deviations either side, with nodes about one apart.
  constexpr double kAllowance =
      2;                           // A row's surprise beyond the usual, which is a half on average.
  constexpr double kDropped = 10;  // Minus the logarithm of a weight that moments lose sight of.
  const ScreenPlan& plan = screen_plan(call.trace);
  const std::size_t first = std::exchange(rows_, rows_ + found.rows);
  if (!suspect_ && (plan.sensor.is_heavy || plan.folds || found.summary().tail_rows > 0))
    suspect_ = first;
  if (suspect_ || (plan.sensor.is_plain && !plan.has_features)) return;

  const std::span<const double> parameters = runs.parameters(run);
  if (!last_) last_ = initial_spread(call, runs, run, rows);
  HostProgram<> at_state(plan.at_state, plan.layout, parameters);
  HostProgram<> in_window(plan.in_window, plan.layout, parameters);
  HostProgram<> on_way(plan.on_way, plan.layout, parameters);
  const std::size_t d = plan.layout.states;
  const std::size_t inputs = plan.layout.inputs;
  const std::size_t width = plan.layout.observations;
  Margins seen{kMissing, {}, {}};
  Margins held = *last_;  // The present mean, with the larger of this variance and the last.
  std::vector<double> before(d);
  std::vector<double> low(d);
  std::vector<double> high(d);
  for (std::size_t k = 0; k < found.rows_done(); ++k) {
    const std::size_t at = rows.offsets[runs.source(run)] + k;
    held.time = rows.times[at] - std::exchange(last_->time, rows.times[at]);
    for (std::size_t i = 0; i < d; ++i) {
      const std::size_t place = (found.first_row + k) * d + i;
      const double variance = found.result.covariances[place * d + i];
      before[i] = std::exchange(last_->mean[i], held.mean[i] = found.result.means[place]);
      held.variance[i] = std::max(std::exchange(last_->variance[i], variance), variance);
    }
    if (!plan.is_steady || width > 1 || !is_covered(held, seen)) {
      seen = held;
      const double observed = 0;
      for (HostProgram<>* program : {&at_state, &in_window, &on_way})
        program->set_step(
            last_->time, held.time, rows.inputs.subspan(at * inputs, inputs),
            width == 1 ? std::span(&observed, 1) : rows.observations.subspan(at * width, width));
      evaluate(at_state, held.mean, held.variance);
      for (std::size_t i = 0; i < d; ++i)
        std::tie(low[i], high[i]) = std::minmax(before[i], held.mean[i]);
      evaluate(on_way, high, low);
      for (std::size_t i = 0; i < d; ++i) {
        const double reach =
            kWindow * std::sqrt(held.variance[i] +
                                at_state.output(ScreenPlan::kStepVariances + static_cast<int>(i)));
        low[i] = std::max(low[i] - reach, call.trace.info.ranges[i].lower);
        high[i] = std::min(high[i] + reach, call.trace.info.ranges[i].upper);
      }
      evaluate(in_window, high, low);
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
  if (call.trace.info.states > 1) return false;
  // Later rows may give weight to a light mode, with no surprise in any one of them.
  if (query.smooths() && !screen_plan(call.trace).sensor.is_plain) return true;
  return query.outputs.distributions && !screen_plan(call.trace).is_normal;
}

bool goes_ahead(const Call& call, const Runs& runs, std::size_t run, const DataView& rows) {
  // The drift's slope times the interval. A substep of moments costs more with more states.
  const double long_row = call.trace.info.states == 1 ? 1 : 0.5;
  const ScreenPlan& plan = screen_plan(call.trace);
  if (plan.sensor.is_heavy || plan.folds) return true;
  const int d = plan.layout.states;
  if (d > 2 && !plan.has_linear_sensor)
    return true;  // A sharp row would take a grid of 32^d points.
  if (plan.is_linear) return false;
  if (call.trace.info.dynamics != Dynamics::kDiffusion) return d == 1;  // A mesh costs no more.
  if (runs.rows(run) == 0) return false;
  const std::size_t first = rows.offsets[runs.source(run)];
  const double start = start_of(rows, runs.source(run), call.options);
  const double gap =
      (rows.times[first + runs.rows(run) - 1] - start) / static_cast<double>(runs.rows(run));
  const Margins law = initial_spread(call, runs, run, rows);
  HostProgram<> at_state(plan.at_state, plan.layout, runs.parameters(run));
  at_state.set_step(start, gap,
                    rows.inputs.subspan(first * plan.layout.inputs, plan.layout.inputs));
  evaluate(at_state, law.mean, law.variance);
  std::array corners{law.mean, law.mean};
  for (int i = 0; i < d; ++i) {
    const double reach =
        2 * std::sqrt(law.variance[i] + at_state.output(ScreenPlan::kStepVariances + i));
    corners[0][i] -= reach;
    corners[1][i] += reach;
  }
  return std::ranges::any_of(corners, [&](const std::vector<double>& x) {
    return evaluate(at_state, x, law.variance).output(ScreenPlan::kStiffness) > long_row;
  });
}

}  // namespace momenta::detail
