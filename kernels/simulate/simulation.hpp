// Draws paths. They share nothing, so one kernel takes each through many rows.
//
// A diffusion goes from row to row in *strides*, which derivatives choose and which lay out a
// seed's noise. Bounds on the formulas then take each stride whole, or in *parts* whose noise adds
// up to the stride's. So a path that needs no parts is the one that its strides alone give.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/law/walls.hpp"
#include "kernels/linear/flow.hpp"
#include "kernels/predict/substep.hpp"
#include "kernels/program/machine.hpp"
#include "kernels/program/recall.hpp"
#include "kernels/runs/outcome.hpp"
#include "kernels/simulate/bridge.hpp"
#include "kernels/simulate/random.hpp"
#include "kernels/simulate/step_bounds.hpp"
#include "momenta/more_laws.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

struct SamplingPrograms {
  Layout layout;
  Span<const StateWalls> walls;
  Span<const Recall> recalls;
  bool is_bounded;                       ///< Whether there is any wall.
  bool starts_as_count, moves_as_count;  ///< A count may be drawn twice alike, by chance.
  int noises;                            ///< Of a diffusion that has step_bounds.
  StepSettings steps;
  Program initial, step_control, step_bounds, linear, transition, observation, after;
};

/// The caller's arrays. Every run has `steps` rows.
struct Paths {
  std::size_t runs = 0;
  std::size_t steps = 0;
  std::size_t first_run = 0;
  std::uint64_t seed = 0;
  double t0 = 0;
  StepAllowance allowance{};
  const double* parameters = nullptr;
  std::size_t parameter_stride = 0;
  const double* times = nullptr;   ///< Of one run,
  const double* inputs = nullptr;  ///< and these too.
  bool has_recalls = false;        ///< Whether they do. If not, each path recalls its own draws.
  double* states = nullptr;
  double* observations = nullptr;
  double* statuses = nullptr;

  // For particles, on the CPU:
  const double* observed =
      nullptr;                     ///< Of one run. A path's observation is then their log density.
  const double* starts = nullptr;  ///< Each path's state at t0, in place of the initial law,
  double* ends = nullptr;          ///< where the next call is to start,
  std::size_t first_row = 0;       ///< and the rows that it has behind it.

  MOMENTA_HD int inputs_of_a_row(const Layout& layout) const {
    return layout.inputs - (has_recalls ? 0 : layout.recalls);
  }
};

template <class Value>
struct PathWorkspace {
  SamplingPrograms model;
  Paths paths{};
  Machine<Value> machine;
  Outcome<Value> outcome;  ///< Only its status and row are used.
  Selection<Value> unfinished;
  Cell<Value> stride, remaining, wanted;  ///< Where in its row a path has paused,
  Cell<Value> part, left, next_part;      ///< and where in its stride.
  Field<Value> noise_left;                ///< The two coefficients of each noise, over `left`.
  Cell<Value> leniency;                   ///< As judge_step() takes it.
  Cell<Value> known_gap;  ///< That for which the slots hold a linear diffusion's flow.

  PathWorkspace(Arena& arena, const SamplingPrograms& programs)
      : model(programs),
        machine(arena, model.layout),
        outcome(arena),
        unfinished(arena, outcome),
        noise_left(arena.field<Value>(2 * model.noises)) {
    for (Cell<Value>* cell :
         {&stride, &remaining, &wanted, &part, &left, &next_part, &leniency, &known_gap})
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
    status_ = w_.outcome.row(run_) = w_.stride(run_) = w_.part(run_) = 0.0;
    w_.leniency(run_) = 1.0 * kFirstLeniency;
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
    for (const Program* program :
         {&model_.initial, &model_.step_control, &model_.step_bounds, &model_.linear,
          &model_.transition, &model_.observation, &model_.after}) {
      machine_.prepare(run_, program->per_run);
    }
    uniform(model_.layout.slots.time) = paths_.t0;
    for (int k = 0; k < model_.layout.initial_inputs; ++k)
      uniform(model_.layout.slots.inputs + k) = paths_.inputs[k];
    for (int k = 0; k < model_.layout.recalls; ++k)
      uniform(model_.layout.first_recall_slot() + k) =
          flag(model_.recalls[k].kind == Recall::kSeen);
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
    if (!paths_.has_recalls) remember(row);
  }

  MOMENTA_HD void remember(std::size_t row) {
    const Layout& layout = model_.layout;
    for (int k = 0; k < layout.recalls; ++k) {
      const Recall recall = model_.recalls[k];
      each_lane(run_, [&](int i, std::size_t index) {
        if (lane(status_, i) != static_cast<double>(Status::kOk)) return;
        const std::size_t at = (index * paths_.steps + row) * layout.observations;
        lane(uniform(layout.first_recall_slot() + k), i) =
            recall.kind == Recall::kLast ? paths_.observations[at + recall.observation] : 1;
      });
    }
  }

