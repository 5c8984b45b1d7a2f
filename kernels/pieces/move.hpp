// The prediction of each piece by itself: the moments of its next law, from those at its nodes.
#pragma once

#include "kernels/linear/flow.hpp"
#include "kernels/pieces/confine.hpp"
#include "kernels/pieces/evaluator.hpp"
#include "kernels/pieces/tape.hpp"
#include "momenta/summary.hpp"

namespace momenta::detail {

template <class Value, int D>
class Mover {
 public:
  using Pack = Piece<Value, D>;

  /// How far a diffusion goes before its next recut, and its longest substep on the way.
  struct Leg {
    double length;
    double substep;
  };

  MOMENTA_HD Mover(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings,
                   Span<Value> uniform, Tape<Value, D>& tape)
      : model_(model),
        settings_(settings),
        uniform_(uniform),
        tape_(tape),
        evaluate_(shelf, model.layout) {}

  /// By a law that the model states, of which each component makes a piece of its own.
  MOMENTA_OUTLINE Status jump(Pieces<Value, D>& pieces, const Program& law, double time,
                              double interval) {
    const UniformSlots& slots = model_.layout.slots;
    uniform_[slots.time] = time;
    uniform_[slots.interval] = interval;
    if (&law == &model_.transition && !model_.linear.is_empty()) {
      evaluate_.prepare(model_.linear.per_step, uniform_);
      if (any(integrate_linear(D, Value(interval), uniform_ + slots.linear)))
        return Status::kDiverged;
    }
    const Piece<double, D> whole = pieces.whole();
    for (int i = 0; i < D; ++i) uniform_[slots.variance + i] = whole.second(i, i);
    evaluate_.prepare(law.per_step, uniform_);

    Losses lost;
    Record<Value, D>* const record = tape_.add(Deed::kMove, pieces);
    const int packs = pieces.packs();
    const int components = law.output_count / Pack::kSize;
    for (int p = 0; p < packs; ++p) {
      const Value weight = pieces.pack[p].weight();
      place_nodes(pieces.pack[p]);
      for (int c = 0; c < components; ++c) {
        const int at = c * packs + p;
        pieces.pack[at] =
            next(law, c, weight, lost, record != nullptr ? &record->gains[at] : nullptr);
      }
    }
    pieces.count += (components - 1) * packs * kLanes<Value>;
    if (record != nullptr) record->after.copy(pieces);
    return lost.status();
  }

  /// The leg suits the bulk of the law. The fastest pieces shorten their own substeps.
  MOMENTA_OUTLINE Leg choose_leg(const Pieces<Value, D>& law, double time, double gap,
                                 double remaining) const {
    constexpr double kSubstepsInALeg = 3;
    constexpr double kUsualTolerance = 1e-3;
    const Program& control = model_.step_control;
    uniform_[model_.layout.slots.time] = time;
    evaluate_.prepare(control.per_step, uniform_);
    Vec<double, kMostControlOutputs> means{};
    evaluate_(
        control, uniform_, law.packs(),
        [&](int p) { return vec_of<D>([&](int i) { return inside(i, law.pack[p].mean(i)); }); },
        [&](int p, auto output) {
          for (int k = 0; k < control.output_count; ++k)
            means[k] +=
                sum_of_lanes(where(is_finite(output(k)), law.pack[p].weight() * output(k), 0.0));
        });
    const Piece<double, D> whole = law.whole();
    const auto substep = [&](double tolerance) {
      StepSettings steps = settings_.steps;
      steps.tolerance = tolerance;
      return step_limits(
          steps, D, control.output_count, [&](int k) { return means[k]; },
          [&](int i) { return whole.second(i, i); }, min(gap, steps.longest))[1];
    };
    const double longest = min(gap, kSubstepsInALeg * substep(kUsualTolerance));
    const double share = settings_.steps.share;
    return {step_within(share * longest * settings_.leg_share, remaining),
            share * substep(settings_.steps.tolerance)};
  }

  MOMENTA_OUTLINE Status diffuse(Pieces<Value, D>& pieces, double time, Leg leg) {
    constexpr double kStable = 0.8;  // The most that a substep times the stiffness may be.
    constexpr double kMostSubsteps = 1e4;
    const UniformSlots& slots = model_.layout.slots;
    Losses lost;
    Record<Value, D>* const record = tape_.add(Deed::kMove, pieces);
    for (int p = 0; p < pieces.packs(); ++p) {
      Pack& piece = pieces.pack[p];
      if (record != nullptr) record->gains[p] = identity<Value, D>();
      Value remaining = where(piece.weight() > 0.0, leg.length, 0.0);
      for (int taken = 0; any(remaining > 0.0); ++taken) {
        place_nodes(piece);
        uniform_[slots.time] = time + leg.length - remaining;
        const Value wanted = min(Value(leg.substep), kStable / stiffness());
        const auto hopeless =
            remaining > wanted * square(kMostSubsteps) || Value(taken) > kMostSubsteps;
        lost.exploded += where(hopeless && remaining > 0.0, piece.weight(), 0.0);
        set(hopeless && remaining > 0.0, piece.weight(), 0.0);
        const auto moving = remaining > 0.0 && piece.weight() > 0.0;
        const Value step = where(moving, step_within(wanted, remaining), 0.0);
        uniform_[slots.interval] = step;
        uniform_[slots.time] += 0.5 * step;
        evaluate_.prepare(model_.transition.per_step, uniform_);
        Square<Value, D> gain;
        piece.assign(moving, next(model_.transition, 0, where(moving, piece.weight(), 0.0), lost,
                                  record != nullptr ? &gain : nullptr));
        if (record != nullptr) chain(moving, record->gains[p], gain);
        remaining = where(moving, remaining - step, 0.0);
      }
    }
    if (record != nullptr) record->after.copy(pieces);
    return lost.status();
  }

