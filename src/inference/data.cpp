#include "momenta/data.hpp"

#include <algorithm>

#include "momenta/math.hpp"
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

Data with_forecast(const Data& data, std::size_t steps, double dt,
                   const std::vector<double>& inputs) {
  if (!(dt >= 0 && dt < kInfinity))
    detail::refuse("dt is ", dt, ": it must be positive and finite");
  const std::size_t rows = data.times.size();
  if (rows == 0 || data.offsets.empty() || data.offsets.back() != rows ||
      !std::ranges::is_sorted(data.offsets))
    detail::refuse("the data must have rows, and offsets that rise to their number");
  const std::size_t width = data.observations.size() / rows;
  const std::size_t input_width = data.inputs.size() / rows;
  const std::size_t needed = steps * input_width;
  if (inputs.size() != needed && inputs.size() != needed * data.runs())
    detail::refuse("inputs has ", inputs.size(), " values: a forecast needs ", input_width,
                   " for each of its ", steps, " rows");
  Data all;
  all.starts = data.starts;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    const auto own = [&](const std::vector<double>& values, std::size_t each) {
      return std::vector(values.data() + data.offsets[run] * each,
                         values.data() + data.offsets[run + 1] * each);
    };
    std::vector<double> times = own(data.times, 1);
    const auto last = times.empty() ? times.begin() : std::ranges::lower_bound(times, times.back());
    if (times.empty() || (dt == 0 && last == times.begin()))
      detail::refuse(
          "run ", run,
          " has too few times to forecast from: it needs one, and two unless dt is given");
    const double end = times.back();
    const double spacing = dt > 0 ? dt : end - last[-1];
    for (std::size_t k = 1; k <= steps; ++k)
      times.push_back(end + static_cast<double>(k) * spacing);
    std::vector<double> observations = own(data.observations, width);
    observations.resize(times.size() * width, kMissing);
    std::vector<double> run_inputs = own(data.inputs, input_width);
    std::copy_n(inputs.data() + (inputs.size() == needed ? 0 : run * needed), needed,
                std::back_inserter(run_inputs));
    all.add_run(times, observations, run_inputs);
  }
  return all;
}

}  // namespace momenta
