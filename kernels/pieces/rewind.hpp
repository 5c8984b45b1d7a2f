// The smoother's way back over the filter's deeds.
//
// Each piece has a smoothed twin: the law of the state given all rows, and given that it went
// through this piece. Going back over a move is the step of Rauch, Tung and Striebel, which needs
// no transition density. An update leaves the state alone, and so the twin too. Going back over a
// recut, a cell's twin over the cell is a ratio of two normal densities, which reweighs each of its
// parts.
#pragma once

#include "kernels/pieces/recut.hpp"

namespace momenta::detail {

template <class Value, int D>
class Rewinder {
 public:
  using List = Pieces<Value, D>;
  using Pack = Piece<Value, D>;

  MOMENTA_HD Rewinder(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings)
      : model_(model),
        is_normal_(settings.is_normal),
        law_{shelf.take<Pack>(room(settings, 2 * settings.room))},
        settled_{shelf.take<Pack>(room(settings, 2 * settings.room))},
        spare_{shelf.take<Pack>(room(settings, 2 * settings.room))},
        parts_{shelf.take<Pack>(room(settings, settings.parts))},
        sums_(shelf.take<Gathering<double, D>>(settings.records > 0 ? settings.cells : 0)),
        peaks_(shelf.take<double>(settings.records > 0 ? settings.cells : 0)) {}

  /// The twins of the law's pieces.
  MOMENTA_HD List& law() { return law_; }

  MOMENTA_OUTLINE void undo(const Record<Value, D>& record) {
    switch (record.deed) {
      case Deed::kRecut: return undo_recut(record, law_);
      case Deed::kMergeSettled: return undo_recut(record, settled_);
      case Deed::kMove: return undo_move(record);
      case Deed::kSort: return undo_sort(record);
      case Deed::kSettle: settled_.copy(law_);
    }
  }

 private:
  static constexpr int kWidth = kLanes<Value>;

  MOMENTA_HD static int room(const PieceSettings& settings, int pieces) {
    return settings.records > 0 ? List::packs_for(pieces) + 1 : 0;
  }

  MOMENTA_HD void undo_sort(const Record<Value, D>& record) {
    const auto fate = [&](int k) { return static_cast<Fate>(record.labels[k]); };
    for (int k = 0; k < record.before.count; ++k)
      settled_.count -= fate(k) == Fate::kSettled ? 1 : 0;
    spare_.copy(record.before);
    spare_.scale(0);
    for (int k = 0, retried = 0, settled = settled_.count; k < record.before.count; ++k) {
      if (fate(k) == Fate::kRetried) spare_.put(k, law_[retried++]);
      if (fate(k) == Fate::kSettled) spare_.put(k, settled_[settled++]);
    }
    law_.copy(spare_);
  }

  MOMENTA_HD void undo_move(const Record<Value, D>& record) {
    const int packs = record.before.packs();
    law_.seal();
    for (int p = 0; p < packs; ++p) {
      const Pack& before = record.before.pack[p];
      const auto regressed = [&](int at) {
        Pack change = law_.pack[at];
        for (int n = 1; n < Pack::kSize; ++n) change.entries[n] -= record.after.pack[at].entries[n];
        if (is_normal_) keep_resolved(change, record.after.pack[at]);
        Pack twin = change.moved(before.mean(), record.gains[at]);
        for (int n = Pack::kSecond; n < Pack::kSize; ++n) twin.entries[n] += before.entries[n];
        return or_nothing(twin, before);
      };
      const Pack first = regressed(p);
      Gathering<Value, D> sum(first.mean());
      sum.add(first);
      for (int at = p + packs; at < record.after.packs(); at += packs) sum.add(regressed(at));
      law_.pack[p] = sum.result();
    }
    law_.count = record.before.count;
  }

  /// Exact observations can shrink a variance row by row, and going back then magnifies its
  /// rounding as much. So what is below the root of the rounding is left out.
  MOMENTA_HD static void keep_resolved(Pack& change, const Pack& law) {
    const Root<Value, D> root(law.second(), 0, kInfinity, 1e-8);
    const Square<Value, D> second = mapped(product(root.lower, root.inverse), change.second());
    each_pair<D>([&](int i, int j) { change.second(i, j) = second[i][j]; });
  }

  MOMENTA_OUTLINE void undo_recut(const Record<Value, D>& record, List& twins) {
    split_pieces(record.before, model_.rules, record.rules, model_.walls.without(record.open_walls),
                 parts_);
    for (int at = 0; at < parts_.packs(); ++at)
      parts_.pack[at] = reweighed(parts_.pack[at], of_cells(record, record.after, at),
                                  of_cells(record, twins, at));
    gather_cells(record, twins);

    // The parts are no normal law, so their twins miss the cell's by a little, which is put right.
    for (int at = 0; at < parts_.packs(); ++at) {
      Pack& part = parts_.pack[at];
      const Pack found = of_cells(record, spare_, at);
      const Pack wanted = of_cells(record, twins, at);
      Pack centred = part;
      for (int i = 0; i < D; ++i) centred.mean(i) -= found.mean(i);
      centred.weight() *= wanted.weight() / found.weight();
      part =
          or_nothing(centred.moved(wanted.mean(), product(Root<Value, D>(wanted.second()).lower,
                                                          Root<Value, D>(found.second()).inverse)),
                     wanted);
    }
    for (int p = 0, at = 0; p < record.before.packs(); ++p) {
      Gathering<Value, D> sum(parts_.pack[at].mean());
      for (const int end = at + model_.rules[record.rules[p]].nodes; at < end; ++at)
        sum.add(parts_.pack[at]);
      twins.pack[p] = sum.result();
    }
    twins.count = record.before.count;
  }

