// Draws paths. They share nothing, so one kernel takes each through many rows.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/law/walls.hpp"
#include "kernels/linear/flow.hpp"
#include "kernels/predict/substep.hpp"
#include "kernels/program/machine.hpp"
#include "kernels/runs/outcome.hpp"
#include "kernels/simulate/random.hpp"
#include "momenta/more_laws.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

struct SamplingPrograms {
  Layout layout;
  Span<const StateWalls> walls;
  bool is_bounded;                       ///< Whether there is any wall.
  bool starts_as_count, moves_as_count;  ///< A count may be drawn twice alike, by chance.
  StepSettings steps;
  Program initial, step_control, linear, transition, observation, after;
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

  // For particles, on the CPU:
  const double* observed =
      nullptr;                     ///< Of one run. A path's observation is then their log density.
  const double* starts = nullptr;  ///< Each path's state at t0, in place of the initial law,
  double* ends = nullptr;          ///< where the next call is to start,
  std::size_t first_row = 0;       ///< and the rows that it has behind it.
};

template <class Value>
struct PathWorkspace {
  SamplingPrograms model;
  Paths paths{};
  Machine<Value> machine;
  Outcome<Value> outcome;  ///< Only its status and row are used.
  Selection<Value> unfinished;
  Cell<Value> substep, remaining, wanted;  ///< Where in its row a path has paused.
  Cell<Value> known_gap;  ///< That for which the slots hold a linear diffusion's flow.

  PathWorkspace(Arena& arena, const SamplingPrograms& programs)
      : model(programs), machine(arena, model.layout), outcome(arena), unfinished(arena, outcome) {
    for (Cell<Value>* cell : {&substep, &remaining, &wanted, &known_gap})
      *cell = arena.cell<Value>();
  }
};

template <class Value, class Run>
class Path {
 public:
  MOMENTA_INLINE Path(Run run, PathWorkspace<Value>& w)
      : w_(w),
        model_(w.model),
        machine_(w.machine),
        paths_(w.paths),
        run_(run),
        status_(w.outcome.status(run)) {}

  MOMENTA_HD void begin() {
    status_ = w_.outcome.row(run_) = w_.substep(run_) = 0.0;
    w_.known_gap(run_) = kMissing;
    start();
    w_.outcome.status(run_) = status_;
  }

  /// Goes on for at most so many substeps.
  MOMENTA_HD void advance(int substeps) {
    auto row = static_cast<std::size_t>(lane(w_.outcome.row(run_), 0));
    while (row < paths_.steps && any(going()) && move(row, substeps)) observe(row++);
    w_.outcome.row(run_) = static_cast<double>(row);
    w_.outcome.status(run_) = status_;
    if (any(w_.unfinished.choose(run_, w_.outcome.row(run_) < static_cast<double>(paths_.steps))))
      return;
    const int d = model_.layout.states;
    each_lane(run_, [&](int i, std::size_t index) {
      paths_.statuses[index] = lane(status_, i);
      for (int k = 0; k < d && paths_.ends != nullptr; ++k)
        paths_.ends[index * d + k] = lane(state(k), i);
    });
  }

 private:
  MOMENTA_INLINE Value& uniform(int slot) const { return machine_.uniform[run_][slot]; }
  MOMENTA_INLINE Value& varying(int slot) const { return machine_.varying.row(run_, 0)[slot]; }
  MOMENTA_INLINE Value& state(int i) const { return varying(VaryingSlots::kState + i); }
  MOMENTA_INLINE Value& output(const Program& program, int k) const {
    return varying(program.outputs[k]);
  }
  MOMENTA_INLINE auto going() const { return status_ == static_cast<double>(Status::kOk); }
  MOMENTA_INLINE void fail(MaskOf<Value> mask, Status cause) {
    set(mask && going(), status_, static_cast<double>(cause));
  }

