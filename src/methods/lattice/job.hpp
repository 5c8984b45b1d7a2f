// What the lattice asks of an engine: its threads, and its lanes to carry nodes through rows.
#pragma once

#include <functional>

#include "src/backends/jobs.hpp"
#include "src/methods/lattice/plan.hpp"
#include "src/methods/run_rows.hpp"

namespace momenta::detail {
namespace lattice {

/// Points z, and what has become of them at some row.
struct Nodes {
  std::vector<double> variates;  ///< Nodes by variates.
  std::vector<double> states;    ///< Nodes by states.

  // The log density of z and the earlier rows, and that of this row. Either is NaN if the model is.
  std::vector<double> past, last;

  std::size_t size() const { return past.size(); }
};

class Carrier {
 public:
  virtual ~Carrier() = default;

  /// The rows' arrays must last until the next call of this.
  virtual void prepare(const RunRows& rows) = 0;

  /// Takes the nodes from `first` on through the rows from `from` up to `end`. From row 0, they
  /// start at their variates.
  virtual void carry(Nodes& nodes, std::size_t first, std::size_t from, std::size_t end) = 0;
};

}  // namespace lattice

template <>
struct MethodJob<Method::kLattice> {
  const lattice::LatticePlan* plan;
  int level;
  FilterOptions options;
  std::size_t runs;
  std::function<void(std::size_t run, lattice::Carrier& carrier)> work;  ///< On any thread.
};
using LatticeJob = MethodJob<Method::kLattice>;

}  // namespace momenta::detail
