#include "src/methods/moments/long_series.hpp"

#include <algorithm>
#include <array>

#include "src/methods/moments/regressions.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {
namespace {

/// Some rows of a run, filtered from what it carried before them.
class FilteredBlock {
 public:
  std::vector<double> carried;
  std::vector<double> regressions;
  FilterResult result;

  FilteredBlock(const Call& call, const MomentJob& job, Launch::Sizes sizes, const Runs& run,
                std::size_t first, std::vector<double> before)
      : carried(std::move(before)) {
    const std::size_t rows = std::min(kRowsOfABlock, run.rows() - first);
    DataView data = run.data();
    const std::size_t start = data.offsets[run.source(0)] + first;
    const std::array offsets{start, start + rows};
    const std::array starts{start_of(data, run.source(0), call.options)};
    data.offsets = offsets;
    data.starts = starts;
    Runs block(data);
    block.add(0, run.parameters(0));
    Launch launch(call, block, {.outputs = {true, true, false, true}, .carried = &carried}, sizes);
    regressions.assign(rows * job.plan->shape.regression_size(), kMissing);
    launch.batch.regressions = regressions.data();
    launch.run(job);
    result = launch.take_result(Method::kMoments, job.plan->shape.order);
    laws_.assign(launch.laws().begin(), launch.laws().end());
  }

  RegressedBlock at(std::size_t first) const { return {first, laws_, regressions}; }

 private:
  std::vector<double> laws_;
};

}  // namespace

FilterResult smooth_long_series(const Call& call, const MomentJob& job, Launch::Sizes sizes,
                                const Runs& run) {
  FilterResult all = blank_result(1, run.rows(), call.trace.info.states, {true, true, false});
  all.backend = call.engine.backend();
  all.order = job.plan->shape.order;
  std::vector<std::vector<double>> checkpoints(1);
  for (std::size_t first = 0; first < run.rows(); first += kRowsOfABlock) {
    FilteredBlock block(call, job, sizes, run, first, checkpoints.back());
    const std::size_t rows = std::min(kRowsOfABlock, run.rows() - first);
    RunView(block.result, 0, 0, rows, rows).copy_rows(all, first);
    all.runs[0] =
        first == 0 ? block.result.runs[0] : followed_by(all.runs[0], first, block.result.runs[0]);
    if (!all.runs[0].ok()) return all;
    checkpoints.push_back(std::move(block.carried));
  }
  std::optional<FilteredBlock> block;
  const auto earlier_block = [&] {
    checkpoints.pop_back();
    const std::size_t first = (checkpoints.size() - 1) * kRowsOfABlock;
    return block.emplace(call, job, sizes, run, first, checkpoints.back()).at(first);
  };
  undo_regressions(job.plan->shape, earlier_block, all);
  return all;
}

}  // namespace momenta::detail
