// Splits every piece into parts, and gathers the parts into new pieces, cell by cell.
//
// That keeps the law's moments to degree 3, and is splitting and merging at once. Each part keeps
// half of its piece's covariance, so the law stays smooth, and a wide piece takes several recuts to
// become narrow ones.
#pragma once

#include "kernels/pieces/cells.hpp"
#include "kernels/pieces/circle.hpp"
#include "kernels/pieces/confine.hpp"
#include "kernels/pieces/tape.hpp"

namespace momenta::detail {

/// The share of a piece's variance that each of its parts keeps.
inline constexpr double kPartKernel = 0.5;

/// Pack p becomes a pack of parts for each node of the rule rule_of[p].
template <class Value, int D>
MOMENTA_OUTLINE void split_pieces(const Pieces<Value, D>& pieces, const Cubatures& rules,
                                  Span<int> rule_of, const Walls& walls, Pieces<Value, D>& parts) {
  int first = 0;
  for (int p = 0; p < pieces.packs(); ++p) {
    const Cubature rule = rules[rule_of[p]];
    if (rule.nodes == 1) {
      parts.pack[first++] = pieces.pack[p];
      continue;
    }
    const Bend<Value, D> bend(pieces.pack[p], kPartKernel);
    for (int q = 0; q < rule.nodes; ++q)
      parts.pack[first + q] = bend.part(rule.weight<D>(q), rule.node<D>(q));
    for (int i = 0; i < D; ++i) {
      if (walls.bound(i))
        squeeze<D, Value>(walls, i, rule,
                          [&](int q) -> Value& { return parts.pack[first + q].mean(i); });
    }
    first += rule.nodes;
  }
  parts.count = first * kLanes<Value>;
}

/// What a recut is to know of each piece's coming update, or cut.
template <class Value>
struct Emphasis {
  Value stake;  ///< Cells follow this, as well as the weight.
  Value tilt;   ///< As in Conditioned: the parts must reach so far.
};

template <class Value, int D>
class Recut {
 public:
  using List = Pieces<Value, D>;

  MOMENTA_HD Recut(Shelf& shelf, const PiecePrograms& model, const PieceSettings& settings,
                   Tape<Value, D>& tape)
      : model_(model),
        settings_(settings),
        tape_(tape),
        part_packs_(List::packs_for(settings.parts)),
        parts_{shelf.take<Piece<Value, D>>(part_packs_)},
        cells_(shelf, part_packs_ * kWidth, settings.cells),
        weights_(shelf.take<Value>(List::packs_for(2 * settings.room))),
        at_walls_(shelf.take<Emphasis<Value>>(List::packs_for(2 * settings.room))),
        rule_of_(shelf.take<int>(List::packs_for(2 * settings.room))) {}

  /// One recut of the law. Returns the ratio of the variance that the new pieces owe to their parts
  /// to that which they owe to their cells; at 1, recuts no longer narrow them.
  MOMENTA_HD double operator()(List& law, const Emphasis<Value>* emphasis = nullptr) {
    return pass(law, emphasis, true, model_.walls.reflecting);
  }

  /// Recuts until the cells, more than the old pieces, decide the widths. Parts may cross the
  /// `open` walls, and the reflecting ones.
  MOMENTA_HD void narrow(List& law, unsigned open = 0) {
    constexpr double kStillShrinking = 3;
    constexpr int kMostPasses = 60;
    for (int k = 0; k < kMostPasses; ++k) {
      const Emphasis<Value>* emphasis = open != 0 ? stakes_at(law, open) : nullptr;
      if (!(pass(law, emphasis, true, open | model_.walls.reflecting) > kStillShrinking)) return;
    }
  }

  /// Only gathers.
  MOMENTA_HD void merge(List& law, Deed deed = Deed::kRecut) {
    pass(law, nullptr, false, Walls::kAll, deed);
  }

  MOMENTA_HD int most_cells() const { return most_cells_; }

 private:
  static constexpr int kWidth = kLanes<Value>;

