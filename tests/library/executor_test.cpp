#include "kernels/scalar/pack_functions.hpp"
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

}  // namespace
}  // namespace momenta::testing
