// The method `mesh`. Level 0 is the mesh that a run's search ends on, and each further level halves
// its cells.
#include "src/methods/method.hpp"

#include <algorithm>
#include <map>

#include "src/methods/differences.hpp"
#include "src/methods/mesh/extrapolation.hpp"
#include "src/methods/mesh/memory.hpp"
#include "src/methods/mesh/mesh_law.hpp"
#include "src/methods/mesh/paths.hpp"
#include "src/methods/mesh/search.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// What a run carries between calls: these, and then its knots, its probe's masses, and its own.
enum CarriedEntry {
  kCarriedSize,
  kCarriedTime,
  kCarriedAtom,
  kCarriedCells,
  kCarriedProbed,
  kCarriedKnots
};

struct CarriedMesh {
  std::span<const double> all;

  std::size_t cells() const { return static_cast<std::size_t>(all[kCarriedCells]); }
  std::span<const double> knots() const { return all.subspan(kCarriedKnots, cells() + 1); }
  std::span<const double> probed() const {
    return laws().first(static_cast<std::size_t>(all[kCarriedProbed]));
  }
  std::span<const double> masses() const { return laws().subspan(probed().size()); }
  std::span<const double> laws() const { return all.subspan(kCarriedKnots + cells() + 1); }
};

/// What a level gave before any extrapolation, which the next level needs.
struct Swept {
  int level = -1;
  Evidence given{};
  FilterResult result{};
  std::vector<std::size_t> offsets{};
  std::map<std::size_t, std::size_t> places{};  ///< Of each run, by its fingerprint.
};

class MeshMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;
  using FilterMethod::obstacle;

  Method name() const override { return Method::kMesh; }

  std::string obstacle() const override {
    if (info().states > 1) return too_many_states(info(), 1);
    if (const char* clause = obstacle_to_mesh(call().trace)) return words("the model has ", clause);
    return is_default_filter(call().options) ? "" : kOnlyDefaultFilter;
  }

  Traits traits() const override {
    return {.smoothness = Smoothness::kDifferenced, .is_cheap = false, .fits_rows = true};
  }

  // A chain's error is of second order or higher, but at a bound or a jump may be of first.
  ErrorShares error_shares(int /*level*/) const override { return {0.5}; }

  bool is_guarded() const override { return true; }

  int top_level() const override { return kTopLevel; }

  bool may_gain(const RunSummary& summary, double /*miss*/) const override {
    const bool is_cut =
        plan().has_form(LawForm::kStudentT) && summary.error_estimate == kBeyondTheMesh;
    return summary.ok() && !is_cut && 2 * summary.nodes <= most_nodes(plan());
  }

  /// A mesh may just not reach the place that would explain a row.
  bool is_conclusive(Status /*cause*/, int /*level*/, bool /*agrees*/) const override {
    return false;
  }

  /// A resumed run that has outgrown its mesh says so in its estimate, and so does one whose tails
  /// are too heavy.
  KnownError known_error(const RunView& fine, const RunView& /*coarse*/) const override {
    return {std::fmax(fine.summary().error_estimate, 0), 0};
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    if (query.variation == Variation::kCoarserLaw) level = std::max(level - 1, 0);
    const HostRows host(call().engine, runs.data());
    FilterResult result = blank(runs, query);
    const bool resumes = query.carried != nullptr && !query.carried->empty();
    const std::vector<MeshRun> chosen =
        resumes ? resumed(runs, host.view(), *query.carried, result)
                : meshed(runs, host.view(), result, query.given == Evidence::kEarlierRows);
    if (query.carried == nullptr) {
      answer(runs, chosen, level, query, result);
    } else {
      *query.carried = carry_on(runs, chosen, job_at(level, query), query, result);
    }
    for (const MeshRun& run : chosen) {
      if (run.cuts_variance) result.runs[run.index].error_estimate = kBeyondTheMesh;
    }
    return result;
  }

  std::size_t carried_share(std::span<const double> rest, std::size_t /*runs*/) const override {
    return static_cast<std::size_t>(rest[kCarriedSize]);
  }

  Distribution carried_law(int level, std::span<const double> carried) const override {
    const CarriedMesh own{carried};
    const MeshGrid grid({own.knots().begin(), own.knots().end()}, level, plan().space,
                        atom_of(own));
    return stored_mesh(call().options.order, plan().walls, grid, own.masses());
  }

  /// By the backward sweep. It does not see a parameter move the mesh itself, or give a point a
  /// variance; and it goes back through a chain's squares for each run, though a pool shares them.
  /// Those take differences.
  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    const bool shares_squares =
        call().goal == Goal::kPooledFit && plan().dynamics == Dynamics::kDiffusion;
    std::array<std::vector<int>, 2> kinds;  // Swept and differenced.
    const auto kind_of = [&](int index) {
      return shares_squares || plan().uses[index].moves_atom ? 1 : 0;
    };
    for (const int index : by) kinds[kind_of(index)].push_back(index);

    std::array<Likelihoods, 2> parts;
    if (!kinds[0].empty()) {
      parts[0] = swept_gradients(runs, level, kinds[0]);
      difference_on_bounds([&](const Runs& own) { return values_in_fours(own, level); }, info(),
                           runs, kinds[0], parts[0]);
    }
    if (!kinds[1].empty()) {
      Differences close =
          differences(values_on_meshes_of(runs, level), info(), runs, kinds[1], kCloseStep);
      parts[1] = {{}, std::move(close.runs), std::move(close.slopes), {}};
    }
    Likelihoods all{{}, parts[kinds[1].empty() ? 0 : 1].runs, {}, std::vector<bool>(runs.count())};
    std::array<std::size_t, 2> taken{};
    for (std::size_t at = 0; at < runs.count() * by.size(); ++at) {
      const int kind = kind_of(by[at % by.size()]);
      all.gradients.push_back(parts[kind].gradients[taken[kind]++]);
    }
    return all;
  }

  std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                            std::span<const int> by) override {
    return check_by_differences(values_on_meshes_of(runs, level), info(), runs, by,
                                differentiate(runs, level, by));
  }

  /// One level finer, if it can be had, since a path lies anywhere in its cell.
  std::vector<double> draw_paths(const Runs& run, int level, std::size_t count,
                                 RandomStream& random) override {
    const Query query{.outputs = {false, false, false, true}};
    FilterResult result = blank(run, query);
    const std::vector<MeshRun> chosen = meshed(run, run.data(), result);
    if (chosen.empty()) return {};
    const bool has_room = std::ssize(*chosen[0].knots) << (level + 1) <= most_nodes(plan());
    MeshJob job = job_at(has_room && level < kTopLevel ? level + 1 : level, query);
    job.keeps_masses = true;
    const std::vector<SweepEnd> ends = sweep(call(), job, run, chosen, query, result);
    return result.runs[0].ok() ? draw_mesh_paths(job, chosen[0], ends[0], count, random)
                               : std::vector<double>();
  }

 private:
  static constexpr int kTopLevel = 8;  ///< The floor is then still above kLeastMass.

  static constexpr double kBeyondTheMesh = 1;  ///< The estimate of a run whose laws reach past it.

  const MeshPlan& plan() const { return mesh_plan(call().trace); }

  MeshJob job_at(int level, const Query& query) const {
    return {&plan(), level, call().options.max_step, {}, query.smooths()};
  }

  FilterResult blank(const Runs& runs, const Query& query) const {
    FilterResult result = blank_result(runs.count(), runs.rows(), 1, query.outputs);
    result.backend = call().engine.backend();
    result.order = call().options.order;
    return result;
  }

  void answer(const Runs& runs, std::span<const MeshRun> chosen, int level, const Query& query,
              FilterResult& result) {
    sweep(call(), job_at(level, query), runs, chosen, query, result);
    if (!plan().is_second_order() || query.uses_laws()) return;
    const Swept below = std::exchange(swept_, {level, query.given, result, runs.offsets()});
    FilterResult coarse = blank(runs, query);
    const bool serves = below.level == level - 1 && below.given == query.given &&
                        !below.result.means.empty() && !below.result.covariances.empty() &&
                        (!query.outputs.log_likelihoods || !below.result.log_likelihoods.empty());
    std::vector<MeshRun> left;
    for (const MeshRun& run : chosen) {
      const std::size_t key = fingerprint(run);
      swept_.places[key] = run.index;
      const auto found = below.places.find(key);
      if (!serves || found == below.places.end()) {
        left.push_back(run);
        continue;
      }
      const std::size_t k = found->second;
      coarse.runs[run.index] = below.result.runs[k];
      RunView(below.result, k, below.offsets[k], runs.rows(run.index), below.offsets.back())
          .copy_rows(coarse, runs.offsets()[run.index]);
    }
    if (level == 0) return;
    sweep(call(), job_at(level - 1, query), runs, left, query, coarse);
    extrapolate(result, coarse, runs, plan().range);
  }

  Likelihoods swept_gradients(const Runs& runs, int level, std::span<const int> by) {
    const Query query{Evidence::kAllRows, {false, false, false}};
    const HostRows host(call().engine, runs.data());
    FilterResult fine = blank(runs, query);
    const std::vector<MeshRun> chosen = meshed(runs, host.view(), fine);
    const auto sweep_at = [&](int own, FilterResult& result) {
      MeshJob job = job_at(own, query);
      job.by = by;
      return sweep(call(), job, runs, chosen, query, result);
    };
    std::vector<SweepEnd> ends = sweep_at(level, fine);
    if (plan().is_second_order() && level > 0) {
      FilterResult coarse = blank(runs, query);
      const std::vector<SweepEnd> below = sweep_at(level - 1, coarse);
      for (std::size_t at = 0; at < chosen.size() * by.size(); ++at) {
        const std::size_t k = at / by.size();
        if (coarse.runs[chosen[k].index].ok())
          improve(ends[k].gradient[at % by.size()], below[k].gradient[at % by.size()]);
      }
      extrapolate(fine, coarse, runs, plan().range);
    }
    Likelihoods all{{}, std::move(fine.runs), std::vector(runs.count() * by.size(), kMissing), {}};
    for (std::size_t k = 0; k < chosen.size(); ++k)
      std::ranges::copy(ends[k].gradient, &all.gradients[chosen[k].index * by.size()]);
    return all;
  }

  RunSummary failure(Status cause) const {
    return {.status = cause, .lowest_order = call().options.order, .method = name()};
  }

  static std::optional<double> atom_of(const CarriedMesh& carried) {
    const double atom = carried.all[kCarriedAtom];
    return std::isnan(atom) ? std::nullopt : std::optional(atom);
  }

  /// The runs that have a mesh. The others get their summaries.
  std::vector<MeshRun> meshed(const Runs& runs, const DataView& host, FilterResult& result,
                              bool predicts = false) {
    const MeshSearch search(call(), plan(), predicts);
    std::vector<MeshRun> all;
    all.reserve(runs.count());
    for (std::size_t k = 0; k < runs.count(); ++k) all.push_back(search.run_of(runs, host, k));
    const std::vector<Status> statuses = memory_.find(
        all, predicts, [&](std::span<MeshRun> open) { return search.find(runs, open); });
    for (std::size_t k = 0; k < runs.count(); ++k) {
      if (statuses[k] != Status::kOk) result.runs[k] = failure(statuses[k]);
    }
    std::erase_if(all, [&](const MeshRun& run) { return statuses[run.index] != Status::kOk; });
    return all;
  }

  /// Their `resumed` is all that they carry.
  std::vector<MeshRun> resumed(const Runs& runs, const DataView& host,
                               std::span<const double> carried, FilterResult& result) const {
    const MeshSearch search(call(), plan());
    std::vector<MeshRun> found;
    for (std::size_t k = 0; k < runs.count(); ++k) {
      const CarriedMesh own{carried.first(carried_share(carried, 1))};
      carried = carried.subspan(own.all.size());
      result.runs[k] = failure(Status::kUnresolved);
      if (own.all.size() < kCarriedKnots) continue;
      MeshRun& run = found.emplace_back(search.run_of(runs, host, k));
      run.timeline.start = own.all[kCarriedTime];
      run.atom = atom_of(own);
      run.knots = std::make_shared<Knots>(own.knots().begin(), own.knots().end());
      run.resumed = own.all;
    }
    return found;
  }

  /// Sweeps, with a probe alongside, and returns what all the runs carry on.
  std::vector<double> carry_on(const Runs& runs, std::vector<MeshRun> chosen, const MeshJob& job,
                               const Query& query, FilterResult& result) const {
    const MeshSearch search(call(), plan());
    std::vector<MeshRun> probing = chosen;
    for (std::size_t k = 0; k < chosen.size() && !chosen[k].resumed.empty(); ++k) {
      const CarriedMesh own{chosen[k].resumed};
      probing[k].resumed = own.probed();
      chosen[k].resumed = own.masses();
    }
    const std::vector<SweepEnd> probes = search.probe_on(runs, probing);
    const std::vector<SweepEnd> ends = sweep(call(), job, runs, chosen, query, result, true);
    std::vector<std::vector<double>> parts(runs.count(), {1});
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      const MeshRun& run = chosen[k];
      const Timeline& rows = run.timeline;
      if (!run.resumed.empty() && !search.suffices(probes[k], rows.times.size()))
        result.runs[run.index].error_estimate = kBeyondTheMesh;
      std::vector<double>& own = parts[run.index] = {
          0, rows.before(rows.times.size()), run.atom.value_or(kMissing),
          static_cast<double>(run.knots->size() - 1), static_cast<double>(probes[k].grid->size())};
      for (const auto& part :
           {std::span<const double>(*run.knots), probes[k].masses(), ends[k].masses()})
        own.insert(own.end(), part.begin(), part.end());
      own[kCarriedSize] = static_cast<double>(own.size());
    }
    std::vector<double> all;
    for (const std::vector<double>& own : parts) all.insert(all.end(), own.begin(), own.end());
    return all;
  }

  /// Returns values(runs, lenders), for which run k takes the mesh of run lenders[k] of these.
  auto on_meshes_of(const Runs& originals, int level) {
    const Query query{.outputs = {false, false, false}};
    const auto host = std::make_shared<HostRows>(call().engine, originals.data());
    FilterResult failures = blank(originals, query);
    std::vector<std::shared_ptr<const Knots>> knots(originals.count());
    for (const MeshRun& run : meshed(originals, host->view(), failures))
      knots[run.index] = run.knots;
    return [=, this](const Runs& runs, std::span<const std::size_t> lenders) {
      const MeshSearch search(call(), plan());
      FilterResult result = blank(runs, query);
      std::vector<MeshRun> chosen;
      for (std::size_t k = 0; k < runs.count(); ++k) {
        result.runs[k] = failures.runs[lenders[k]];
        if (knots[lenders[k]] != nullptr)
          chosen.emplace_back(search.run_of(runs, host->view(), k)).knots = knots[lenders[k]];
      }
      answer(runs, chosen, level, query, result);
      return result.runs;
    };
  }

  std::vector<RunSummary> values_near(const Runs& runs, int level, const Runs& anchors,
                                      std::span<const std::size_t> lenders) override {
    return on_meshes_of(anchors, level)(runs, lenders);
  }

  /// For runs that are so many copies of each of these in turn, with other parameters.
  Values values_on_meshes_of(const Runs& originals, int level) {
    return
        [count = originals.count(), borrowing = on_meshes_of(originals, level)](const Runs& runs) {
          std::vector<std::size_t> lenders = indices(runs.count());
          for (std::size_t& k : lenders) k /= runs.count() / count;
          return borrowing(runs, lenders);
        };
  }

  /// For differences in one parameter, whose runs come in fours that begin with the original.
  std::vector<RunSummary> values_in_fours(const Runs& runs, int level) {
    std::vector<std::size_t> originals = indices(runs.count() / 4);
    for (std::size_t& k : originals) k *= 4;
    return values_on_meshes_of(runs.subset(originals), level)(runs);
  }

  MeshMemory memory_{call().is_fit()};
  Swept swept_;
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kMesh>(const Call& call) {
  return std::make_unique<MeshMethod>(call);
}

}  // namespace momenta::detail
