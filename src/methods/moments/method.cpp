// The method `moments`. Level 1 is the order that was asked for, level 0 about two thirds of that,
// and each further level 1.4 times the last.
#include "src/methods/method.hpp"

#include <algorithm>
#include <cmath>

#include "momenta/more_laws.hpp"
#include "src/methods/differences.hpp"
#include "src/methods/launch.hpp"
#include "src/methods/moments/hermite_law.hpp"
#include "src/methods/moments/job.hpp"
#include "src/methods/moments/long_series.hpp"
#include "src/methods/moments/regressions.hpp"
#include "src/methods/moments/settings.hpp"
#include "src/methods/validation.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// What can be told from the formulas alone.
struct MomentFitness {
  const char* obstacle;
  bool may_err_unseen;  ///< Moments know nothing of walls, and their grid may step over a spike.
  bool has_kinks;
};

const char* obstacle_to_moments(const Trace& trace) {
  if (!trace.after.empty()) return "an `after`";
  if (trace.has_circles()) return "an angle";
  if (trace.is_shaped) return kShapedState;
  if (!trace.exact_components.empty()) return "an observation with no noise";
  return lacks_derivatives(trace.log_density) ? "a censored law that is not normal" : nullptr;
}

class MomentMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;

  Method name() const override { return Method::kMoments; }

  std::string obstacle() const override {
    if (info().states > kMaxStates) return too_many_states(info(), kMaxStates);
    return fitness().obstacle == nullptr ? "" : words("the model has ", fitness().obstacle);
  }

  // A regression gives moments only to degree N - 1, and a variance needs order 3.
  std::string obstacle(const Query& query, bool is_last) const override {
    if (!query.smooths()) return {};
    if (!is_default_filter(call().options))
      return "its smoother has only the default prediction, update, frame and repair";
    if (!has_every_order())
      return "the model gives a law by its moments or cumulants; write it as a Mixture of normal "
             "laws";
    if (query.outputs.distributions || query.draws_paths)
      return "its smoother gives means and covariances, but no distributions or quantiles, and no "
             "paths";
    const bool compares = call().options.tolerance < kNoTolerance;
    return order_at(compares && !is_last ? 0 : 1) < kLeastSmoothingOrder || order_at(1) == 2
               ? "its smoother needs an order of 3 or more"
               : "";
  }

  RowCost row_cost() const override {
    constexpr double kLinkSeconds = 20;  // For each order; docs/back-ends.md has the figures.
    constexpr double kLaunchesOfARow = 40;
    const int levels = call().options.tolerance < kNoTolerance ? 2 : 1;
    RowCost cost{0, levels * stored_bytes(info()),
                 info().states > 1 ? levels * kLaunchesOfARow * kLaunchSeconds : 0,
                 levels * kLinkSeconds};
    for (int level = 1; level > 1 - levels; --level) {
      const Shape shape = shape_of(info().states, order_at(level));
      cost.flops += moment_flops(shape, shape.cube(std::min(shape.basis, 2 * shape.order)));
    }
    return cost;
  }

  Traits traits() const override {
    return {.smoothness = info().states == 1 ? Smoothness::kExact : Smoothness::kDifferenced,
            .may_err_unseen = fitness().may_err_unseen,
            .can_estimate = order_at(1) > 2 || has_every_order() || can_compile(0)};
  }

  int top_level() const override {
    const FilterOptions& options = call().options;
    // With two states a higher order costs more than pieces, but a fit gains by its smoothness.
    const int most_states = options.method == Method::kMoments || call().is_fit() ? 2 : 1;
    if (info().states > most_states || options.order == 2 || options.max_pieces == 1 ||
        options.tolerance == kNoTolerance || !is_default_filter(options) || fitness().has_kinks ||
        !has_every_order())
      return 1;
    int level = 1;
    while (order_at(level + 1) > order_at(level)) ++level;
    return level;
  }

  /// A narrow miss may be the error of the level below. A higher order does not cure a wide one.
  bool may_gain(const RunSummary& summary, double miss) const override {
    constexpr double kNarrow = 4;  // In tolerances.
    return summary.ok() && miss < kNarrow;
  }

  /// Pieces keep covariances too, and would lose the same digits.
  bool is_conclusive(Status cause, int /*level*/, bool /*agrees*/) const override {
    return cause == Status::kIllConditioned;
  }

  KnownError known_error(const RunView& fine, const RunView& coarse) const override {
    KnownError worst = share_beyond_walls(fine);
    // If a repair took the finer filter down to the other's order they agree, right or not. The
    // error is then taken as that order's on a hard law, which is about 2^(1 - N).
    const int lowest = fine.summary().lowest_order;
    if (lowest < fine.result.order && lowest <= coarse.summary().lowest_order)
      worst.size = std::max(worst.size, std::ldexp(1, 1 - lowest));
    return worst;
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    const MomentJob job = job_at(level, query);
    const Shape& shape = job.plan->shape;
    Arena measure({});
    const std::size_t carried_size =
        Workspace<double>(measure, job.plan->view(kInPlace), job.settings).carried.size;
    const Launch::Sizes sizes{static_cast<std::size_t>(shape.law_size()), carried_size};
    const bool is_long = query.smooths() && runs.count() == 1 && runs.rows() > 8 * kRowsOfABlock;
    FilterResult result = is_long ? smooth_long_series(call(), job, sizes, runs)
                                  : in_one_pass(job, sizes, runs, query);
    const Walls& walls = job.plan->walls;
    for (std::size_t at = 0; walls.bound_any() && at < result.means.size(); ++at)
      result.means[at] = walls.clamped(static_cast<int>(at % shape.states), result.means[at]);
    return result;
  }

  Distribution carried_law(int level, std::span<const double> carried) const override {
    const MomentPlan& plan = *job_at(level, {}).plan;
    return laws_from(plan, carried.first(plan.shape.law_size()))[0];
  }

  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    if (info().states > 1) return by_differences(runs, level, by);
    Likelihoods found = by_dual_numbers(runs, level, by);
    difference_on_bounds(paired_values(level), info(), runs, by, found);
    return found;
  }

  std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                            std::span<const int> by) override {
    return check_by_differences(paired_values(level), info(), runs, by,
                                differentiate(runs, level, by));
  }

 private:
  static constexpr int kLeastSmoothingOrder = 3;  ///< At 2 the regression is only linear.

  const MomentFitness& fitness() const {
    const Trace& trace = call().trace;
    return derived(trace, {}, [&] {
      return MomentFitness{obstacle_to_moments(trace),
                           trace.has_ranges() || !spike_exponents(trace).empty(), has_kinks(trace)};
    });
  }

  /// A law that is given by its moments has only some.
  bool has_every_order() const { return !call().trace.is_given_by_moments; }

  /// Order 2 has only a higher one to go by.
  int order_at(int level) const {
    const int asked = call().options.order;
    if (level == 0) return asked == 2 ? 3 : (7 * asked) / 10;
    return level == 1 ? asked
                      : std::min(max_order(info().states), (14 * order_at(level - 1) + 9) / 10);
  }

  bool can_compile(int level) const {
    try {
      job_at(level, {});
      return true;
    } catch (const InvalidArgument&) {
      return false;
    }
  }

  MomentJob job_at(int level, const Query& query) const {
    const FilterOptions& asked = call().options;
    FilterOptions options = asked;
    if (level != 1)
      options = {
          .order = order_at(level), .max_step = asked.max_step, .tolerance = asked.tolerance};
    if (query.variation == Variation::kCoarserLaw) options.order += options.order == 2 ? 1 : -1;
    if (query.smooths() && options.order < kLeastSmoothingOrder)
      options.order = kLeastSmoothingOrder + (asked.order == kLeastSmoothingOrder ? 1 : 0);

    const MomentPlan& plan = moment_plan(call().trace, options, query.smooths());
    MomentJob job{&plan, filter_settings(plan, options)};
    // Only shorter substeps tell of the error at a kink.
    if (level == 0 && plan.has_kinks) job.settings.steps.share = 0.25;
    if (query.variation == Variation::kHalvedSubsteps) job.settings.steps.share = 0.5;
    job.settings.regresses = query.smooths();
    // Reweighted nodes serve the next step as they are: only the caller could want their moments.
    UpdateSettings& update = job.settings.update;
    update.needs_moments = update.kind != Update::kNodes || !update.reuse_nodes ||
                           query.outputs.distributions || query.carried != nullptr;
    return job;
  }

  FilterResult in_one_pass(const MomentJob& job, Launch::Sizes sizes, const Runs& runs,
                           Query query) const {
    const Shape& shape = job.plan->shape;
    if (query.smooths()) query.outputs = {true, true, false, true};
    Launch launch(call(), runs, query, sizes);
    std::vector regressions(query.smooths() ? runs.rows() * shape.regression_size() : 0, kMissing);
    if (!regressions.empty()) launch.batch.regressions = regressions.data();
    launch.run(job);
    FilterResult result = launch.take_result(name(), shape.order);
    if (query.smooths()) {
      undo_regressions(shape, runs, launch.laws(), regressions, call().options.execution.threads,
                       result);
    } else {
      result.distributions = laws_from(*job.plan, launch.laws());
    }
    return result;
  }

  /// Whatever the level, they have the moments of the order that was asked for.
  std::vector<Distribution> laws_from(const MomentPlan& plan,
                                      std::span<const double> stored) const {
    const Shape shape = shape_of(info().states, std::min(plan.shape.order, call().options.order));
    return stored_distributions(shape, plan.walls, stored, plan.shape.law_size());
  }

  KnownError share_beyond_walls(const RunView& view) const {
    const std::size_t d = info().states;
    KnownError worst;
    for (std::size_t k = 0; k < view.rows_done() && call().trace.has_ranges(); ++k) {
      for (std::size_t i = 0, at = (view.first_row + k) * d; i < d; ++i, ++at) {
        const double mean = view.result.means[at];
        const double room = std::min(mean - info().ranges[i].lower, info().ranges[i].upper - mean);
        const double deviation = std::sqrt(view.result.covariances[at * d + i]);
        const double share = room < kInfinity && deviation > 0 ? normal_cdf(-room / deviation) : 0;
        if (share > worst.size) worst = {share, k};
      }
    }
    return worst;
  }

  /// The two sides of a difference make the same discrete choices.
  Values paired_values(int level) {
    return [this, level](const Runs& runs) {
      MomentJob job = job_at(level, {});
      job.settings.paired = true;
      Launch launch(call(), runs);
      launch.run(job);
      return launch.take_result(name(), order_at(level)).runs;
    };
  }

  Likelihoods by_dual_numbers(const Runs& runs, int level, std::span<const int> by) {
    Likelihoods found{.runs = std::vector<RunSummary>(runs.count()),
                      .gradients = std::vector<double>(runs.count() * by.size()),
                      .rough = std::vector<bool>(runs.count())};
    for (std::size_t done = 0; done < by.size(); done += kMaxDerivatives) {
      Launch launch(call(), runs);
      const int count = launch.batch.derivatives = std::min<int>(by.size() - done, kMaxDerivatives);
      std::copy_n(by.begin() + done, count, launch.batch.by.begin());
      launch.run(job_at(level, {}));
      const FilterResult result = launch.take_result(name(), order_at(level));
      for (std::size_t k = 0; k < runs.count(); ++k) {
        if (done == 0 || !result.runs[k].ok()) found.runs[k] = result.runs[k];
        for (int j = 0; j < count; ++j)
          found.gradients[k * by.size() + done + j] = launch.derivative(k, j);
      }
    }
    return found;
  }

  // With several states eigenvalues repeat, even for a Gaussian, and eigenvectors have no
  // derivatives. The rule that they make is still smooth, so each run is joined by pairs of runs
  // either side of it.
  //
  // Clipping a ragged mixture can magnify a change from row to row, until it is noise of a few
  // hundredths in the likelihood. A close difference then measures only that noise. It shows as a
  // bulge that the curvature over a wide step does not explain, and that step's slope serves
  // instead.
  Likelihoods by_differences(const Runs& runs, int level, std::span<const int> by) {
    constexpr double kWide = 3e-2;          // About a standard error, with a thousand rows.
    constexpr double kSuspectBulge = 3e-6;  // Over the close step, it would spoil a slope by 0.3.
    Differences close = differences(paired_values(level), info(), runs, by, kCloseStep);
    std::vector<std::size_t> suspects;
    for (std::size_t k = 0; k < runs.count(); ++k) {
      const std::span bulges(close.bulges.data() + k * by.size(), by.size());
      if (close.runs[k].ok() && std::ranges::max(bulges) > kSuspectBulge) suspects.push_back(k);
    }
    const Differences wide =
        differences(paired_values(level), info(), runs.subset(suspects), by, kWide);
    std::vector<bool> are_rough(runs.count());
    for (std::size_t i = 0; i < suspects.size(); ++i) {
      const std::size_t own = suspects[i] * by.size();
      bool rough = false;
      for (std::size_t j = 0; j < by.size() && wide.runs[i].ok(); ++j) {
        const double explained = 10 * square(kCloseStep / kWide) * wide.bulges[i * by.size() + j];
        rough = rough || close.bulges[own + j] > kSuspectBulge + explained;
      }
      if (rough) std::copy_n(&wide.slopes[i * by.size()], by.size(), &close.slopes[own]);
      are_rough[suspects[i]] = rough || !wide.runs[i].ok();
    }
    return {.runs = std::move(close.runs),
            .gradients = std::move(close.slopes),
            .rough = std::move(are_rough)};
  }
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kMoments>(const Call& call) {
  return std::make_unique<MomentMethod>(call);
}

}  // namespace momenta::detail
