// The filter one step at a time, for data that arrives as it goes.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "momenta/filter.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

/// A batch of runs, at first at options.t0 with the initial law. predict(t) and then update(y)
/// give what filter() gives for the row (t, y). Arrays hold one run's values after another's. A
/// call that throws InvalidArgument changes nothing. A model's `after` acts when the next row
/// begins: at a predict(), or at a second update().
///
/// A run that comes to need more detail is filtered again from its start, within one call. For that
/// the rows are kept, up to 256 MB in all. After that each run keeps the detail that it has, and
/// its summary says if that is too little.
class BatchFilter {
 public:
  BatchFilter(const Model& model, std::size_t runs, const Parameters& parameters = {},
              const FilterOptions& options = {});
  BatchFilter(BatchFilter&& other) noexcept;
  BatchFilter& operator=(BatchFilter&& other) noexcept;
  ~BatchFilter();

  /// Moves every run on to `time`, or each to its own. The inputs also hold for the next updates.
  void predict(double time, const std::vector<double>& inputs = {});
  void predict(const std::vector<double>& times, const std::vector<double>& inputs = {});

  /// Conditions on an observation at the present time, and returns each run's log p(y | earlier y).
  std::vector<double> update(const std::vector<double>& observations);

  /// What filter() would give for missing rows at these later times, which leaves this filter as it
  /// is. Run r has the rows from r * times.size() on. `inputs` has what predict() takes, for each
  /// time.
  FilterResult forecast(const std::vector<double>& times, const std::vector<double>& inputs = {},
                        const Outputs& outputs = {});

  const std::vector<double>& means() const;
  const std::vector<double>& covariances() const;
  Distribution distribution(std::size_t run) const;

  /// `failed_at` counts the calls of update() before the failure.
  const std::vector<RunSummary>& summaries() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace momenta
