#include "momenta/paths.hpp"

#include "momenta/more_laws.hpp"
#include "momenta/simulate.hpp"
#include "src/control/controller.hpp"
#include "src/inference/drawn_sets.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/row_formulas.hpp"
#include "src/inference/simulation.hpp"
#include "src/program/report_plan.hpp"

namespace momenta {
namespace detail {
namespace {

/// For a linear Gaussian model, x - E[x | y] has one law whatever y is. So a simulated path, less
/// its own smoothed mean, is the error of a path about the data's (Durbin and Koopman 2002).
std::vector<double> linear_paths(const Controller& controller, const Runs& run, Rung rung,
                                 std::span<const double> means, std::size_t count,
                                 RandomStream& random) {
  const DataView& data = run.data();
  const FilterOptions& options = controller.options();
  Data own;
  append_rows(data, run.source(0), own);
  const double start = start_of(data, run.source(0), options);
  Simulation drawn = draw_runs(controller.model(),
                               {.runs = count,
                                .t0 = start,
                                .seed = random.below(kMostRandomRuns),
                                .inputs = own.inputs,
                                .execution = options.execution,
                                .max_step = options.max_step,
                                .times = own.times},
                               run.parameters(), /*have_recalls=*/true);
  for (std::size_t at = 0; at < drawn.data.observations.size(); ++at) {
    if (std::isnan(own.observations[at % own.observations.size()]))
      drawn.data.observations[at] = kMissing;
  }
  drawn.data.starts.assign(count, start);
  Runs simulated(drawn.data);
  for (std::size_t k = 0; k < count; ++k) simulated.add(k, run.parameters());
  const FilterResult smoothed = controller.ladder().method(rung).estimate(
      simulated, rung.level, {Evidence::kAllRows, {true, false, false}});
  for (std::size_t at = 0; at < drawn.states.size(); ++at)
    drawn.states[at] = means[at % means.size()] + (drawn.states[at] - smoothed.means[at]);
  return drawn.states;
}

/// Compares one run's paths with the smoother, by the moments of their standardised errors.
class PathAudit {
 public:
  PathAudit(const ModelInfo& info, std::size_t rows) : info_(info), sums_(rows * info.states) {}

  void add(std::span<const double> path, const RunView& smoothed) {
    const std::size_t d = info_.states;
    for (std::size_t k = 0, at = smoothed.first_row * d; k < path.size(); ++k, ++at) {
      constexpr double kRounding = 1e-9;
      const double mean = smoothed.result.means[at];
      const double deviation = std::sqrt(smoothed.result.covariances[at * d + k % d]);
      if (!(deviation > kRounding * std::abs(mean))) continue;
      const double z =
          (info_.ranges[k % d].is_circle ? wrapped(path[k] - mean) : path[k] - mean) / deviation;
      sums_[k] = {sums_[k].count + 1, sums_[k].first + z, sums_[k].second + z * z,
                  sums_[k].fourth + square(z * z)};
    }
  }

  /// A variance may rest on a tail that no path has reached, so only too wide a spread counts.
  double miss() const {
    constexpr double kErrors = 5;  // Chance then explains no miss among a million values.
    double worst = 0;
    for (const auto& [count, first, second, fourth] : sums_) {
      if (count == 0) continue;
      const double noise = kErrors / std::sqrt(count);
      const double excess =
          second / count - 1 - noise * std::sqrt(std::max(fourth / count, 3.0) - 1);
      worst = std::max(
          {worst, std::abs(first / count) - noise, std::sqrt(1 + std::max(excess, 0.0)) - 1});
    }
    return worst;
  }

 private:
  struct Sums {
    double count = 0, first = 0, second = 0, fourth = 0;
  };

  const ModelInfo& info_;
  std::vector<Sums> sums_;
};

class PathDrawer {
 public:
  PathDrawer(const Controller& controller, const BoundData& data, const PathOptions& options,
             SmoothedPaths& result)
      : controller_(controller),
        info_(controller.model().info()),
        data_(data),
        options_(options),
        result_(result) {}

