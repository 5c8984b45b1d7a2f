// Between the caller's arrays and a run's pieces.
#pragma once

#include "kernels/pieces/course.hpp"
#include "kernels/runs/underflow.hpp"

namespace momenta::detail::pieces {

/// The law's variance, with 0 for one that is the rounding of its mean or of a wall's place.
MOMENTA_INLINE double true_variance(const auto& run, int state) {
  constexpr double kLastDigits = 1e-12;
  constexpr double kOnWall = 1e-110;
  const double variance = run.whole().covariance(state, state);
  const double rounding =
      square(kLastDigits * run.whole().mean(state)) + (run.walls(state).bound() ? kOnWall : 0);
  return variance > rounding ? variance : 0;
}

/// visit(number) for all that a run carries after its law.
template <class Visit>
MOMENTA_HD void each_carried(const auto& run, Visit visit) {
  Habits& habits = run.course.habits;
  for (double* number :
       {&habits.time, &habits.leg, &habits.longest_leg, &habits.step, &habits.split_at,
        &habits.checked_at, &habits.surprise, &habits.keeps_tails, &habits.has_logarithms})
    visit(*number);
  for (int i = 0; i < run.states; ++i) visit(run[kDecay][i]);
  for (int n = 0; n < run.states * run.states; ++n) visit(run[kFrame][n]);
}

/// Starts from a point, which the initial law then moves, or from what an earlier call left.
struct StartRun {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    const int d = run.states;
    const Batch& batch = run.work.batch;
    const Layout& layout = run.model.layout;
    Course& course = run.course = {};
    course.tasks = kLive;
    course.status = Status::kOk;
    course.count = course.most_pieces = 1;
    course.weight = 1;
    run.twin_count() = 0;
    const auto uniform = run.uniform();
    for (int k = 0; k < layout.uniform_slots; ++k) uniform[k] = k == 0 ? 1.0 : 0.0;
    const double* parameters = batch.parameters + run.in_batch() * batch.parameter_stride;
    for (int k = 0; k < layout.parameters; ++k)
      uniform[layout.slots.parameters + k] = parameters[k];
    for (int k = 0; k < layout.initial_inputs; ++k)
      uniform[layout.slots.inputs + k] = batch.first_input(run.in_batch(), k, layout.inputs);
    for (int k = 0; k < run.model.program_count; ++k)
      execute<1>(run.model.programs[k].per_run, uniform, uniform);
    clear(run[kWhole], Whole::size(d));
    clear(run[kBefore], d);
    clear(run[kCentre], d);
    clear(run[kMetric], d * d);
    if (batch.resumed != nullptr) {
      const double* stored = batch.resumed + run.in_batch() * carried_size(run.settings, d);
      if (!is_finite(*stored)) return course.fail(Status::kNotRun);
      course.count = static_cast<int>(stored[1]);
      stored += run.settings.law_size(d);
      each_carried(run, [&](double& number) { number = *stored++; });
      if (course.habits.has_logarithms != flag(run.model.logarithms.any()))
        course.fail(Status::kNotRun);
      return;
    }
    each_carried(run, [](double& number) { number = 0; });
    course.habits.time = course.habits.split_at = batch.starts[run.in_batch()];
    course.habits.keeps_tails = flag(run.settings.keeps_tails);
    course.habits.has_logarithms = flag(run.model.logarithms.any());
    course.habits.checked_at = -kInfinity;
    course.habits.longest_leg = kInfinity;
    for (int n = 0; n < piece_size(d); ++n) run.law()(n, 0) = n == 0 ? 1 : 0;
    prepare_motion(run, run.model.initial, course.habits.time, 0);
  }
};

struct LoadCarried : ForPieces {
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, auto /*bench*/) const {
    const int size = piece_size(run.states);
    const double* stored =
        run.work.batch.resumed + run.in_batch() * carried_size(run.settings, run.states) + 2;
    for (int k = slab.first; k < slab.first + slab.count; ++k) {
      for (int n = 0; n < size; ++n) run.law()(n, k) = stored[std::ptrdiff_t{k} * size + n];
    }
  }
};

struct TakeLogarithms : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const Piece<Slots> piece = bench.piece();
    run.law().load(slab, piece_size(run.states), piece.entries);
    run.model.logarithms.take(piece);
    mend(piece, bench);
    drop_unsound(piece, piece_size(run.states));
    run.law().store(slab, piece_size(run.states), piece.entries);
  }
};

struct EnterChart {
  MOMENTA_HD void operator()(const auto& run) const { run.course.choose(kCharted, true); }
};

