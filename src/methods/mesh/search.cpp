#include "src/methods/mesh/search.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "src/methods/mesh/layout.hpp"
#include "src/methods/mesh/normal_masses.hpp"
#include "src/methods/validation.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {
namespace {

constexpr int kMostProbes = 40;  // Each may refine a cell 16 times, or widen the range 5 times.
constexpr double kMostRefining = 16;

/// By how much a cell may exceed its wish. A mesh that served before is given more, since a fit's
/// likelihood jumps with each change of mesh, and a stream has to start again.
constexpr double kSlackOfNewMesh = 1.2;
constexpr double kSlackOfOldMesh = 1.6;

/// The family of a run's dynamics at its first step, anchored at its initial mean.
Family family_of(const MeshPlan& plan, const Timeline& rows, std::span<const NormalPart> parts) {
  double mean = 0;
  for (const NormalPart& part : parts) mean += part.weight * part.mean;
  HostProgram<> unit(plan.unit, plan.layout, rows.parameters);
  double interval = 1;
  if (const auto moved = std::ranges::upper_bound(rows.times, rows.start);
      moved != rows.times.end()) {
    interval = *moved - rows.start;
    unit.set_step(*moved, interval, rows.inputs_of(moved - rows.times.begin()));
  }
  const double scale = plan.dynamics == Dynamics::kDiffusion ? std::sqrt(interval) : 1;
  return {std::clamp(mean, plan.range.lower, plan.range.upper),
          [unit, scale](double x) mutable { return scale * unit.at(x).output(0); }, plan.range};
}

Knots circle_of(int cells) {
  Knots knots(cells + 1);
  for (int k = 0; k <= cells; ++k) knots[k] = kTurn * (static_cast<double>(k) / cells - 0.5);
  return knots;
}

/// Even, over the initial law and a few steps from it.
Knots first_knots(const Family& family, std::span<const NormalPart> parts) {
  constexpr int kCells = 32;
  constexpr double kDeviations = 8;
  if (family.range.is_circle) return circle_of(kCells);
  const double unit = family.unit(family.anchor);
  double low = family.anchor;
  double high = family.anchor;
  for (const NormalPart& part : parts) {
    double deviation = std::sqrt(part.variance + (is_finite(unit) ? 4 * unit * unit : 0));
    if (deviation == 0) deviation = part.mean == 0 ? 1 : 0.1 * std::abs(part.mean);
    const double mean = std::clamp(part.mean, family.range.lower, family.range.upper);
    low = std::min(low, mean - kDeviations * deviation);
    high = std::max(high, mean + kDeviations * deviation);
  }
  low = std::max(low, family.range.lower);
  high = std::min(high, family.range.upper);
  Knots knots(kCells + 1);
  for (int k = 0; k <= kCells; ++k)
    knots[k] = std::lerp(low, high, static_cast<double>(k) / kCells);
  return knots;
}

/// What a probe says of its mesh.
class Reading {
 public:
  Demand demand;
  double excess = 0;     ///< The most that a cell is of its wish.
  double lost_mass = 0;  ///< The most that lay in a cell at an open end.
  Status fault = Status::kOk;

  Reading(const MeshPlan& plan, const SweepEnd& found, double tolerance, std::size_t rows)
      : plan_(plan),
        found_(found),
        grid_(*found.grid),
        presence_(present_on_the_way([](int /*cell*/) { return 1; })),
        density_(present_on_the_way([&](int cell) { return 1 / grid_.gap(cell); })) {
    // A jump's error is of first order, and may repeat on every row.
    const double stake = tolerance / 30 / std::sqrt(std::max(1.0, static_cast<double>(rows) / 20));
    read_range();
    for (int i = 0; i < grid_.size(); ++i) read_cell(i, stake);
  }

  bool is_granted(double slack) const { return excess <= slack && lost_mass == 0; }

 private:
  bool is_bound(int side) const {
    return side == 0 ? grid_.edges.front() == plan_.range.lower
                     : grid_.edges.back() == plan_.range.upper;
  }

  /// Each cell's mass, times `weight`. A diffusion passes through all that lies between the places
  /// where it is seen.
  std::vector<double> present_on_the_way(auto weight) const {
    const int size = grid_.size();
    std::vector<double> seen(size);
    for (int i = 0; i < size; ++i) seen[i] = found_.finding(kPresence)[i] * weight(i);
    if (plan_.dynamics != Dynamics::kDiffusion) return seen;
    if (grid_.is_circle()) return std::vector(size, std::ranges::max(seen));
    std::vector<double> rising = seen;
    for (int i = 1; i < size; ++i) rising[i] = std::max(rising[i], rising[i - 1]);
    for (int i = size - 1; i > 0; --i) seen[i - 1] = std::max(seen[i - 1], seen[i]);
    for (int i = 0; i < size; ++i) seen[i] = std::min(seen[i], rising[i]);
    return seen;
  }

