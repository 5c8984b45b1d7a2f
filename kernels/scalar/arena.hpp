// Deals one allocation out as views.
#pragma once

#include <cstddef>

#include "kernels/scalar/views.hpp"

namespace momenta::detail {

/// How an executor spreads its work, which the sizes of scratch arrays follow.
struct Geometry {
  std::size_t runs = 1;  ///< Whose elements are interleaved. A tile's lanes count as one.
  int block = 1;         ///< The executor's Run::kBlock.
  int slices = 1;        ///< The parts of a reduction, each with scratch and results of its own.
};

/// With no memory behind it, an arena only measures. So a workspace is built twice: once for its
/// size, and once for use.
class Arena {
 public:
  explicit Arena(const Geometry& geometry, std::byte* memory = nullptr)
      : geometry_(geometry), memory_(memory) {}

  template <class T>
  Field<T> field(int size) {
    const std::size_t unit = alignof(T) * geometry_.runs;
    used_ = (used_ + unit - 1) / unit * unit;
    const Field<T> taken = view<T>(used_, size);
    used_ += size * geometry_.runs * sizeof(T);
    return taken;
  }

  template <class T>
  Cell<T> cell() {
    return {field<T>(1)};
  }

  template <class T>
  Table<T> table(int rows, int columns) {
    return {field<T>(rows * columns), rows, columns};
  }

  template <class T>
  Blocks<T> blocks(int size, int kinds = 1) {
    return {field<T>(size * kinds).data, kinds, size};
  }

  /// All that has been dealt out so far, as one array.
  template <class T>
  Field<T> so_far() const {
    return view<T>(0, static_cast<int>(used_ / geometry_.runs / sizeof(T)));
  }

  std::size_t bytes() const { return used_; }
  int block() const { return geometry_.block; }
  int slices() const { return geometry_.slices; }

 private:
  template <class T>
  Field<T> view(std::size_t offset, int size) const {
    return {memory_ == nullptr ? nullptr : reinterpret_cast<T*>(memory_ + offset),
            static_cast<std::ptrdiff_t>(geometry_.runs), size};
  }

  Geometry geometry_;
  std::byte* memory_;
  std::size_t used_ = 0;
};

}  // namespace momenta::detail
