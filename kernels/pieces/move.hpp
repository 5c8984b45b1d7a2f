// Moves each piece by itself: by a law that the model states, or along a diffusion.
#pragma once

#include "kernels/pieces/walls.hpp"

namespace momenta::detail::pieces {

/// Where the motion would take each piece, to degree 2, in the spare list.
struct LookAhead : ForPieces {
  int outlook;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int size = normal_size(run.states);
    const Machine machine(run, bench);
    const Piece<Slots> ahead = bench.normal();
    run.law().load(slab, size, machine.piece().entries);
    machine[kClock] = run.course.habits.time;
    ahead.weight() = machine.piece().weight();
    copy(machine(outlook), size - 1, ahead.means());
    drop_unsound(ahead, size);
    run.spare().store(slab, size, ahead.entries);
  }
};

/// Drops the pieces that a move has spoilt, notes why, and stores the rest with what a smoother
/// needs. `weight` is what they had.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE void end_move(const auto& run, Slab slab, const Piece<Slots>& piece,
                              const Real& weight, const Real& fault) {
  const int size = piece_size(run.states);
  const auto is_spoilt = fault > 0.0 || !is_sound(piece, size);
  const Real extent = sum_of(run.states, [&](int i) MOMENTA_LAMBDA { return abs(piece.mean(i)); });
  const Real cause = where(extent >= kExploded, static_cast<double>(Status::kDiverged),
                           static_cast<double>(Status::kDynamicsNotFinite));
  run.notes().put(kFault, slab, where(fault > 0.0, fault, cause));
  run.notes().put(kLost, slab, where(is_spoilt && !(weight == 0.0), abs(weight), Real(0.0)));
  piece.weight() = where(is_spoilt, Real(0.0), weight);
  drop_unsound(piece, run.model.moving);
  run.law().store(slab, size, piece.entries);
  if (run.settings.smooths)
    run.notes().from(kDirection).store(slab, run.model.moving - size, piece.entries + size);
}

/// Gives each component of a mixture a copy of every piece, with its share of the weight. The
/// first takes the pieces' own place.
struct Divide : ForPieces {
  Motion motion;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int d = run.states;
    const Machine machine(run, bench);
    const Piece<Slots> part = bench.piece();
    run.law().load(slab, piece_size(d), machine.piece().entries);
    for (int b = 0; b < motion.branches; ++b) {
      copy(machine.piece().thirds(), piece_size(d) - normal_size(d), part.thirds());
      copy(machine(run.model.branches[motion.first_branch + b].tilt), normal_size(d), part.entries);
      mend(part, bench);
      run.law().store({slab.first + b * run.course.count, slab.count}, piece_size(d), part.entries);
    }
  }
};

struct EndDivision {
  int branches;

  MOMENTA_HD void operator()(const auto& run) const { run.course.count *= branches; }
};

/// Moves the copies of one component by its law.
struct Jump {
  static constexpr int kGrain = 0;
  Motion motion;
  int branch;
  bool is_held;  ///< Whether what leaves the range stops at its walls. If not, a cut follows.

  MOMENTA_INLINE int items(const auto& run) const { return run.course.count / motion.branches; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const Machine machine(run, bench);
    const Piece<Slots> next{run.states, bench.take(run.model.moving)};
    slab.first += branch * items(run);
    run.law().load(slab, piece_size(run.states), machine.piece().entries);
    copy(machine(run.model.branches[motion.first_branch + branch].next), run.model.moving,
         next.entries);
    const Real weight = machine.piece().weight();
    const auto is_defined = is_sound(next, run.model.moving) && weight >= 0.0;
    const Real fault = where(is_defined && next.weight() == 0.0,
                             static_cast<double>(Status::kInvalidCovariance), 0.0);
    next.weight() = where(weight >= 0.0, 1.0, kMissing);
    mend(next, bench);
    if (is_held) keep_inside(run, next);
    end_move(run, slab, next, where(weight >= 0.0, weight, Real(1.0)), fault);
  }
};

