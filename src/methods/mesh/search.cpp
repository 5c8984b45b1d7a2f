#include "src/methods/mesh/search.hpp"

#include <algorithm>
#include <cmath>

#include "src/methods/mesh/part.hpp"
#include "src/methods/mesh/reading.hpp"
#include "src/methods/validation.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {
namespace {

constexpr int kMostProbes = 40;  // Each may refine a cell 16 times, or widen the range 5 times.

/// The family of a run's dynamics at its first step, anchored at its initial mean.
Family family_of(const MeshPlan& plan, const Timeline& rows, std::span<const Part> parts) {
  double mean = 0;
  for (const Part& part : parts) mean += part.weight * part.mean;
  HostProgram<> unit(plan.unit, plan.layout, rows.parameters);
  double time = rows.start;
  double interval = 1;
  std::span<const double> inputs;
  if (const auto moved = std::ranges::upper_bound(rows.times, rows.start);
      moved != rows.times.end()) {
    time = *moved;
    interval = time - rows.start;
    inputs = rows.inputs_of(moved - rows.times.begin());
  }
  unit.set_step(time, interval, inputs);
  return {std::clamp(mean, plan.range.lower, plan.range.upper),
          [unit](double x) mutable { return unit.at(x).output(0); }, plan.range};
}

Knots knots_of(const Family& family, const Family::Member& member, int most) {
  const std::optional<Demand> demand = family.demand_of(member, most);
  return demand ? lay_out(*demand, most) : Knots();
}

Knots circle_of(int cells) {
  Knots knots(cells + 1);
  for (int k = 0; k <= cells; ++k) knots[k] = kTurn * (static_cast<double>(k) / cells - 0.5);
  return knots;
}

/// Over the initial law, and a few steps from it.
Knots first_knots(const Family& family, std::span<const Part> parts) {
  constexpr int kCells = 32;
  constexpr double kDeviations = 8;
  if (family.range.is_circle) return circle_of(kCells);
  const double unit = family.unit(family.anchor);
  double low = family.anchor;
  double high = family.anchor;
  for (const Part& part : parts) {
    double deviation = std::sqrt(part.variance + (is_finite(unit) ? 16 * unit * unit : 0));
    if (deviation == 0) deviation = part.mean == 0 ? 1 : 0.1 * std::abs(part.mean);
    const double mean = std::clamp(part.mean, family.range.lower, family.range.upper);
    low = std::min(low, mean - kDeviations * deviation);
    high = std::max(high, mean + kDeviations * deviation);
  }
  low = std::max(low, family.range.lower);
  high = std::min(high, family.range.upper);
  // Unless that law is vague, most runs will be content with the family's first member.
  if (high - low < 8 * kCells * unit) {
    const double reach = 12 * unit;
    Knots member = knots_of(
        family, {1, {family.anchor - reach, family.anchor + reach}, {low, high}}, 2 * kCells);
    if (!member.empty()) return member;
  }
  Knots knots(kCells + 1);
  for (int k = 0; k <= kCells; ++k)
    knots[k] = std::lerp(low, high, static_cast<double>(k) / kCells);
  return knots;
}

/// Whether an exact observation is of a state that is at a point already. It then has no density.
bool sights_an_atom(const MeshPlan& plan, const MeshRun& run) {
  const Timeline& rows = run.timeline;
  double pinned = run.atom || plan.starts_on_atoms ? rows.start : kMissing;
  for (std::size_t row = 0; row < rows.times.size(); ++row) {
    if (rows.is_sighted(plan, row) && std::exchange(pinned, rows.times[row]) == rows.times[row])
      return true;
  }
  return false;
}

/// A run's search so far.
struct Quest {
  Family family;
  bool is_plain;
  int probes = 0;
  std::vector<Wish>
      kept{};           ///< A cell that was refined must stay so, or its bound would win again.
  bool is_old = false;  ///< Whether its mesh is one that served before.
  int shared = 0;       ///< The members of the family that it has tried.

  Knots next_knots(const Reading& reading, int most) {
    constexpr int kMostMembers = 4;
    Demand demand = reading.demand;
    demand.wishes.insert(demand.wishes.end(), kept.begin(), kept.end());
    // With much lost, its laws were not the run's. A plain sensor has no bounds to win, so its
    // wishes are kept only to end a cycle.
    if (reading.lost_mass < 1e-3 && (!is_plain || ++probes > kMostMembers)) kept = demand.wishes;
    if (family.range.is_circle) {
      double cells = 32;
      for (const Wish& wish : demand.wishes) {
        while (cells <= most && cells * wish.gap < kTurn) cells = 16 * std::ceil(cells * 1.4 / 16);
      }
      return cells > most ? Knots() : circle_of(static_cast<int>(cells));
    }
    Knots own = lay_out(demand, most);
    if (own.empty() || shared == kMostMembers) return own;
    // Sharing saves a run the making of transitions, and fills the lanes.
    const int worth = std::min(most, 2 * static_cast<int>(own.size()) + 16);
    Knots common = knots_of(family, family.covering(demand), worth);
    shared += common.empty() ? 0 : 1;
    return common.empty() ? own : common;
  }
};

}  // namespace

