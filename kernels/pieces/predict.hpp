// The prediction of a law of pieces: recuts and moves in turn, and then the walls.
#pragma once

#include "kernels/pieces/move.hpp"
#include "kernels/pieces/recut.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

template <class Value, int D>
class PiecePredictor {
 public:
  MOMENTA_HD PiecePredictor(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings)
      : model_(model), settings_(settings), mover_(shelf, model, settings) {}

  MOMENTA_HD Status start(Tracks<Value, D> tracks, Recut<Value, D>& recut) {
    Piece<double, D> point = Piece<double, D>::zero();
    point.weight() = 1;
    for (Track<Value, D>& track : tracks) {
      track.law.count = 0;
      track.law.push(point);
      track.law.seal();
    }
    return jump(tracks, recut, model_.initial, settings_.t0, 0);
  }

  /// poll() is called after every step.
  template <class Poll>
  MOMENTA_HD Status operator()(Tracks<Value, D> tracks, Recut<Value, D>& recut, double from,
                               double to, Poll poll) {
    const StepSettings& steps = settings_.steps;
    const bool diffuses = steps.dynamics == Dynamics::kDiffusion;
    const double gap = to - from;
    Status status = Status::kOk;
    int legs = 0;
    for (double remaining = gap; remaining > 0 && status == Status::kOk; poll()) {
      const double time = to - remaining;
      if (model_.is_affine) {
        if (tracks.lead().law.count > settings_.cells) recut.merge(tracks, &Track<Value, D>::law);
      } else if (diffuses && legs > 0) {
        recut(tracks);
      } else {
        recut.narrow(tracks);
      }
      if (!diffuses) {
        const double step = min(remaining, steps.longest);
        status = jump(tracks, recut, model_.transition, reading_time(steps, time, step), step);
        remaining -= step;
        continue;
      }
      const auto leg = mover_.choose_leg(tracks.lead(), time, gap, remaining);
      if (!(remaining < leg.length * (kMaxSubsteps - ++legs))) return Status::kDiverged;
      status = move_all(tracks, [&](auto& track) { return mover_.diffuse(track, time, leg); });
      remaining -= leg.length;
    }
    if (legs > 0 && status == Status::kOk) reflect(tracks, recut);
    return status;
  }

 private:
  template <class Move>
  MOMENTA_INLINE static Status move_all(Tracks<Value, D> tracks, Move move) {
    for (Track<Value, D>& track : tracks) {
      if (const Status status = move(track); status != Status::kOk) return status;
      if (!(track.law.normalise() > 0)) return Status::kDynamicsNotFinite;
    }
    return Status::kOk;
  }

  MOMENTA_OUTLINE Status jump(Tracks<Value, D> tracks, Recut<Value, D>& recut, const Program& law,
                              double time, double step) {
    const int stride = tracks.lead().law.packs() * kLanes<Value>;
    const Status status =
        move_all(tracks, [&](auto& track) { return mover_.jump(track, law, time, step); });
    if (status == Status::kOk) cut(tracks, recut, stride);
    return status;
  }

  /// The weight beyond the chosen walls.
  MOMENTA_HD double outside(Pieces<Value, D>& law, unsigned chosen) const {
    double weight = 0;
    each_crossing(law, model_.walls, chosen, [&](const auto& piece, const auto& crossing) {
      weight += piece.weight() * (1 - crossing.share_inside());
    });
    return weight;
  }

  /// A piece that a wall cuts is far from normal, so wide ones are narrowed first.
  MOMENTA_HD void narrow_at(Tracks<Value, D> tracks, Recut<Value, D>& recut,
                            unsigned chosen) const {
    if (outside(tracks.lead().law, chosen) > settings_.split_error) recut.narrow(tracks, chosen);
  }

  /// Cuts each piece's next law to the range, and leaves it its whole weight. The components of
  /// that law are `stride` apart.
  MOMENTA_OUTLINE void cut(Tracks<Value, D> tracks, Recut<Value, D>& recut, int stride) const {
    constexpr int kMostRounds = 12;
    constexpr double kGone = 1e-9;
    if (!model_.walls.bound_any()) return;
    for (Track<Value, D>& track : tracks) {
      each_wall<D>(model_.walls, Walls::kAll, [&](int state, int side) {
        for (int k = 0; k < stride; ++k)
          make_up_for_cut(track.law, k, stride, model_.walls, state, side, settings_.split_error);
      });
      track.law.normalise();
    }
    // A law that is far wider than the range takes several rounds to spend its pieces inside.
    for (int round = 0; round < kMostRounds; ++round) {
      narrow_at(tracks, recut, Walls::kAll);
      double left = 1;
      for (Track<Value, D>& track : tracks) {
        each_crossing(track.law, model_.walls, Walls::kAll, [](auto& piece, const auto& crossing) {
          if (crossing.share_inside() < kGone) piece.weight() *= kGone * kGone * kGone;
        });
        const double own = track.law.normalise();
        if (tracks.leads(track)) left = own;
      }
      if (left > 0.7) break;
    }
    for (Track<Value, D>& track : tracks) {
      each_crossing(track.law, model_.walls, Walls::kAll,
                    [](auto& piece, const auto& crossing) { piece = crossing.part(); });
      clamp_means(track.law, model_.walls);
      track.law.normalise();
    }
  }

  /// Within an interval only the nodes are mirrored, which is the same to the dynamics.
  MOMENTA_OUTLINE void reflect(Tracks<Value, D> tracks, Recut<Value, D>& recut) const {
    const Walls& walls = model_.walls;
    narrow_at(tracks, recut, walls.reflecting);
    for (Track<Value, D>& track : tracks) {
      each_crossing(track.law, walls, walls.reflecting,
                    [](auto& piece, const auto& crossing) { piece = crossing.folded(); });
      clamp_means(track.law, walls);
    }
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Mover<Value, D> mover_;
};

}  // namespace momenta::detail
