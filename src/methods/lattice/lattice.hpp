// The posterior of the initial variates z, on the nodes z = o + B k for whole vectors k.
//
// The trapezoid rule on a lattice converges exponentially in its fineness, whatever the law's
// shape. The lattice has a node wherever the weight is within some factor of the highest, and grows
// there from neighbour to neighbour. Its second differences give the law's mean curvature H. When
// rows have made that too high, a finer lattice is laid along H, and its nodes go through the rows
// again. A row that would narrow the law much at once is taken in by powers, so that no mode falls
// between the nodes.
#pragma once

#include <array>
#include <cstdint>

#include "src/methods/lattice/job.hpp"

namespace momenta::detail::lattice {

using Site = std::array<int, kMostVariates>;  ///< k
using Small = std::array<std::array<double, kMostVariates>, kMostVariates>;

class Lattice {
 public:
  /// It starts with the law of z, before any row. One that `predicts` reaches further, since the
  /// variance of an observation such as exp(x) rests on a tail.
  Lattice(int variates, int level, bool predicts, Carrier& carrier);

  /// Moves the nodes on to the next row, and scores them. Their weights do not have that score yet.
  void advance();

  /// Takes it in. Unless the law `is_wanted`, the lattice need only keep track of where that lies.
  Status update(bool is_wanted);

  int variates() const { return r_; }
  const Nodes& nodes() const { return nodes_; }
  double log_weight(std::size_t node) const;
  double log_evidence() const;  ///< Of all rows that have been taken in.

  /// The nodes with more than this share of the highest weight, and their weights, which add up
  /// to 1.
  std::pair<std::vector<std::size_t>, std::vector<double>> heavier_than(double share) const;

  /// The node one step along an axis, or -1.
  std::ptrdiff_t neighbour(std::size_t node, int axis, int side) const;

  const Small& basis() const { return basis_; }  ///< B

  /// Copies of some nodes, to start from their variates.
  Nodes restarted(std::span<const std::size_t> chosen) const;

 private:
  std::ptrdiff_t find(const Site& place) const;
  std::size_t slot_of(const Site& place) const;
  void add(const Site& place);
  double peak() const;

  /// Returns false if there would be too many nodes.
  bool grow();
  Small curvature() const;
  bool lay_again(const Small& curvature, double fineness);
  Status fault() const;

  int r_;
  double fineness_;  ///< The least standard deviation that a wanted law may have, in steps.
  double depth_;     ///< Of the logarithm below its peak, down to which nodes have neighbours.
  Carrier& carrier_;
  std::size_t rows_ = 0;
  double power_ = 1;  ///< Of the last row's likelihood.
  Small basis_{};
  double log_volume_;
  std::array<double, kMostVariates> origin_{};
  Nodes nodes_;
  std::vector<Site> places_;
  std::vector<bool> is_surrounded_;
  std::vector<std::int32_t> table_;  ///< The nodes by a hash of their places, with open addressing.
};

}  // namespace momenta::detail::lattice
