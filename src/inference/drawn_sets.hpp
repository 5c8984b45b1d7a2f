// The whole sets of parameters that draws of some of them give each run.
#pragma once

#include "momenta/posterior.hpp"
#include "src/methods/validation.hpp"
#include "src/model/bounds.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

class DrawnSets {
 public:
  /// The draws must outlive it. With no names, each run has its given set, as one draw.
  DrawnSets(const Model& model, const ParameterDraws& draws, const Parameters& others,
            std::size_t runs)
      : draws_(draws),
        places_(parameter_indices(model, draws.names)),
        others_(model, others, runs) {
    if (places_.empty()) return;
    if (draws.values.size() != 1 && draws.values.size() != runs)
      refuse("there are draws for ", draws.values.size(), " runs: the data has ", runs);
    for (std::size_t run = 0; run < std::min(runs, draws.values.size()); ++run) {
      if (table(run).empty() || table(run).size() % places_.size() != 0) {
        refuse("the draws of run ", run, " have ", table(run).size(), " values: they need ",
               places_.size(), " for each draw, and one draw at least");
      }
      for (std::size_t k = 0; k < count(run); ++k)
        check_bounds(model.info().parameters, of(run, k));
    }
  }

  std::size_t count(std::size_t run) const {
    return places_.empty() ? 1 : table(run).size() / places_.size();
  }

  Parameters of(std::size_t run, std::size_t draw) const {
    Parameters set(others_.of(run).begin(), others_.of(run).end());
    for (std::size_t j = 0; j < places_.size(); ++j)
      set[places_[j]] = table(run)[draw * places_.size() + j];
    return set;
  }

 private:
  const std::vector<double>& table(std::size_t run) const {
    return draws_.values[draws_.values.size() == 1 ? 0 : run];
  }

  const ParameterDraws& draws_;
  std::vector<int> places_;
  ParameterSets others_;
};

/// Adds what one draw gave to the summary of a run's draws so far, which is that of the worst.
inline void keep_worst(RunSummary& all, const RunSummary& draw) {
  const bool is_worse = draw.inaccurate != all.inaccurate
                            ? draw.inaccurate
                            : draw.error_estimate > all.error_estimate;
  const bool is_unfinished = all.unfinished || draw.unfinished;
  if (!all.ok() || is_worse) all = draw;
  all.unfinished = is_unfinished;
}

}  // namespace momenta::detail