/// A step that errs by this is a *natural* one. Legs are measured in those, at every level.
inline constexpr double kNaturalError = 1e-3;

/// Takes the cumulants along their differential equations for one leg, by the classical
/// Runge-Kutta rule. Each piece chooses its own steps. The rate at a step's end, which starts the
/// next, estimates the error as h (k₄ - k₅) / 6.
struct Diffuse : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const int d = run.states;
    const int size = run.model.moving;
    const Course& course = run.course;
    const PieceSettings& settings = run.settings;
    const Machine machine(run, bench);
    const Piece<Slots> trial = machine.piece();
    const Piece<Slots> piece{d, bench.take(size)};
    const Piece<Slots> fourth = bench.normal();
    const Slots first = bench.take(size);
    const Slots sum = bench.take(size);
    run.law().load(slab, piece_size(d), piece.entries);
    confine(run, piece);
    for (int n = piece_size(d); n < size; ++n)
      piece.entries[n] = piece.second((n - piece_size(d)) / d, (n - piece_size(d)) % d);
    copy(piece.entries, size, trial.entries);
    const auto rates = [&] { return machine(flowing_for(run, trial).rates); };
    machine[kClock] = course.habits.time;
    copy(rates(), size - 1, first + 1);

    const Real weight = piece.weight();
    const Real share = weight * (settings.cells / course.weight);
    const Real tolerance =
        settings.step_tolerance * clamp(1.0 / sqrt(sqrt(share)), 1.0, Real(kMostLenience));
    const Real most_turns =
        kFewTurns + settings.most_steps * min(square(kHeavy * share), Real(1.0));
    const double shortest = kShortest * course.leg;
    Real fault = where(is_finite(sum_of(size - 1, [&](int n) { return first[1 + n]; })), 0.0,
                       static_cast<double>(Status::kDynamicsNotFinite));
    Real remaining = where(weight > 0.0 && fault == 0.0, course.leg, 0.0);
    Real wanted = course.habits.step > 0 ? course.habits.step : course.leg;
    Real pace = 0.0;
    for (int turn = 1; any(remaining > 0.0); ++turn) {
      const Real h =
          step_within(settings.step_share * min(wanted, Real(settings.longest_step)), remaining);
      const Real start = course.habits.time + (course.leg - remaining);
      for (int n = 1; n < size; ++n) {
        sum[n] = first[n];
        trial.entries[n] = piece.entries[n] + 0.5 * h * first[n];
      }
      machine[kClock] = start + 0.5 * h;
      for (const double reach : {0.5, 1.0}) {
        const auto rate = rates();
        for (int n = 1; n < size; ++n) {
          sum[n] += 2.0 * rate[n - 1];
          trial.entries[n] = piece.entries[n] + reach * h * rate[n - 1];
        }
      }
      machine[kClock] = start + h;
      const auto last = rates();
      copy(last, normal_size(d) - 1, fourth.means());
      for (int n = 1; n < size; ++n)
        trial.entries[n] = piece.entries[n] + (1.0 / 6) * h * (sum[n] + last[n - 1]);
      const Real scales = scales_passed(run, machine, piece, start, h);
      copy(rates(), size - 1, sum + 1);
      const Real error = h * error_of(run, piece, trial, fourth, {d, sum}, h <= shortest);

      // A jump in the drift has no step that resolves it, and is passed in a very short one.
      const Real excess =
          max(sqrt(sqrt(error / tolerance)), where(h > shortest, 0.5 * scales, Real(0.0)));
      const auto is_taken = remaining > 0.0 && excess <= 1.0;
      mend(trial, bench);
      confine(run, trial);
      for (int n = 1; n < size; ++n) {
        set(is_taken, piece.entries[n], trial.entries[n]);
        set(is_taken, first[n], sum[n]);
      }
      set(is_taken, pace, pace + sqrt(sqrt(error * (1 / kNaturalError))));
      set(is_taken, remaining, where(h < remaining, remaining - h, Real(0.0)));
      wanted =
          h / settings.step_share * where(excess < 4.0, min(0.8 / excess, Real(4.0)), Real(0.2));
      const auto is_hopeless =
          remaining > 0.0 &&
          (turn > most_turns || wanted < kShortest * shortest || !is_sound(piece, 1));
      const auto is_undefined = !is_finite(error) && is_tame(run, piece, first);
      set(is_hopeless, fault,
          where(is_undefined, static_cast<double>(Status::kDynamicsNotFinite),
                static_cast<double>(Status::kDiverged)));
      set(is_hopeless, remaining, 0.0);
    }
    end_move(run, slab, piece, weight, fault);
    run.notes().put(kPace, slab, log(max(pace, Real(1e-3))));
  }

 private:
  static constexpr double kShortest = 1e-6;    ///< Of a leg. Its square is the least of all.
  static constexpr double kMostLenience = 10;  ///< For light pieces,
  static constexpr double kFewTurns = 300;     ///< which also are given up after so many steps,
  static constexpr double kHeavy = 1e3;        ///< unless their share of a cell is near 1 / that.

  template <class Value, class Slots, class Real = RealOf<Slots>>
  MOMENTA_INLINE static Real scales_passed(const PieceRun<Value>& run,
                                           const Machine<Value, Slots>& machine,
                                           const Piece<Slots>& from, const Real& start,
                                           const Real& h) {
    const int way = flowing_for(run, machine.piece()).way;
    if (way == kAbsent) return 0.0;
    for (int i = 0; i < run.states; ++i) machine.offset(i) = from.mean(i) - machine.piece().mean(i);
    machine[kLow] = start;
    machine[kHigh] = start + h;
    return machine(way)[0];
  }

  /// The largest error of a mean or a deviation, over h, in units of a deviation that lies between
  /// the piece's and the law's. A state with none has a share of its motion. One that starts from a
  /// point may have a power of time for its variance, whose relative error no step lowers.
  template <class Slots, class Real = RealOf<Slots>>
  MOMENTA_INLINE static Real error_of(const auto& run, const Piece<Slots>& from,
                                      const Piece<Slots>& to, const Piece<Slots>& fourth,
                                      const Piece<Slots>& fifth, MaskOf<Real> is_short) {
    constexpr double kOfLaw = 0.1;
    constexpr double kOfMotion = 0.01;
    constexpr double kLastDigits = 1e-10;
    Real sum = 0.0;
    for (int i = 0; i < run.states; ++i) {
      const Real unit = 1.0 / (0.5 * (from.second(i, i) + abs(to.second(i, i))) +
                               (kOfLaw * run.whole().covariance(i, i) + 1e-290) +
                               square(kOfMotion * (to.mean(i) - from.mean(i))) +
                               square(kLastDigits * to.mean(i)));
      const Real own = square(fourth.mean(i) - fifth.mean(i)) * unit +
                       square(0.5 * (fourth.second(i, i) - fifth.second(i, i)) * unit);
      sum += where(is_short && from.second(i, i) == 0.0, 0.0 * own, own);
    }
    return where(sum < kInfinity, sqrt(sum) * (1.0 / 6), Real(kInfinity));
  }

  /// Whether the piece moves so slowly that no explosion can be what stops it.
  template <class Slots>
  MOMENTA_INLINE static auto is_tame(const auto& run, const Piece<Slots>& piece, Slots rates) {
    const auto speed = sum_of(run.states, [&](int i) {
      return abs(rates[1 + i]) / (abs(piece.mean(i)) + sqrt(piece.second(i, i)) + 1e-290);
    });
    return speed * (kShortest * run.course.leg) < 1.0;
  }
};

}  // namespace momenta::detail::pieces
