#include "src/control/recollection.hpp"

#include <cmath>

namespace momenta::detail {

Recollection::Recollection(const Trace& trace, std::size_t runs)
    : trace_(&trace), latest_(runs * trace.info.observations, kMissing) {}

std::vector<double> Recollection::inputs_of(const DataView& rows) {
  const std::size_t own = trace_->info.inputs;
  const std::size_t width = trace_->info.observations;
  std::vector<double> all;
  all.reserve(rows.times.size() * (own + trace_->recalls.size()));
  for (std::size_t run = 0; run < rows.runs(); ++run) {
    const std::span latest = std::span(latest_).subspan(run * width, width);
    for (std::size_t row = rows.offsets[run]; row < rows.offsets[run + 1]; ++row) {
      const std::span observed = rows.observations.subspan(row * width, width);
      std::ranges::copy(rows.inputs.subspan(row * own, own), std::back_inserter(all));
      for (const auto& [kind, k] : trace_->recalls) {
        const double value = kind == Recall::kSeen ? observed[k] : latest[k];
        all.push_back(std::isnan(value) ? 0 : kind == Recall::kLast ? value : 1);
      }
      for (std::size_t k = 0; k < width; ++k) {
        if (!std::isnan(observed[k])) latest[k] = observed[k];
      }
    }
  }
  return all;
}

}  // namespace momenta::detail
