#include "kernels/scalar/pack_functions.hpp"
#include "src/backends/cpu/product.hpp"
#include "tests/library/primitive_checks.hpp"

namespace momenta::testing {
namespace {

std::vector<double> try_primitives_on_cpu(TrialRecord at, const std::vector<double>& records) {
  constexpr std::size_t kLanes = simd::Pack::kLanes;
  const std::size_t runs = records.size() / at.length();
  std::vector<double> results(records.size());
  detail::Arena measure({});
  Trial<simd::Pack> w(measure, at);
  std::vector<simd::Pack> memory(measure.bytes() / sizeof(simd::Pack) + 1, 0.0);
  detail::Arena arena({}, reinterpret_cast<std::byte*>(memory.data()));
  w = {arena, at};
  w.given = records.data();
  w.results = results.data();
  for (std::size_t first = 0; first < runs; first += kLanes) {
    const detail::SerialExecutor<detail::Tile> executor{
        {{first, int(std::min(kLanes, runs - first))}}};
    use_each_primitive(executor, w);
  }
  return results;
}

TEST(CpuExecutor, HasPrimitivesThatAgreeWithPlainLoops) {
  expect_as_plain_loops(try_primitives_on_cpu);
}

TEST(CpuExecutor, MultipliesABandAsAPlainLoopDoes) {
  using detail::BandMatrix;
  constexpr int kSize = 53;
  constexpr int kRoom = BandMatrix::padded(kSize);
  std::vector<BandMatrix::Band> rows(kSize);
  for (int j = 0; j < kSize; ++j) rows[j] = {std::max(j - 7, 0), std::min(j + 3, kSize)};
  BandMatrix matrix = BandMatrix::with_rows(rows);
  std::vector<simd::Pack> x(kRoom, 0.0);
  std::vector<double> once(kSize);
  std::vector<double> back(kSize);
  std::vector<double> twice(kSize);
  const auto each_entry = [&](auto visit) {  // Whole numbers, so that no sum rounds.
    for (int j = 0; j < kSize; ++j) {
      for (int i = rows[j].first; i < rows[j].end; ++i) visit(i, j, (3 * i + j) % 7);
    }
  };
  each_entry([&](int i, int j, double entry) {
    matrix(i, j) = entry;
    x[j] = j + 1.0;
    once[i] += entry * (j + 1);
    back[j] += entry * (i + 1);
  });
  each_entry([&](int i, int j, double entry) { twice[i] += entry * once[j]; });
  const auto expect_product = [&](const BandMatrix& left, const std::vector<double>& exact) {
    std::vector<simd::Pack> found(kRoom, 0.0);
    detail::multiply_tile(left, x.data(), found.data());
    std::vector<double> alone(kRoom);
    std::vector<double> product(kRoom);
    for (int i = 0; i < kSize; ++i) alone[i] = detail::lane(x[i], 0);
    left.times<simd::Pack>(alone.data(), product.data());
    for (int i = 0; i < kSize; ++i) {
      EXPECT_EQ(detail::lane(found[i], 0), exact[i]) << i;
      EXPECT_EQ(product[i], exact[i]) << i;
    }
  };
  expect_product(matrix, once);
  expect_product(matrix.transposed(), back);
  expect_product(matrix.squared<simd::Pack>(0), twice);
}

}  // namespace
}  // namespace momenta::testing
