// The decisions of a run between the stages over its pieces: when to recut, how far to move, and
// when to stop splitting.
#pragma once

#include "kernels/linear/flow.hpp"
#include "kernels/pieces/merge.hpp"
#include "kernels/pieces/move.hpp"

namespace momenta::detail::pieces {

/// A split may make so many parts for each cell, in so many passes: for the motion,
inline constexpr int kMotionParts = 3;
inline constexpr int kMotionPasses = 1;

/// and for a sensor or an edge.
inline constexpr int kFocusParts = 6;
inline constexpr int kFocusPasses = 5;

/// A round of splitting and merging that leaves more of the bend is the last.
inline constexpr double kGainOfARound = 0.8;

/// Each pass of a split may at least double the pieces of a law with few cells.
MOMENTA_INLINE int parts_for(int cells, int each) { return each * cells + kMostParts; }

MOMENTA_INLINE void begin_split(Course& course, int budget, int passes) {
  course.choose(kSplitting, true);
  course.budget = budget;
  course.passes = passes;
  course.settled = 0;
}

struct TakeWhole {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    run.course.weight = add_chunks(run, Source::kLaw).weight();
  }
};

struct MergeIfOver {
  int count;

  MOMENTA_HD void operator()(const auto& run) const {
    run.course.choose(kMerging, run.course.count > count);
  }
};

/// Sets the time and interval of a law that the model states, and readies its programs.
MOMENTA_OUTLINE void prepare_motion(const auto& run, const Motion& motion, double time,
                                    double interval) {
  const PieceModel& model = run.model;
  const UniformSlots& slots = model.layout.slots;
  const auto uniform = run.uniform();
  uniform[slots.time] = time;
  uniform[slots.interval] = interval;
  for (int i = 0; i < run.states; ++i) uniform[slots.variance + i] = run.whole().covariance(i, i);
  if (&motion == &model.transition && model.flow != kAbsent) {
    run.prepare(model.flow);
    if (any(integrate_linear(run.states, uniform[slots.interval], uniform + slots.linear)))
      return run.course.fail(Status::kDiverged);
  }
  for (int b = 0; b < motion.branches; ++b) {
    run.prepare(model.branches[motion.first_branch + b].tilt);
    run.prepare(model.branches[motion.first_branch + b].next);
  }
}

/// The pieces' largest mean variance along an axis of the frame in which they were last cut.
MOMENTA_OUTLINE double growth_since_cut(const auto& run) {
  const Square frame = run.square(kFrame);
  const Whole whole = run.whole();
  double most = 0;
  for (int a = 0; a < run.states; ++a) {
    double variance = 0;
    each_pair(a + 1, [&](int i, int j, int /*at*/) {
      variance += (i == j ? 1 : 2) * frame(a, i) * frame(a, j) * whole.within(i, j);
    });
    most = max(most, frame(a, a) > 0 ? variance : whole.within(a, a) > kNoVariance ? kInfinity : 0);
  }
  return most;
}

/// Readies the next step, and decides whether the pieces are to be cut anew before it. Between
/// close rows of a diffusion, most steps need no recut.
struct BeginStep {
  Reason reason;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const Habits& habits = course.habits;
    const PieceSettings& settings = run.settings;
    const Motion& motion = motion_of(run.model, reason);
    const bool splits = motion.outlook != kAbsent && (motion.bends() || settings.narrows);
    const bool diffuses = motion.branches == 0;
    if (reason == Reason::kAfter) {
      prepare_motion(run, motion, habits.time, 0);
    } else if (!diffuses) {
      const bool is_discrete = run.model.dynamics == Dynamics::kDiscrete;
      course.leg = is_discrete ? 1 : course.end - habits.time;
      prepare_motion(run, motion, habits.time + (is_discrete ? 1 : 0.5) * course.leg, course.leg);
    }
    const bool is_due = !diffuses || course.count > settings.cells ||
                        habits.time - habits.checked_at >= habits.leg ||
                        growth_since_cut(run) > settings.growth;
    course.choose(kRecutting, splits && is_due);
    course.choose(kMerging, course.count > (splits ? 2 : 1) * settings.cells);
    course.rounds = 0;
    if (!course.has(kRecutting)) return;
    if (diffuses) {
      course.horizon = max(course.gap, habits.time - habits.split_at);
      run.uniform()[run.model.layout.slots.interval] = course.horizon;
    }
    run.prepare(motion.outlook);
  }
};

