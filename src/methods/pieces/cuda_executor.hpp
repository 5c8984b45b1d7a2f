// The primitives of schedule.hpp on a GPU. A chunk's runs go through the schedule together, and
// each takes part in the stages for which it has the task.
#pragma once

#ifdef __CUDACC__
#include <cub/device/device_radix_sort.cuh>
#endif

#include <bit>

#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/methods/pieces/linked_kernels.hpp"

namespace momenta::detail::pieces {

/// Leaves the number of the question where the host reads it.
struct Reply {
  int* answer;
  int question;

  MOMENTA_HD void operator()(const auto& /*run*/) const { *answer = question; }
};

/// One sort serves all runs, with each run's number above its keys. What it has not listed gets the
/// last key, and so stays behind what it has.
struct TagKeys {
  const PieceWork<double>* work;
  unsigned task;
  int bits;

  MOMENTA_HD void operator()(std::size_t at) const {
    const std::size_t run = at / work->stride;
    const Course& course = work->courses[run];
    const bool is_listed = course.has(task) && static_cast<int>(at % work->stride) < course.listed;
    Word& word = work->words[kKeys][at];
    word = Word{run} << bits | (is_listed ? word : (Word{1} << bits) - 1);
  }
};

struct UntagKeys {
  Word* words;
  int bits;

  MOMENTA_HD void operator()(std::size_t at) const { words[at] &= (Word{1} << bits) - 1; }
};

class CudaPieces {
 public:
  using Memory = DeviceMemory;

  /// As many as can be told apart above the longest key.
  static constexpr std::size_t kMostRuns = std::size_t{1} << (64 - kItemBits - kCurveBits);

  /// What it has on the device.
  struct Room {
    const PieceWork<double>* work;
    Workers workers;
    int* answer;
  };

  /// The workspace must stay where it is.
  static Room place(Transfers& transfers, const PieceWork<double>& work) {
    constexpr std::size_t kMostWorkers = 1 << 16;  // They fill a large GPU,
    constexpr std::size_t kMostDoubles = 1 << 27;  // unless their scratch would pass a gigabyte.
    const int size = work.bench_size();
    const std::size_t count =
        std::min({work.runs * work.settings.room, kMostWorkers, kMostDoubles / size});
    const Room room{transfers.object(work),
                    {count, size, transfers.scratch<double>(count * size)},
                    transfers.scratch<int>(1)};
    transfers.clear(room.answer, sizeof(int));
    transfers.clear(work.courses, work.runs * sizeof(Course));
    return room;
  }

  /// `work` is the host's copy.
  CudaPieces(CudaDevice& device, Watch& watch, const PieceWork<double>& work, const Room& room,
             const LinkedKernels& linked)
      : device_(device), watch_(watch), work_(work), room_(room), linked_(linked) {}

  std::size_t runs() const { return work_.runs; }
  static Memory allocate(std::size_t bytes) { return allocate_on_device(bytes); }
  static bool may_have(unsigned /*task*/) { return true; }
  int most_pieces() const { return work_.settings.room; }
  void report(int rows) const { watch_.report(rows * runs()); }

  bool any(unsigned task) {
    questions_ = questions_ % std::numeric_limits<int>::max() + 1;
    each(task, Reply{room_.answer, questions_});
    return *device_.read(room_.answer, 1) == questions_;
  }

  template <class Stage>
  void each(unsigned task, const Stage& stage) const {
    launch_threads(device_.stream(), runs(), OnRuns<Stage>{room_.work, task, stage});
  }

  template <class Stage>
  void map(unsigned task, const Stage& stage) const {
    using Item = OnSlabs<Stage>;
    const std::size_t slabs = (most_pieces() + Item::kGrain - 1) / Item::kGrain;
    const auto compiled = linked_.find(typeid(Item));
    launch_threads(device_.stream(), std::min(room_.workers.count, runs() * slabs),
                   Item{room_.work, task, stage, room_.workers, slabs},
                   compiled == linked_.end() ? nullptr : compiled->second);
  }

  void sort(unsigned task, int bits, Words to) const {
    const std::size_t count = runs() * work_.stride;
    const int own = kItemBits + bits;
    launch_items(device_.stream(), count, TagKeys{room_.work, task, own});
    device_.call_cub("cub::DeviceRadixSort", [&](void* scratch, std::size_t& bytes) {
      return cub::DeviceRadixSort::SortKeys(
          scratch, bytes, work_.words[kKeys], work_.words[to], static_cast<std::int64_t>(count),
          kItemBits, own + static_cast<int>(std::bit_width(runs() - 1)), device_.stream().get());
    });
    launch_items(device_.stream(), count, UntagKeys{work_.words[to], own});
  }

 private:
  CudaDevice& device_;
  Watch& watch_;
  const PieceWork<double>& work_;
  Room room_;
  const LinkedKernels& linked_;
  int questions_ = 0;
};

}  // namespace momenta::detail::pieces
