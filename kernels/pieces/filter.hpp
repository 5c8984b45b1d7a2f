// The filter and the smoother of one run whose law is a weighted sum of pieces.
//
// Runs differ too much in their work to share a register, so here the lanes hold one run's pieces.
// On a GPU, where Value is a double, a run has a thread.
#pragma once

#include "kernels/pieces/predict.hpp"
#include "kernels/pieces/rewind.hpp"
#include "kernels/pieces/update.hpp"
#include "kernels/runs/underflow.hpp"

namespace momenta::detail {

template <class Value, int D>
class PieceFilter {
 public:
  /// The model and the settings must outlive it.
  MOMENTA_HD PieceFilter(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings)
      : model_(model),
        settings_(settings),
        uniform_(shelf.take<Value>(model.layout.uniform_slots)),
        law_{shelf.take<Piece<Value, D>>(Pieces<Value, D>::packs_for(settings.room))},
        shown_{shelf.take<Piece<Value, D>>(
            model.walls.circles != 0 ? Pieces<Value, D>::packs_for(settings.room) : 0)},
        tape_(shelf, settings),
        recut_(shelf, model, settings, tape_),
        predict_(shelf, model, settings, uniform_, recut_, tape_),
        update_(shelf, model, settings, uniform_, recut_, tape_),
        rewinder_(shelf, model, settings),
        checkpoints_(shelf.take<double>(settings.most_rows * settings.law_size(D))),
        deeds_(shelf.take<int>(settings.most_rows)) {}

  /// report(rows) is told of progress, perhaps of none.
  template <class Report>
  MOMENTA_HD void operator()(const Batch& rows, std::size_t run, Report report) {
    first_row_ = rows.first_row[run];
    first_output_ = rows.first_output[run];
    const bool smooths = settings_.records > 0;
    load_parameters(rows.parameters + run * rows.parameter_stride);
    time_ = rows.starts[run];
    Status status =
        rows.resumed != nullptr ? load_law(rows.resumed, run) : predict_.start(law_, time_);
    // What an earlier call has left was judged there.
    if (status == Status::kOk && rows.resumed != nullptr) {
      const Vec<double, D> left = variances();
      for (int i = 0; i < D; ++i) decay_[i] = left[i] > 0 ? kInfinity : 0;
    } else if (status == Status::kOk && underflows({})) {
      status = Status::kUnderflow;
    }
    std::size_t done = 0;
    for (; status == Status::kOk && done < rows.row_count[run]; ++done) {
      const std::size_t row = rows.first_row[run] + done;
      if (smooths) {  // Both passes then start from the same bits.
        store_law(law_, checkpoints_.data, done);
        load_law(checkpoints_.data, done);
      }
      tape_.start();
      status = advance(rows, row, done > 0, report);
      if (status != Status::kOk) break;
      log_likelihood_ += log_evidence_;
      if (rows.log_likelihoods != nullptr) rows.log_likelihoods[output(row)] = log_evidence_;
      if (smooths) deeds_[done] = tape_.deeds();
      if (!smooths) store_row(law_, rows, output(row));
      report(smooths ? 0 : 1);
    }
    if (status == Status::kOk) store_law(law_, rows.carried, run);
    if (status == Status::kOk && smooths) status = go_back(rows, run, done, report);
    store_summary(rows, run, status, done);
  }

 private:
  MOMENTA_HD std::size_t output(std::size_t row) const { return row - first_row_ + first_output_; }

  template <class Report>
  MOMENTA_OUTLINE Status advance(const Batch& rows, std::size_t row, bool follows_a_row,
                                 Report report) {
    if (follows_a_row && model_.after.output_count > 0) {
      load_row(rows, row - 1);
      if (const Status status = predict_.apply_after(law_, time_); status != Status::kOk)
        return status;
    }
    const bool observed = load_row(rows, row);
    const Vec<double, D> before = variances();
    const Status status = predict_(law_, time_, rows.times[row], [&] { report(0); });
    if (status != Status::kOk) return status;
    if (!is_going_back_ && underflows(before)) return Status::kUnderflow;
    time_ = rows.times[row];
    store_law(law_, rows.predicted_laws, output(row));
    uniform_[model_.layout.slots.time] = time_;
    return observed ? update_(law_, log_evidence_) : Status::kOk;
  }

  /// With 0 for one that is the rounding of its mean, or of a wall's place.
  MOMENTA_OUTLINE Vec<double, D> variances() const {
    constexpr double kLastDigits = 1e-12;
    constexpr double kOnWall = 1e-110;
    const Piece<double, D> whole = law_.whole();
    return vec_of<D>([&](int i) {
      const double rounding =
          square(kLastDigits * whole.mean(i)) + (model_.walls.bound(i) ? kOnWall : 0);
      return whole.second(i, i) > rounding ? whole.second(i, i) : 0;
    });
  }

  MOMENTA_HD bool underflows(const Vec<double, D>& before) {
    constexpr double kLeast = 1e-100;  // The square of a third moment must still be a number.
    const Vec<double, D> after = variances();
    bool found = false;
    for (int i = 0; i < D; ++i) found = note_decay(before[i], after[i], kLeast, decay_[i]) || found;
    return found;
  }