  MOMENTA_INLINE double gap_before(std::size_t row) const {
    return paths_.times[row] - (row == 0 ? paths_.t0 : paths_.times[row - 1]);
  }

  /// Spends substeps, and returns whether they were enough to reach the row.
  MOMENTA_HD bool move(std::size_t row, int& substeps) {
    const double gap = gap_before(row);
    Value& remaining = w_.remaining(run_);
    auto stride = static_cast<std::uint64_t>(lane(w_.stride(run_), 0));
    auto part = static_cast<std::uint64_t>(lane(w_.part(run_), 0));
    if (stride == 0 && part == 0) {
      remaining = gap;
      w_.wanted(run_) = min(gap, model_.steps.longest);
      const int inputs = paths_.inputs_of_a_row(model_.layout);
      for (int k = 0; k < inputs; ++k)
        uniform(model_.layout.slots.inputs + k) = paths_.inputs[row * inputs + k];
    }
    while (part > 0 || any(going() && remaining > 0.0)) {
      if (substeps-- == 0) {
        w_.stride(run_) = static_cast<double>(stride);
        w_.part(run_) = static_cast<double>(part);
        return false;
      }
      if (static_cast<double>(stride + part) > kMostSubsteps)
        fail(part > 0 ? w_.left(run_) > 0.0 : remaining > 0.0, Status::kDiverged);
      const RandomPlace place{Purpose::kTransition, paths_.first_row + row, stride};
      if (part == 0 && model_.step_bounds.output_count == 0) {
        take_stride(row, place);
      } else if (take_part(row, place, part++)) {
        continue;
      }
      part = 0;
      ++stride;
    }
    w_.stride(run_) = w_.part(run_) = 0.0;
    return true;
  }

  MOMENTA_HD Value choose_stride(std::size_t row, std::uint64_t stride) {
    const Program& control = model_.step_control;
    const Value& remaining = w_.remaining(run_);
    const double gap = gap_before(row);
    if (model_.steps.adaptive && stride % kStepsPerControl == 0) {
      uniform(model_.layout.slots.time) = paths_.times[row] - remaining;
      evaluate(control);
      const auto [stable, accurate] = step_limits(
          model_.steps, model_.layout.states, control.output_count,
          [&](int k) { return output(control, k); }, [](int) { return 0.0; }, Value(gap));
      fail(remaining > stable * kMostSubsteps, Status::kDiverged);
      w_.wanted(run_) = min(accurate, Value(model_.steps.share * gap));
    }
    return step_within(w_.wanted(run_), remaining);
  }

  MOMENTA_INLINE void set_step(const Value& start, const Value& step) {
    uniform(model_.layout.slots.interval) = step;
    uniform(model_.layout.slots.time) = reading_time(model_.steps, start, step);
  }

  /// For dynamics whose steps are exact.
  MOMENTA_HD void take_stride(std::size_t row, RandomPlace place) {
    Value& remaining = w_.remaining(run_);
    const double gap = gap_before(row);
    const Value step = choose_stride(row, place.substep);
    const auto moving = going() && remaining > 0.0;
    set_step(paths_.times[row] - remaining, step);
    if (model_.linear.per_step.size > 0 ||
        !is_same_interval(gap, lane(w_.known_gap(run_), 0), paths_.times[row])) {
      fail(moving && prepare_linear_step(run_, model_.linear, machine_), Status::kDiverged);
      w_.known_gap(run_) = gap;
    }
    draw_in_range(model_.transition, place, moving);
    set(moving, remaining, remaining - step);
  }

  /// Returns whether any of the stride is left.
  MOMENTA_HD bool take_part(std::size_t row, RandomPlace place, std::uint64_t part) {
    Value& remaining = w_.remaining(run_);
    Value& left = w_.left(run_);
    Value start = paths_.times[row] - remaining;
    if (part == 0) {
      w_.next_part(run_) = left = where(remaining > 0.0, choose_stride(row, place.substep), 0.0);
      remaining -= left;
    } else {
      start -= left;
    }
    const Value step = bounded_step(row, start, part == 0);
    const auto moving = going() && left > 0.0;
    if (part == 0) draw(model_.transition, paths_.seed, place);
    if (part > 0 || any(moving && step < left)) share_noise(place, part, step);
    set_step(start, step);
    evaluate(model_.transition);
    keep_state(model_.transition, moving);
    left = where(moving, left - step, 0.0);
    return any(left > 0.0);
  }