/// From the law or its twins to the spare list.
struct UndoLogarithms {
  static constexpr int kGrain = 0;
  Source source;

  MOMENTA_INLINE int items(const auto& run) const { return Surveyed(run, source).count; }

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    const int d = run.states;
    const Piece<Slots> piece = bench.piece();
    clear(piece.entries, piece_size(d));
    Surveyed(run, source)
        .pieces.load(slab, is_of_twins(source) ? normal_size(d) : piece_size(d), piece.entries);
    run.model.logarithms.undo(piece);
    drop_unsound(piece, piece_size(d));
    run.spare().store(slab, piece_size(d), piece.entries);
  }
};

/// Returns whether the row observes anything.
MOMENTA_OUTLINE bool load_row(const auto& run, std::size_t row) {
  const Batch& batch = run.work.batch;
  const Layout& layout = run.model.layout;
  const auto uniform = run.uniform();
  const std::size_t at = batch.first_row[run.in_batch()] + row;
  bool observes = false;
  for (int k = 0; k < layout.inputs; ++k)
    uniform[layout.slots.inputs + k] = batch.inputs[at * layout.inputs + k];
  for (int k = 0; k < layout.observations; ++k) {
    const double y = batch.observations[at * layout.observations + k];
    uniform[layout.slots.observed + k] = is_finite(y) ? y : 0;
    uniform[layout.slots.present + k] = flag(is_finite(y));
    observes = observes || is_finite(y);
  }
  return observes;
}

/// An `after` reads the row before.
struct EnterRow {
  std::size_t row;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    course.choose(kInRow, row < run.work.batch.row_count[run.in_batch()]);
    course.choose(kHasMoved, false);
    if (!course.has(kInRow)) return;
    course.row = row;
    if (row > 0 && run.model.after.branches > 0) load_row(run, row - 1);
  }
};

struct BeginRow {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    const Batch& batch = run.work.batch;
    Course& course = run.course;
    course.choose(kObserving, load_row(run, course.row));
    course.end = batch.times[batch.first_row[run.in_batch()] + course.row];
    course.gap = course.end - course.habits.time;
    course.log_evidence = course.gain = 0;
    course.legs = 0;
    course.choose(kMoving, course.gap > 0);
    course.choose(kHasMoved, course.gap > 0);
    for (int i = 0; i < run.states; ++i) run[kBefore][i] = true_variance(run, i);
  }
};

struct CheckUnderflow {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kLeast = 1e-100;  // The square of a third moment must still be a number.
    for (int i = 0; i < run.states; ++i) {
      if (note_decay(run[kBefore][i], true_variance(run, i), kLeast, run[kDecay][i]))
        run.course.fail(Status::kUnderflow);
    }
  }
};

struct BeginUpdate {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    const PieceModel& model = run.model;
    run.uniform()[model.layout.slots.time] = run.course.end;
    for (int k = 0; k < model.factor_count; ++k) {
      const Factor& factor = model.factors[k];
      for (const int program :
           {factor.joint, factor.bend, factor.check, factor.likelihood, factor.bounds})
        run.prepare(program);
    }
    run.prepare(model.constant);
    const double constant = run.course.log_evidence = lane(run.uniform()[model.constant_slot], 0);
    if (!(constant < kInfinity)) return run.course.fail(Status::kSensorNotFinite);
    if (constant == -kInfinity) return run.course.fail(Status::kImpossibleObservation);
    const Whole whole = run.whole();
    set_metric(run, whole);
    for (int i = 0; i < run.states; ++i) run[kBefore][i] = whole.mean(i);
  }
};

/// A row's surprise is half the square of the mean's move, in the predicted law's metric, but no
/// more than its gain: a far mode need not be light. Its sum beyond the usual tells how far into
/// its tails the law has been drawn.
struct EndUpdate {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    constexpr double kAllowance = 2;
    constexpr double kTooFar = 8;
    Course& course = run.course;
    const Whole whole = add_chunks(run, Source::kLaw);
    course.weight = whole.weight();
    const Span<double> move = run[kBefore];
    for (int i = 0; i < run.states; ++i) move[i] = run.offset(i, whole.mean(i), move[i]);
    Bench bench = run.bench();
    const double surprise =
        min(course.gain, 0.5 * dot(run.states, move, times(bench, run.square(kMetric), move)));
    course.habits.surprise = max(0.0, course.habits.surprise + surprise - kAllowance);
    if (course.habits.surprise > kTooFar) ++course.tail_rows;
    course.choose(kObserving, false);
  }
};

MOMENTA_INLINE std::size_t output_row(const auto& run, std::size_t row) {
  return run.work.batch.first_output[run.in_batch()] + row;
}

