// What the method keeps from one call to the next.
#pragma once

#include <map>

#include "src/methods/mesh/sweeps.hpp"

namespace momenta::detail {

/// The meshes of the latest runs, since a level must use the same as the one below. A search would
/// find them again, so forgetting changes nothing. But a fit's likelihood is smooth only while it
/// keeps one mesh, so its search starts from the last that the same rows had.
class MeshMemory {
 public:
  explicit MeshMemory(bool serves_fits) : serves_fits_(serves_fits) {}

  /// Gives each run its knots, and returns kOk for it or why it has none. search(runs) does that
  /// for those that are not known.
  using Search = std::function<std::vector<Status>(std::span<MeshRun>)>;
  std::vector<Status> find(std::span<MeshRun> runs, bool predicts, const Search& search);

 private:
  struct Found {
    std::shared_ptr<const Knots> knots;
    Status status;
    bool cuts_variance;
  };
  struct OfRows {
    std::map<std::size_t, Found> by_parameters;
    std::shared_ptr<const Knots> last;
  };

  bool serves_fits_;
  std::map<std::size_t, OfRows> known_;
};

/// Of all that a run's answer on a given mesh depends on.
std::size_t fingerprint(const MeshRun& run);

}  // namespace momenta::detail
