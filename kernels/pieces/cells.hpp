// Sorts the parts of a law into cells, by halving the worst cell again and again.
//
// Gathering a cell into one piece loses its fourth cumulant. That comes from the spread of its
// parts' means, as the square of their largest variance, and from the spread of their own widths.
// It is weighed by the root of the cell's weight, so that a light mode or a tail keeps cells of its
// own for the row that may revive it.
#pragma once

#include <algorithm>

#include "kernels/pieces/piece.hpp"

namespace momenta::detail {

/// What a cell's loss is measured against.
enum class Yardstick {
  kWhole,  ///< The whole law, which makes cells small.
  kParts,  ///< Its narrowest parts, which keeps the density's detail at every scale.
};

template <int D>
class Cells {
 public:
  struct Point {
    Vec<double, D + 1> place;  ///< A part's mean, and then its width: the trace of its covariance.
    double weight;
    int index;
  };

  struct Cell {
    int begin, end;           ///< In points_.
    Vec<double, D + 1> mean;  ///< It is halved here,
    Vec<double, D + 1> axis;  ///< across this.
    double root_weight;
    double spread;  ///< The trace of the covariance of its parts' means.
  };

  MOMENTA_HD Cells(Shelf& shelf, int most_points, int most_cells)
      : most_points_(most_points),
        points_(shelf.take<Point>(2 * most_points)),
        cells_(shelf.take<Cell>(most_cells)),
        heap_(shelf.take<Loss>(most_cells)) {}

  MOMENTA_INLINE void clear() { point_count_ = 0; }
  MOMENTA_INLINE void add(const Point& point) { points_[point_count_++] = point; }

  /// Into at most so many cells. One whose variance is within `blur` of its parts' width is left.
  MOMENTA_OUTLINE void cut(int most, Yardstick yardstick, double blur) {
    count_ = 0;
    if (point_count_ == 0) return;
    Loss* const heap = heap_.first(most);
    int open = 0;
    const auto make = [&](int k, int begin, int end, const Vec<double, D + 1>& origin) {
      cells_[k].begin = begin;
      cells_[k].end = end;
      const double loss = measure(cells_[k], origin, yardstick, blur);
      if (!(loss > 0)) return;
      heap[open++] = {loss, k};
      std::push_heap(heap, heap + open);
    };
    make(count_++, 0, point_count_, {});
    while (count_ < most && open > 0) {
      std::pop_heap(heap, heap + open);
      const int k = heap[--open].cell;
      const Cell worst = cells_[k];
      const int begin = (worst.begin + most_points_) % (2 * most_points_);
      const int middle = halve(worst, begin);
      make(k, begin, middle, worst.mean);
      make(count_++, middle, begin + worst.end - worst.begin, worst.mean);
    }
  }

  MOMENTA_INLINE int count() const { return count_; }
  MOMENTA_INLINE const Cell& operator[](int k) const { return cells_[k]; }
  MOMENTA_INLINE int index_of(int point) const { return points_[point].index; }

 private:
  struct Loss {
    double size;
    int cell;

    MOMENTA_INLINE bool operator<(const Loss& other) const { return size < other.size; }
  };

  /// Fills the cell in, and returns its loss, or zero if it is not to be halved.
  MOMENTA_HD double measure(Cell& cell, const Vec<double, D + 1>& origin, Yardstick yardstick,
                            double blur) const {
    constexpr double kRounding = 1e-12;
    constexpr double kWidthToMean = 2.5 / (D * D);  // Their shares in the fourth cumulant.
    double weight = 0;
    Vec<double, D + 1> first{};
    Square<double, D> second{};
    double widths = 0;
    for (int k = cell.begin; k < cell.end; ++k) {
      const Point& point = points_[k];
      const auto offset = vec_of<D + 1>([&](int i) { return point.place[i] - origin[i]; });
      const auto term = vec_of<D + 1>([&](int i) { return point.weight * offset[i]; });
      weight += point.weight;
      for (int i = 0; i <= D; ++i) first[i] += term[i];
      each_pair<D>([&](int i, int j) MOMENTA_LAMBDA { second[i][j] += term[i] * offset[j]; });
      widths += term[D] * offset[D];
    }
    const double share = 1 / weight;
    const auto shift = vec_of<D + 1>([&](int i) { return first[i] * share; });
    each_pair<D>([&](int i, int j) {
      second[j][i] = second[i][j] = second[i][j] * share - shift[i] * shift[j];
    });
    cell.mean = vec_of<D + 1>([&](int i) { return origin[i] + shift[i]; });
    cell.root_weight = sqrt(weight);
    cell.spread = 0;
    double rounding = 0;
    for (int i = 0; i < D; ++i) {
      cell.spread += second[i][i];
      rounding += kRounding * (square(shift[i]) + kRounding * (1 + square(cell.mean[i])));
    }
    if (cell.end - cell.begin < 2) return 0;

    const Vec<double, D> axis = longest_axis(second, cell.spread);
    const double of_means = cell.spread > rounding ? square(dot(axis, times(second, axis))) : 0;
    const double of_widths = kWidthToMean * (widths * share - (1 + kRounding) * square(shift[D]));
    const bool by_width = of_widths > of_means;
    for (int i = 0; i < D; ++i) cell.axis[i] = by_width ? 0 : axis[i];
    cell.axis[D] = flag(by_width);
    const double loss = max(of_means, of_widths);
    const double fineness = square(D) * (yardstick == Yardstick::kParts ? sharpness(cell) * share
                                                                        : 1 / square(cell.mean[D]));
    if (!(loss * fineness > square(blur))) return 0;
    return cell.root_weight * loss * (yardstick == Yardstick::kParts ? fineness : 1);
  }

  MOMENTA_HD double sharpness(const Cell& cell) const {
    constexpr double kLeastWidth = 1e-24;
    double sum = 0;
    for (int k = cell.begin; k < cell.end; ++k)
      sum += points_[k].weight / square(points_[k].place[D] + kLeastWidth);
    return sum;
  }

  /// By a few turns of the power method: where they do not settle it, any axis is as good.
  MOMENTA_INLINE static Vec<double, D> longest_axis(const Square<double, D>& second, double trace) {
    if constexpr (D == 1) return {1};
    int widest = 0;
    for (int i = 1; i < D; ++i) widest = second[i][i] > second[widest][widest] ? i : widest;
    const auto scaled =
        square_of<D>([&, share = 1 / trace](int i, int j) { return second[i][j] * share; });
    Vec<double, D> axis = scaled[widest];
    for (int turn = 0; turn < 3; ++turn) axis = times(scaled, axis);
    return vec_of<D>([&, share = 1 / sqrt(dot(axis, axis))](int i) { return axis[i] * share; });
  }

  /// Copies the points to the other half of points_, from `begin` on, and returns where the second
  /// cell begins there. Neither is empty. No branch depends on a point.
  MOMENTA_HD int halve(const Cell& cell, int begin) {
    const double level = dot(cell.axis, cell.mean);
    const int last = begin + cell.end - cell.begin - 1;
    int low = begin;
    int high = last;
    for (int k = cell.begin; k < cell.end; ++k) {
      const int below = dot(cell.axis, points_[k].place) < level ? 1 : 0;
      points_[high + below * (low - high)] = points_[k];
      low += below;
      high -= 1 - below;
    }
    return std::clamp(low, begin + 1, last);
  }

  int most_points_;
  Span<Point> points_;
  Span<Cell> cells_;
  Span<Loss> heap_;
  int point_count_ = 0;
  int count_ = 0;
};

}  // namespace momenta::detail
