#include "src/methods/kalman/plan.hpp"

#include <set>

#include "momenta/detail/joint_normal.hpp"
#include "src/formula/enclosure.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {
namespace {

struct NormalFormulas {
  Expressions mean;
  ExpressionMatrix covariance;
};

bool is_normal(const StateLaw& law) {
  return law.components.size() == 1 && !is_given_by_moments(law) && !is_shaped(law);
}

NormalFormulas formulas_of(const StateLaw& normal, int states) {
  Series cumulants;
  for (const StateBlock& block : normal.components[0].blocks)
    cumulants += Series::from_derivatives(block.axes, 1, block.cumulants);
  NormalFormulas law{{}, ExpressionMatrix(states)};
  for (int i = 0; i < states; ++i) {
    law.mean.push_back(cumulants[Exponents::unit(i)]);
    for (int j = 0; j < states; ++j) {
      const Exponents n = Exponents::unit(i) + Exponents::unit(j);
      law.covariance[i].push_back(n.factorial() * cumulants[n]);
    }
  }
  return law;
}

/// The mean and the covariance of a transition, or their rates.
NormalFormulas motion_formulas(const Trace& trace) {
  if (trace.info.dynamics == Dynamics::kDiffusion)
    return {trace.drift, Diffusion(trace).diffusion()};
  return formulas_of(trace.transition, trace.info.states);
}

bool are_affine(const Expressions& formulas) {
  return std::ranges::all_of(formulas, [](const Expression& f) { return is_affine(f, true); });
}

const char* obstacle_to_kalman(const Trace& trace) {
  const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
  if (trace.has_ranges() || trace.has_circles()) return "a state with a range, or an angle";
  if (!is_normal(trace.initial)) return "an initial law that is not normal";
  if (!diffuses && !is_normal(trace.transition)) return "a transition that is not normal";
  const auto [mean, noise] =
      diffuses ? NormalFormulas{trace.drift, trace.dispersion} : motion_formulas(trace);
  if (!are_affine(mean)) return "dynamics that are not linear in the state";
  for (const Expressions& row : noise) {
    if (std::ranges::any_of(row, uses_state)) return "noise that depends on the state";
  }
  if (!are_affine(trace.after)) return "an `after` that is not linear in the state";
  return is_linear_normal_observation(trace) ? nullptr
                                             : "an observation that is not linear and normal";
}

bool has_moving_jump(const Expression& f, std::set<int>& seen) {
  const Node& node = Graph::node(f);
  if (!node.uses(Symbol::kTime) || !node.uses(Symbol::kParameter) ||
      !seen.insert(Graph::id(f)).second)
    return false;
  return is_step(node.op) || std::ranges::any_of(node.arguments, [&](const Expression& part) {
           return has_moving_jump(part, seen);
         });
}

Linearity judge_linearity(const Trace& trace) {
  Linearity found{obstacle_to_kalman(trace)};
  if (found.obstacle != nullptr) return found;
  const auto [mean, covariance] = motion_formulas(trace);
  const Expressions flow = flow_formulas(mean, covariance);
  const bool is_timed = any_uses(flow, Symbol::kTime);
  found.motion = {
      .dynamics = trace.info.dynamics,
      .varies = is_timed || any_uses(flow, Symbol::kInput),
      .is_integrated = is_timed && trace.info.dynamics == Dynamics::kDiffusion,
      .matrix_varies = any_uses(std::span(flow).first(square(mean.size())), Symbol::kTime)};
  std::set<int> seen;
  found.parameters_move_jumps =
      found.motion.is_integrated &&
      std::ranges::any_of(flow, [&](const Expression& f) { return has_moving_jump(f, seen); });
  return found;
}

/// One component of the observation, as in SensorShape.
struct SensorRow {
  Expression miss;  ///< y - c
  Expression variance;
  Expressions h;
  Expressions band{};
};

/// From rows of H, makes those of U⁻¹ H, with U and V.
void decorrelate(ExpressionMatrix covariance, std::span<const Expression> present,
                 std::span<SensorRow> rows) {
  for (std::size_t i = 0; i < covariance.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      covariance[i][j] = where(present[i] * present[j] > 0, covariance[i][j], i == j ? 1 : 0);
  }
  const ExpressionMatrix factor = cholesky(covariance);
  for (std::size_t i = 0; i < covariance.size(); ++i) {
    SensorRow& row = rows[i];
    for (std::size_t j = i; j-- > 0;) {
      row.band.push_back(where(factor[j][j] == 0, 0, factor[i][j] / factor[j][j]));
      for (std::size_t k = 0; k < row.h.size(); ++k) row.h[k] -= row.band.back() * rows[j].h[k];
    }
    // The formulas of a component that is missing may be NaN.
    row.miss = where(present[i] > 0, row.miss, 0);
    for (Expression& entry : row.h) entry = where(present[i] > 0, entry, 0);
    row.variance = square(factor[i][i]);
  }
}

std::vector<SensorRow> sensor_rows(const Trace& trace) {
  const int count = trace.info.observations;
  const Expressions observed = trace.graph->symbols(Symbol::kObserved, count);
  const Expressions present = trace.graph->symbols(Symbol::kPresent, count);
  std::vector<SensorRow> rows;
  for (int k = 0; k < count; ++k) {
    const Expressions mean = affine_parts(trace.observation_moments[2 * k], trace.info.states);
    rows.push_back({observed[k] - mean[0],
                    trace.observation_moments[2 * k + 1],
                    {mean.begin() + 1, mean.end()}});
  }
  for (const JointNormal& joint : trace.joint_normals) {
    decorrelate(joint.covariance, std::span(present).subspan(joint.first),
                std::span(rows).subspan(joint.first));
  }
  return rows;
}

KalmanPlan compile_kalman(const Trace& trace, const Motion& motion) {
  KalmanPlan plan{layout_of(trace), motion};
  const auto compiled = [&](const Expressions& formulas) -> CompiledCoefficients {
    const int first = take_slots(plan.layout, static_cast<int>(formulas.size()));
    return {compile_uniform(formulas, first, plan.layout), first};
  };
  const NormalFormulas initial = formulas_of(trace.initial, trace.info.states);
  const NormalFormulas next = motion_formulas(trace);
  const Expressions flow = flow_formulas(next.mean, next.covariance);
  plan.initial = compiled(flow_formulas(initial.mean, initial.covariance));
  plan.transition = compiled(flow);
  if (motion.is_integrated) {
    const Expression middle = trace.graph->symbol(Symbol::kTime);
    plan.scales = compiled({scales_spanned(
        flow, {Symbol::kTime, middle - 0.5 * trace.interval, middle + 0.5 * trace.interval})});
  }
  plan.after = compiled(flow_formulas(trace.after, {}));

  std::vector<SensorRow> rows = sensor_rows(trace);
  std::size_t band = 0;
  for (const SensorRow& row : rows) band = std::max(band, row.band.size());
  Expressions misses;
  Expressions sensors;
  for (SensorRow& row : rows) {
    row.band.resize(band, 0);
    misses.push_back(row.miss);
    sensors.push_back(row.variance);
    sensors.insert(sensors.end(), row.h.begin(), row.h.end());
    sensors.insert(sensors.end(), row.band.begin(), row.band.end());
  }
  plan.sensor_shape = {any_uses(sensors, Symbol::kTime) || any_uses(sensors, Symbol::kInput),
                       static_cast<int>(band)};
  plan.misses = compiled(misses);
  plan.sensors = compiled(sensors);
  return plan;
}

}  // namespace

const Linearity& linearity_of(const Trace& trace) {
  return derived(trace, {}, [&] { return judge_linearity(trace); });
}

const KalmanPlan& kalman_plan(const Trace& trace) {
  const Motion& motion = linearity_of(trace).motion;
  return derived(trace, {}, [&] { return compile_kalman(trace, motion); });
}

}  // namespace momenta::detail
