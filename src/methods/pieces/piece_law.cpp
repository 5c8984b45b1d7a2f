#include "src/methods/pieces/piece_law.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include <optional>
#include "kernels/pieces/along.hpp"
#include "kernels/pieces/matrix.hpp"
#include "momenta/more_laws.hpp"
#include "src/formula/exponents.hpp"
#include "src/methods/pieces/cubatures.hpp"

namespace momenta::detail::pieces {
namespace {

using Numbers = Span<double>;
using Stored = Piece<Span<const double>>;

Numbers span_of(std::vector<double>& numbers) {
  return {numbers.data(), Extent(std::ssize(numbers))};
}

double third_of(const Stored& piece, int i, int j, int k) {
  return piece.thirds()[triple(i, j, k)];
}

/// The S of a bent normal law, over a skew of that squared size. Bending also widens, and taking
/// that back loses some skew, which a series restores.
double bend_per_skew(double squared_skew) {
  constexpr double kShapedSkew = 2.5;  // A chi-square of one degree has 2.83.
  const double size = std::min(squared_skew, square(kShapedSkew));
  return (squared_skew > size ? std::sqrt(size / squared_skew) : 1) *
         (1 + size * (0.046 + 0.004 * size)) / 6;
}

/// The shape that a piece is taken to have, for a rule: x = m + A (u + S : (u uᵀ - I)), for a
/// standard normal u. So its rules have positive weights, whatever its moments.
class BentNormal {
 public:
  explicit BentNormal(const Stored& piece)
      : piece_(piece), d_(piece.states), scratch_(6 * d_ * d_ + d_), skew_(d_ * d_ * d_) {
    constexpr double kNegligible = 1e-12;
    Bench<Numbers> bench{d_, span_of(scratch_)};
    const Root<Numbers> root(
        bench, [&](int i, int j) { return piece.second(i, j); },
        [&](int i, double pivot) { return pivot > kNegligible * piece.second(i, i) ? pivot : 0; });
    for (int n = 0; n < d_ * d_ * d_; ++n)
      skew_[n] = third_of(piece, n / (d_ * d_), n / d_ % d_, n % d_);
    for (int turn = 0; turn < 3; ++turn) {  // Each whitens the first index, and makes it the last.
      const std::vector<double> before = skew_;
      for (int n = 0; n < d_ * d_ * d_; ++n)
        skew_[n] = sum_of(
            d_, [&](int k) { return root.inverse(n % d_, k) * before[k * d_ * d_ + n / d_]; });
    }
    const double factor = bend_per_skew(dot(d_ * d_ * d_, span_of(skew_), span_of(skew_)));
    for (double& entry : skew_) entry *= factor;
    const auto slice = [&](int i) { return span_of(skew_) + i * d_ * d_; };
    const Root<Numbers> widening(
        bench,
        [&](int i, int j) { return 2 * dot(d_ * d_, slice(i), slice(j)) + (i == j ? 1 : 0); },
        [](int /*i*/, double pivot) { return pivot; });
    linear_ = product(bench, root.lower, widening.inverse);
    bent_ = bench.vector();
  }

  /// Adds the node of a standard normal point, times a sign.
  void add(Rule& rule, double weight, const double* point, double sign = 1) const {
    for (int i = 0; i < d_; ++i) {
      bent_[i] = sign * point[i] + sum_of(d_ * d_, [&](int n) {
                   return skew_[i * d_ * d_ + n] *
                          (point[n / d_] * point[n % d_] - (n / d_ == n % d_ ? 1 : 0));
                 });
    }
    rule.weights.push_back(weight);
    for (int i = 0; i < d_; ++i)
      rule.nodes.push_back(piece_.mean(i) + dot(d_, linear_.entries + i * d_, bent_));
  }

 private:
  Stored piece_;
  int d_;
  std::vector<double> scratch_, skew_;
  Square<Numbers> linear_{};
  Numbers bent_;
};

class PieceLaw : public StoredLaw {
 public:
  PieceLaw(int own_states, int own_order, std::span<const StateWalls> own_walls,
           const double* stored, int count, Logarithms logarithms)
      : count_(count), entries_(stored, stored + std::ptrdiff_t{count} * piece_size(own_states)) {
    const int d = states = own_states;
    order = own_order;
    walls.assign(own_walls.begin(), own_walls.end());
    for (std::size_t at = 0; at < entries_.size() && logarithms.any(); at += piece_size(d))
      logarithms.undo(Piece<Numbers>{d, {&entries_[at], Extent(piece_size(d))}});
    double total = 0;
    each([&](const Stored& piece) { total += piece.weight(); });
    for (int i = 0; i < d; ++i) mean.push_back(walls[i].is_circle ? wrap(i) : mean_of(i, total));
    covariance.resize(d * d);
    each([&](const Stored& piece) {
      for (int n = 0; n < d * d; ++n) {
        covariance[n] += piece.weight() / total *
                         (piece.second(n / d, n % d) +
                          (piece.mean(n / d) - mean[n / d]) * (piece.mean(n % d) - mean[n % d]));
      }
    });
  }