/// The laws that a caller may ask for.
enum class Kept { kPredicted, kFiltered, kSmoothed, kCarried };

/// A stored law has weights that add up to 1. A twin has no third cumulant.
struct StoreLaw {
  static constexpr int kGrain = 0;
  Kept which;
  Source source = Source::kLaw;
  std::size_t row = 0;

  MOMENTA_INLINE int items(const auto& run) const {
    if (which != Kept::kSmoothed) return run.course.count;
    return row < run.work.batch.row_count[run.in_batch()] ? run.twin_count() : 0;
  }

  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, auto /*bench*/) const {
    const Batch& batch = run.work.batch;
    const int d = run.states;
    const int size = piece_size(d);
    const bool is_twin = source == Source::kTwins;
    const Surveyed of(run, source);
    double* stored = which == Kept::kCarried
                         ? batch.carried + run.in_batch() * carried_size(run.settings, d)
                         : (which == Kept::kPredicted ? batch.predicted_laws : batch.laws) +
                               output_row(run, row) * run.settings.law_size(d);
    if (slab.first == 0) {
      stored[0] = run.course.habits.time;
      stored[1] = of.count;
    }
    for (int k = slab.first; k < slab.first + slab.count; ++k) {
      double* own = stored + 2 + std::ptrdiff_t{k} * size;
      for (int n = 0; n < size; ++n) own[n] = is_twin && n >= normal_size(d) ? 0 : of.pieces(n, k);
      own[0] /= of.whole.weight();
    }
  }
};

/// An angle's moments are about its circular mean.
MOMENTA_OUTLINE void store_moments(const auto& run, const Whole& whole, std::size_t row) {
  const Batch& batch = run.work.batch;
  const int d = run.states;
  const std::size_t at = output_row(run, row) * d;
  const auto centre = [&](int i) {
    return run.walls(i).is_circle ? run[kCentre][i] : whole.mean(i);
  };
  for (int i = 0; i < d; ++i) {
    if (batch.means != nullptr) batch.means[at + i] = run.model.walls[i].clamped(centre(i));
    for (int j = 0; j < d && batch.covariances != nullptr; ++j) {
      const double covariance =
          whole.covariance(i, j) + (whole.mean(i) - centre(i)) * (whole.mean(j) - centre(j));
      batch.covariances[(at + i) * d + j] = i == j ? max(covariance, 0.0) : covariance;
    }
  }
}

/// The variance of x rests on the law of log x about log(E x² / E x). If that is deep in its tail,
/// which each merge thins a little, the variance comes out too small at every level.
MOMENTA_OUTLINE void note_top_heavy(const auto& run, const Whole& shown) {
  for (int i = 0; i < run.states; ++i) {
    if (!run.model.logarithms.has(i) || !(true_variance(run, i) > 0)) continue;
    const double place = log(shown.mean(i) + shown.covariance(i, i) / shown.mean(i));
    if (place - run.whole().mean(i) > run.settings.most_depth * sqrt(run.whole().covariance(i, i)))
      run.course.is_top_heavy = true;
  }
}

struct EndRow {
  Source shown;

  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const Batch& batch = run.work.batch;
    course.log_likelihood += course.log_evidence;
    course.most_pieces = std::max(course.most_pieces, std::min(course.count, run.settings.cells));
    if (batch.log_likelihoods != nullptr)
      batch.log_likelihoods[output_row(run, course.row)] = course.log_evidence;
    const Whole whole = Surveyed(run, shown).whole;
    note_top_heavy(run, whole);
    if (!run.settings.smooths) store_moments(run, whole, course.row);
  }
};

struct EndRun {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    const Course& course = run.course;
    const Batch& batch = run.work.batch;
    const bool is_ok = course.status == Status::kOk;
    double* summary = batch.summaries + run.in_batch() * kSummarySize;
    summary[kStatus] = static_cast<double>(course.status);
    summary[kFailedAt] = is_ok ? 0 : static_cast<double>(course.row);
    summary[kLowestOrder] = kNoRepair;
    summary[kSharpRows] = flag(is_ok && course.is_top_heavy);  // The method takes it out again.
    summary[kTailRows] = is_ok ? course.tail_rows : 0;
    summary[kMostPieces] = course.most_pieces;
    summary[kLogLikelihood] = course.log_likelihood;
    if (!is_ok || batch.carried == nullptr) return;
    double* stored = batch.carried + run.in_batch() * carried_size(run.settings, run.states) +
                     run.settings.law_size(run.states);
    each_carried(run, [&](double number) { *stored++ = number; });
  }
};

}  // namespace momenta::detail::pieces
