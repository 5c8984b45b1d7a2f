// Algorithm 2 of the paper, over whole series.
#pragma once

#include <cstdint>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/distribution.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

/// What to store for each row. With nothing chosen, only the summaries are kept.
struct Outputs {
  bool means = true;
  bool covariances = true;
  bool log_likelihoods = true;
  bool distributions = false;
};

/// Rows are those of the data. From the row at which a run failed, its values are NaN.
struct FilterResult {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  int order = 0;
  std::vector<RunSummary> runs;
  std::vector<double> means;            ///< Rows by states.
  std::vector<double> covariances;      ///< Rows by states by states.
  std::vector<double> log_likelihoods;  ///< log p(y_k | earlier y); exactly 0 on a missing row.
  std::vector<Distribution> distributions;
};

/// Filters every run. A run that fails is reported in its summary and does not touch the others.
/// On the CPU a run's result is bit-identical whatever the batch and the number of threads.
FilterResult filter(const Model& model, const DataView& data, const Parameters& parameters = {},
                    const FilterOptions& options = {}, const Outputs& outputs = {});

/// How far a run's results moved when it was filtered again. NaN if either filter failed.
struct Sensitivity {
  double mean = kMissing;  ///< The largest move of a mean, in posterior standard deviations.
  double log_likelihood = kMissing;
};

struct ErrorEstimate {
  /// At order N - 1; for N = 2, which has none below it, at 3. Under another method than
  /// `moments`, at the level below.
  Sensitivity lower_order;
  Sensitivity halved_substeps;  ///< Zero for a model that gives its own transition.
};

/// Two parts of each run's numerical error, to tell them apart. RunSummary has the whole.
std::vector<ErrorEstimate> estimate_error(const Model& model, const DataView& data,
                                          const Parameters& parameters = {},
                                          const FilterOptions& options = {});

inline constexpr std::size_t kFewestParticles = 8;
inline constexpr std::size_t kMostParticles = 100'000'000;

/// A run against a bootstrap particle filter. NaN if either failed.
struct SecondOpinion {
  Sensitivity distance;
  Sensitivity noise;  ///< The distance that the particles' own randomness would give.
};

/// Checks `result`, which filter() gave with means and covariances, by an independent method. The
/// particles are shared among four filters, whose spread gives the noise. They move as
/// in simulate(), on the CPU.
std::vector<SecondOpinion> check_with_particles(const Model& model, const DataView& data,
                                                const FilterResult& result, std::size_t particles,
                                                const Parameters& parameters = {},
                                                const FilterOptions& options = {},
                                                std::uint64_t seed = 0);

/// One-step-ahead probability integral transforms, rows by observed components: uniform on (0, 1)
/// and independent over rows if the model is right. Counts are randomised from `seed`. NaN where
/// the component is missing or the run has failed.
std::vector<double> residuals(const Model& model, const DataView& data,
                              const Parameters& parameters = {}, const FilterOptions& options = {},
                              std::uint64_t seed = 0);

}  // namespace momenta
