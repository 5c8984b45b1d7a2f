// The CUDA executor. kernels/runs/executor.hpp says what each primitive does; here each is a launch
// or a library's call, over a whole chunk of runs.
#pragma once

#include <algorithm>
#include <map>
#include <stdexcept>

#include "src/backends/cuda/batched_solvers.hpp"
#include "src/backends/cuda/compaction.hpp"
#include "src/backends/cuda/product.hpp"
#include "src/backends/cuda/segmented_sum.hpp"

namespace momenta::detail {

struct LaunchOptions {
  bool paired = false;  ///< As in Group.
  const LinkedKernels* linked = nullptr;
};

class CudaExecutor {
 public:
  static constexpr bool kHasOneAxis = false;
  static constexpr int kMostLists = 4;  ///< In one compaction.

  /// What it has on the device: a copy of the workspace's views, and scratch of its own.
  struct Room {
    const std::byte* workspace;
    std::size_t bytes;
    std::byte* copy;
    int* counts;
    MatrixBatch matrices{};
  };

  /// The workspace must stay where it is. If it has `matrices`, the solvers get room for them.
  template <class Work>
  static Room place(Transfers& transfers, const Work& w, std::size_t runs) {
    Room room{reinterpret_cast<const std::byte*>(&w), sizeof w,
              reinterpret_cast<std::byte*>(transfers.object(w)),
              transfers.scratch<int>(kMostLists)};
    if constexpr (requires { place_matrix_batch(transfers, w.matrices, runs); })
      room.matrices = place_matrix_batch(transfers, w.matrices, runs);
    return room;
  }

  CudaExecutor(CudaDevice& device, Watch& watch, const Chunk& chunk, const Room& room,
               const LaunchOptions& options)
      : device_(device), watch_(watch), chunk_(chunk), room_(room), options_(options) {
    if (room.matrices.most > 0) device.solver().prepare(room.matrices);
  }

  void map(const auto& stage, auto&... views) { map_list({nullptr, chunk_.runs}, stage, views...); }

  template <class Real>
  void map(const Selection<Real>& runs, const auto& stage, auto&... views) {
    map_list(listed(runs), stage, views...);
  }

  template <class Kernel, class... Views>
  void map_slices(const auto& runs, int points, const Kernel& kernel, Views&... views) {
    const OnSlices<Kernel, std::remove_const_t<Views>...> item{listed(runs), slices_for(points),
                                                               bound(kernel, views...)};
    const std::size_t count = item.runs.count * item.slices;
    if (const cudaKernel_t kernel_of_model = linked(item))
      return launch_threads(device_.stream(), count, item, kernel_of_model);
    launch_items(device_.stream(), count, item);
  }

  template <class Kernel, class... Views>
  void transform(const auto& runs, Field<double>& result, const Kernel& kernel, Views&... views) {
    const OnEntries<Kernel, std::remove_const_t<Views>...> item{listed(runs),
                                                                bound(kernel, views...)};
    launch_transform(device_.stream(), item.runs.count * result.size, item,
                     entries_at(result.data, PlaceInField{item.runs, result.runs}));
  }

  void reduce(const auto& runs, int points, Results results, const auto& kernel,
              Totals<double>& totals, auto&... views) {
    const int slices = slices_for(points);
    map_slices(runs, points, kernel, totals, views...);
    segmented_sum<Plus>(device_, listed(runs), totals, 0, results.sums, slices);
    segmented_sum<Larger>(device_, listed(runs), totals, results.sums, results.maxima, slices);
  }

  void compact(const auto&... selections) {
    static_assert(sizeof...(selections) <= kMostLists);
    int* count = room_.counts;
    (list_runs(device_, selections, chunk_.runs, options_.paired, count++), ...);
    const int* read = device_.read(room_.counts, sizeof...(selections));
    ((lengths_[selections.list()] = *read++), ...);
    has_waited_ = true;
  }

  bool any(const auto& runs) const { return listed(runs).count > 0; }

  void factor(const Selection<double>& runs, Matrices<double>& matrices) {
    factor_listed(device_, {listed(runs), matrices, room_.matrices});
  }

  void solve(const Selection<double>& runs, Matrices<double>& matrices) {
    solve_listed(device_, {listed(runs), matrices, room_.matrices});
  }

  void eigen(const Selection<double>& runs, Matrices<double>& matrices, Axes which) {
    eigen_listed(device_, {listed(runs), matrices, room_.matrices, which.first},
                 which.end - which.first);
  }

  void multiply(const BandMatrix& matrix, const Field<double>& from, Field<double>& to) {
    multiplier_.multiply(device_, matrix, from, to);
  }

  void fetch(const Field<double>& vectors, double* to) {
    std::vector<double> interleaved(vectors.size * vectors.runs);
    device_.stream().download(interleaved.data(), vectors.data, interleaved.size());
    device_.stream().wait();
    const Field<double> on_host{interleaved.data(), vectors.runs, vectors.size};
    for (std::size_t run = 0; run < chunk_.runs; ++run)
      to = store_lane(Thread{run}, 0, on_host, to);
  }

  /// If the caller is watching, the host does not run ahead of the device.
  void report(std::size_t rows) {
    if (!std::exchange(has_waited_, false) && watch_.is_watched()) device_.stream().wait();
    watch_.report(rows * chunk_.runs);
  }

 private:
  template <class Stage, class... Views>
  void map_list(RunList runs, const Stage& stage, Views&... views) {
    const OnGroups<Stage, std::remove_const_t<Views>...> item{runs, options_.paired,
                                                              bound(stage, views...)};
    launch_threads(device_.stream(), runs.count / (options_.paired ? 2 : 1), item, linked(item));
  }

  RunList listed(const auto& selection) const {
    return {selection.list(), lengths_.at(selection.list())};
  }

  int slices_for(int points) const { return std::min(chunk_.slices, most_slices(points)); }

  template <class Function, class... Views>
  Bound<Function, std::remove_const_t<Views>...> bound(const Function& function,
                                                       Views&... views) const {
    return {function, {on_device(&views)...}};
  }

  void* on_device(const void* view) const {
    const std::size_t offset =
        reinterpret_cast<std::uintptr_t>(view) - reinterpret_cast<std::uintptr_t>(room_.workspace);
    if (offset >= room_.bytes) throw std::logic_error("a view lies outside its workspace");
    return room_.copy + offset;
  }

  template <class Item>
  cudaKernel_t linked(const Item& /*item*/) const {
    if (options_.linked == nullptr) return nullptr;
    const auto found = options_.linked->find(typeid(Item));
    return found == options_.linked->end() ? nullptr : found->second;
  }

  CudaDevice& device_;
  Watch& watch_;
  Chunk chunk_;
  Room room_;
  LaunchOptions options_;
  Multiplier multiplier_;
  std::map<const int*, std::size_t> lengths_;  ///< Of each list.
  bool has_waited_ = false;                    ///< Since the last report.
};

/// For each chunk, schedule(executor, workspace, chunk), with make(transfers, chunk) as that
/// workspace.
template <class Make, class Schedule>
void run_schedule(CudaDevice& device, const Load& load, const LaunchOptions& options, Make make,
                  Schedule schedule) {
  device.in_chunks(load, [&](Transfers& transfers, const Chunk& chunk) {
    auto& w = transfers.keep(make(transfers, chunk));
    return [&, chunk, room = CudaExecutor::place(transfers, w, chunk.runs)](Watch& watch) {
      CudaExecutor executor(device, watch, chunk, room, options);
      schedule(executor, w, chunk);
    };
  });
}

}  // namespace momenta::detail