/// Errors are weighed against the law to come: a map's next one, or a diffusion's present one with
/// what the horizon may add to each variance.
struct WeighErrors {
  Reason reason;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kOfHorizon = 0.1;
    const int d = run.states;
    Course& course = run.course;
    const Motion& motion = motion_of(run.model, reason);
    const Whole ahead = add_chunks(run, Source::kOutlook);
    const Whole now = run.whole();
    const bool diffuses = motion.branches == 0;
    const auto covariance = [&](int i, int j) {
      return diffuses ? now.covariance(i, j) + (i == j ? kOfHorizon * ahead.covariance(i, i) : 0)
                      : ahead.covariance(i, j);
    };
    set_metric(run, diffuses ? now : ahead, covariance);
    for (int n = 0; n < d * d; ++n)
      run.uniform()[run.model.layout.slots.inverse + n] = run[kMetric][n];
    run.prepare(motion.bend);
    if (diffuses && run.model.reflects) run.prepare(run.model.far.bend);
    if (diffuses) {
      course.habits.longest_leg = kInfinity;
      for (int i = 0; i < d; ++i) {
        const double renewal = (1 + now.covariance(i, i) / ahead.covariance(i, i)) * course.horizon;
        course.habits.longest_leg = min(course.habits.longest_leg, renewal);
      }
    } else if (run.settings.narrows && !motion.bends()) {
      set_metric(run, now);
    }
    course.choose(kInRound, true);
    course.last_count = course.count;
    course.last_bend = kInfinity;
    begin_split(course, parts_for(run.settings.cells, kMotionParts), kMotionPasses);
  }
};

/// Split and merge are repeated until the cells are nearly used, by pieces that do not overlap.
/// Only then does a larger K mean narrower pieces. A map has no shorter step to fall back on, so
/// for one they also go on while they gain on a large bend.
struct JudgeRecut {
  Reason reason;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kNearlyUsed = 0.8;
    constexpr int kMostRounds = 12;
    Course& course = run.course;
    const PieceSettings& settings = run.settings;
    const bool is_full = course.count >= kNearlyUsed * settings.cells ||
                         course.count < settings.least_gain * course.last_count;
    course.last_count = course.count;
    const bool is_wanted = course.bend > settings.motion_need || settings.narrows;
    const bool gains = motion_of(run.model, reason).branches > 0 &&
                       course.bend > settings.map_need &&
                       course.bend < kGainOfARound * course.last_bend;
    course.last_bend = course.bend;
    if ((!is_full || gains) && is_wanted && course.score > 0 && ++course.rounds < kMostRounds)
      return begin_split(course, parts_for(settings.cells, kMotionParts), kMotionPasses);
    course.choose(kInRound, false);
    course.habits.checked_at = is_wanted ? kMissing : course.habits.time;
    if (!is_wanted) course.habits.longest_leg = kInfinity;
  }
};

/// Parts that were split off overlap, and are merged even if there are few.
struct MergeParts {
  MOMENTA_HD void operator()(const auto& run) const {
    const Course& course = run.course;
    run.course.choose(kMerging, course.settled > 0 || course.count > run.settings.cells);
  }
};

struct EndRecut {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const Whole whole = add_chunks(run, Source::kLaw);
    Bench bench = run.bench();
    copy(pieces_frame(bench, whole).entries, run.states * run.states, run[kFrame]);
    course.choose(kRecutting, false);
    if (run.model.transition.branches > 0 || !(course.bend > run.settings.motion_need)) return;
    // At a kink, no width is too small to matter. What linearising leaves out must then not move
    // the pieces by their own width in a leg.
    double width = 1;
    for (int i = 0; i < run.states; ++i) {
      if (whole.within(i, i) > kNoVariance)
        width = min(width, whole.within(i, i) * run.square(kMetric)(i, i));
    }
    course.habits.longest_leg =
        min(course.habits.longest_leg,
            run.settings.leg_by_bend * course.horizon * sqrt(width / course.bend));
  }
};