  MOMENTA_OUTLINE double pass(List& own, const Emphasis<Value>* emphasis, bool splits,
                              unsigned open, Deed deed = Deed::kRecut) {
    const int packs = own.packs();
    if (model_.walls.circles != 0) turn(own, deed);
    weigh(own, emphasis);
    const Piece<double, D> whole = own.whole([&](int p) { return weights_[p]; });
    const Square<double, D> whitening =
        Root<double, D>(splits ? whole.second() : usual_shape(own, whole)).inverse;
    const Square<double, D> precision = product(transposed(whitening), whitening);
    choose_rules(own, precision, emphasis, splits);

    Record<Value, D>* const record = tape_.add(deed, own);
    split_pieces(own, model_.rules, rule_of_, model_.walls.without(open), parts_);
    list_parts(packs, model_.walls.without(open), whole.mean(), whitening, precision);
    cells_.cut(settings_.cells, splits ? Yardstick::kWhole : Yardstick::kParts, settings_.blur);
    gather(own);
    if (record != nullptr) fill_in(*record, own, open);
    most_cells_ = std::max(most_cells_, cells_.count());
    double of_parts = 0;
    double of_cells = 0;
    for (int k = 0; k < cells_.count(); ++k) {
      of_parts += cells_[k].root_weight * square(cells_[k].mean[D]);
      of_cells += cells_[k].root_weight * square(cells_[k].spread);
    }
    return sqrt(of_parts / of_cells);
  }

  /// Only the pieces that lie across a wall are spoilt by its cut, so those have the stakes.
  MOMENTA_HD const Emphasis<Value>* stakes_at(const List& law, unsigned chosen) {
    constexpr double kNoWidth = 1e-300;
    for (int p = 0; p < law.packs(); ++p) {
      const Piece<Value, D>& pack = law.pack[p];
      at_walls_[p] = {0.0, 0.0};
      each_wall<D>(model_.walls, chosen, [&](int state, int side) {
        const Value variance = max(pack.second(state, state), Value(kNoWidth));
        const Value distance = pack.mean(state) - model_.walls.at(state, side);
        at_walls_[p].stake += pack.weight() * decay(-0.5 * square(distance) / variance);
      });
    }
    return at_walls_.data;
  }

  /// A smoother takes the turns back as it would a move.
  MOMENTA_HD void turn(List& law, Deed recut) {
    if (recut == Deed::kMergeSettled) return;
    Record<Value, D>* const record = tape_.add(Deed::kMove, law);
    wrap(law, model_.walls);
    if (record == nullptr) return;
    record->after.copy(law);
    for (int p = 0; p < law.packs(); ++p) record->gains[p] = identity<Value, D>();
  }

  /// Stakes never take more than half of the say: a heavy piece that was left wide would spill over
  /// the likelihood's peak.
  MOMENTA_HD void weigh(const List& pieces, const Emphasis<Value>* emphasis) {
    Value in_lanes = 0.0;
    for (int p = 0; p < pieces.packs() && emphasis != nullptr; ++p) in_lanes += emphasis[p].stake;
    const double stakes = sum_of_lanes(in_lanes);
    const double weight = pieces.weight();
    for (int p = 0; p < pieces.packs(); ++p) {
      weights_[p] = pieces.pack[p].weight() / weight;
      if (stakes > 0) weights_[p] = 0.5 * (weights_[p] + emphasis[p].stake / stakes);
    }
  }

  /// The pieces' mean covariance, with a trace of the whole law's so that it has all its axes.
  MOMENTA_HD Square<double, D> usual_shape(const List& pieces,
                                           const Piece<double, D>& whole) const {
    constexpr double kTrace = 1e-6;
    Piece<double, D> mean = whole;
    each_pair<D>([&](int i, int j) {
      Value sum = 0.0;
      for (int p = 0; p < pieces.packs(); ++p) sum += weights_[p] * pieces.pack[p].second(i, j);
      mean.second(i, j) = sum_of_lanes(sum) + kTrace * whole.second(i, j);
    });
    return mean.second();
  }

