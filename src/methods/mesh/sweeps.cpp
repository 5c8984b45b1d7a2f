#include "src/methods/mesh/sweeps.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <deque>
#include <map>

#include "src/backends/band_matrix.hpp"
#include "src/methods/differences.hpp"
#include "src/methods/launch.hpp"
#include "src/methods/mesh/mesh_law.hpp"

namespace momenta::detail {
namespace {

/// An order in which runs are equal if they share every transition.
struct ByTransitions {
  bool reads_inputs, reads_observations;

  bool operator()(const MeshRun* a, const MeshRun* b) const {
    const auto parts = [&](const MeshRun& run) {
      const Timeline& rows = run.timeline;
      return std::array{std::span<const double>(*run.knots),
                        rows.parameters,
                        std::span(&rows.start, 1),
                        rows.times,
                        reads_inputs ? rows.inputs : std::span<const double>(),
                        reads_observations ? rows.observations : std::span<const double>()};
    };
    const auto first = parts(*a);
    const auto second = parts(*b);
    for (std::size_t k = 0; k < first.size(); ++k) {
      if (first[k].size() != second[k].size()) return first[k].size() < second[k].size();
      if (first[k].empty() || first[k].data() == second[k].data()) continue;
      const int order = std::memcmp(first[k].data(), second[k].data(), first[k].size_bytes());
      if (order != 0) return order < 0;
    }
    return false;
  }
};

/// A group, and the arrays that its batch points to.
struct HeldGroup {
  std::vector<std::size_t> places;  ///< Among the chosen.
  std::shared_ptr<const MeshGrid> grid;
  std::shared_ptr<DynamicsNeeds> needs;
  std::vector<double> carried, gradients;
  std::vector<std::vector<Atom>> atoms;
  std::optional<Runs> runs;
  std::optional<Launch> launch;
};

/// Puts the laws that exact observations left in place of their masses on the mesh. The group's
/// runs are all alike.
void restore_atoms(const HeldGroup& own, const Query& query, const MeshPlan& plan,
                   FilterResult& found) {
  for (std::size_t at = 0; at < own.runs->rows() && !own.atoms.empty(); ++at) {
    const std::size_t row = at % own.atoms.size();
    if (own.atoms[row].empty() || row >= RunView(found, *own.runs, 0).rows_done()) continue;
    const Distribution law = stored_atoms(found.order, plan.walls, own.atoms[row]);
    if (law.empty()) continue;
    if (!found.means.empty()) found.means[at] = StoredLaw::of(law).mean[0];
    if (!found.covariances.empty()) found.covariances[at] = StoredLaw::of(law).covariance[0];
    if (!found.distributions.empty() && query.given != Evidence::kEarlierRows)
      found.distributions[at] = law;
  }
}

}  // namespace

PaddedMesh::PaddedMesh(const MeshGrid& grid, std::vector<double> initial)
    : size_(grid.size()),
      nodes_(grid.nodes),
      lows_(grid.edges.begin(), grid.edges.end() - 1),
      highs_(grid.edges.begin() + 1, grid.edges.end()),
      cosines_(grid.cosines),
      sines_(grid.sines),
      live_(size_, 1),
      initial_(std::move(initial)) {
  for (int i = 0; i < size_ && grid.is_whole; ++i) {
    if (grid.gap(i) <= 1) lows_[i] = highs_[i] = nodes_[i];
  }
  for (std::vector<double>* own : {&nodes_, &lows_, &highs_, &cosines_, &sines_}) {
    if (!own->empty()) own->resize(room(), double{own->back()});
  }
  live_.resize(room());
}

SweepSettings MeshJob::settings(const MeshGroup& group) const {
  constexpr double kFirstFloor = 1e-120;
  constexpr int kTapeNodes = 1 << 15;  // Of a block: its two tapes then stay in a core's caches.
  SweepSettings chosen{.floor = std::ldexp(kFirstFloor, -4 * level), .probe = probe};
  if (!smooths) return chosen;
  const auto rows = static_cast<double>(std::max<std::size_t>(group.timeline.times.size(), 1));
  const double block =
      std::min(rows, std::max(std::sqrt(rows), 1.0 * kTapeNodes / group.grid->size()));
  chosen.block = static_cast<int>(block);
  chosen.blocks = static_cast<int>(std::ceil(rows / chosen.block));
  return chosen;
}

std::vector<SweepEnd> sweep(const Call& call, MeshJob job, const Runs& runs,
                            std::span<const MeshRun> chosen, const Query& query,
                            FilterResult& result, bool wants_ends) {
  const MeshPlan& plan = *job.plan;
  wants_ends = wants_ends || job.probe.is_on;
  std::deque<HeldGroup> held;
  std::map<const MeshRun*, HeldGroup*, ByTransitions> by_transitions(
      ByTransitions{plan.reads_inputs || plan.after_varies || plan.exact_component ||
                        plan.layout.initial_inputs > 0,
                    plan.exact_component.has_value()});
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    HeldGroup*& group = by_transitions[&chosen[k]];
    if (group == nullptr) group = &held.emplace_back();
    group->places.push_back(k);
  }