  MOMENTA_HD void start() {
    machine_.start(run_, paths_.parameters, paths_.parameter_stride);
    for (int k = 0; k < model_.layout.states; ++k) state(k) = 0.0;
    varying(VaryingSlots::kWeight) = 1.0;
    each_lane(run_, [&](int i, std::size_t /*index*/) {
      lane(status_, i) = static_cast<double>(Status::kOk);
    });
    for (const Program* program : {&model_.initial, &model_.step_control, &model_.linear,
                                   &model_.transition, &model_.observation, &model_.after}) {
      machine_.prepare(run_, program->per_run);
    }
    uniform(model_.layout.slots.time) = paths_.t0;
    if (paths_.starts == nullptr)
      return draw_in_range(model_.initial, {Purpose::kInitial, 0}, going());
    each_lane(run_, [&](int i, std::size_t index) {
      for (int k = 0; k < model_.layout.states; ++k)
        lane(state(k), i) = paths_.starts[index * model_.layout.states + k];
    });
  }

  MOMENTA_HD void load_observed(std::size_t row) {
    const Layout& layout = model_.layout;
    for (int k = 0; k < layout.observations; ++k) {
      const double y = paths_.observed[row * layout.observations + k];
      uniform(layout.slots.observed + k) = is_finite(y) ? y : 0;
      uniform(layout.slots.present + k) = flag(is_finite(y));
    }
  }

  MOMENTA_HD void observe(std::size_t row) {
    const Layout& layout = model_.layout;
    uniform(layout.slots.time) = paths_.times[row];
    const Program& observation = model_.observation;
    if (paths_.observed != nullptr) load_observed(row);
    sample(observation, {Purpose::kObservation, row});
    for (int k = 0; k < observation.output_count; ++k)
      fail(!is_finite(output(observation, k)), Status::kSensorNotFinite);
    each_lane(run_, [&](int i, std::size_t index) {
      if (lane(status_, i) != static_cast<double>(Status::kOk)) return;
      const std::size_t at = index * paths_.steps + row;
      for (int k = 0; k < layout.states; ++k)
        paths_.states[at * layout.states + k] = lane(state(k), i);
      for (int k = 0; k < observation.output_count; ++k)
        paths_.observations[at * observation.output_count + k] = lane(output(observation, k), i);
    });
    if (model_.after.output_count > 0) {
      evaluate(model_.after);
      keep_state(model_.after, going());
    }
  }

  /// Spends substeps, and returns whether they were enough to reach the row.
  MOMENTA_HD bool move(std::size_t row, int& substeps) {
    const Program& control = model_.step_control;
    const double end = paths_.times[row];
    const double gap = end - (row == 0 ? paths_.t0 : paths_.times[row - 1]);
    Value& remaining = w_.remaining(run_);
    Value& wanted = w_.wanted(run_);
    auto substep = static_cast<std::uint64_t>(lane(w_.substep(run_), 0));
    if (substep == 0) {
      remaining = gap;
      wanted = min(gap, model_.steps.longest);
      for (int k = 0; k < model_.layout.inputs; ++k)
        uniform(model_.layout.slots.inputs + k) = paths_.inputs[row * model_.layout.inputs + k];
    }
    for (; any(going() && remaining > 0.0); ++substep) {
      if (substeps-- == 0) {
        w_.substep(run_) = static_cast<double>(substep);
        return false;
      }
      const auto moving = going() && remaining > 0.0;
      if (model_.steps.adaptive && substep % kStepsPerControl == 0) {
        uniform(model_.layout.slots.time) = end - remaining;
        evaluate(control);
        const auto [stable, accurate] = step_limits(
            model_.steps, model_.layout.states, control.output_count,
            [&](int k) { return output(control, k); }, [](int) { return 0.0; }, Value(gap));
        fail(moving && remaining > stable * kMostSubsteps, Status::kDiverged);
        wanted = min(accurate, Value(model_.steps.share * gap));
      }
      if (static_cast<double>(substep) > kMostSubsteps) fail(moving, Status::kDiverged);
      const Value step = step_within(wanted, remaining);
      uniform(model_.layout.slots.interval) = step;
      uniform(model_.layout.slots.time) = reading_time(model_.steps, end - remaining, step);
      if (model_.linear.per_step.size > 0 ||
          !is_same_interval(gap, lane(w_.known_gap(run_), 0), end)) {
        fail(moving && prepare_linear_step(run_, model_.linear, machine_), Status::kDiverged);
        w_.known_gap(run_) = gap;
      }
      draw_in_range(model_.transition, {Purpose::kTransition, paths_.first_row + row, substep},
                    moving);
      set(moving, remaining, remaining - step);
    }
    w_.substep(run_) = 0.0;
    return true;
  }

