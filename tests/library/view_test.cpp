// In a checked build, a view stops the program rather than reach outside itself.
#include <gtest/gtest.h>

#include <array>

#include "kernels/scalar/arena.hpp"

namespace momenta::detail {
namespace {

TEST(ViewDeathTest, BoundsAndShapesAreAsserted) {
  std::array<double, 64> memory{};
  Arena arena({.runs = 2}, reinterpret_cast<std::byte*>(memory.data()));
  Table<double> table = arena.table<double>(2, 3);
  Field<double> field = arena.field<double>(4);
  table(Thread{1}, 1, 2) = 7;
  EXPECT_EQ(memory[11], 7);
  EXPECT_DEATH(table(Thread{0}, 0, 3), "assertion failed");
  EXPECT_DEATH(table(Thread{0}, 2, 0), "assertion failed");
  EXPECT_DEATH(field[Thread{2}][0], "assertion failed");
  EXPECT_DEATH((field[Thread{0}] + 2)[2], "assertion failed");
}

}  // namespace
}  // namespace momenta::detail
