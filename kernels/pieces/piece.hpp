// A law as a weighted sum of pieces, each known by its moments to degree 3.
#pragma once

#include "kernels/pieces/tensor.hpp"
#include "kernels/scalar/span.hpp"

namespace momenta::detail {

/// The numbers in a piece: its weight, its mean, and its second and third central moments.
MOMENTA_INLINE constexpr int piece_size(int states) { return pyramid(states + 1); }

/// One piece, or with a Pack for T, one in each lane.
template <class T, int D>
struct Piece {
  static constexpr int kSize = piece_size(D);
  static constexpr int kSecond = 1 + D;
  static constexpr int kThird = kSecond + triangle(D);
  Vec<T, kSize> entries;

  MOMENTA_INLINE static Piece zero() {
    return {vec_of<kSize>([](int) { return T(0.0); })};
  }

  // Indices never rise from left to right.
  MOMENTA_INLINE T& weight() { return entries[0]; }
  MOMENTA_INLINE T& mean(int i) { return entries[1 + i]; }
  MOMENTA_INLINE T& second(int i, int j) { return entries[kSecond + triangle(i, j)]; }
  MOMENTA_INLINE T& third(int i, int j, int k) { return entries[kThird + pyramid(i, j, k)]; }
  MOMENTA_INLINE T weight() const { return entries[0]; }
  MOMENTA_INLINE T mean(int i) const { return entries[1 + i]; }
  MOMENTA_INLINE T second(int i, int j) const { return entries[kSecond + triangle(i, j)]; }
  MOMENTA_INLINE T third(int i, int j, int k) const { return entries[kThird + pyramid(i, j, k)]; }

  MOMENTA_INLINE Vec<T, D> mean() const {
    return vec_of<D>([&](int i) { return mean(i); });
  }

  MOMENTA_INLINE Square<T, D> second() const {
    Square<T, D> all;
    each_pair<D>([&](int i, int j) MOMENTA_LAMBDA { all[i][j] = all[j][i] = second(i, j); });
    return all;
  }

  MOMENTA_INLINE Cube<T, D> third() const {
    Cube<T, D> all;
    each_triple<D>([&](int i, int j, int k) MOMENTA_LAMBDA {
      all[i][j][k] = all[i][k][j] = all[j][i][k] = all[j][k][i] = all[k][i][j] = all[k][j][i] =
          third(i, j, k);
    });
    return all;
  }

  /// The law of shift + a x.
  MOMENTA_OUTLINE Piece moved(const Vec<T, D>& shift, const Square<T, D>& a) const {
    Piece result = *this;
    const Square<T, D> seconds = mapped(a, second());
    const Cube<T, D> thirds = mapped(a, third());
    for (int i = 0; i < D; ++i) result.mean(i) = shift[i] + dot(a[i], mean());
    each_pair<D>([&](int i, int j) { result.second(i, j) = seconds[i][j]; });
    each_triple<D>([&](int i, int j, int k) { result.third(i, j, k) = thirds[i][j][k]; });
    return result;
  }

  MOMENTA_INLINE void assign(MaskOf<T> mask, const Piece& other) {
    for (int n = 0; n < kSize; ++n) set(mask, entries[n], other.entries[n]);
  }

  MOMENTA_INLINE auto has_finite_entries() const {
    T sum = 0.0;
    for (int n = 0; n < kSize; ++n) sum += entries[n];
    return is_finite(sum);
  }

  MOMENTA_INLINE Piece<double, D> in_lane(int i) const {
    return {vec_of<kSize>([&](int n) MOMENTA_LAMBDA { return lane(entries[n], i); })};
  }
};

/// Zero for a weight so small that its reciprocal would overflow.
template <class T>
MOMENTA_INLINE T reciprocal_of_weight(const T& weight) {
  return where(weight > 1e-290, 1.0 / weight, 0.0);
}

/// Gathers pieces into one with the same moments.
template <class T, int D>
class Gathering {
 public:
  /// Moments are summed about `origin`, which should be near the mean.
  MOMENTA_INLINE explicit Gathering(const Vec<T, D>& origin)
      : origin_(origin), sums_(Piece<T, D>::zero()) {}

  MOMENTA_INLINE void add(const Piece<T, D>& piece) {
    add(piece, vec_of<D>([&](int i) { return piece.mean(i) - origin_[i]; }), sums_);
  }

  MOMENTA_INLINE void add_point(const T& weight, const Vec<double, D>& offset) {
    sums_.weight() += weight;
    for (int i = 0; i < D; ++i) sums_.mean(i) += weight * offset[i];
    each_pair<D>([&](int i, int j)
                     MOMENTA_LAMBDA { sums_.second(i, j) += weight * (offset[i] * offset[j]); });
    each_triple<D>([&](int i, int j, int k) MOMENTA_LAMBDA {
      sums_.third(i, j, k) += weight * (offset[i] * offset[j] * offset[k]);
    });
  }

