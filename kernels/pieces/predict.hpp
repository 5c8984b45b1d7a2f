// The prediction of a law of pieces: recuts and moves in turn, and then the walls.
#pragma once

#include "kernels/pieces/move.hpp"
#include "kernels/pieces/recut.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

template <class Value, int D>
class PiecePredictor {
 public:
  using List = Pieces<Value, D>;

  MOMENTA_HD PiecePredictor(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings,
                            Span<Value> uniform, Recut<Value, D>& recut, Tape<Value, D>& tape)
      : model_(model),
        settings_(settings),
        recut_(recut),
        tape_(tape),
        mover_(shelf, model, settings, uniform, tape) {}

  MOMENTA_HD Status start(List& law, double time) {
    Piece<double, D> point = Piece<double, D>::zero();
    point.weight() = 1;
    law.count = 0;
    law.push(point);
    law.seal();
    const Status status = jump(law, model_.initial, time, 0);
    if (status == Status::kOk) narrow_angles(law);
    return status;
  }

  /// What the model does to the state once a row is written.
  MOMENTA_OUTLINE Status apply_after(List& law, double time) {
    if (settings_.narrows) recut_.narrow(law);
    const Status status = restored(law, mover_.jump(law, model_.after, time, 0));
    clamp_means(law, model_.walls);
    return status;
  }

  /// poll() is called after every step.
  template <class Poll>
  MOMENTA_HD Status operator()(List& law, double from, double to, Poll poll) {
    const StepSettings& steps = settings_.steps;
    const bool diffuses = steps.dynamics == Dynamics::kDiffusion;
    const double gap = to - from;
    Status status = Status::kOk;
    int legs = 0;
    for (double remaining = gap; remaining > 0 && status == Status::kOk; poll()) {
      const double time = to - remaining;
      if (!settings_.narrows) {
        if (law.count > settings_.cells) recut_.merge(law);
      } else if (diffuses && legs > 0) {
        recut_(law);
      } else {
        recut_.narrow(law);
      }
      if (!diffuses) {
        const double step = min(remaining, steps.longest);
        status = jump(law, model_.transition, reading_time(steps, time, step), step);
        remaining -= step;
        continue;
      }
      const auto leg = mover_.choose_leg(law, time, gap, remaining);
      if (!(remaining < leg.length * (kMaxSubsteps - ++legs))) return Status::kDiverged;
      status = restored(law, mover_.diffuse(law, time, leg));
      remaining -= leg.length;
    }
    if (legs > 0 && status == Status::kOk) reflect(law);
    if (gap > 0 && status == Status::kOk) narrow_angles(law);
    return status;
  }

 private:
  /// A wide piece would reach round the circle, and have the wrong variance there.
  MOMENTA_HD void narrow_angles(List& law) const {
    if (model_.walls.circles != 0) recut_.narrow(law);
  }

  /// After a move, which may have dropped some weight.
  MOMENTA_HD static Status restored(List& law, Status moved) {
    if (moved != Status::kOk) return moved;
    return law.normalise() > 0 ? Status::kOk : Status::kDynamicsNotFinite;
  }

  MOMENTA_OUTLINE Status jump(List& law, const Program& program, double time, double step) {
    const int stride = law.packs() * kLanes<Value>;
    const Status status = restored(law, mover_.jump(law, program, time, step));
    if (status == Status::kOk) cut(law, stride);
    return status;
  }

  /// The weight beyond the chosen walls.
  MOMENTA_HD double outside(List& law, unsigned chosen) const {
    double weight = 0;
    each_crossing(law, model_.walls, chosen, [&](const auto& piece, const auto& crossing) {
      weight += piece.weight() * (1 - crossing.share_inside());
    });
    return weight;
  }

  /// A piece that a wall cuts is far from normal, so wide ones are narrowed first.
  MOMENTA_HD void narrow_at(List& law, unsigned chosen) const {
    if (outside(law, chosen) > settings_.split_error) recut_.narrow(law, chosen);
  }

  /// Cuts each piece's next law to the range, and leaves it its whole weight. The components of
  /// that law are `stride` apart.
  MOMENTA_OUTLINE void cut(List& law, int stride) const {
    constexpr int kMostRounds = 12;
    constexpr double kGone = 1e-9;
    if (!model_.walls.bound_any()) return;
    each_wall<D>(model_.walls, Walls::kAll, [&](int state, int side) {
      for (int k = 0; k < stride; ++k)
        make_up_for_cut(law, k, stride, model_.walls, state, side, settings_.split_error);
    });
    law.normalise();
    // A law that is far wider than the range takes several rounds to spend its pieces inside.
    for (int round = 0; round < kMostRounds; ++round) {
      narrow_at(law, Walls::kAll);
      each_crossing(law, model_.walls, Walls::kAll, [](auto& piece, const auto& crossing) {
        if (crossing.share_inside() < kGone) piece.weight() *= kGone * kGone * kGone;
      });
      if (law.normalise() > 0.7) break;
    }
    each_crossing(law, model_.walls, Walls::kAll,
                  [](auto& piece, const auto& crossing) { piece = crossing.part(); });
    clamp_means(law, model_.walls);
    law.normalise();
  }

  /// Within an interval only the nodes are mirrored, which is the same to the dynamics.
  MOMENTA_OUTLINE void reflect(List& law) const {
    const Walls& walls = model_.walls;
    narrow_at(law, walls.reflecting);
    Record<Value, D>* const record = walls.reflecting != 0 ? tape_.add(Deed::kMove, law) : nullptr;
    each_crossing(law, walls, walls.reflecting,
                  [](auto& piece, const auto& crossing) { piece = crossing.folded(); });
    clamp_means(law, walls);
    if (record == nullptr) return;
    record->after.copy(law);
    for (int p = 0; p < law.packs(); ++p) record->gains[p] = identity<Value, D>();
    each_wall<D>(walls, walls.reflecting, [&](int state, int side) {
      for (int k = 0; k < law.count; ++k) {
        const double inside = Crossing<D>(record->before[k], walls, state, side).share_inside();
        lane(record->gains[k / List::kWidth][state][state], k % List::kWidth) *= 2 * inside - 1;
      }
    });
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Recut<Value, D>& recut_;
  Tape<Value, D>& tape_;
  Mover<Value, D> mover_;
};

}  // namespace momenta::detail