  /// For each part of a pack, its cell's entry in the list.
  MOMENTA_INLINE static Pack of_cells(const Record<Value, D>& record, const List& cells, int at) {
    Pack all;
    List lanes{{&all, Extent(1)}};
    for (int l = 0; l < kWidth; ++l) lanes.push(cells[std::max(record.labels[at * kWidth + l], 0)]);
    return all;
  }

  /// Turns the parts' log weights into weights, and sums each cell's parts into spare_.
  MOMENTA_HD void gather_cells(const Record<Value, D>& record, const List& twins) {
    const auto weight = [&](int k) -> double& {
      return lane(parts_.pack[k / kWidth].weight(), k % kWidth);
    };
    for (int c = 0; c < record.after.count; ++c) {
      peaks_[c] = -kInfinity;
      sums_[c] = Gathering<double, D>(twins[c].mean());
    }
    for (int k = 0; k < parts_.count; ++k) {
      if (const int c = record.labels[k]; c >= 0) peaks_[c] = max(peaks_[c], weight(k));
    }
    for (int k = 0; k < parts_.count; ++k)
      weight(k) = record.labels[k] >= 0 ? weight(k) - peaks_[record.labels[k]] : -kInfinity;
    for (int at = 0; at < parts_.packs(); ++at) {
      Value& own = parts_.pack[at].weight();
      own = where(own <= 0.0, decay(own), 0.0);
    }
    for (int k = 0; k < parts_.count; ++k) {
      if (weight(k) > 0) sums_[record.labels[k]].add(parts_[k]);
    }
    for (int c = 0; c < record.after.count; ++c) spare_.put(c, sums_[c].result());
  }

  /// The part times the twin's density over the cell's, with the log of its weight. Their moments
  /// say nothing of a light part far outside both, so the ratio is never convex, and stops rising
  /// kReach deviations beyond the twin.
  MOMENTA_OUTLINE static Pack reweighed(const Pack& part, const Pack& cell, const Pack& twin) {
    constexpr double kLeastVariance = 1e-14;
    constexpr double kLeastPrecision = 0.1;
    constexpr double kReach = 4;
    // In the cell's whitened frame the part is u = centre + spread v, for a standard normal v, and
    // the twin's own whitened frame has miss + slope v.
    const Square<Value, D> whitening = Root<Value, D>(cell.second()).inverse;
    const Square<Value, D> sharpening =
        Root<Value, D>(mapped(whitening, twin.second()), kLeastVariance, 1).inverse;
    const Root<Value, D> root(part.second());
    const auto from = [&](const Pack& other) {
      return times(whitening, vec_of<D>([&](int i) { return part.mean(i) - other.mean(i); }));
    };
    const Vec<Value, D> centre = from(cell);
    const Vec<Value, D> miss = times(sharpening, from(twin));
    const Square<Value, D> spread = product(whitening, root.lower);
    const Square<Value, D> along = transposed(spread);
    const Square<Value, D> slope = transposed(product(sharpening, spread));
    const Root<Value, D> precision(square_of<D>([&](int i, int j) {
                                     return dot(slope[i], slope[j]) - dot(along[i], along[j]) +
                                            (i == j ? 1.0 : 0.0);
                                   }),
                                   kLeastPrecision);
    const Vec<Value, D> pull =
        times(precision.inverse,
              vec_of<D>([&](int i) { return dot(along[i], centre) - dot(slope[i], miss); }));
    const Square<Value, D> factor = times_transposed(root.lower, precision.inverse);

    Pack centred = part;
    for (int i = 0; i < D; ++i) centred.mean(i) = 0.0;
    Pack result =
        centred.moved(vec_of<D>([&](int i) { return part.mean(i) + dot(factor[i], pull); }),
                      product(factor, root.inverse));
    Value volume = part.weight();
    for (int i = 0; i < D; ++i) volume *= precision.inverse[i][i];
    const Vec<Value, D> shift =
        vec_of<D>([&, own = from(twin)](int i) { return centre[i] - own[i]; });
    const Value highest = 0.5 * dot(shift, shift) + kReach * sqrt(dot(shift, shift));
    result.weight() =
        log(volume) + min(0.5 * (dot(centre, centre) - dot(miss, miss) + dot(pull, pull)),
                          highest + 0.5 * square(kReach));
    return result;
  }

  /// A twin with no weight may have any entries, and they must not spread.
  MOMENTA_INLINE static Pack or_nothing(Pack twin, const Pack& stand_in) {
    const auto lost = !(twin.weight() > 0.0 && twin.has_finite_entries());
    twin.assign(lost, stand_in);
    set(lost, twin.weight(), 0.0);
    return twin;
  }

  const PiecePrograms& model_;
  bool is_normal_;
  List law_, settled_, spare_, parts_;
  Span<Gathering<double, D>> sums_;
  Span<double> peaks_;
};

}  // namespace momenta::detail