  /// With no weight, it is a point at the origin.
  MOMENTA_OUTLINE Piece<T, D> result() const {
    const T share = reciprocal_of_weight(sums_.weight());
    Piece<T, D> raw{vec_of<Piece<T, D>::kSize>([&](int n) { return sums_.entries[n] * share; })};
    Piece<T, D> piece = raw;
    piece.weight() = sums_.weight();
    for (int i = 0; i < D; ++i) piece.mean(i) += origin_[i];
    each_pair<D>([&](int i, int j) { piece.second(i, j) -= raw.mean(i) * raw.mean(j); });
    each_triple<D>([&](int i, int j, int k) {
      piece.third(i, j, k) -= raw.mean(i) * raw.second(j, k) + raw.mean(j) * piece.second(i, k) +
                              raw.mean(k) * piece.second(i, j);
    });
    return piece;
  }

 private:
  MOMENTA_INLINE static void add(const Piece<T, D>& piece, const Vec<T, D>& offset,
                                 Piece<T, D>& sums) {
    const T weight = piece.weight();
    sums.weight() += weight;
    for (int i = 0; i < D; ++i) sums.mean(i) += weight * offset[i];
    each_pair<D>([&](int i, int j) MOMENTA_LAMBDA {
      sums.second(i, j) += weight * (piece.second(i, j) + offset[i] * offset[j]);
    });
    each_triple<D>([&](int i, int j, int k) MOMENTA_LAMBDA {
      sums.third(i, j, k) +=
          weight *
          (piece.third(i, j, k) + offset[i] * (piece.second(j, k) + offset[j] * offset[k]) +
           offset[j] * piece.second(i, k) + offset[k] * piece.second(i, j));
    });
  }

  Vec<T, D> origin_;
  Piece<T, D> sums_;
};

/// Deals a run's own memory out as arrays. With none behind it, it only measures.
class Shelf {
 public:
  MOMENTA_HD explicit Shelf(std::byte* memory = nullptr) : memory_(memory) {}

  template <class T>
  MOMENTA_HD Span<T> take(std::size_t count) {
    constexpr std::size_t kAlignment = 64;
    T* first = memory_ == nullptr ? nullptr : reinterpret_cast<T*>(memory_ + used_);
    used_ += (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    return {first, Extent(static_cast<std::ptrdiff_t>(count))};
  }

  MOMENTA_HD std::size_t bytes() const { return used_; }

 private:
  std::byte* memory_;
  std::size_t used_ = 0;
};

/// A list of pieces that lie across the lanes of Value, a pack at a time.
template <class Value, int D>
struct Pieces {
  static constexpr int kWidth = kLanes<Value>;
  Span<Piece<Value, D>> pack;
  int count = 0;

  MOMENTA_HD static constexpr int packs_for(int pieces) { return (pieces + kWidth - 1) / kWidth; }
  MOMENTA_INLINE int packs() const { return packs_for(count); }

  MOMENTA_INLINE Piece<double, D> operator[](int k) const {
    return pack[k / kWidth].in_lane(k % kWidth);
  }

  MOMENTA_INLINE void put(int k, const Piece<double, D>& piece) {
    for (int n = 0; n < piece.kSize; ++n)
      lane(pack[k / kWidth].entries[n], k % kWidth) = piece.entries[n];
  }

  MOMENTA_INLINE void push(const Piece<double, D>& piece) { put(count++, piece); }

  MOMENTA_HD void copy(const Pieces& other) {
    count = other.count;
    for (int p = 0; p < packs(); ++p) pack[p] = other.pack[p];
  }

  /// Fills the last pack with pieces of no weight, as work on whole packs needs.
  MOMENTA_HD void seal() {
    if (count == 0) return;
    Piece<double, D> filler = (*this)[count - 1];
    filler.weight() = 0;
    for (int k = count; k < packs() * kWidth; ++k) put(k, filler);
  }

  MOMENTA_HD void scale(double factor) {
    for (int p = 0; p < packs(); ++p) pack[p].weight() *= factor;
  }

  MOMENTA_HD double weight() const {
    Value sum = 0.0;
    for (int p = 0; p < packs(); ++p) sum += pack[p].weight();
    return sum_of_lanes(sum);
  }

  /// Returns the weight that they had.
  MOMENTA_HD double normalise() {
    const double total = weight();
    scale(1 / total);
    return total;
  }

  /// All as one piece, with weight(pack's index) in place of their own weights.
  template <class Weight>
  MOMENTA_OUTLINE Piece<double, D> whole(Weight weight) const {
    Vec<double, D> origin = (*this)[0].mean();
    double heaviest = 0;
    for (int k = 0; k < count; ++k) {
      if (const double own = lane(Value(weight(k / kWidth)), k % kWidth); own > heaviest) {
        heaviest = own;
        origin = (*this)[k].mean();
      }
    }
    Gathering<Value, D> lanes(vec_of<D>([&](int i) { return Value(origin[i]); }));
    for (int p = 0; p < packs(); ++p) {
      Piece<Value, D> piece = pack[p];
      piece.weight() = weight(p);
      lanes.add(piece);
    }
    const Piece<Value, D> in_lanes = lanes.result();
    Gathering<double, D> all(origin);
    for (int i = 0; i < kWidth; ++i) all.add(in_lanes.in_lane(i));
    return all.result();
  }

  MOMENTA_HD Piece<double, D> whole() const {
    return whole([&](int p) { return pack[p].weight(); });
  }
};

}  // namespace momenta::detail