/// The last leg of a gap is what is left of it. Were all made equal, two levels could come to the
/// same legs, and share their error unseen.
struct ChooseLeg {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kFirstShare = 1.0 / 64;  // Of the first gap. Legs then double.
    constexpr double kOfRenewal = 0.4;
    constexpr double kStretch = 1.1;  // So that no leg is a crumb.
    Course& course = run.course;
    Habits& habits = course.habits;
    const PieceSettings& settings = run.settings;
    const double remaining = course.end - habits.time;
    if (habits.leg == 0) habits.leg = kFirstShare * course.gap;
    const double leg = run.model.transition.bends()
                           ? min(habits.leg, kOfRenewal * settings.leg_share * habits.longest_leg)
                           : remaining;
    course.leg =
        kStretch * settings.step_share * leg < remaining ? settings.step_share * leg : remaining;
    // The first legs of a long gap may be short, and later ones long.
    constexpr int kFirstLegs = 100;
    if (++course.legs > kFirstLegs &&
        !(remaining < course.leg * kMaxSubsteps * 100.0 && course.legs < settings.most_steps))
      return course.fail(Status::kDiverged);
    for (const Flowing& programs : std::array<Flowing, 2>{run.model.far, run.model.near}) {
      run.prepare(programs.rates);
      run.prepare(programs.way);
    }
  }
};

/// Fails a run that has lost more than a harmless weight, for the cause of its heaviest loss.
struct CheckMove {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const double before = course.weight;
    course.weight = add_chunks(run, Source::kLaw).weight();
    if (course.weight > (1 - kHarmless) * before) return;
    const List notes = run.notes();
    int worst = 0;
    double lost = 0;
    for (int k = 0; k < course.count; ++k) {
      lost += notes(kLost, k);
      if (notes(kLost, k) > notes(kLost, worst)) worst = k;
    }
    if (lost > kHarmless * before) return course.fail(static_cast<Status>(notes(kFault, worst)));
    if (!(course.weight > 0)) course.fail(Status::kDynamicsNotFinite);
  }
};

struct EndStep {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    Habits& habits = course.habits;
    const PieceSettings& settings = run.settings;
    const bool is_last = course.leg >= (course.end - habits.time) * (1 - 4 * kEpsilon);
    const double time = is_last ? course.end : habits.time + course.leg;
    if (!(time > habits.time)) return course.fail(Status::kDiverged);
    habits.time = time;
    course.choose(kMoving, time < course.end);
    if (run.model.transition.branches > 0) return;
    const double natural = course.leg * exp(-run.whole().pace());
    habits.step = natural * sqrt(sqrt(settings.step_tolerance / kNaturalError));
    habits.leg = min(max(habits.leg, 2 * course.leg), settings.leg_share * natural);
  }
};

/// Starts splitting for a sensor or an edge.
struct BeginFocus {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const Whole whole = run.whole();
    set_metric(run, whole);
    course.choose(kFocusing, true);
    course.rounds = 0;
    course.last_bend = kInfinity;
    begin_split(course, parts_for(run.settings.cells, kFocusParts), kFocusPasses);
  }
};

/// A likelihood may be far narrower than the pieces. While the bend is large, and splitting gains
/// on it, the parts are merged by their stakes, to make room for more.
struct JudgeFocus {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr int kMostRounds = 40;
    constexpr double kUnresolved = 0.3;  // A flaw is at most 1, and may stay there for a while.
    Course& course = run.course;
    const bool gains = course.bend > kUnresolved || course.bend < kGainOfARound * course.last_bend;
    const bool goes_on =
        course.bend > run.settings.focus_need && gains && ++course.rounds < kMostRounds;
    course.last_bend = course.bend;
    course.choose(kFocusing, goes_on);
    course.choose(kMerging, goes_on);
  }
};

struct Refocus {
  MOMENTA_HD void operator()(const auto& run) const {
    begin_split(run.course, parts_for(run.settings.cells, kFocusParts), kFocusPasses);
  }
};

}  // namespace momenta::detail::pieces
