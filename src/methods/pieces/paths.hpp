// Whole paths, drawn backwards piece by piece, on the host.
//
// A path is a state and the piece that it is in. Going back over a move, it is drawn from the
// normal law of the state before given that after. Over a split it goes to the parent. Over a merge
// it goes to one of the cell's parts, by their densities at its state. An update leaves it alone.
#pragma once

#include <span>
#include <vector>

#include "kernels/pieces/rewind.hpp"
#include "kernels/simulate/stream.hpp"

namespace momenta::detail::pieces {

class PathTracer {
 public:
  PathTracer(std::span<const StateWalls> walls, Logarithms logarithms, std::size_t rows,
             std::size_t count, RandomStream& random);

  /// From the filter's last law.
  void begin(const List& law, int pieces);

  /// Of an executor that has one run.
  void undo(const Record& record);

  /// Paths by rows by states; none if it was never begun.
  std::vector<double> take() { return std::move(paths_); }

 private:
  using Numbers = Span<double>;

  /// What a Record asks of a run.
  struct OnlyRun {
    std::size_t index;
    int states;
  };

  Numbers state_of(std::size_t path) { return {&states_[path * d_], Extent(d_)}; }
  Bench<Numbers> bench() { return {d_, {scratch_.data(), Extent(std::ssize(scratch_))}}; }
  Piece<Numbers> load(const List& list, int item, Bench<Numbers>& bench) const;

  /// x - m, in the nearest turn.
  void centre(Numbers x, const Piece<Numbers>& piece, Numbers to) const;
  void draw(const Piece<Numbers>& piece, const Square<Numbers>& root, Numbers to);

  /// visit(piece, paths), for each piece that has some.
  void by_piece(const auto& visit);

  void undo_move(const Record& record);
  void undo_merge(const Record& record);

  std::span<const StateWalls> walls_;
  Logarithms logarithms_;
  int d_;
  std::size_t rows_;
  RandomStream& random_;
  OnlyRun run_{0, d_};
  std::vector<int> pieces_;
  std::vector<double> states_, paths_, scratch_;
};

}  // namespace momenta::detail::pieces