  /// Unless the likelihood is plain, the range goes as far as any mass is kept. With heavy tails it
  /// goes much further: a shift of level is then approached only from afar.
  void read_range() {
    const double least = plan_.sensor.is_plain ? 1e-9 : 1e-100;
    const double margin = plan_.sensor.is_heavy ? 8 : 0;  // In spans of the probable range.
    const std::span<const double> reach = found_.finding(kReach);
    const auto hull = [&](double mass) {
      int first = 0;
      int last = grid_.size() - 1;
      while (first < last && !(reach[first] > mass)) ++first;
      while (last > first && !(reach[last] > mass)) --last;
      return std::array{first, last};
    };
    const auto [first, last] = hull(least);
    const auto probable = hull(1e-3);
    span_ = grid_.edges[probable[1] + 1] - grid_.edges[probable[0]];
    const double whole = grid_.edges[last + 1] - grid_.edges[first];
    for (const int side : {0, 1}) {
      const double sign = 2 * side - 1;
      const int cell = side == 0 ? first : last;
      const double end = side == 0 ? grid_.edges.front() : grid_.edges.back();
      const bool is_closed = is_bound(side) || grid_.is_circle();
      const double far = grid_.edges[probable[side] + side] + sign * margin * span_;
      double beyond = 2 * grid_.gap(cell);
      if (!is_closed && cell == side * (grid_.size() - 1)) {
        lost_mass = std::max(lost_mass, reach[cell]);
        beyond = std::max(4 * grid_.gap(cell), (reach[cell] > 1e-3 ? 2 : 0.5) * whole);
      }
      if (!is_closed && sign * far > sign * end) lost_mass = std::max(lost_mass, kLeastMass);
      const double wanted =
          sign * std::max(sign * grid_.edges[cell + side] + beyond, sign * far + margin * span_);
      (side == 0 ? demand.low : demand.high) =
          std::clamp(wanted, plan_.range.lower, plan_.range.upper);
    }
  }

  void read_cell(int i, double stake) {
    constexpr double kAlias = 2 * std::numbers::pi * std::numbers::pi;  // As in NoteLaw.
    constexpr double kFaint = 1e-5;  // The mass below which the dynamics ask for nothing.
    const double gap = grid_.gap(i);
    const int from_end = grid_.is_circle() ? grid_.size() : std::min(i, grid_.size() - 1 - i);
    const bool is_by_bound = is_bound(2 * i < grid_.size() ? 0 : 1);
    if (found_.finding(kReach)[i] > kFaint && found_.needs->faults[i] != Status::kOk)
      fault = found_.needs->faults[i];
    if (from_end == 0 && !is_by_bound) return;

    double refining = std::sqrt(found_.finding(kCurvature)[i] / kAlias);
    // Every formula may be singular on a bound, where the chain needs no more than its drift.
    const bool asks = from_end >= 2 || !is_by_bound;
    if (asks && presence_[i] > kFaint)
      refining = max(refining, gap / found_.needs->widest[i] *
                                   (1 - std::log(presence_[i]) / std::log(kFaint)));
    const double unseen = asks ? found_.needs->scales[i] / kResolvedScales : 0;
    if (unseen > 1) refining = max(refining, min(unseen, density_[i] * gap / stake));
    refining =
        max(refining, min(4.0, found_.finding(kPresence)[i] * found_.finding(kDoubt)[i] / stake));

    // Mass that a bound holds is a point, and no cell resolves it.
    const double least = 1e-13 * std::abs(grid_.nodes[i]) + (asks ? 0 : 1e-6 * span_);
    refining = min(min(refining, kMostRefining), gap / least);
    excess = std::max(excess, refining);
    if (refining > 1.0 / 3)
      demand.wishes.push_back({grid_.edges[i], grid_.edges[i + 1], gap / refining});
  }

  const MeshPlan& plan_;
  const SweepEnd& found_;
  const MeshGrid& grid_;
  std::vector<double> presence_, density_;
  double span_ = 0;  ///< Of the probable range.
};

/// A run's search so far.
struct Quest {
  Family family;
  std::vector<Wish>
      kept{};           ///< A cell that was refined must stay so, or its bound would win again.
  bool is_old = false;  ///< Whether its mesh is one that served before.
  int shared = 0;       ///< The members of the family that it has tried.

  Knots next_knots(const Reading& reading, int most) {
    constexpr int kMostMembers = 4;
    Demand demand = reading.demand;
    demand.wishes.insert(demand.wishes.end(), kept.begin(), kept.end());
    if (reading.lost_mass < 1e-3) kept = demand.wishes;  // Otherwise its laws were not the run's.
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
    const std::optional<Demand> member = family.covering(demand, worth);
    Knots common = member ? lay_out(*member, worth) : Knots();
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
  const std::size_t source = runs.source(index);
  const std::size_t first = host.offsets[source];
  const std::size_t inputs = plan_.layout.inputs;
  MeshRun run{index,
              {runs.parameters(index), start_of(host, source, call_.options),
               host.times.subspan(first, runs.rows(index)),
               host.inputs.subspan(first * inputs, runs.rows(index) * inputs)},
              std::nullopt};
  const std::vector<NormalPart> parts = initial_parts(plan_, run.timeline);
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
  const Reading reading(plan_, found, tolerance_, rows);
  return reading.fault == Status::kOk && reading.is_granted(kSlackOfOldMesh);
}

std::vector<Status> MeshSearch::find(const Runs& runs, std::span<MeshRun> chosen) const {
  std::vector<Status> statuses(chosen.size(), Status::kUnresolved);
  std::vector<Quest> quests;
  std::vector<std::size_t> open;
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    const std::vector<NormalPart> parts = initial_parts(plan_, chosen[k].timeline);
    const auto faulty = std::ranges::find_if(parts, [](const NormalPart& part) {
      return part.fault() != Status::kOk || !is_finite(part.mean);
    });
    Quest& quest = quests.emplace_back(Quest{family_of(plan_, chosen[k].timeline, parts)});
    if (faulty != parts.end()) {
      statuses[k] = faulty->variance < 0 ? Status::kInvalidCovariance : Status::kDynamicsNotFinite;
      continue;
    }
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
      const Reading reading(plan_, ends[place], tolerance_, chosen[k].timeline.times.size());
      const bool is_granted = reading.is_granted(quest.is_old ? kSlackOfOldMesh : kSlackOfNewMesh);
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
