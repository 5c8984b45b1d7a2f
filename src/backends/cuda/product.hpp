// A shared matrix times each run's vector. The runs' vectors are the rows of one matrix, so each
// panel is one call of cuBLAS.
#pragma once

#include <map>

#include "src/backends/band_matrix.hpp"
#include "src/backends/cuda/device.hpp"

namespace momenta::detail {

class Multiplier {
 public:
  void multiply(CudaDevice& device, const BandMatrix& matrix, const Field<double>& from,
                Field<double>& to) {
    const double* entries = on_device(device.stream(), matrix);
    for (int p = 0; p < matrix.panels(); ++p) {
      const BandMatrix::Panel& panel = matrix.panel(p);
      const int inner = panel.end - panel.first;
      device.solver().multiply(
          static_cast<int>(from.runs), BandMatrix::kRows, inner,
          from.data + panel.first * from.runs,
          inner == 0 ? nullptr : entries + (panel.origin + panel.first * BandMatrix::kRows),
          to.data + p * BandMatrix::kRows * to.runs);
    }
  }

 private:
  /// Most series have few matrices, which are copied once.
  const double* on_device(const Stream& stream, const BandMatrix& matrix) {
    constexpr std::size_t kMostBytes = std::size_t{64} << 20;
    const std::span<const double> entries = matrix.entries();
    if (!copies_.contains(matrix.id())) {
      if ((bytes_ += entries.size_bytes()) > kMostBytes) {
        copies_.clear();
        bytes_ = entries.size_bytes();
      }
      DeviceMemory& copy = copies_[matrix.id()] = allocate_on_device(entries.size_bytes());
      stream.upload(reinterpret_cast<double*>(copy.get()), entries.data(), entries.size());
      stream.wait();  // The host's may be gone by the next row.
    }
    return reinterpret_cast<const double*>(copies_[matrix.id()].get());
  }

  std::map<std::uint64_t, DeviceMemory> copies_;
  std::size_t bytes_ = 0;
};

}  // namespace momenta::detail
