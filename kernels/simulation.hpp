// Draws whole paths. Paths share nothing, so this is one kernel, with one work item for each.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/field.hpp"
#include "kernels/program.hpp"
#include "kernels/random.hpp"
#include "kernels/settings.hpp"
#include "kernels/shape.hpp"
#include "kernels/substep.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

struct SamplingPrograms {
  Program initial, step_control, transition, observation;
};

/// The caller's arrays. Every run has `steps` rows.
struct Paths {
  std::size_t runs = 0;
  std::size_t steps = 0;
  std::size_t first_run = 0;
  std::uint64_t seed = 0;
  double t0 = 0;
  const double* parameters = nullptr;
  std::size_t parameter_stride = 0;
  const double* times = nullptr;   ///< Of one run,
  const double* inputs = nullptr;  ///< and these too.
  double* states = nullptr;
  double* observations = nullptr;
  double* statuses = nullptr;
};

template <class Value>
struct SimulationWorkspace {
  Shape shape;
  StepSettings steps;
  SamplingPrograms programs;
  Paths paths;
  Field<Value> uniform, varying;

  void lay_out(Arena& arena, int /*block*/) {
    uniform = arena.field<Value>(shape.uniform_slots);
    varying = arena.field<Value>(shape.varying_slots + 2);  // Variates come in pairs.
  }
};

template <class Value, class Run>
class Path {
 public:
  MOMENTA_INLINE Path(const SimulationWorkspace<Value>& w, Run run)
      : w_(w), run_(run), status_(0.0) {}

  MOMENTA_HD void draw() {
    const Paths& paths = w_.paths;
    const Shape& shape = w_.shape;
    start();
    for (std::size_t row = 0; row < paths.steps && any(going()); ++row) {
      for (int k = 0; k < shape.inputs; ++k)
        uniform(shape.slots.inputs + k) = paths.inputs[row * shape.inputs + k];
      move(row);
      uniform(shape.slots.time) = paths.times[row];
      const Program& observation = w_.programs.observation;
      sample(observation, {Purpose::kObservation, row});
      for (int k = 0; k < shape.observations; ++k)
        fail(!is_finite(output(observation, k)), Status::kSensorNotFinite);
      each_lane(run_, [&](int i, std::size_t index) {
        if (lane(status_, i) != static_cast<double>(Status::kOk)) return;
        const std::size_t at = index * paths.steps + row;
        for (int k = 0; k < shape.states; ++k)
          paths.states[at * shape.states + k] = lane(state(k), i);
        for (int k = 0; k < shape.observations; ++k) {
          paths.observations[at * shape.observations + k] = lane(output(observation, k), i);
        }
      });
    }
    each_lane(run_, [&](int i, std::size_t index) { paths.statuses[index] = lane(status_, i); });
  }

 private:
  MOMENTA_INLINE Value& uniform(int slot) const { return w_.uniform[run_][slot]; }
  MOMENTA_INLINE Value& varying(int slot) const { return w_.varying[run_][slot]; }
  MOMENTA_INLINE Value& state(int i) const { return varying(VaryingSlots::kState + i); }
  MOMENTA_INLINE Value& output(const Program& program, int k) const {
    return varying(program.outputs[k]);
  }
  MOMENTA_INLINE auto going() const { return status_ == static_cast<double>(Status::kOk); }
  MOMENTA_INLINE void fail(MaskOf<Value> mask, Status cause) {
    set(mask && going(), status_, static_cast<double>(cause));
  }

  MOMENTA_HD void start() {
    const SamplingPrograms& all = w_.programs;
    for (int k = 0; k < w_.shape.uniform_slots; ++k) uniform(k) = k == 0 ? 1.0 : 0.0;
    for (int k = 0; k < w_.shape.states; ++k) state(k) = 0.0;
    varying(VaryingSlots::kWeight) = 1.0;
    each_lane(run_, [&](int i, std::size_t index) {
      lane(status_, i) = static_cast<double>(Status::kOk);
      for (int k = 0; k < w_.shape.parameters; ++k) {
        lane(uniform(w_.shape.slots.parameters + k), i) =
            w_.paths.parameters[index * w_.paths.parameter_stride + k];
      }
    });
    for (const Program* program :
         {&all.initial, &all.step_control, &all.transition, &all.observation}) {
      execute_uniform(program->per_run, w_.uniform[run_]);
    }
    uniform(w_.shape.slots.time) = w_.paths.t0;
    sample(all.initial, {Purpose::kInitial, 0});
    keep_state(all.initial, going());
  }

