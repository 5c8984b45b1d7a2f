// The method `mesh`. Level 0 is the mesh that a run's search ends on, and each further level halves
// its cells.
#include "src/methods/method.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "src/methods/differences.hpp"
#include "src/methods/mesh/extrapolation.hpp"
#include "src/methods/mesh/mesh_law.hpp"
#include "src/methods/mesh/search.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// What a run carries between calls: these, and then its knots, its probe's masses, and its own.
enum CarriedEntry { kCarriedSize, kCarriedTime, kCarriedAtom, kCarriedCells, kCarriedKnots };

struct CarriedMesh {
  std::span<const double> all;

  std::size_t cells() const { return static_cast<std::size_t>(all[kCarriedCells]); }
  std::span<const double> knots() const { return all.subspan(kCarriedKnots, cells() + 1); }
  std::span<const double> probed() const {
    return all.subspan(kCarriedKnots + cells() + 1, cells());
  }
  std::span<const double> masses() const { return all.subspan(kCarriedKnots + 2 * cells() + 1); }
};

/// The meshes that runs have had, by their rows. A level must use the same as the one below, and a
/// fit's likelihood is smooth only while it keeps one.
class MeshMemory {
 public:
  struct Entry {
    Parameters parameters;
    std::shared_ptr<const Knots> knots;
    Status status;
  };

  std::deque<Entry>& of(const MeshRun& run, std::span<const double> observations, bool predicts) {
    std::size_t key = predicts ? 1 : 0;
    const Timeline& rows = run.timeline;
    for (const auto& part : {std::span(&rows.start, 1), rows.times, rows.inputs, observations}) {
      const std::string_view bytes(reinterpret_cast<const char*>(part.data()), part.size_bytes());
      key = 31 * key + std::hash<std::string_view>{}(bytes);
    }
    return entries_[key];
  }

  static void add(std::deque<Entry>& entries, Entry entry) {
    constexpr std::size_t kMostEntries = 256;  // The trials of one fit in one call.
    if (entries.size() == kMostEntries) entries.pop_front();
    entries.push_back(std::move(entry));
  }

 private:
  std::map<std::size_t, std::deque<Entry>> entries_;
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

  // A chain's error is of second order or higher, but at a bound or a jump may be of first.
  Traits traits() const override {
    return {.smoothness = Smoothness::kDifferenced,
            .is_cheap = false,
            .error_share = 0.5,
            .fits_rows = true,
            .is_guarded = true};
  }

  int top_level() const override { return kTopLevel; }

  bool may_gain(const RunSummary& summary, double /*miss*/) const override {
    return summary.ok() && 2 * summary.nodes <= most_nodes(plan());
  }

  /// A mesh may just not reach the place that would explain a row.
  bool is_conclusive(Status /*cause*/, int /*level*/, bool /*agrees*/) const override {
    return false;
  }

