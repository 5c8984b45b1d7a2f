// The update of a law of pieces. Those whose own update is sound, or hardly matters, are settled.
// The others are recut, with all the cells to themselves, and tried again. So the pieces go where
// the likelihood has detail, and the rest keep their tails.
#pragma once

#include "kernels/pieces/condition.hpp"
#include "kernels/pieces/recut.hpp"
#include "kernels/pieces/sensors.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

template <class Value, int D>
class PieceUpdater {
 public:
  using List = Pieces<Value, D>;

  MOMENTA_HD PieceUpdater(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings,
                          Span<Value> uniform, Recut<Value, D>& recut, Tape<Value, D>& tape)
      : model_(model),
        settings_(settings),
        uniform_(uniform),
        recut_(recut),
        tape_(tape),
        settled_{shelf.take<Piece<Value, D>>(2 * List::packs_for(settings.room))},
        sense_(shelf, model, settings),
        condition_(shelf, model, settings),
        trials_(shelf.take<Conditioned<Value, D>>(List::packs_for(settings.room))),
        emphasis_(shelf.take<Emphasis<Value>>(List::packs_for(settings.room))),
        fates_(shelf.take<Fate>(settings.room)) {}

  MOMENTA_OUTLINE Status operator()(List& law, double& log_evidence) {
    constexpr int kMostRounds = 60;
    constexpr double kStillShrinking = 3;  // Recuts that narrow less only blur.
    constexpr double kHarmless = 1e-6;
    log_scale_ = summit_ = -kInfinity;
    settled_.count = 0;
    Evaluator<Value, D>::prepare(model_.log_density.per_step, uniform_);
    Evaluator<Value, D>::prepare(model_.sensors.per_step, uniform_);
    Evaluator<Value, D>::prepare(model_.exponents.per_step, uniform_);
    bool last = settings_.is_normal;
    for (int round = 1; law.count > 0; ++round) {
      const double undefined = try_pieces(law);
      if (round == 1 && undefined > kHarmless) return Status::kSensorNotFinite;
      if (settings_.is_normal && model_.log_density.output_count > 0 && is_spoilt(trials_[0]))
        return Status::kUnresolved;
      judge(law, last);
      sort_out(law);
      if (settled_.count > settings_.room) recut_.merge(settled_, Deed::kMergeSettled);
      if (law.count > 0)
        last = !(recut_(law, emphasis_.data) > kStillShrinking) || round == kMostRounds;
    }
    if (settled_.count == 0) return Status::kImpossibleObservation;
    tape_.add(Deed::kSettle, law);
    law.copy(settled_);
    log_evidence = log_scale_ + log(law.normalise());
    if (!is_finite(log_evidence)) return Status::kUnresolved;
    clamp_means(law, model_.walls);
    return Status::kOk;
  }

 private:
  static constexpr int kWidth = kLanes<Value>;

  /// A normal law is the same at every level, so no comparison shows its rounding. That of an
  /// outlier's log-likelihood gets into the variance, and the next row multiplies it by the
  /// outlier's size.
  MOMENTA_HD static bool is_spoilt(const Conditioned<Value, D>& trial) {
    constexpr double kMostSurprise = 1e9;
    constexpr double kMostFlaw = 1e-3;
    return is_finite(lane(trial.log_weight, 0)) &&
           (lane(trial.log_weight, 0) < -kMostSurprise || lane(trial.flaw, 0) > kMostFlaw);
  }

  /// By the linear sensors, and then by the rest.
  MOMENTA_HD Conditioned<Value, D> conditioned(const Piece<Value, D>& prior) {
    if (model_.sensors.output_count == 0) return condition_(prior, uniform_);
    Conditioned<Value, D> first = sense_(prior, uniform_);
    if (model_.log_density.output_count == 0) return first;
    first.piece.weight() = flag(is_finite(first.log_weight));
    Conditioned<Value, D> both = condition_(first.piece, uniform_);
    for (Value* logarithm : {&both.log_weight, &both.log_stake, &both.log_density})
      *logarithm += first.log_weight;
    both.flaw = max(both.flaw, first.flaw);
    both.tilt += first.tilt;
    both.undefined = first.undefined + prior.weight() * both.undefined;
    return both;
  }

