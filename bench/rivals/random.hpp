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
  /// If it `reuses`, normal variates are read at random places of a table that is made once for
  /// all, which costs next to nothing and is good to about 1e-3.
  explicit Random(std::uint64_t seed, bool reuses = false)
      : seed_(seed), place_(seed), table_(reuses ? table() : nullptr) {}

  /// In (0, 1).
  Pack uniform() {
    if (uniforms_.empty()) fill_uniform(uniforms_);
    return uniforms_.take();
  }
  Pack normal() {
    if (table_ != nullptr) {
      place_ = place_ * 6364136223846793005 + 1442695040888963407;  // Knuth's generator.
      return Pack::load(table_ + (place_ >> (64 - kTableBits)));
    }
    if (normals_.empty()) fill_normal(normals_);
    return normals_.take();
  }

 private:
  static constexpr int kBlock = 512;  // Enough to vectorise well, and few enough to stay in L1.

  static constexpr int kTableBits = 17;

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

  static const double* table();

  std::uint64_t seed_;
  std::uint64_t place_;
  const double* table_;
  std::uint64_t counter_ = 0;
  Block uniforms_;
  Block normals_;
};

}  // namespace momenta::rivals
