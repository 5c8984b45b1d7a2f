// What the filter did to a law of pieces in one row, for the smoother to undo.
#pragma once

#include "kernels/pieces/settings.hpp"

namespace momenta::detail {

enum class Deed {
  kRecut,  ///< `before` was split by `rules`, and part k went to the piece labels[k] of `after`.
  kMergeSettled,  ///< The same, of the pieces that an update had settled.
  kMove,          ///< Each pack of `after` is a component of the next law of a pack of `before`.
  kSort,          ///< An update gave piece k of `before` the Fate labels[k].
  kSettle,        ///< The settled pieces became the law.
};

enum class Fate { kDropped, kSettled, kRetried };

template <class Value, int D>
struct Record {
  Pieces<Value, D> before, after;
  Span<Square<Value, D>> gains;  ///< Of a move: the regression of the state before on that after.
  Span<int> rules, labels;
  Deed deed = Deed::kSettle;
  unsigned open_walls = 0;
};

/// It counts all deeds, and keeps those in a window. A row with more deeds than the tape has
/// records is filtered again for each window, so memory is bounded.
template <class Value, int D>
class Tape {
 public:
  using List = Pieces<Value, D>;

  MOMENTA_HD Tape(Shelf& shelf, const PieceSettings& settings)
      : records_(shelf.take<Record<Value, D>>(settings.records)) {
    const int packs = List::packs_for(settings.room);
    for (int k = 0; k < settings.records; ++k) {
      const Record<Value, D> record{
          {shelf.take<Piece<Value, D>>(2 * packs)},
          {shelf.take<Piece<Value, D>>(packs)},
          shelf.take<Square<Value, D>>(packs),
          shelf.take<int>(2 * packs),
          shelf.take<int>(List::packs_for(settings.parts) * List::kWidth)};
      if (records_.data != nullptr) records_[k] = record;
    }
  }

  /// Starts a row, of which the deeds from `begin` up to `end` are to be kept.
  MOMENTA_HD void start(int begin = 0, int end = 0) {
    deeds_ = 0;
    begin_ = begin;
    end_ = end;
  }

  /// The record to fill in, or null if this deed is not kept.
  MOMENTA_HD Record<Value, D>* add(Deed deed, const List& before) {
    const int index = deeds_++;
    if (index < begin_ || index >= end_) return nullptr;
    Record<Value, D>& record = records_[index - begin_];
    record.deed = deed;
    record.before.copy(before);
    return &record;
  }

  MOMENTA_HD int deeds() const { return deeds_; }
  MOMENTA_HD const Record<Value, D>& operator[](int deed) const { return records_[deed - begin_]; }

 private:
  Span<Record<Value, D>> records_;
  int deeds_ = 0;
  int begin_ = 0;
  int end_ = 0;
};

}  // namespace momenta::detail