  /// The longest that the bounds allow, and that divides what is left of the stride evenly.
  MOMENTA_HD Value bounded_step(std::size_t row, const Value& start, bool is_stride) {
    constexpr double kRounding = 1e-9;
    const Program& bounds = model_.step_bounds;
    const Value& left = w_.left(run_);
    Value& leniency = w_.leniency(run_);
    const auto bound = [&](int k) MOMENTA_LAMBDA { return output(bounds, k); };
    const auto tighten = [&](MaskOf<Value> mask) MOMENTA_LAMBDA {
      set(mask, leniency, max(0.5 * leniency, Value(1.0 * kFirstLeniency)));
    };
    Value step = min(w_.next_part(run_), left);
    uniform(model_.layout.slots.time) = start;
    for (auto open = going() && left > 0.0; any(open);) {
      uniform(model_.layout.slots.interval) = step;
      evaluate(bounds);
      if (is_stride) {
        const auto is_whole =
            is_within(paths_.allowance.for_a_stride(), bounds.output_count, bound, step);
        tighten(open && is_whole);
        open = open && !is_whole;
        is_stride = false;
        if (!any(open)) return step;
      }
      const StepVerdict<Value> verdict =
          judge_step(paths_.allowance, bounds.output_count, bound, step, leniency, gap_before(row),
                     paths_.times[row] - paths_.t0);
      fail(open && left > verdict.stable * kMostSubsteps, Status::kDiverged);
      const auto refused = open && going() && verdict.allowed < step * (1 - kRounding);
      set(open, w_.next_part(run_), verdict.allowed);
      tighten(open && !refused && !verdict.is_singular);
      set(open && !refused && verdict.is_singular, leniency, min(2.0 * leniency, Value(1.0)));
      set(refused, step, verdict.allowed);
      open = refused;
    }
    return step_within(step, left);
  }

  /// Leaves the variates of a part in their slots, which hold the stride's if it is the first.
  MOMENTA_HD void share_noise(RandomPlace place, std::uint64_t part, const Value& step) {
    const Program& law = model_.transition;
    const int first = VaryingSlots::variates(model_.layout.states) + law.uniform_variates;
    const int noises = model_.noises;
    const auto rest = w_.noise_left[run_];
    const auto is_last = !(step < w_.left(run_));
    const std::uint64_t seed = seed_of_part(paths_.seed, part);
    place.purpose = Purpose::kBridge;
    if (part > 0) draw(law, seed, place);
    for (int k = 0; k < noises; ++k) {
      Value& level = varying(first + k);
      Value& slope = varying(first + noises + k);
      const std::array<Value, 2> whole{part == 0 ? level : rest[2 * k],
                                       part == 0 ? slope : rest[2 * k + 1]};
      const auto normals = [&](int pair) {
        auto drawn = draw_uniforms<Value>(seed, numbers(), place, variates(law) + 2 * k + pair);
        make_normal_pair(drawn[0], drawn[1]);
        return drawn;
      };
      const std::array<Value, 2> own = part == 0 ? normals(0) : std::array<Value, 2>{level, slope};
      const std::array<Value, 2> later = normals(1);
      std::array<Value, 4> parts{own[0], own[1], later[0], later[1]};
      bridge(step / w_.left(run_), whole, parts);
      level = where(is_last, whole[0], parts[0]);
      slope = where(is_last, whole[1], parts[1]);
      rest[2 * k] = parts[2];
      rest[2 * k + 1] = parts[3];
    }
  }

  /// A stated law is cut to the range, by drawing again. A state that chance does not move goes to
  /// the wall.
  MOMENTA_HD void draw_in_range(const Program& law, RandomPlace place, MaskOf<Value> mask) {
    sample(law, place);
    if (!model_.is_bounded) return keep_state(law, mask);
    const int each = variates(law) + 2;
    const bool counts =
        place.purpose == Purpose::kInitial ? model_.starts_as_count : model_.moves_as_count;
    Value last_excess = 0.0;
    for (int drawn = each; any(mask); drawn += each) {
      Value excess = 0.0;
      for (int k = 0; k < model_.layout.states; ++k)
        excess += abs(output(law, k) - model_.walls[k].clamped(output(law, k)));
      const auto done = mask && (!(excess > 0.0) || excess == last_excess);
      if (!counts) last_excess = excess;
      if (any(done)) keep_state(law, done);
      if (drawn + each > kMostRandomDraws) fail(mask && !done, Status::kOutOfRange);
      mask = mask && !done && going();
      if (any(mask)) sample(law, place, drawn);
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

  MOMENTA_INLINE auto numbers() const {
    return lane_numbers(status_) + (paths_.first_run + first_index(run_));
  }

  /// Fills the slots of the program's variates.
  MOMENTA_HD void draw(const Program& program, std::uint64_t seed, RandomPlace place,
                       int first_draw = 0) const {
    const int first = VaryingSlots::variates(model_.layout.states);
    const int count = variates(program);
    const auto runs = numbers();
    for (int done = 0; done < count; done += 2) {
      const auto drawn = draw_uniforms<Value>(seed, runs, place, first_draw + done);
      varying(first + done) = drawn[0];
      varying(first + done + 1) = drawn[1];
    }
    for (int k = first + program.uniform_variates; k < first + count; k += 2) {
      make_normal_pair(varying(k), varying(k + 1));
    }
  }

  MOMENTA_INLINE void sample(const Program& program, RandomPlace place, int first_draw = 0) const {
    draw(program, paths_.seed, place, first_draw);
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