  std::vector<MeshGroup> groups;
  for (HeldGroup& own : held) {
    const MeshRun& first = chosen[own.places[0]];
    own.grid = std::make_shared<MeshGrid>(*first.knots, job.level, plan.space, first.atom);
    const std::size_t size = own.grid->size();
    const std::size_t carried_size =
        BandMatrix::padded(own.grid->size()) * (job.probe.is_on ? 1 + kFindings : 1);
    own.runs.emplace(runs.data());
    for (const std::size_t k : own.places) {
      own.runs->add(runs.source(chosen[k].index), chosen[k].timeline.parameters);
      if (chosen[k].resumed.empty()) continue;
      own.carried.insert(own.carried.end(), chosen[k].resumed.begin(), chosen[k].resumed.end());
      own.carried.resize(own.runs->count() * carried_size);
    }
    if (job.probe.is_on) own.needs = std::make_shared<DynamicsNeeds>();
    own.launch.emplace(call, *own.runs,
                       Query{query.given, query.outputs, {}, wants_ends ? &own.carried : nullptr},
                       Launch::Sizes{size, carried_size});
    const bool is_atom = first.resumed.empty() ? first.atom || plan.starts_on_atoms
                                               : std::ranges::count(first.resumed, 0.0) + 1 ==
                                                     std::ssize(first.resumed);
    MeshGroup& group = groups.emplace_back(
        MeshGroup{own.grid.get(), first.timeline, is_atom, own.launch->batch, own.needs.get()});
    if (plan.exact_component &&
        (query.outputs.means || query.outputs.covariances || query.outputs.distributions)) {
      own.atoms.resize(first.timeline.times.size());
      group.atoms = &own.atoms;
    }
    if (!job.differentiates()) continue;
    for (const std::size_t k : own.places)
      group.observations.push_back(chosen[k].timeline.observations);
    for (const int index : job.by)
      group.brackets.push_back(bracket(call.trace.info.parameters[index],
                                       first.timeline.parameters[index],
                                       runs.size(first.index, index), kCloseStep));
    own.gradients.resize(own.places.size() * job.by.size());
    group.gradients = own.gradients;
  }
  job.groups = groups;
  job.memory = runs.data().memory;
  if (!groups.empty()) call.engine.run(&job);

  std::vector<SweepEnd> ends(wants_ends || job.differentiates() || job.keeps_masses ? chosen.size()
                                                                                    : 0);
  for (; !held.empty(); held.pop_front()) {
    HeldGroup& own = held.front();
    FilterResult found = own.launch->take_result(Method::kMesh, call.options.order);
    const std::span<const double> laws = own.launch->laws();
    for (std::size_t at = 0; at < laws.size() && !job.keeps_masses; at += own.grid->size()) {
      found.distributions.push_back(stored_mesh(call.options.order, plan.walls, *own.grid,
                                                laws.subspan(at, own.grid->size())));
    }
    if (!job.keeps_masses) restore_atoms(own, query, plan, found);
    const std::size_t share = own.carried.size() / own.places.size();
    for (std::size_t k = 0; k < own.places.size(); ++k) {
      const std::size_t index = chosen[own.places[k]].index;
      result.runs[index] = found.runs[k];
      result.runs[index].nodes = own.grid->size();
      RunView(found, *own.runs, k).copy_rows(result, runs.offsets()[index]);
      if (ends.empty()) continue;
      const double* first = own.carried.data() + k * share;
      const double* slopes = own.gradients.data() + k * job.by.size();
      ends[own.places[k]] = {
          own.grid, own.needs, {first, first + share}, {slopes, slopes + job.by.size()}};
      if (!job.keeps_masses) continue;
      const std::size_t each = laws.size() / own.places.size();
      ends[own.places[k]].row_masses.assign(laws.begin() + k * each, laws.begin() + (k + 1) * each);
    }
  }
  return ends;
}

}  // namespace momenta::detail
