#include "momenta/data.hpp"

#include "src/text/message.hpp"

namespace momenta {

void Data::add_run(const std::vector<double>& run_times,
                   const std::vector<double>& run_observations,
                   const std::vector<double>& run_inputs) {
  const std::size_t rows = run_times.size();
  const auto check = [&](const char* name, std::size_t added, std::size_t held) {
    const bool whole = rows == 0 ? added == 0 : added % rows == 0;
    if (whole && added * times.size() == held * rows) return;
    detail::refuse(name, " has ", added, " values for ", rows,
                   " times: every row of every run needs the same number");
  };
  check("run_observations", run_observations.size(), observations.size());
  check("run_inputs", run_inputs.size(), inputs.size());
  times.insert(times.end(), run_times.begin(), run_times.end());
  observations.insert(observations.end(), run_observations.begin(), run_observations.end());
  inputs.insert(inputs.end(), run_inputs.begin(), run_inputs.end());
  offsets.push_back(times.size());
}

}  // namespace momenta
