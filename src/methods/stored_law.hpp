// What a Distribution holds: a law in the form of the method that made it.
#pragma once

#include <vector>

#include "kernels/law/walls.hpp"
#include "kernels/simulate/stream.hpp"
#include "momenta/distribution.hpp"

namespace momenta::detail {

/// Pickles hold these numbers.
enum class LawKind { kMoments = 0, kPieces = 1, kNormal = 2, kMesh = 3 };

class StoredLaw {
 public:
  int states = 0;
  int order = 0;
  std::vector<StateWalls> walls;  ///< For each state, or none.
  std::vector<double> mean, covariance;

  static const StoredLaw& of(const Distribution& distribution) { return distribution.law(); }
  virtual ~StoredLaw() = default;

  StateWalls walls_of(int state) const { return walls.empty() ? StateWalls{} : walls[state]; }

  /// The moments to degree 2 order - 1 of (x - centre) / scale. The centre is the mean or
  /// empty, and the scale may be empty too.
  virtual std::vector<double> moments(const std::vector<double>& centre,
                                      const std::vector<double>& scale) const = 0;

  virtual Rule rule() const = 0;

  /// Its LawKind, and then the law as the kernels store it.
  virtual std::vector<double> numbers() const = 0;

  /// The law of direction·x.
  virtual std::vector<Bell> along(const std::vector<double>& direction) const = 0;

  virtual std::vector<Bell> marginal(int state) const {
    std::vector<double> direction(states);
    direction[state] = 1;
    return along(direction);
  }

  /// Weighted points that differ in every coordinate, for the mean of a function with a step: a
  /// tensor rule would locate that only to within a cell. The weights need not add up to 1.
  virtual Rule scatter() const = 0;

  /// Draws by states, within the walls.
  std::vector<double> sample(std::size_t count, RandomStream& random) const;

 private:
  /// The same, whatever the walls. It need not be given for one state, whose marginal serves.
  virtual std::vector<double> draw(std::size_t count, RandomStream& random) const;
};

/// The bounds and circles of so many states.
std::vector<StateWalls> each_of(const Walls& walls, int states);

/// P(Y <= y) under a mixture.
double cdf_of(std::span<const Bell> bells, double y);

/// The law that gave these numbers(). Any that no law could have given are refused.
Distribution restore_law(int order, std::span<const StateWalls> walls,
                         std::span<const double> numbers);

/// The first so many points of a Kronecker sequence, made standard normal.
const std::vector<double>& normal_points(int states, int count);

}  // namespace momenta::detail
