#include "src/inference/control/blocks.hpp"

#include "src/inference/control/controller.hpp"
#include "src/inference/control/stashed.hpp"

namespace momenta::detail {

std::optional<RunSummary> filter_in_blocks(const Model& model, const Data& run,
                                           const Parameters& parameters,
                                           const FilterOptions& options, const BlockSink& sink) {
  constexpr std::size_t kBlockRows = 4096;
  Controller controller(model, options, 1);
  if (!controller.may_use_moments()) return std::nullopt;
  controller.launcher().bind(run);
  const ParameterSets sets(model, parameters, 1);
  const auto block_from = [&](std::size_t first) {
    const std::array offsets{first, std::min(first + kBlockRows, run.times.size())};
    DataView rows(run);
    rows.offsets = offsets;
    Runs block;
    block.add(rows, 0, sets.of(0));
    return block;
  };

  RunSummary summary;
  Comparison comparison = controller.comparison_at(kOnePiece);
  Stashed moments;
  Stashed shadow;
  for (std::size_t first = 0; first < run.times.size(); first += kBlockRows) {
    const Runs block = block_from(first);
    const FilterResult found = moments.advance(controller.launcher(), block, false);
    summary = found.runs[0];
    if (controller.estimates()) {
      comparison.add_walls({found, block, 0});
      comparison.add({found, block, 0},
                     {shadow.advance(controller.shadow(), block, false), block, 0});
    }
    if (!summary.ok() || (controller.may_split() && !controller.is_settled(summary, comparison)))
      return std::nullopt;
  }
  comparison.report(controller.tolerance(), summary);

  moments = {};
  for (std::size_t first = 0; first < run.times.size(); first += kBlockRows)
    sink(first, moments.advance(controller.launcher(), block_from(first), false));
  return summary;
}

}  // namespace momenta::detail