 private:
  /// The weight that was dropped, by cause. A model need not hold in the law's farthest tail.
  struct Losses {
    Value undefined = 0.0;
    Value indefinite = 0.0;
    Value exploded = 0.0;

    MOMENTA_HD Status status() const {
      constexpr double kHarmless = 1e-6;
      return sum_of_lanes(exploded) > kHarmless     ? Status::kDiverged
             : sum_of_lanes(indefinite) > kHarmless ? Status::kInvalidCovariance
             : sum_of_lanes(undefined) > kHarmless  ? Status::kDynamicsNotFinite
                                                    : Status::kOk;
    }
  };

  static constexpr int kMostNodes = D == 1 ? 4 : D == 2 ? 7 : D == 3 ? 13 : 25;

  MOMENTA_INLINE Cubature rule() const { return model_.rules[1]; }

  MOMENTA_INLINE Value inside(int i, const Value& x) const {
    return model_.walls.clamped(i, model_.walls.mirrored(i, x));
  }

  MOMENTA_OUTLINE void place_nodes(const Pack& piece) {
    const Cubature nodes = rule();
    MOMENTA_ASSERT(nodes.nodes <= kMostNodes);
    const Bend<Value, D> bend(piece, 0);
    for (int q = 0; q < nodes.nodes; ++q) nodes_[q] = bend.place(nodes.node<D>(q));
    for (int q = 0; q < nodes.nodes && settings_.records > 0; ++q) {
      for (int i = 0; i < D; ++i) offsets_[q][i] = nodes_[q][i] - piece.mean(i);
    }
    for (int i = 0; i < D; ++i) {
      if (!model_.walls.bound(i)) continue;
      for (int q = 0; q < nodes.nodes; ++q) nodes_[q][i] = model_.walls.mirrored(i, nodes_[q][i]);
      squeeze<D, Value>(model_.walls, i, nodes, [&](int q) -> Value& { return nodes_[q][i]; });
    }
  }

  /// The largest over the nodes.
  MOMENTA_HD Value stiffness() const {
    Value squared = 0.0;
    evaluate_.prepare(model_.stiffness.per_step, uniform_);
    evaluate_(
        model_.stiffness, uniform_, rule().nodes, [&](int q) { return nodes_[q]; },
        [&](int /*q*/, auto output) { squared = max(squared, output(0)); });
    return sqrt(squared);
  }

  MOMENTA_HD static void chain(MaskOf<Value> mask, Square<Value, D>& earlier,
                               const Square<Value, D>& later) {
    const Square<Value, D> both = product(earlier, later);
    for (int n = 0; n < D * D; ++n) set(mask, earlier[n / D][n % D], both[n / D][n % D]);
  }

  /// One component of the next law, and if asked the regression of the nodes on it.
  MOMENTA_OUTLINE Pack next(const Program& law, int component, const Value& weight, Losses& lost,
                            Square<Value, D>* gain) const {
    const Cubature nodes = rule();
    Vec<Vec<Value, D>, kMostNodes> means;
    Vec<Value, kMostNodes> weights;
    Gathering<Value, D> sum(nodes_[0]);
    evaluate_(
        law, uniform_, nodes.nodes, [&](int q) { return nodes_[q]; },
        [&](int q, auto output) {
          Pack given{
              vec_of<Pack::kSize>([&](int n) { return output(component * Pack::kSize + n); })};
          const Value share = weight * nodes.weight<D>(q);
          const auto exploded = dot(given.mean(), given.mean()) > kExploded * kExploded;
          const auto sound = given.has_finite_entries() && given.weight() >= 0.0 && !exploded;
          if (any(!sound)) {
            const auto indefinite = given.weight() < 0.0;
            lost.exploded += where(exploded, share, 0.0);
            lost.indefinite += where(indefinite, share, 0.0);
            lost.undefined += where(sound || given.weight() == 0.0, 0.0, share);
            given.assign(!sound, Pack::zero());
          }
          given.weight() *= share;
          if (q == 0) sum = Gathering<Value, D>(given.mean());
          sum.add(given);
          means[q] = given.mean();
          weights[q] = given.weight();
        });
    const Pack result = sum.result();
    if (gain == nullptr) return result;
    const Value share = reciprocal_of_weight(result.weight());
    const auto cross = square_of<D>([&](int i, int j) {
      Value total = 0.0;
      for (int q = 0; q < nodes.nodes; ++q)
        total += weights[q] * share * offsets_[q][i] * (means[q][j] - result.mean(j));
      return total;
    });
    const Square<Value, D> whitening = Root<Value, D>(result.second()).inverse;
    *gain = product(times_transposed(cross, whitening), whitening);
    return result;
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Span<Value> uniform_;
  Tape<Value, D>& tape_;
  Evaluator<Value, D> evaluate_;
  Vec<Vec<Value, D>, kMostNodes> nodes_{};
  Vec<Vec<Value, D>, kMostNodes> offsets_{};  ///< From the mean, before any wall moved them.
};

}  // namespace momenta::detail