  std::vector<double> moments(const std::vector<double>& centre,
                              const std::vector<double>& scale) const override {
    const std::vector<Exponents> exponents = graded_exponents(states, 2 * order - 1);
    std::vector<double> values(exponents.size());
    const auto add = [&](const auto& moment_of) {
      for (std::size_t k = 0; k < exponents.size(); ++k) values[k] += moment_of(exponents[k]);
    };
    const auto from_centre = [&](int i, double x) { return x - (centre.empty() ? 0 : centre[i]); };
    if (states > kMaxStates) {  // No small rule has a piece's skew there, and no degree is above 3.
      each([&](const Stored& piece) {
        add([&](const Exponents& n) { return low_moment(piece, n, from_centre); });
      });
    } else {
      const Rule points = rule();
      for (std::size_t q = 0; q < points.weights.size(); ++q) {
        add([&](const Exponents& n) {
          double term = points.weights[q];
          n.each([&](int i, int power) {
            for (; power > 0; --power) term *= from_centre(i, points.nodes[q * states + i]);
          });
          return term;
        });
      }
    }
    for (std::size_t k = 0; k < exponents.size() && !scale.empty(); ++k)
      exponents[k].each([&](int i, int power) { values[k] /= std::pow(scale[i], power); });
    return values;
  }

  std::vector<double> numbers() const override {
    std::vector<double> all{static_cast<double>(LawKind::kPieces), 0, static_cast<double>(count_)};
    all.insert(all.end(), entries_.begin(), entries_.end());
    return all;
  }

  Rule rule() const override {
    const Rule& own = cubature(states, order);
    Rule all{Status::kOk, order, {}, {}};
    each([&](const Stored& piece) {
      const std::size_t first = all.nodes.size();
      const BentNormal shape(piece);
      for (std::size_t q = 0; q < own.weights.size(); ++q)
        shape.add(all, piece.weight() * own.weights[q], &own.nodes[q * states]);
      for (int i = 0; i < states; ++i) {
        if (walls[i].bound()) squeeze(i, own.weights, &all.nodes[first + i]);
      }
    });
    return all;
  }

  /// Each piece gives bells at the nodes of a rule, which keep half of its variance.
  std::vector<Bell> along(const std::vector<double>& direction) const override {
    constexpr double kKept = 0.5;
    constexpr int kOrder = 7;
    const Rule& own = cubature(1, kOrder);
    std::vector<Bell> bells;
    each([&](const Stored& piece) {
      const std::vector<double>& a = direction;
      Line<double> line{sum_of(states, [&](int i) { return a[i] * piece.mean(i); }), 0, 0};
      each_pair(states, [&](int i, int j, int at) {
        line.variance += (i == j ? 1 : 2) * a[i] * a[j] * piece.seconds()[at];
      });
      each_triple(states, [&](int i, int j, int k, int at) {
        line.third += (i == k             ? 1
                       : i == j || j == k ? 3
                                          : 6) *
                      a[i] * a[j] * a[k] * piece.thirds()[at];
      });
      const double deviation = std::sqrt(max(line.variance, 0.0));
      // Bells have no skew of their own, so the nodes have more.
      const double skew = line.variance > kNoVariance
                              ? line.third / (deviation * line.variance * (1 - square(kKept)))
                              : 0;
      const double bend = skew * bend_per_skew(square(skew));
      const double linear = deviation / std::sqrt(1 + 2 * (1 - square(kKept)) * square(bend));
      for (std::size_t q = 0; q < own.weights.size(); ++q) {
        const double u = std::sqrt(1 - kKept) * own.nodes[q];
        bells.push_back({piece.weight() * own.weights[q],
                         line.mean + linear * (u + bend * (u * u - (1 - kKept))),
                         linear * std::sqrt(kKept) * std::abs(1 + 2 * bend * u)});
      }
    });
    return bells;
  }

  /// A piece gets points as the root of its weight.
  Rule scatter() const override {
    const double wanted = states == 1 ? 4096 : 16384;
    constexpr unsigned kFewest = 16;
    constexpr double kNegligible = 1e-12;
    double roots = 0;
    each([&](const Stored& piece) { roots += std::sqrt(piece.weight()); });
    Rule all;
    double sign = 1;  // The points' own skew then cancels from piece to piece.
    each([&](const Stored& piece) {
      if (piece.weight() < kNegligible) return;
      const auto share = static_cast<unsigned>(wanted * std::sqrt(piece.weight()) / roots);
      const auto count = static_cast<int>(std::bit_ceil(std::max(kFewest, share)));
      const std::vector<double>& points = normal_points(states, count);
      const BentNormal shape(piece);
      sign = -sign;
      for (int q = 0; q < count; ++q)
        shape.add(all, piece.weight() / count, &points[q * states], sign);
    });
    return all;
  }

