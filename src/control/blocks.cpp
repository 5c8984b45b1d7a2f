#include "src/control/blocks.hpp"

#include <array>

#include "src/control/controller.hpp"
#include "src/control/course.hpp"

namespace momenta::detail {

std::optional<RunSummary> filter_in_blocks(const Model& model, const Data& run,
                                           const Parameters& parameters,
                                           const FilterOptions& options, const BlockSink& sink) {
  constexpr std::size_t kBlockRows = 4096;  // Enough that a launch's own cost does not show.
  const Controller controller(model, options, size_of(run));
  const Ladder& ladder = controller.ladder();
  FilterMethod& method = ladder.method({});
  if (!method.traits().is_cheap) return std::nullopt;
  const BoundData data = controller.bind(run);
  const ParameterSets sets(model, parameters, 1);

  // Calls visit(first row, block) until that returns false.
  const auto each_block = [&](const auto& visit) {
    for (std::size_t first = 0; first < run.times.size(); first += kBlockRows) {
      const std::array offsets{first, std::min(first + kBlockRows, run.times.size())};
      DataView rows = data.given();
      rows.offsets = offsets;
      Runs block(rows);
      block.add(0, sets.of(0));
      if (!visit(first, block)) return false;
    }
    return true;
  };

  Course course(model.info(), {});
  const bool is_served = each_block([&](std::size_t /*first*/, const Runs& block) {
    follow(ladder, std::array{&course}, block, true);
    return course.summary.ok() && !course.screen.suspect() &&
           (course.is_settled(ladder) || !ladder.has_more_rungs());
  });
  if (!is_served) return std::nullopt;

  std::vector<double> carried;
  each_block([&](std::size_t first, const Runs& block) {
    sink(first,
         method.estimate(block, course.rung.level, {.carried = &carried, .has_more_rows = true}));
    return true;
  });
  return course.summary;
}

}  // namespace momenta::detail