  /// Filters each row again from its checkpoint, to tape it, and undoes it. `left` counts the rows
  /// down.
  template <class Report>
  MOMENTA_HD Status go_back(const Batch& rows, std::size_t run, std::size_t& left, Report report) {
    constexpr double kLeastKept = 0.999;
    is_going_back_ = true;
    Pieces<Value, D>& twins = rewinder_.law();
    twins.copy(law_);
    while (left > 0) {
      const std::size_t row = rows.first_row[run] + --left;
      if (!(twins.normalise() > kLeastKept) || !twins.whole().has_finite_entries())
        return Status::kUnresolved;
      store_row(twins, rows, output(row));
      for (int end = left > 0 ? deeds_[left] : 0; end > 0;) {
        const int begin = std::max(0, end - settings_.records);
        load_law(checkpoints_.data, left);
        tape_.start(begin, end);
        advance(rows, row, true, report);
        while (end > begin) rewinder_.undo(tape_[--end]);
      }
      report(1);
    }
    return Status::kOk;
  }

  MOMENTA_HD void load_parameters(const double* parameters) {
    const Layout& layout = model_.layout;
    for (int k = 0; k < layout.uniform_slots; ++k) uniform_[k] = k == 0 ? 1.0 : 0.0;
    for (int k = 0; k < layout.parameters; ++k)
      uniform_[layout.slots.parameters + k] = *parameters++;
    for (const Program* program : {&model_.initial, &model_.transition, &model_.linear,
                                   &model_.step_control, &model_.stiffness, &model_.after,
                                   &model_.sensors, &model_.log_density, &model_.exponents}) {
      Evaluator<Value, D>::prepare(program->per_run, uniform_);
    }
  }

  /// Returns whether anything is observed.
  MOMENTA_HD bool load_row(const Batch& rows, std::size_t row) {
    const Layout& layout = model_.layout;
    bool observed = false;
    log_evidence_ = 0;
    for (int k = 0; k < layout.inputs; ++k)
      uniform_[layout.slots.inputs + k] = rows.inputs[row * layout.inputs + k];
    for (int k = 0; k < layout.observations; ++k) {
      const double y = rows.observations[row * layout.observations + k];
      uniform_[layout.slots.observed + k] = is_finite(y) ? y : 0;
      uniform_[layout.slots.present + k] = flag(is_finite(y));
      observed = observed || is_finite(y);
    }
    return observed;
  }

  MOMENTA_HD Status load_law(const double* laws, std::size_t index) {
    const double* stored = laws + index * settings_.law_size(D);
    if (!is_finite(*stored)) return Status::kNotRun;
    time_ = *stored++;
    law_.count = 0;
    for (int left = static_cast<int>(*stored++); left > 0; --left, stored += piece_size(D))
      law_.push({vec_of<piece_size(D)>([&](int n) { return stored[n]; })});
    law_.seal();
    return Status::kOk;
  }

  MOMENTA_HD void store_law(const Pieces<Value, D>& law, double* laws, std::size_t index) const {
    if (laws == nullptr) return;
    double* stored = laws + index * settings_.law_size(D);
    *stored++ = time_;
    *stored++ = law.count;
    for (int k = 0; k < law.count; ++k) {
      for (const double entry : law[k].entries.entries) *stored++ = entry;
    }
  }

  MOMENTA_HD void store_row(const Pieces<Value, D>& law, const Batch& rows, std::size_t row) {
    store_law(law, rows.laws, row);
    if (rows.means == nullptr && rows.covariances == nullptr) return;
    if (model_.walls.circles != 0) shown_.copy(law);
    const Piece<double, D> whole =
        model_.walls.circles != 0 ? reported(shown_, model_.walls) : law.whole();
    const Square<double, D> covariance = whole.second();
    for (int i = 0; i < D; ++i) {
      if (rows.means != nullptr) rows.means[row * D + i] = model_.walls.clamped(i, whole.mean(i));
      for (int j = 0; j < D && rows.covariances != nullptr; ++j)
        rows.covariances[(row * D + i) * D + j] =
            i == j ? max(covariance[i][i], 0.0) : covariance[i][j];
    }
  }

  MOMENTA_HD void store_summary(const Batch& batch, std::size_t run, Status status,
                                std::size_t done) const {
    double* summary = batch.summaries + run * kSummarySize;
    summary[kStatus] = static_cast<double>(status);
    summary[kFailedAt] = status == Status::kOk ? 0 : static_cast<double>(done);
    summary[kLowestOrder] = kNoRepair;
    summary[kSharpRows] = summary[kTailRows] = 0;
    summary[kMostPieces] = recut_.most_cells();
    summary[kLogLikelihood] = log_likelihood_;
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Span<Value> uniform_;  ///< The programs' slots, the same in all lanes but for the time.
  Pieces<Value, D> law_;
  Pieces<Value, D> shown_;  ///< A copy to wrap.
  Tape<Value, D> tape_;
  Recut<Value, D> recut_;
  PiecePredictor<Value, D> predict_;
  PieceUpdater<Value, D> update_;
  Rewinder<Value, D> rewinder_;
  Span<double> checkpoints_;  ///< The law before each row,
  Span<int> deeds_;           ///< and the length of its tape.
  Vec<double, D> decay_{};    ///< As note_decay() keeps it.
  bool is_going_back_ = false;
  std::size_t first_row_ = 0;
  std::size_t first_output_ = 0;
  double time_ = 0;
  double log_evidence_ = 0;  ///< Of the present row.
  double log_likelihood_ = 0;
};

/// Filters one run, with `bytes` of memory of its own.
template <class Value, int D>
struct FilterPieces {
  static std::size_t bytes(const PiecePrograms& model, const PieceSettings& settings) {
    Shelf measure;
    const PieceFilter<Value, D> filter(measure, model, settings);
    return measure.bytes();
  }

  template <class Report>
  MOMENTA_HD static void run(std::byte* memory, const PiecePrograms& model,
                             const PieceSettings& settings, const Batch& batch, std::size_t index,
                             Report report) {
    Shelf shelf(memory);
    PieceFilter<Value, D>(shelf, model, settings)(batch, index, report);
  }
};

}  // namespace momenta::detail
