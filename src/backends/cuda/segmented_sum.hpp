// The segmented sum, which ends every moment sum: for each run and result n,
//
//   m_n = Σ_slices (Σ_{q in the slice} w_q f_n(λ_q))
//
// A map over runs × slices has left the inner sums. Each (run, n) is a segment of the outer one.
// Both algorithms below add in an order that only the segment's length and the device decide.
#pragma once

#ifdef __CUDACC__
#include <cub/device/device_segmented_reduce.cuh>
#endif

#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/backends/cuda/work_items.hpp"

namespace momenta::detail {

struct Plus {
  static constexpr double kNothing = 0;
  MOMENTA_INLINE double operator()(double a, double b) const { return a + b; }
};

struct Larger {
  static constexpr double kNothing = -kInfinity;
  MOMENTA_INLINE double operator()(double a, double b) const { return max(a, b); }
};

/// Term i is slice i % slices of segment i / slices.
struct SliceTerm {
  RunList runs;
  Table<double> rows;  ///< As in Totals.
  int first;           ///< The result of the first segments.
  int slices;

  MOMENTA_HD double operator()(std::size_t term) const {
    const std::size_t segment = term / slices;
    const Slice slice{static_cast<int>(term % slices), slices};
    return rows(runs.run_of(segment), Totals<double>::row_of(slice), first + runs.part_of(segment));
  }
};

struct SegmentStart {
  int length;
  MOMENTA_HD int operator()(std::size_t segment) const {
    return static_cast<int>(segment) * length;
  }
};

template <class Operation>
struct FoldSegment {
  SliceTerm term;

  MOMENTA_HD double operator()(std::size_t segment) const {
    double result = Operation::kNothing;
    for (int k = 0; k < term.slices; ++k)
      result = Operation{}(result, term(segment * term.slices + k));
    return result;
  }
};

/// Combines the results from `first` on, `count` of them, over the slices of each listed run.
template <class Operation>
void segmented_sum(CudaDevice& device, RunList runs, Totals<double>& totals, int first, int count,
                   int slices) {
  constexpr int kWarp = 32;  // CUB gives a segment a whole block, which fewer terms leave idle.
  if (slices == 1 || count == 0) return;
  const std::size_t segments = runs.count * count;
  const SliceTerm term{runs, totals.rows, first, slices};
  const Field<double> target = totals.rows.entries.part(first, count);
  const auto results = entries_at(target.data, PlaceInField{runs, target.runs});
  if (slices < kWarp)
    return launch_transform(device.stream(), segments, FoldSegment<Operation>{term}, results);

  const auto starts = sequence_of(SegmentStart{slices});
  device.call_cub("cub::DeviceSegmentedReduce", [&](void* scratch, std::size_t& bytes) {
    return cub::DeviceSegmentedReduce::Reduce(
        scratch, bytes, sequence_of(term), results, static_cast<int>(segments), starts, starts + 1,
        Operation{}, Operation::kNothing, device.stream().get());
  });
}

}  // namespace momenta::detail
