#include "src/methods/pieces/piece_law.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "kernels/pieces/circle.hpp"
#include "kernels/pieces/confine.hpp"
#include "src/formula/exponents.hpp"
#include "src/methods/pieces/cubatures.hpp"

namespace momenta::detail {
namespace {

template <int D>
class PieceLaw : public StoredLaw {
 public:
  PieceLaw(const double* stored, int count, const Walls& own_walls) {
    walls = own_walls;
    for (int k = 0; k < count; ++k, stored += piece_size(D))
      pieces_.push_back({vec_of<piece_size(D)>([&](int n) { return stored[n]; })});
    Pieces<double, D> list{{pieces_.data(), Extent(count)}, count};
    const Piece<double, D> whole = reported(list, walls);
    for (int i = 0; i < D; ++i) {
      mean.push_back(whole.mean(i));
      for (int j = 0; j < D; ++j)
        covariance.push_back(i == j ? max(whole.second(i, i), 0.0) : whole.second()[i][j]);
    }
  }

  std::vector<double> moments(const std::vector<double>& centre,
                              const std::vector<double>& scale) const override {
    const std::vector<Exponents> exponents = graded_exponents(D, 2 * order - 1);
    const Rule points = rule();
    std::vector<double> values(exponents.size());
    std::vector<Vec<double, D>> powers(2 * order, vec_of<D>([](int) { return 1.0; }));
    for (std::size_t q = 0; q < points.weights.size(); ++q) {
      for (int i = 0; i < D; ++i) {
        const double z = (points.nodes[q * D + i] - (centre.empty() ? 0 : centre[i])) /
                         (scale.empty() ? 1 : scale[i]);
        for (std::size_t n = 1; n < powers.size(); ++n) powers[n][i] = powers[n - 1][i] * z;
      }
      for (std::size_t k = 0; k < exponents.size(); ++k) {
        double term = points.weights[q];
        for (int i = 0; i < D; ++i) term *= powers[exponents[k][i]][i];
        values[k] += term;
      }
    }
    return values;
  }

  std::vector<double> numbers() const override {
    std::vector<double> all{static_cast<double>(LawKind::kPieces), 0,
                            static_cast<double>(pieces_.size())};
    for (const Piece<double, D>& piece : pieces_)
      all.insert(all.end(), piece.entries.entries, piece.entries.entries + piece.kSize);
    return all;
  }

  Rule rule() const override {
    const Cubature own = cubature(D, order);
    Rule all{Status::kOk, order, {}, {}};
    for (const Piece<double, D>& piece : pieces_) {
      const std::size_t first = all.nodes.size();
      const Bend<double, D> bend(piece, 0);
      for (int q = 0; q < own.nodes; ++q)
        add(all, piece.weight() * own.weight<D>(q), bend.place(own.node<D>(q)));
      for (int i = 0; i < D; ++i) {
        if (walls.bound(i))
          squeeze<D, double>(walls, i, own,
                             [&](int q) -> double& { return all.nodes[first + q * D + i]; });
      }
    }
    return all;
  }

  std::vector<Bell> along(const std::vector<double>& direction) const override {
    constexpr double kKernel = 0.5;
    constexpr int kOrder = 7;
    const Cubature own = cubature(1, kOrder);
    const auto a = vec_of<D>([&](int i) { return direction[i]; });
    std::vector<Bell> bells;
    for (const Piece<double, D>& piece : pieces_) {
      const Cube<double, D> third = piece.third();
      Piece<double, 1> line{{piece.weight(), dot(a, piece.mean()),
                             max(dot(a, times(piece.second(), a)), 0.0),
                             dot(a, vec_of<D>([&](int i) { return dot(a, times(third[i], a)); }))}};
      line.third(0, 0, 0) /= 1 - square(kKernel);  // Bells have no skew of their own.
      const Bend<double, 1> bend(line, kKernel);
      for (int q = 0; q < own.nodes; ++q) {
        const Piece<double, 1> part = bend.part(own.weight<1>(q), own.node<1>(q));
        bells.push_back({part.weight(), part.mean(0), std::sqrt(part.second(0, 0))});
      }
    }
    return bells;
  }

  /// A piece gets points as the root of its weight.
  Rule scatter() const override {
    constexpr double kPoints = D == 1 ? 4096 : 16384;
    constexpr unsigned kFewest = 16;
    constexpr double kNegligible = 1e-12;
    double roots = 0;
    for (const Piece<double, D>& piece : pieces_) roots += std::sqrt(piece.weight());
    Rule all;
    double sign = 1;  // The points' own skew then cancels from piece to piece.
    for (const Piece<double, D>& piece : pieces_) {
      if (piece.weight() < kNegligible) continue;
      const auto share = static_cast<unsigned>(kPoints * std::sqrt(piece.weight()) / roots);
      const auto count = static_cast<int>(std::bit_ceil(std::max(kFewest, share)));
      const std::vector<double>& points = normal_points(D, count);
      const Bend<double, D> bend(piece, 0);
      sign = -sign;
      for (int q = 0; q < count; ++q)
        add(all, piece.weight() / count,
            bend.place(vec_of<D>([&](int i) { return sign * points[q * D + i]; })));
    }
    return all;
  }

 private:
  static void add(Rule& rule, double weight, const Vec<double, D>& node) {
    rule.weights.push_back(weight);
    for (int i = 0; i < D; ++i) rule.nodes.push_back(node[i]);
  }

  std::vector<Piece<double, D>> pieces_;
};

}  // namespace

Distribution stored_pieces(const Shape& shape, const Walls& walls, const double* stored) {
  if (std::isnan(*stored)) return {};
  std::shared_ptr<StoredLaw> law;
  with_states(shape.states, [&](auto states) {
    law = std::make_shared<PieceLaw<states()>>(stored + 2, static_cast<int>(stored[1]), walls);
  });
  law->states = shape.states;
  law->order = shape.order;
  return Distribution(law);
}

}  // namespace momenta::detail
