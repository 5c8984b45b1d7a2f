// A thread takes some tiles of one group at a time, and makes that group's transitions for them.
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/mesh/schedule.hpp"

namespace momenta::detail {
namespace {

using simd::Pack;

/// A tile does the work of all its lanes, so a few runs are faster one by one.
std::vector<Tile> tiles_of(std::size_t runs) {
  std::vector<Tile> tiles;
  for (std::size_t k = 0; k < Tiling{runs}.count(); ++k) {
    const Tile tile = Tiling{runs}[k];
    const bool is_full = 2 * tile.count > Pack::kLanes;
    for (int run = 0; run < (is_full ? 1 : tile.count); ++run)
      tiles.push_back(is_full ? tile : Tile{tile.first + run, Pack::kLanes, /*lone=*/true});
  }
  return tiles;
}

struct Share {
  const MeshGroup* group;
  std::vector<Tile> tiles{};
};

/// Each has to make the transitions, so a group is cut up only as far as the threads need.
std::vector<Share> shares_of(const MeshJob& job, int threads) {
  constexpr std::size_t kSharesOfAThread = 4;  // So that the last ones are short.
  std::size_t all = 0;
  for (const MeshGroup& group : job.groups) all += group.batch.runs;
  const auto team = static_cast<std::size_t>(team_for(all, threads));
  const std::size_t most =
      team <= 1 ? all : std::max<std::size_t>(all / (kSharesOfAThread * team), Pack::kLanes);
  std::vector<Share> shares;
  for (const MeshGroup& group : job.groups) {
    for (const Tile& tile : tiles_of(group.batch.runs)) {
      if (tile.first == 0 || tile.first - shares.back().tiles[0].first >= most)
        shares.push_back({&group});
      shares.back().tiles.push_back(tile);
    }
  }
  return shares;
}

void sweep_share(const MeshJob& job, const Share& share, std::vector<Pack>& memory, Watch& watch) {
  const MeshGroup& group = *share.group;
  GroupOnHost<Pack> host{job, group};
  for (const Tile& tile : share.tiles) {
    const auto make = [&](std::byte* place) {
      Arena arena({.block = Tile::kBlock}, place);
      const MeshWorkspace<Pack> w(arena, host.mesh.view(kInPlace),
                                  host.mesh.room() / (tile.lone ? Pack::kLanes : 1),
                                  job.plan->view(kInPlace), job.settings(group));
      return std::pair{w, arena.bytes()};
    };
    memory.resize(std::max(memory.size(), make(nullptr).second / sizeof(Pack) + 1), 0.0);
    MeshWorkspace<Pack> w = make(reinterpret_cast<std::byte*>(memory.data())).first;
    w.batch = group.batch;
    const CpuExecutor<> executor{{{tile}}, watch};
    MeshSweep(executor, w, host, tile.first, once(tile).count).run();
  }
  if (group.needs != nullptr && share.tiles[0].first == 0) *group.needs = host.transitions.needs();
}

}  // namespace

template <>
void run_on_cpu(const MeshJob& job, const Execution& execution) {
  const std::vector<Share> shares = shares_of(job, execution.threads);
  std::size_t rows = 0;
  for (const Share& share : shares) rows += share.tiles.size() * share.group->timeline.times.size();
  Watch watch(execution.progress, job.passes() * rows);
  const int team = team_for(shares.size(), execution.threads);
  std::vector<std::vector<Pack>> memory(team);
  in_parallel(shares.size(), team, watch, [&](std::size_t share, int thread) {
    sweep_share(job, shares[share], memory[thread], watch);
  });
}

}  // namespace momenta::detail