  MOMENTA_HD void move(std::size_t row) {
    const Program& control = w_.programs.step_control;
    const double end = w_.paths.times[row];
    const double gap = end - (row == 0 ? w_.paths.t0 : w_.paths.times[row - 1]);
    Value remaining = gap;
    Value wanted = min(gap, w_.steps.longest);
    for (std::uint64_t substep = 0; any(going() && remaining > 0.0); ++substep) {
      const auto moving = going() && remaining > 0.0;
      if (w_.steps.adaptive && substep % kStepsPerControl == 0) {
        uniform(w_.shape.slots.time) = end - remaining;
        evaluate(control);
        const auto [stable, accurate] = step_limits(
            w_.steps, w_.shape.states, control.output_count,
            [&](int k) { return output(control, k); }, [](int) { return 0.0; }, Value(gap));
        fail(moving && remaining > stable * kMostSubsteps, Status::kDiverged);
        wanted = accurate;
      }
      if (static_cast<double>(substep) > kMostSubsteps) fail(moving, Status::kDiverged);
      const Value step = step_within(wanted, remaining);
      uniform(w_.shape.slots.interval) = step;
      uniform(w_.shape.slots.time) = reading_time(w_.steps, end - remaining, step);
      sample(w_.programs.transition, {Purpose::kTransition, row, substep});
      keep_state(w_.programs.transition, moving);
      set(moving, remaining, remaining - step);
    }
  }

  MOMENTA_INLINE void keep_state(const Program& program, MaskOf<Value> mask) {
    std::array<Value, kMaxStates> next;
    for (int k = 0; k < w_.shape.states; ++k) next[k] = output(program, k);
    for (int k = 0; k < w_.shape.states; ++k) {
      fail(mask && abs(next[k]) > kExploded, Status::kDiverged);
      fail(mask && !is_finite(next[k]), Status::kDynamicsNotFinite);
      state(k) = where(going(), where(mask, next[k], state(k)), 0.0);
    }
  }

  MOMENTA_INLINE void evaluate(const Program& program) const {
    execute_uniform(program.per_step, w_.uniform[run_]);
    execute<1>(program.per_node, w_.uniform[run_], w_.varying[run_]);
  }

  MOMENTA_HD void sample(const Program& program, RandomPlace place) const {
    const int first = VaryingSlots::variates(w_.shape.states);
    const int count = program.uniform_variates + (program.normal_variates + 1) / 2 * 2;
    const std::uint64_t seed = w_.paths.seed;
    const std::uint64_t run = w_.paths.first_run + first_index(run_);
    for (int done = 0; done < count; done += 2) {
      std::array<std::array<double, kLanes<Value>>, 2> drawn;
      for (int i = 0; i < kLanes<Value>; ++i) {  // All lanes, so that the compiler vectorises it.
        const std::array<double, 2> pair = draw_uniforms(seed, run + i, place, done);
        drawn[0][i] = pair[0];
        drawn[1][i] = pair[1];
      }
      for (int k = 0; k < 2; ++k) {
        for (int i = 0; i < kLanes<Value>; ++i) lane(varying(first + done + k), i) = drawn[k][i];
      }
    }
    for (int k = first + program.uniform_variates; k < first + count; k += 2) {
      make_normal_pair(varying(k), varying(k + 1));
    }
    evaluate(program);
  }

  static constexpr int kStepsPerControl = 3;  ///< Together they are still well within stability.
  static constexpr double kMostSubsteps = 10.0 * kMaxSubsteps;  ///< Finer than the filter's.

  const SimulationWorkspace<Value>& w_;
  Run run_;
  Value status_;
};

struct DrawPaths {
  template <class Value, class Run>
  MOMENTA_HD void operator()(const SimulationWorkspace<Value>& w, Run run) const {
    Path<Value, Run>(w, run).draw();
  }
};

}  // namespace momenta::detail