  /// A stated law is cut to the range, by drawing again. A state that chance does not move goes to
  /// the wall, and so does a diffusion that overshoots one.
  MOMENTA_HD void draw_in_range(const Program& law, RandomPlace place, MaskOf<Value> mask) {
    const bool diffuses =
        place.purpose == Purpose::kTransition && model_.steps.dynamics == Dynamics::kDiffusion;
    sample(law, place);
    if (diffuses || !model_.is_bounded) return keep_state(law, mask);
    const int stride = variates(law) + 2;
    const bool counts =
        place.purpose == Purpose::kInitial ? model_.starts_as_count : model_.moves_as_count;
    Value last_excess = 0.0;
    for (int draw = stride; any(mask); draw += stride) {
      Value excess = 0.0;
      for (int k = 0; k < model_.layout.states; ++k)
        excess += abs(output(law, k) - model_.walls[k].clamped(output(law, k)));
      const auto done = mask && (!(excess > 0.0) || excess == last_excess);
      if (!counts) last_excess = excess;
      if (any(done)) keep_state(law, done);
      if (draw + stride > kMostRandomDraws) fail(mask && !done, Status::kOutOfRange);
      mask = mask && !done && going();
      if (any(mask)) sample(law, place, draw);
    }
  }

  MOMENTA_INLINE void keep_state(const Program& program, MaskOf<Value> mask) {
    // An output may be a state's own slot, so all are read before any is written.
    const auto next = [&](int k) -> Value& {
      return varying(VaryingSlots::offset(model_.layout.states) + k);
    };
    for (int k = 0; k < model_.layout.states; ++k) {
      const StateWalls& walls = model_.walls[k];
      next(k) = walls.is_circle ? wrapped(output(program, k)) : output(program, k);
      if (walls.bound()) next(k) = walls.clamped(next(k));
    }
    for (int k = 0; k < model_.layout.states; ++k) {
      fail(mask && abs(next(k)) > kExploded, Status::kDiverged);
      fail(mask && !is_finite(next(k)), Status::kDynamicsNotFinite);
      state(k) = where(going(), where(mask, next(k), state(k)), 0.0);
    }
  }

  MOMENTA_INLINE void evaluate(const Program& program) const {
    machine_.prepare(run_, program.per_step);
    execute<1>(program.per_node, machine_.uniform[run_], machine_.varying.row(run_, 0));
  }

  MOMENTA_INLINE static int variates(const Program& program) {
    return program.uniform_variates + (program.normal_variates + 1) / 2 * 2;
  }

  MOMENTA_HD void sample(const Program& program, RandomPlace place, int first_draw = 0) const {
    const int first = VaryingSlots::variates(model_.layout.states);
    const int count = variates(program);
    const std::uint64_t seed = paths_.seed;
    const auto runs = lane_numbers(status_) + (paths_.first_run + first_index(run_));
    for (int done = 0; done < count; done += 2) {
      const auto drawn = draw_uniforms<Value>(seed, runs, place, first_draw + done);
      varying(first + done) = drawn[0];
      varying(first + done + 1) = drawn[1];
    }
    for (int k = first + program.uniform_variates; k < first + count; k += 2) {
      make_normal_pair(varying(k), varying(k + 1));
    }
    evaluate(program);
  }

  static constexpr int kStepsPerControl = 3;  ///< Together they are still well within stability.
  static constexpr double kMostSubsteps = 10.0 * kMaxSubsteps;  ///< Finer than the filter's.

  PathWorkspace<Value>& w_;
  const SamplingPrograms& model_;
  Machine<Value>& machine_;
  Paths& paths_;
  Run run_;
  Value status_;
};

struct BeginPaths {
  template <class Run, class Value>
  MOMENTA_HD void operator()(Run run, PathWorkspace<Value>& w) const {
    Path<Value, Run>(run, w).begin();
  }
};

struct AdvancePaths {
  static constexpr int kSubsteps = 2048;  ///< Some tens of milliseconds of a GPU's thread.

  template <class Run, class Value>
  MOMENTA_HD void operator()(Run run, PathWorkspace<Value>& w) const {
    Path<Value, Run>(run, w).advance(kSubsteps);
  }
};

}  // namespace momenta::detail
