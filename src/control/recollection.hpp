// Adds a model's recalls to the inputs of its rows, which is how every method takes them.
#pragma once

#include <vector>

#include "momenta/data.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// Remembers the latest observations of some runs.
class Recollection {
 public:
  /// The trace must outlive it.
  Recollection(const Trace& trace, std::size_t runs);

  /// Each row's own inputs and then its recalls, for the runs' next rows. They are checked, and on
  /// the host.
  std::vector<double> inputs_of(const DataView& rows);

 private:
  const Trace* trace_;
  std::vector<double> latest_;  ///< Runs by observations; NaN until there is one.
};

/// Whole runs, on the host.
class RecalledRows {
 public:
  RecalledRows(const Trace& trace, const DataView& runs) : view_(runs) {
    if (!trace.recalls.empty())
      view_.inputs = inputs_ = Recollection(trace, runs.runs()).inputs_of(runs);
  }
  RecalledRows(const RecalledRows&) = delete;
  RecalledRows& operator=(const RecalledRows&) = delete;

  const DataView& view() const { return view_; }

 private:
  std::vector<double> inputs_;
  DataView view_;
};

}  // namespace momenta::detail