  /// Draw k has the paths k, k + draws, and so on.
  void draw_run(std::size_t run, const DrawnSets& sets, Relay& relay) {
    constexpr std::size_t kDrawsAtATime = 64;
    const DataView& rows = data_.on_host();
    const std::size_t draws = std::min(sets.count(run), options_.paths);
    PathAudit audit(info_, rows.offsets[run + 1] - rows.offsets[run]);
    RandomStream random(options_.seed, Purpose::kPath, run);
    RunSummary failure{.status = Status::kOk};
    for (std::size_t first = 0; first < draws; first += kDrawsAtATime) {
      Runs runs(rows);
      for (std::size_t k = first; k < std::min(first + kDrawsAtATime, draws); ++k)
        runs.add(run, sets.of(run, k));
      relay.aim((double(run) + double(first + runs.count()) / double(draws)) / double(rows.runs()),
                0.1);
      const auto [smoothed, rungs] = controller_.smooth(data_, runs, {}, /*draws_paths=*/true);
      for (std::size_t k = 0; k < runs.count(); ++k) {
        const std::size_t count = (options_.paths - first - k + draws - 1) / draws;
        const RunView own(smoothed, runs, k);
        const std::size_t size = own.rows * info_.states;
        const std::vector<double> paths =
            paths_of(runs.subset(std::array{k}), own, rungs[k], count, random);
        const bool is_sound = paths.size() == count * size &&
                              std::ranges::all_of(paths, [](double x) { return std::isfinite(x); });
        if (!own.summary().ok() || !is_sound) {
          failure = own.summary().ok()
                        ? RunSummary{.status = Status::kDiverged, .method = own.summary().method}
                        : own.summary();
          continue;
        }
        keep_worst(result_.runs[run], own.summary());
        for (std::size_t n = 0; n < count; ++n) {
          const std::span path = std::span(paths).subspan(n * size, size);
          audit.add(path, own);
          store(run, first + k + n * draws, path, runs.parameters(k));
        }
      }
    }
    if (!failure.ok()) result_.runs[run] = failure;
    result_.misses[run] = audit.miss();
  }

 private:
  std::vector<double> paths_of(const Runs& run, const RunView& smoothed, Rung rung,
                               std::size_t count, RandomStream& random) const {
    if (!smoothed.summary().ok() || smoothed.rows == 0) return {};
    FilterMethod& method = controller_.ladder().method(rung);
    if (!method.is_exact()) return method.draw_paths(run, rung.level, count, random);
    const auto means =
        std::span(smoothed.result.means)
            .subspan(smoothed.first_row * info_.states, smoothed.rows * info_.states);
    return linear_paths(controller_, run, rung, means, count, random);
  }

  void store(std::size_t run, std::size_t place, std::span<const double> path,
             std::span<const double> parameters) {
    const DataView& rows = data_.on_host();
    const std::size_t d = info_.states;
    const std::size_t reports = info_.state_reports.size();
    const std::size_t first = options_.paths * rows.offsets[run] + place * path.size() / d;
    std::ranges::copy(path, result_.states.data() + first * d);
    const ReportPlan& plan = report_plan(Trace::of(controller_.model()));
    for (std::size_t row = 0; row < path.size() / d && reports > 0; ++row) {
      RowFormulas own(plan.values, plan.layout,
                      context_at(rows, rows.offsets[run] + row, parameters));
      own.at(path.subspan(row * d, d));
      for (std::size_t k = 0; k < reports; ++k)
        result_.reports[(first + row) * reports + k] = own[k];
    }
  }

  const Controller& controller_;
  const ModelInfo& info_;
  const BoundData& data_;
  const PathOptions& options_;
  SmoothedPaths& result_;
};

}  // namespace
}  // namespace detail

SmoothedPaths smooth_paths(const Model& model, const DataView& data, const Parameters& parameters,
                           const PathOptions& options) {
  constexpr double kMostValues = 0x1p32;  // 32 GB.
  const ModelInfo& info = model.info();
  const double values = double(options.paths) * double(data.times.size()) *
                        double(info.states + info.state_reports.size());
  if (options.paths == 0) detail::refuse("paths is 0: it must be at least 1");
  if (values > kMostValues)
    detail::refuse("paths is ", options.paths, ": they would hold ", values, " numbers");
  const detail::DrawnSets sets(model, options.posterior, parameters, data.runs());
  detail::Relay relay(options.filter.execution);
  const detail::Controller controller(model, relay.relayed(options.filter), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  const std::size_t rows = options.paths * data.times.size();
  SmoothedPaths result{controller.backend(), std::vector<RunSummary>(data.runs()),
                       std::vector(rows * info.states, kMissing),
                       std::vector(rows * info.state_reports.size(), kMissing),
                       std::vector(data.runs(), kMissing)};
  detail::PathDrawer drawer(controller, bound, options, result);
  for (std::size_t run = 0; run < data.runs(); ++run) drawer.draw_run(run, sets, relay);
  relay.finish();
  return result;
}

}  // namespace momenta
