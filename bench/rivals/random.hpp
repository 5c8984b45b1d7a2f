// A stream of variates, a pack at a time, from Random123's Threefry.
#pragma once

#include <array>
#include <cstdint>

#include "kernels/scalar/pack_functions.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta::rivals {

using simd::Pack;

class Random {
 public:
  explicit Random(std::uint64_t seed) : seed_(seed) {}

  /// In (0, 1).
  Pack uniform() {
    if (uniforms_.empty()) fill_uniform(uniforms_);
    return uniforms_.take();
  }
  Pack normal() {
    if (normals_.empty()) fill_normal(normals_);
    return normals_.take();
  }

 private:
  static constexpr int kBlock = 512;  // Enough to vectorise well, and few enough to stay in L1.

  struct Block {
    alignas(Pack) std::array<double, kBlock> values{};
    int used = kBlock;

    bool empty() const { return used == kBlock; }
    Pack take() {
      used += Pack::kLanes;
      return Pack::load(&values[used - Pack::kLanes]);
    }
  };

  void fill_uniform(Block& block);
  void fill_normal(Block& block);

  std::uint64_t seed_;
  std::uint64_t counter_ = 0;
  Block uniforms_;
  Block normals_;
};

}  // namespace momenta::rivals
