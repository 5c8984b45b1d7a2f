#include "src/methods/mesh/memory.hpp"

#include <string_view>

namespace momenta::detail {
namespace {

std::size_t mixed_in(std::size_t key, std::span<const double> numbers) {
  const std::string_view bytes(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes());
  return 31 * key + std::hash<std::string_view>{}(bytes);
}

std::size_t key_of_rows(const Timeline& rows, std::size_t key) {
  for (const auto& part : {std::span(&rows.start, 1), rows.times, rows.inputs, rows.observations})
    key = mixed_in(key, part);
  return key;
}

}  // namespace

std::size_t fingerprint(const MeshRun& run) {
  return mixed_in(mixed_in(key_of_rows(run.timeline, 0), run.timeline.parameters), *run.knots);
}

std::vector<Status> MeshMemory::find(std::span<MeshRun> runs, bool predicts, const Search& search) {
  std::vector<std::array<std::size_t, 2>> keys;
  std::vector<Status> statuses(runs.size());
  std::vector<std::size_t> places;
  std::vector<MeshRun> open;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const Timeline& rows = runs[k].timeline;
    keys.push_back({key_of_rows(rows, predicts ? 1 : 0), mixed_in(0, rows.parameters)});
    const OfRows& own = known_[keys[k][0]];
    const auto same = own.by_parameters.find(keys[k][1]);
    if (same != own.by_parameters.end()) {
      runs[k].knots = same->second.knots;
      runs[k].cuts_variance = same->second.cuts_variance;
      statuses[k] = same->second.status;
      continue;
    }
    open.emplace_back(runs[k]).knots = own.last;
    places.push_back(k);
  }
  if (open.empty()) return statuses;

  const std::vector<Status> found = search(open);
  if (!serves_fits_) known_.clear();
  for (std::size_t k = 0; k < open.size(); ++k) {
    runs[places[k]] = open[k];
    statuses[places[k]] = found[k];
    OfRows& own = known_[keys[places[k]][0]];
    own.by_parameters.clear();
    if (serves_fits_ && found[k] == Status::kOk) own.last = open[k].knots;
  }
  for (std::size_t k = 0; k < runs.size(); ++k)
    known_[keys[k][0]].by_parameters[keys[k][1]] = {runs[k].knots, statuses[k],
                                                    runs[k].cuts_variance};
  return statuses;
}

}  // namespace momenta::detail