MeshSearch::MeshSearch(const Call& call, const MeshPlan& plan, bool predicts)
    : call_(call),
      plan_(plan),
      tolerance_(std::min(call.options.tolerance, FilterOptions{}.tolerance)),
      predicts_(predicts) {}

MeshRun MeshSearch::run_of(const Runs& runs, const DataView& host, std::size_t index) const {
  MeshRun run{index, {RunRows::of(runs, index, host, call_.options)}, std::nullopt};
  const std::vector<Part> parts = initial_parts(plan_, run.timeline.parameters, run.timeline);
  if (parts.size() == 1 && parts[0].variance == 0 && is_finite(parts[0].mean))
    run.atom = parts[0].mean;
  return run;
}

std::vector<SweepEnd> MeshSearch::probe(const Runs& runs, std::span<const MeshRun> chosen,
                                        bool smooths) const {
  // A chain's step has the right mean and variance, but the shape of its gaps, so the law that it
  // predicts needs more nodes than the trapezoid rule does.
  constexpr double kChainBlur = 4;
  const ProbeSettings settings{.is_on = true,
                               .bounds_sensor = !plan_.sensor.is_plain,
                               .predicts = predicts_,
                               .least_mass = 1e-3 * tolerance_,
                               .blur = plan_.dynamics == Dynamics::kDiffusion ? kChainBlur : 0};
  const Outputs nothing{false, false, false};
  FilterResult result = blank_result(runs.count(), 0, 1, nothing);
  return sweep(call_, {&plan_, 0, call_.options.max_step, settings, smooths}, runs, chosen,
               {.outputs = nothing}, result);
}

std::vector<SweepEnd> MeshSearch::probe_on(const Runs& runs,
                                           std::span<const MeshRun> chosen) const {
  return probe(runs, chosen, /*smooths=*/false);
}

bool MeshSearch::suffices(const SweepEnd& found, std::size_t rows) const {
  const Reading reading = read_probe(plan_, found, tolerance_, rows);
  return reading.fault == Status::kOk && !reading.cuts_variance &&
         reading.is_granted(kSlackOfOldMesh);
}

std::vector<Status> MeshSearch::find(const Runs& runs, std::span<MeshRun> chosen) const {
  std::vector<Status> statuses(chosen.size(), Status::kUnresolved);
  std::vector<Quest> quests;
  std::vector<std::size_t> open;
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    const std::vector<Part> parts =
        initial_parts(plan_, chosen[k].timeline.parameters, chosen[k].timeline);
    const auto faulty = std::ranges::find_if(parts, [](const Part& part) {
      return part.fault() != Status::kOk || !is_finite(part.mean);
    });
    Quest& quest = quests.emplace_back(
        Quest{family_of(plan_, chosen[k].timeline, parts), plan_.sensor.is_plain});
    if (faulty != parts.end()) {
      statuses[k] = faulty->variance < 0 ? Status::kInvalidCovariance : Status::kDynamicsNotFinite;
      continue;
    }
    if (sights_an_atom(plan_, chosen[k])) continue;
    quest.is_old = chosen[k].knots != nullptr;
    if (!quest.is_old) chosen[k].knots = std::make_shared<Knots>(first_knots(quest.family, parts));
    open.push_back(k);
  }

  for (int pass = 0; pass < kMostProbes && !open.empty(); ++pass) {
    std::vector<MeshRun> probed;
    probed.reserve(open.size());
    for (const std::size_t k : open) probed.push_back(chosen[k]);
    const std::vector<SweepEnd> ends = probe(runs, probed, /*smooths=*/true);
    std::vector<std::size_t> left;
    for (std::size_t place = 0; place < open.size(); ++place) {
      const std::size_t k = open[place];
      Quest& quest = quests[k];
      const Reading reading =
          read_probe(plan_, ends[place], tolerance_, chosen[k].timeline.times.size());
      const bool is_granted = reading.is_granted(quest.is_old ? kSlackOfOldMesh : kSlackOfNewMesh);
      chosen[k].cuts_variance = reading.cuts_variance;
      if (is_granted) statuses[k] = reading.fault;
      if (is_granted && !quest.is_old) continue;
      Knots next = quest.next_knots(reading, most_cells(plan_));
      // An old mesh may also be far finer than these parameters need.
      if (is_granted && (next.empty() || chosen[k].knots->size() < 2 * next.size())) continue;
      statuses[k] = reading.fault == Status::kOk ? Status::kUnresolved : reading.fault;
      if (next.empty() || !is_finite(next.back() - next.front())) continue;
      quest.is_old = false;
      chosen[k].knots = std::make_shared<Knots>(std::move(next));
      left.push_back(k);
    }
    open = std::move(left);
  }
  return statuses;
}

}  // namespace momenta::detail
