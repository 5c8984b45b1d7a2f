// What one GPU thread does in each kind of launch.
#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "kernels/runs/group.hpp"

namespace momenta::detail {

/// Some of a chunk's runs, in their order.
struct RunList {
  const int* runs = nullptr;  ///< On the device; null for all runs.
  std::size_t count = 0;

  MOMENTA_INLINE Thread operator[](std::size_t place) const {
    return {runs == nullptr ? place : static_cast<std::size_t>(runs[place])};
  }

  /// Item i of a launch over runs × parts. Neighbouring threads have neighbouring runs, whose
  /// elements are neighbours too.
  MOMENTA_INLINE Thread run_of(std::size_t item) const { return (*this)[item % count]; }
  MOMENTA_INLINE int part_of(std::size_t item) const { return static_cast<int>(item / count); }
};

/// A kernel or a stage, with the device addresses of its views. No thread copies those.
template <class Function, class... Views>
struct Bound {
  Function function;
  std::array<void*, sizeof...(Views)> views;

  MOMENTA_INLINE auto operator()(const auto&... leading) const {
    return call(std::index_sequence_for<Views...>{}, leading...);
  }

 private:
  template <std::size_t... K>
  MOMENTA_INLINE auto call(std::index_sequence<K...> /*places*/, const auto&... leading) const {
    return function(leading..., *static_cast<Views*>(views[K])...);
  }
};

/// A thread for each run, or for each pair.
template <class Stage, class... Views>
struct OnGroups {
  RunList runs;
  bool paired;
  Bound<Stage, Views...> work;

  MOMENTA_HD void operator()(std::size_t item) const {
    work(Group<Thread>{runs[paired ? 2 * item : item], paired});
  }
};

/// A thread for each run and slice.
template <class Kernel, class... Views>
struct OnSlices {
  RunList runs;
  int slices;
  Bound<Kernel, Views...> work;

  MOMENTA_HD void operator()(std::size_t item) const {
    work(runs.run_of(item), Slice{runs.part_of(item), slices});
  }
};

/// A thread for each run and entry of a result.
template <class Kernel, class... Views>
struct OnEntries {
  RunList runs;
  Bound<Kernel, Views...> work;

  MOMENTA_HD auto operator()(std::size_t item) const {
    return work(runs.run_of(item), runs.part_of(item));
  }
};

/// Where an item of runs × entries lies in a Field of a chunk of `stride` runs.
struct PlaceInField {
  RunList runs;
  std::ptrdiff_t stride;

  MOMENTA_HD std::ptrdiff_t operator()(std::size_t item) const {
    return static_cast<std::ptrdiff_t>(runs.run_of(item).index) + runs.part_of(item) * stride;
  }
};

}  // namespace momenta::detail