  /// A resumed run that has outgrown its mesh says so in its estimate.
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
    return result;
  }

  std::size_t carried_share(std::span<const double> rest, std::size_t /*runs*/) const override {
    return static_cast<std::size_t>(rest[kCarriedSize]);
  }

  Distribution carried_law(int level, std::span<const double> carried) const override {
    const CarriedMesh own{carried};
    const MeshGrid grid({own.knots().begin(), own.knots().end()}, level, plan().range.is_circle,
                        atom_of(own));
    return stored_mesh(call().options.order, plan().walls, grid, own.masses());
  }

  /// Both sides of a difference are on the mesh of the run itself.
  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    Differences close = differences(values_on_meshes_of(runs, level), info(), runs, by, kCloseStep);
    return {.runs = std::move(close.runs),
            .gradients = std::move(close.slopes),
            .rough = std::vector<bool>(runs.count())};
  }

  std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                            std::span<const int> by) override {
    return check_by_differences(values_on_meshes_of(runs, level), info(), runs, by,
                                differentiate(runs, level, by));
  }

 private:
  static constexpr int kTopLevel = 8;  ///< The floor is then still above kLeastMass.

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
              FilterResult& result) const {
    sweep(call(), job_at(level, query), runs, chosen, query, result);
    if (plan().dynamics != Dynamics::kDiffusion || level == 0 || query.uses_laws()) return;
    FilterResult coarse = blank(runs, query);
    sweep(call(), job_at(level - 1, query), runs, chosen, query, coarse);
    extrapolate(result, coarse, runs, plan().range);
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
    const std::size_t width = info().observations;
    std::vector<MeshRun> found;
    std::vector<MeshRun> open;
    std::vector<std::deque<MeshMemory::Entry>*> memories;
    const auto keep = [&](const MeshRun& run, Status status) {
      if (status == Status::kOk) return found.push_back(run);
      result.runs[run.index] = failure(status);
    };
    for (std::size_t k = 0; k < runs.count(); ++k) {
      MeshRun run = search.run_of(runs, host, k);
      auto& entries = memory_.of(
          run,
          host.observations.subspan(host.offsets[runs.source(k)] * width, runs.rows(k) * width),
          predicts);
      const auto same = std::ranges::find_if(entries, [&](const MeshMemory::Entry& entry) {
        return std::ranges::equal(entry.parameters, run.timeline.parameters);
      });
      const auto latest = std::find_if(entries.rbegin(), entries.rend(), [](const auto& entry) {
        return entry.status == Status::kOk;
      });
      if (same != entries.end()) {
        run.knots = same->knots;
        keep(run, same->status);
        continue;
      }
      if (latest != entries.rend()) run.knots = latest->knots;
      open.push_back(run);
      memories.push_back(&entries);
    }
    const std::vector<Status> statuses = search.find(runs, open);
    for (std::size_t k = 0; k < open.size(); ++k) {
      const std::span<const double> parameters = open[k].timeline.parameters;
      MeshMemory::add(*memories[k],
                      {{parameters.begin(), parameters.end()}, open[k].knots, statuses[k]});
      keep(open[k], statuses[k]);
    }
    return found;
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
        result.runs[run.index].error_estimate = 1;
      std::vector<double>& own =
          parts[run.index] = {0, rows.before(rows.times.size()), run.atom.value_or(kMissing),
                              static_cast<double>(run.knots->size() - 1)};
      for (const auto& part :
           {std::span<const double>(*run.knots), probes[k].masses(), ends[k].masses()})
        own.insert(own.end(), part.begin(), part.end());
      own[kCarriedSize] = static_cast<double>(own.size());
    }
    std::vector<double> all;
    for (const std::vector<double>& own : parts) all.insert(all.end(), own.begin(), own.end());
    return all;
  }

  /// For runs that are so many copies of each of these in turn, with other parameters.
  Values values_on_meshes_of(const Runs& originals, int level) {
    const Query query{.outputs = {false, false, false}};
    const auto host = std::make_shared<HostRows>(call().engine, originals.data());
    FilterResult failures = blank(originals, query);
    const std::vector<MeshRun> meshes = meshed(originals, host->view(), failures);
    return [=, this](const Runs& runs) {
      const MeshSearch search(call(), plan());
      const std::size_t copies = runs.count() / std::max<std::size_t>(failures.runs.size(), 1);
      FilterResult result = blank(runs, query);
      for (std::size_t k = 0; k < runs.count(); ++k) result.runs[k] = failures.runs[k / copies];
      std::vector<MeshRun> chosen;
      for (const MeshRun& original : meshes) {
        for (std::size_t k = original.index * copies; k < (original.index + 1) * copies; ++k)
          chosen.emplace_back(search.run_of(runs, host->view(), k)).knots = original.knots;
      }
      answer(runs, chosen, level, query, result);
      return result.runs;
    };
  }

  MeshMemory memory_;
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kMesh>(const Call& call) {
  return std::make_unique<MeshMethod>(call);
}

}  // namespace momenta::detail