  MOMENTA_HD double try_pieces(const List& law) {
    Value undefined = 0.0;
    for (int p = 0; p < law.packs(); ++p) {
      trials_[p] = conditioned(law.pack[p]);
      undefined += trials_[p].undefined;
      for (int l = 0; l < kWidth; ++l) summit_ = max(summit_, lane(trials_[p].summit, l));
    }
    for (int p = 0; p < law.packs(); ++p) {
      Conditioned<Value, D>& trial = trials_[p];
      trial.log_stake = max(trial.log_stake, trial.log_density + min(trial.ridge, Value(summit_)));
    }
    return sum_of_lanes(undefined);
  }

  /// Decides each piece's fate, and lists the stakes of those that are retried.
  MOMENTA_HD void judge(const List& law, bool last) {
    constexpr double kNegligible = 1e-60;
    double heaviest = log_scale_;
    double peak = log_scale_;
    for (int k = 0; k < law.count; ++k) {
      heaviest = max(heaviest, lane(trials_[k / kWidth].log_weight, k % kWidth));
      peak = max(peak, lane(trials_[k / kWidth].log_stake, k % kWidth));
    }
    if (heaviest > log_scale_) {
      settled_.scale(exp(log_scale_ - heaviest));
      log_scale_ = heaviest;
    }
    Value in_lanes = 0.0;
    for (int p = 0; p < law.packs(); ++p) in_lanes += decay(trials_[p].log_weight - log_scale_);
    const double total = sum_of_lanes(in_lanes) + settled_.weight();
    const double allowed =
        log_scale_ > -kInfinity
            ? settings_.flaw * total * exp(log_scale_ - peak) / std::max(law.count, settings_.cells)
            : 0;

    int retried = 0;
    for (int k = 0; k < law.count; ++k) {
      const Conditioned<Value, D>& trial = trials_[k / kWidth];
      // While no node has found the observation possible, the search goes on everywhere.
      const double stake =
          peak > -kInfinity ? exp(lane(trial.log_stake, k % kWidth) - peak) : law[k].weight();
      const bool retries = !last && stake * lane(trial.flaw, k % kWidth) > allowed;
      const bool counts =
          lane(trial.log_weight, k % kWidth) - log_scale_ > log(kNegligible * total);
      fates_[k] = retries ? Fate::kRetried : counts ? Fate::kSettled : Fate::kDropped;
      if (!retries) continue;
      Emphasis<Value>& emphasis = emphasis_[retried / kWidth];
      if (retried % kWidth == 0) emphasis = {0.0, 0.0};
      lane(emphasis.stake, retried % kWidth) = stake;
      lane(emphasis.tilt, retried % kWidth) = lane(trial.tilt, k % kWidth);
      ++retried;
    }
  }

  MOMENTA_HD void sort_out(List& law) {
    const int count = law.count;
    if (Record<Value, D>* const record = tape_.add(Deed::kSort, law)) {
      for (int k = 0; k < count; ++k) record->labels[k] = static_cast<int>(fates_[k]);
    }
    law.count = 0;
    for (int k = 0; k < count; ++k) {
      if (fates_[k] == Fate::kRetried) law.push(law[k]);
      if (fates_[k] != Fate::kSettled) continue;
      Piece<double, D> piece = trials_[k / kWidth].piece.in_lane(k % kWidth);
      piece.weight() = exp(lane(trials_[k / kWidth].log_weight, k % kWidth) - log_scale_);
      settled_.push(piece);
    }
    law.seal();
    settled_.seal();
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Span<Value> uniform_;
  Recut<Value, D>& recut_;
  Tape<Value, D>& tape_;
  List settled_;  ///< The posterior so far.
  LinearSensors<Value, D> sense_;
  Conditioner<Value, D> condition_;
  Span<Conditioned<Value, D>> trials_;
  Span<Emphasis<Value>> emphasis_;
  Span<Fate> fates_;
  double summit_ = 0;     ///< The highest log-likelihood at any node so far.
  double log_scale_ = 0;  ///< The settled weights are relative to it.
};

}  // namespace momenta::detail