 private:
  std::vector<double> draw(std::size_t count, RandomStream& random) const override {
    std::vector<Stored> all;
    std::vector<double> sums;
    each([&](const Stored& piece) {
      all.push_back(piece);
      sums.push_back((sums.empty() ? 0 : sums.back()) + piece.weight());
    });
    std::map<std::size_t, BentNormal> shapes;
    Rule drawn;
    std::vector<double> z(states);
    for (std::size_t n = 0; n < count; ++n) {
      const std::size_t k = random.choose(sums);
      for (double& own : z) own = random.normal();
      shapes.try_emplace(k, all[k]).first->second.add(drawn, 1, z.data());
    }
    return drawn.nodes;
  }

  template <class Visit>
  void each(Visit visit) const {
    const int size = piece_size(states);
    for (std::size_t at = 0; at < entries_.size(); at += size) {
      if (entries_[at] > 0) visit(Stored{states, {&entries_[at], Extent(size)}});
    }
  }

  /// About a piece's own, so that a state that is the same in all keeps its bits.
  double mean_of(int state, double total) const {
    std::optional<double> origin;
    double sum = 0;
    each([&](const Stored& piece) {
      origin = origin.value_or(piece.mean(state));
      sum += piece.weight() * (piece.mean(state) - *origin);
    });
    return origin.value_or(kMissing) + sum / total;
  }

  /// Moves each piece to within half a turn of the circular mean, and returns that.
  double wrap(int state) {
    double sine = 0;
    double cosine = 0;
    each([&](const Stored& piece) {
      const double length = piece.weight() * std::exp(-0.5 * piece.second(state, state));
      const double angle = piece.mean(state) - third_of(piece, state, state, state) / 6;
      sine += length * std::sin(angle);
      cosine += length * std::cos(angle);
    });
    const double centre = wrapped(std::atan2(sine, cosine));
    for (std::size_t at = 1 + state; at < entries_.size(); at += piece_size(states))
      entries_[at] = centre + wrapped(entries_[at] - centre);
    return centre;
  }

  /// A weighted moment of degree 3 or less.
  static double low_moment(const Stored& piece, const Exponents& n, const auto& from_centre) {
    std::vector<int> at;
    n.each([&](int i, int power) { at.insert(at.end(), power, i); });
    const auto y = [&](int k) { return from_centre(at[k], piece.mean(at[k])); };
    const auto p = [&](int k, int l) { return piece.second(at[k], at[l]); };
    switch (at.size()) {
      case 0: return piece.weight();
      case 1: return piece.weight() * y(0);
      case 2: return piece.weight() * (p(0, 1) + y(0) * y(1));
      default:
        return piece.weight() * (third_of(piece, at[0], at[1], at[2]) + y(0) * p(1, 2) +
                                 y(1) * p(0, 2) + y(2) * (p(0, 1) + y(0) * y(1)));
    }
  }

  /// A piece's assumed shape may cross a wall that its law does not. This moves one state's nodes
  /// inside, and then draws them towards that wall until their mean is as it was.
  void squeeze(int state, const std::vector<double>& weights, double* nodes) const {
    constexpr double kMargin =
        0.02;  // Of the mean's distance; a formula may be singular at the wall.
    const auto count = static_cast<int>(weights.size());
    const auto place = [&](int q) -> double& { return nodes[q * states]; };
    const auto present = [&] {
      return sum_of(count, [&](int q) { return weights[q] * place(q); });
    };
    const double wanted = walls[state].clamped(present());
    const double low = (1 - kMargin) * walls[state].lower + kMargin * wanted;
    const double high = (1 - kMargin) * walls[state].upper + kMargin * wanted;
    for (int q = 0; q < count; ++q) place(q) = clamp(place(q), low, high);
    const double gain = present() - wanted;
    const double wall = gain > 0 ? low : high;
    const double pull = gain / (wanted + gain - wall);
    for (int q = 0; q < count && pull > 0 && pull <= 1; ++q) place(q) -= pull * (place(q) - wall);
  }

  int count_;
  std::vector<double> entries_;
};

}  // namespace

Distribution stored_pieces(int order, std::span<const StateWalls> walls, const double* stored,
                           Logarithms logarithms) {
  if (std::isnan(*stored)) return {};
  return Distribution(std::make_shared<PieceLaw>(static_cast<int>(walls.size()), order, walls,
                                                 stored + 2, static_cast<int>(stored[1]),
                                                 logarithms));
}

}  // namespace momenta::detail::pieces
