#include "tests/library/primitives.hpp"

#include "src/backends/cuda/cuda_executor.hpp"

namespace momenta::testing {

std::vector<double> try_primitives_on_cuda(TrialRecord at, const std::vector<double>& records) {
  const std::size_t length = at.length();
  std::vector<double> results(records.size());
  const auto make = [&](detail::Transfers& transfers, const detail::Chunk& chunk) {
    auto w =
        transfers.lay_out(chunk, [&](detail::Arena& arena) { return Trial<double>(arena, at); });
    w.given = transfers.input(&records[chunk.first * length], chunk.runs * length);
    w.results = transfers.output(results.data(), chunk.first * length, chunk.runs * length);
    return w;
  };
  detail::CudaDevice device({});
  run_schedule(device, {.runs = records.size() / length, .points = at.points}, {}, make,
               [](auto& executor, auto& w, const detail::Chunk& /*chunk*/) {
                 use_each_primitive(executor, w);
               });
  return results;
}

}  // namespace momenta::testing
