#include "src/methods/validation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "src/model/bounds.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace {

void check_states(int states) {
  if (states < 1 || states > kMaxModelStates) {
    detail::refuse("states is ", states, ": it must be from 1 to ", kMaxModelStates);
  }
}

}  // namespace

int default_order(int states) {
  check_states(states);
  return states > kMaxStates ? 2 : std::array{10, 5, 3, 3}[states - 1];
}

// Past these, double precision runs out for one state, and the S^d nodes become too many for more.
int max_order(int states) {
  check_states(states);
  return states > kMaxStates ? 2 : std::array{20, 10, 6, 4}[states - 1];
}

int default_max_pieces(int states) {
  check_states(states);
  return states == 1 ? 1024 : states <= kMaxStates ? 8192 : 512;
}

namespace detail {

void check_order(int states, int order) {
  if (order < 2 || order > max_order(states)) {
    refuse("order is ", order, ": with ", counted(states, "state"), " it must be ",
           max_order(states) == 2 ? "" : "from 2 to ", max_order(states));
  }
}

bool is_default_filter(const FilterOptions& options) {
  return options.prediction == Prediction::kCumulant && options.adaptive_steps &&
         options.update != Update::kNodes && options.frame == Frame::kWhitened &&
         options.repair == Repair::kLowerOrder;
}

std::string too_many_states(const ModelInfo& info, int most) {
  return words("it takes at most ", most, most == 1 ? " state" : " states", ", and the model has ",
               info.states);
}

FilterOptions checked(const ModelInfo& info, FilterOptions options) {
  if (options.order == 0) options.order = default_order(info.states);
  check_order(info.states, options.order);
  if (options.expansion_order < 1 || options.expansion_order > kMaxExpansionOrder) {
    refuse("expansion-order is ", options.expansion_order, ": it must be from 1 to ",
           kMaxExpansionOrder);
  }
  if (!(options.tolerance >= kLeastTolerance))
    refuse("tolerance is ", options.tolerance, ": it must be at least ", kLeastTolerance);
  if (options.max_pieces == 0) options.max_pieces = default_max_pieces(info.states);
  if (options.max_pieces < 1 || options.max_pieces > kMaxPieces)
    refuse("max-pieces is ", options.max_pieces, ": it must be from 1 to ", kMaxPieces);
  if (name_of(options.method) == "auto" && options.method != Method::kAuto)
    refuse("method is ", static_cast<int>(options.method), ", which names none");
  if (!(options.max_step > 0)) refuse("max-step is ", options.max_step, ": it must be positive");
  if (!std::isfinite(options.t0)) refuse("t0 is ", options.t0, ": it must be finite");
  if (info.dynamics == Dynamics::kDiscrete && options.t0 != std::floor(options.t0)) {
    refuse("t0 is ", options.t0, ": a discrete-time model needs a whole number");
  }
  return options;
}

std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names) {
  std::vector<int> indices;
  for (const std::string& name : names) {
    const int index = static_cast<int>(model.parameter_index(name));
    if (std::find(indices.begin(), indices.end(), index) != indices.end()) {
      refuse("parameter ", name, " is named twice: each may be named once");
    }
    indices.push_back(index);
  }
  return indices;
}

std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names) {
  if (!names.empty()) return parameter_indices(model, names);
  std::vector<int> all(model.info().parameters.size());
  if (all.empty()) refuse("model '", model.info().name, "' has no parameters to fit");
  std::iota(all.begin(), all.end(), 0);
  return all;
}

void check_probabilities(std::span<const double> probabilities) {
  for (const double probability : probabilities) {
    if (!(probability > 0 && probability < 1))
      refuse("probability is ", probability, ": it must lie in (0, 1)");
  }
}

ParameterSets::ParameterSets(const Model& model, const Parameters& given, std::size_t runs)
    : values(given.empty() ? model.parameters() : given),
      size(model.info().parameters.size()),
      stride(values.size() == size ? 0 : size) {
  if (values.size() != size && values.size() != size * runs) {
    refuse("parameters has ", values.size(), " values: model '", model.info().name, "' takes ",
           size, ", or ", size, " for each of the ", runs, " runs");
  }
  check_bounds(model.info().parameters, values);
}

std::string interval_fault(const ModelInfo& info, const FilterOptions& options, double from,
                           double to) {
  if (!std::isfinite(to - from)) return words("time is ", to, ": it must be finite");
  if (to < from) {
    return words("time is ", to, ": it must not be before ",
                 from == options.t0 ? "t0, which is " : "the last one, ", from);
  }
  if (info.dynamics == Dynamics::kDiscrete && to != std::floor(to)) {
    return words("time is ", to, ": a discrete-time model needs whole numbers");
  }
  const double step = info.dynamics == Dynamics::kDiscrete ? 1 : options.max_step;
  if (info.dynamics != Dynamics::kTransition && to - from > step * kMaxSubsteps) {
    return words("time is ", to, ": from ", from == options.t0 ? "t0 = " : "", from,
                 " in steps of ", step, " it must be reached in at most ", kMaxSubsteps,
                 " of them");
  }
  return {};
}

void check_data(const ModelInfo& info, const FilterOptions& options, const DataView& data,
                std::span<const double> starts) {
  const std::size_t rows = data.times.size();
  if (data.offsets.empty() || data.offsets.front() != 0 || data.offsets.back() != rows ||
      !std::is_sorted(data.offsets.begin(), data.offsets.end())) {
    refuse("offsets must rise from 0 to the number of times, ", rows);
  }
  const auto check_size = [&](const char* name, std::size_t size, int width) {
    if (size == rows * width) return;
    refuse(name, " has ", size, " values: model '", info.name, "' needs ", width,
           " for each of the ", rows, " rows");
  };
  check_size("observations", data.observations.size(), info.observations);
  check_size("inputs", data.inputs.size(), info.inputs);

  if (!data.starts.empty() && data.starts.size() != data.runs())
    refuse("starts has ", data.starts.size(), " values: it needs none, or one for each of the ",
           data.runs(), " runs");

  for (std::size_t run = 0; run < data.runs(); ++run) {
    FilterOptions own = options;
    own.t0 = start_of(data, run, options);
    if (!data.starts.empty()) checked(info, own);
    double time = starts.empty() ? own.t0 : starts[run];
    for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
      const auto at = [&] { return words("run ", run, ", row ", row - data.offsets[run], ": "); };
      const std::string fault = interval_fault(info, own, time, data.times[row]);
      if (!fault.empty()) refuse(at(), fault);
      time = data.times[row];
      for (const double y : data.observations.subspan(row * info.observations, info.observations)) {
        if (std::isinf(y))
          refuse(at(), "an observation is ", y, ": it must be finite, or NaN if missing");
      }
      for (const double u : data.inputs.subspan(row * info.inputs, info.inputs)) {
        if (!std::isfinite(u)) refuse(at(), "an input is ", u, ": it must be finite");
      }
    }
  }
}

}  // namespace detail
}  // namespace momenta