  /// A rule of order n errs first in the moments of degree 2n, by n! vⁿ for nodes of variance v. So
  /// wide and heavy pieces get finer rules, as far as there is room for their parts.
  MOMENTA_HD void choose_rules(const List& pieces, const Square<double, D>& precision,
                               const Emphasis<Value>* emphasis, bool splits) {
    constexpr double kSlowest = 0.25;  // The kernels smooth away what a rule would miss by more.
    const Cubatures& rules = model_.rules;
    for (double allowed = settings_.split_error / sqrt(pieces.count);; allowed *= 4) {
      int parts = 0;
      for (int p = 0; p < pieces.packs(); ++p) {
        const Value variance =
            (1 - kPartKernel) *
            (settings_.detail * min(dot(pieces.pack[p].second(), precision), Value(1.0)) +
             (emphasis != nullptr ? emphasis[p].tilt : 0.0));
        Value error = sqrt(weights_[p]) *
                      min(variance * 0.5, Value(1.0));  // As the coefficient of a Hermite series.
        int& k = rule_of_[p] = splits ? 1 : 0;
        for (int n = 1; splits && k + 1 < rules.count; ++k) {
          for (; n < rules[k].order; ++n)
            error *= min(variance * (1 / (4.0 * n + 2)), Value(kSlowest));
          if (!any(error > allowed)) break;
        }
        parts += rules[k].nodes;
      }
      if (parts <= part_packs_) return;
    }
  }

  MOMENTA_HD void list_parts(int packs, const Walls& walls, const Vec<double, D>& centre,
                             const Square<double, D>& whitening,
                             const Square<double, D>& precision) {
    constexpr double kNegligible = 1e-60;
    cells_.clear();
    for (int p = 0, at = 0; p < packs; ++p) {
      const Cubature rule = model_.rules[rule_of_[p]];
      for (int q = 0; q < rule.nodes; ++q, ++at) {
        Vec<Value, D> offset = parts_.pack[at].mean();
        Square<Value, D> second = parts_.pack[at].second();
        for (int i = 0; i < D; ++i) {
          offset[i] -= centre[i];
          if (walls.bound(i)) magnify_at_walls(walls, i, centre[i], offset, second);
        }
        const Value width = max(dot(second, precision), Value(0.0));
        const auto place =
            vec_of<D + 1>([&](int i) { return i < D ? dot(offset, whitening[i]) : width; });
        const Value weight = weights_[p] * rule.weight<D>(q);
        for (int l = 0; l < kWidth; ++l) {
          if (lane(weight, l) > kNegligible)
            cells_.add({vec_of<D + 1>([&](int i) { return lane(place[i], l); }), lane(weight, l),
                        at * kWidth + l});
        }
      }
    }
  }

  MOMENTA_HD void gather(List& pieces) const {
    pieces.count = 0;
    for (int k = 0; k < cells_.count(); ++k) {
      const auto& cell = cells_[k];
      Gathering<double, D> sum(parts_[cells_.index_of(cell.begin)].mean());
      for (int at = cell.begin; at < cell.end; ++at) sum.add(parts_[cells_.index_of(at)]);
      pieces.push(sum.result());
    }
    pieces.seal();
  }

  MOMENTA_HD void fill_in(Record<Value, D>& record, const List& after, unsigned open) const {
    record.after.copy(after);
    record.open_walls = open;
    for (int p = 0; p < record.before.packs(); ++p) record.rules[p] = rule_of_[p];
    for (int k = 0; k < parts_.count; ++k) record.labels[k] = -1;
    for (int k = 0; k < cells_.count(); ++k) {
      for (int at = cells_[k].begin; at < cells_[k].end; ++at)
        record.labels[cells_.index_of(at)] = k;
    }
  }

  const PiecePrograms& model_;
  const PieceSettings& settings_;
  Tape<Value, D>& tape_;
  int part_packs_;
  Pieces<Value, D> parts_;
  Cells<D> cells_;
  Span<Value> weights_;
  Span<Emphasis<Value>> at_walls_;
  Span<int> rule_of_;  ///< Each pack's.
  int most_cells_ = 1;
};

}  // namespace momenta::detail
