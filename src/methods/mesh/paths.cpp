#include "src/methods/mesh/paths.hpp"

#include <numeric>

#include "src/methods/mesh/transitions.hpp"

namespace momenta::detail {
namespace {

class MeshPaths {
 public:
  MeshPaths(const MeshJob& job, const MeshRun& run, const SweepEnd& filtered, RandomStream& random)
      : plan_(*job.plan),
        grid_(*filtered.grid),
        masses_(filtered.row_masses),
        group_{&grid_, run.timeline, run.atom || plan_.starts_on_atoms, {.runs = 1}},
        transitions_(job, group_),
        random_(random) {}

  std::vector<double> draw(std::size_t count) {
    const std::size_t rows = group_.timeline.times.size();
    std::vector<double> paths(count * rows);
    if (rows == 0) return paths;
    // A path keeps its place within a cell, so a state that does not move stays where it is.
    std::vector<double> offsets(count);
    for (double& offset : offsets) offset = random_.uniform() - 0.5;
    std::vector<int> nodes(count);
    const std::vector<double> last = partial_sums(law_at(rows - 1));
    for (int& node : nodes) node = static_cast<int>(random_.choose(last));
    for (std::size_t row = rows; row-- > 0;) {
      for (std::size_t k = 0; k < count; ++k)
        paths[k * rows + row] = state_at(row, nodes[k], offsets[k]);
      if (row > 0) go_back(row, nodes);
    }
    return paths;
  }

 private:
  static std::vector<double> partial_sums(std::vector<double> weights) {
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    return weights;
  }

  /// Padded.
  std::vector<double> law_at(std::size_t row) const {
    std::vector<double> law(BandMatrix::padded(grid_.size()));
    std::copy_n(&masses_[row * grid_.size()], grid_.size(), law.begin());
    return law;
  }

  double state_at(std::size_t row, int node, double offset) {
    const Timeline& rows = group_.timeline;
    if (const auto sighted = rows.sighted_at_time_of(plan_, row, rows.times.size() - 1)) {
      std::vector<double> law(BandMatrix::padded(grid_.size()));
      law[node] = 1;
      const std::vector<Atom> atoms = transitions_.sighting(*sighted).atoms_of(law);
      if (!atoms.empty()) return std::ranges::max(atoms, {}, &Atom::mass).x;
    }
    if (group_.starts_on_atom && rows.times[row] == rows.start) return grid_.nodes[node];
    const double x = grid_.nodes[node] + offset * grid_.widths[node];
    if (grid_.is_whole) return grid_.widths[node] <= 1 ? grid_.nodes[node] : std::round(x);
    return grid_.is_circle() ? wrapped(x)
                             : std::clamp(x, plan_.walls.lower[0], plan_.walls.upper[0]);
  }

  /// From the nodes at a row to those at the row before.
  void go_back(std::size_t row, std::vector<int>& nodes) {
    Steps<double> steps = transitions_.to_row(row);
    if (group_.timeline.is_sighted(plan_, row)) steps.push_back(transitions_.sighting_step(row));
    std::vector laws(steps.size(), law_at(row - 1));
    for (std::size_t s = 1; s < steps.size(); ++s)
      steps[s - 1]->forward.times<double>(laws[s - 1].data(), laws[s].data());
    for (std::size_t s = steps.size(); s-- > 0;) {
      const BandMatrix& step = steps[s]->forward;
      std::vector<std::vector<double>> sums(grid_.size());  // For the nodes that paths are at.
      for (int& node : nodes) {
        const int panel = node / BandMatrix::kRows;
        const BandMatrix::Band band = step.panel(panel);
        std::vector<double>& own = sums[node];
        for (int i = band.first + static_cast<int>(own.size()); i < band.end; ++i) {
          own.push_back((own.empty() ? 0 : own.back()) +
                        step.column(panel, i)[node % BandMatrix::kRows] * laws[s][i]);
        }
        // A node that only the filter's floor has reached could have come from anywhere.
        node = static_cast<int>(!own.empty() && own.back() > 0
                                    ? band.first + random_.choose(own)
                                    : random_.choose(partial_sums(laws[s])));
      }
    }
  }

  const MeshPlan& plan_;
  const MeshGrid& grid_;
  const std::vector<double>& masses_;
  MeshGroup group_;
  Transitions<double> transitions_;
  RandomStream& random_;
};

}  // namespace

std::vector<double> draw_mesh_paths(const MeshJob& job, const MeshRun& run,
                                    const SweepEnd& filtered, std::size_t count,
                                    RandomStream& random) {
  return MeshPaths(job, run, filtered, random).draw(count);
}

}  // namespace momenta::detail
