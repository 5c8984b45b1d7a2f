// The host's part in running a task: the launches, the solvers, and the wait.
#pragma once

#include <optional>
#include <utility>

#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/methods/moments/cuda/compiled_model.hpp"
#include "src/methods/moments/cuda/threads.hpp"

namespace momenta::detail {

/// A sum over few runs is cut into slices, until there are about this many threads.
inline int slices_for(std::size_t points, std::size_t runs) {
  constexpr std::size_t kWantedThreads = 1 << 16;
  constexpr std::size_t kLeastPoints = 16;  // In a slice, which has its totals to write.
  constexpr std::size_t kMostSlices = 256;  // They are summed one after another.
  return static_cast<int>(std::clamp<std::size_t>(
      std::min(kWantedThreads / runs, points / kLeastPoints), 1, kMostSlices));
}

struct SetUp {
  Itinerary* courses;
  std::size_t teams;
  Desk desk;
  MatrixBatch batch;

  MOMENTA_HD void operator()(std::size_t run) const {
    const std::size_t area = batch.size * batch.size;
    if (run < teams) courses[run] = {};
    batch.grams[run] = desk.grams + run * area;
    for (std::size_t k = run * batch.states; k < (run + 1) * batch.states; ++k) {
      batch.hankels[k] = desk.hankels + k * area;
      batch.grams_of_hankels[k] = desk.grams + run * area;
    }
  }
};

/// A failed factor is garbage, which the triangular solves are spared.
struct MendFactors {
  Desk desk;
  int size;

  MOMENTA_HD void operator()(std::size_t run) const {
    for (int k = 0; k < size * size && desk.factor_info[run] != 0; ++k)
      desk.grams[run * size * size + k] = k % (size + 1) == 0 ? 1 : 0;
  }
};

template <class Work>
class Rounds {
 public:
  /// The work's arrays have been placed, with room for that many slices.
  void place(Transfers& transfers, const Task<Work>& task, const Shape& shape) {
    task_.emplace(task);
    const std::size_t runs = task.teams * (task.paired ? 2 : 1);
    const std::size_t size = shape.states == 1 ? 0 : shape.basis;
    const std::size_t grams = size > 0 ? runs : 0;
    const std::size_t hankels = grams * shape.states;
    const Desk& desk = task_->desk = {transfers.scratch<Tally>(1),
                                      transfers.scratch<double>(grams * size * size),
                                      transfers.scratch<double>(hankels * size * size),
                                      transfers.scratch<int>(grams),
                                      transfers.scratch<double>(hankels * size * size),
                                      transfers.scratch<double>(hankels * size),
                                      transfers.scratch<int>(hankels)};
    batch_ = {static_cast<int>(size),
              shape.states,
              runs,
              transfers.scratch<double*>(grams),
              transfers.scratch<double*>(hankels),
              transfers.scratch<double*>(hankels),
              desk.factor_info,
              desk.eigenvectors,
              desk.eigenvalues,
              desk.eigen_info};
    task_->courses = transfers.scratch<Itinerary>(size > 0 ? task.teams : 0);
    transfers.clear(desk.tally, sizeof(Tally));
    on_device_ = transfers.object(*task_);
  }

  /// `rows` is the length of the longest run.
  void run_series(CudaDevice& device, Watch& watch, std::size_t rows, cudaKernel_t compiled) const {
    constexpr std::size_t kWatchedRows = 256;  // A launch cannot report, nor be stopped.
    const std::size_t stride = watch.is_watched() ? kWatchedRows : rows + 1;
    for (std::size_t begin = 0; begin <= rows; begin += stride) {
      launch_threads(device.stream(), task_->teams,
                     RunSeries<Work>{on_device_, begin, begin + stride}, compiled);
      if (watch.is_watched()) device.stream().wait();
      watch.report(batch_.runs * std::min(stride, rows - begin));
    }
  }

  void run_rounds(CudaDevice& device, Watch& watch, std::size_t rows,
                  const CompiledModel& compiled) const {
    const Stream& stream = device.stream();
    const std::size_t teams = task_->teams;
    const std::size_t items = teams * std::max(task_->slices, task_->grid_slices);
    device.solver().prepare(batch_);
    launch_items(stream, batch_.runs, SetUp{task_->courses, teams, task_->desk, batch_});
    std::size_t left = rows * batch_.runs;
    for (Request served = Request::kNone;;) {
      for (const Request next : kRound) {
        launch_threads(stream, teams, RunOn<Work>{on_device_, {served, next == Request::kSolve}},
                       compiled.run_on);
        served = next;
        if (next == Request::kSweep) {
          launch_threads(stream, items, Serve<Work, Request::kSweep>{on_device_}, compiled.sweep);
        } else if (next == Request::kReduce) {
          launch_items(stream, items, Serve<Work, Request::kReduce>{on_device_});
        } else {
          const Tally tally = solve(device);
          const std::size_t now =
              std::min<std::size_t>(left, tally.work_left * (batch_.runs / teams));
          watch.report(std::exchange(left, now) - now);
          if (tally.work_left == 0) return;
        }
      }
    }
  }

 private:
  Tally solve(CudaDevice& device) const {
    const Tally tally = device.read(task_->desk.tally);
    device.solver().cholesky(tally.to_factor);
    launch_items(device.stream(), tally.to_factor, MendFactors{task_->desk, batch_.size});
    device.solver().congruence(tally.to_factor);
    device.solver().eigendecompose(tally.to_diagonalise);
    return tally;
  }

  std::optional<Task<Work>> task_;
  Task<Work>* on_device_ = nullptr;
  MatrixBatch batch_;
};

}  // namespace momenta::detail
