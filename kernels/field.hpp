// Per-run arrays, as a kernel sees them on either executor.
//
// A kernel is given a *run*: a Tile of SIMD lanes on the CPU, or one Thread on a GPU. Element i of
// a Field lies next to element i of the neighbouring runs, so a tile loads it as one register and a
// warp as one coalesced read.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/scalar.hpp"

namespace momenta::detail {

struct Tile {
  static constexpr int kBlock = 8;  ///< Nodes at a time: as many as keep their slots in cache.
  std::size_t first;
  int count;
};

struct Thread {
  static constexpr int kBlock = 1;
  std::size_t index;
};

MOMENTA_INLINE std::size_t first_index(Tile tile) { return tile.first; }
MOMENTA_INLINE std::size_t first_index(Thread thread) { return thread.index; }

/// Calls visit(lane, index of the run in the batch).
template <class Visit>
MOMENTA_INLINE void each_lane(Tile tile, Visit visit) {
  for (int i = 0; i < tile.count; ++i) visit(i, tile.first + i);
}

template <class Visit>
MOMENTA_INLINE void each_lane(Thread thread, Visit visit) {
  visit(0, thread.index);
}

template <class T>
struct Strided {
  T* data;
  std::ptrdiff_t stride;

  MOMENTA_INLINE T& operator[](std::ptrdiff_t i) const { return data[i * stride]; }
  MOMENTA_INLINE Strided operator+(std::ptrdiff_t i) const { return {data + i * stride, stride}; }
};

template <class T>
struct Field {
  T* data = nullptr;
  std::ptrdiff_t stride = 0;

  MOMENTA_INLINE T* operator[](Tile /*tile*/) const { return data; }
  MOMENTA_INLINE Strided<T> operator[](Thread thread) const {
    return {data + thread.index, stride};
  }

  /// The first element, for a field that has only one.
  template <class Run>
  MOMENTA_INLINE T& operator()(Run run) const {
    return (*this)[run][0];
  }

  Field from(std::ptrdiff_t element) const {
    return {data == nullptr ? nullptr : data + element * stride, stride};
  }
};

/// Arrays that are contiguous for each run, as cuSOLVER wants its matrices (by columns) and
/// eigenvalues. There may be several of a kind, one for each state; each kind is one batch.
template <class T>
struct Blocks {
  T* data = nullptr;
  std::size_t size = 0;
  std::size_t runs = 0;

  MOMENTA_INLINE T* operator()(Tile /*tile*/, int kind = 0) const { return data + kind * size; }
  MOMENTA_INLINE T* operator()(Thread thread, int kind = 0) const {
    return data + (kind * runs + thread.index) * size;
  }
};

/// Deals out one allocation. With no memory behind it, it only measures.
class Arena {
 public:
  Arena(std::byte* memory, std::size_t runs) : memory_(memory), runs_(runs) {}

  template <class T>
  Field<T> field(std::size_t elements = 1) {
    T* data = memory_ == nullptr ? nullptr : reinterpret_cast<T*>(memory_ + used_);
    used_ += elements * runs_ * sizeof(T);
    return {data, static_cast<std::ptrdiff_t>(runs_)};
  }

  template <class T>
  Blocks<T> blocks(std::size_t size, std::size_t kinds = 1) {
    return {field<T>(size * kinds).data, size, runs_};
  }

  std::size_t bytes() const { return used_; }
  std::size_t runs() const { return runs_; }

 private:
  std::byte* memory_;
  std::size_t runs_;
  std::size_t used_ = 0;
};

}  // namespace momenta::detail
