// A thread takes some tiles of one group at a time, and makes that group's transitions for them.
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/mesh/schedule.hpp"
#include "src/methods/mesh/transitions.hpp"

namespace momenta::detail {
namespace {

using simd::Pack;

struct Share {
  const MeshGroup* group;
  std::size_t first_tile, end_tile;
};

/// Each has to make the transitions, so a group is cut up only as far as the threads need.
std::vector<Share> shares_of(const MeshJob& job, int threads) {
  constexpr std::size_t kSharesOfAThread = 4;  // So that the last ones are short.
  std::size_t all = 0;
  for (const MeshGroup& group : job.groups) all += Tiling{group.batch.runs}.count();
  const auto team = static_cast<std::size_t>(team_for(all, threads));
  const std::size_t most = team <= 1 ? all : 1 + all / (kSharesOfAThread * team);
  std::vector<Share> shares;
  for (const MeshGroup& group : job.groups) {
    const std::size_t tiles = Tiling{group.batch.runs}.count();
    for (std::size_t first = 0; first < tiles; first += most)
      shares.push_back({&group, first, std::min(first + most, tiles)});
  }
  return shares;
}

void sweep_share(const MeshJob& job, const Share& share, std::vector<Pack>& memory, Watch& watch) {
  const MeshGroup& group = *share.group;
  Transitions<Pack> transitions(job, group);
  const std::vector<double> initial = transitions.initial_masses();
  const auto make = [&](std::byte* place) {
    Arena arena({.block = Tile::kBlock}, place);
    const MeshWorkspace<Pack> w(arena, view_of(*group.grid, initial, kInPlace),
                                static_cast<int>(initial.size()), job.plan->view(kInPlace),
                                job.settings(group));
    return std::pair{w, arena.bytes()};
  };
  memory.resize(std::max(memory.size(), make(nullptr).second / sizeof(Pack) + 1), 0.0);
  MeshWorkspace<Pack> w = make(reinterpret_cast<std::byte*>(memory.data())).first;
  w.batch = group.batch;
  for (std::size_t tile = share.first_tile; tile < share.end_tile; ++tile) {
    const CpuExecutor<> executor{{{Tiling{group.batch.runs}[tile].spread_over(Pack::kLanes)}},
                                 watch};
    MeshSweep(executor, w, transitions, group).run();
  }
  if (group.needs != nullptr && share.first_tile == 0) *group.needs = transitions.needs();
}

}  // namespace

template <>
void run_on_cpu(const MeshJob& job, const Execution& execution) {
  const std::vector<Share> shares = shares_of(job, execution.threads);
  std::size_t rows = 0;
  for (const Share& share : shares)
    rows += (share.end_tile - share.first_tile) * share.group->timeline.times.size();
  Watch watch(execution.progress, job.passes() * rows);
  const int team = team_for(shares.size(), execution.threads);
  std::vector<std::vector<Pack>> memory(team);
  in_parallel(shares.size(), team, watch, [&](std::size_t share, int thread) {
    sweep_share(job, shares[share], memory[thread], watch);
  });
}

}  // namespace momenta::detail
