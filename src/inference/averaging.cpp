// Laws averaged over draws of the parameters. Their mixture has far too many parts to keep, so all
// but the states' moments come from a few points of each draw's law.
#include <algorithm>
#include <complex>

#include "momenta/more_laws.hpp"
#include "momenta/posterior.hpp"
#include "src/control/controller.hpp"
#include "src/inference/drawn_sets.hpp"
#include "src/inference/each_item.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/row_formulas.hpp"
#include "src/inference/weighted.hpp"
#include "src/methods/stored_law.hpp"
#include "src/program/report_plan.hpp"

namespace momenta {
namespace detail {
namespace {

/// The points of one quantity at one row. An angle's are taken within half a turn of their mean.
struct PointSummary {
  double mean, variance;
  std::vector<double> quantiles;

  PointSummary(std::span<const double> points, bool is_angle,
               std::span<const double> probabilities) {
    std::complex<double> resultant;
    for (const double x : points.first(is_angle ? points.size() : 0))
      resultant += std::polar(1.0, x);
    const double centre = std::arg(resultant);
    WeightedValues all;
    for (const double x : points) all.add(is_angle ? centre + wrapped(x - centre) : x, 1);
    mean = is_angle ? centre : all.mean();
    variance = all.variance() + square(all.mean() - mean);
    quantiles = all.quantiles(probabilities);
  }
};

/// One run.
class Averager {
 public:
  Averager(const Controller& controller, const BoundData& data, const DrawnSets& sets,
           const AveragingOptions& options, std::size_t run)
      : controller_(controller),
        trace_(Trace::of(controller.model())),
        plan_(report_plan(trace_)),
        data_(data),
        sets_(sets),
        options_(options),
        run_(run),
        first_row_(data.on_host().offsets[run]),
        rows_(data.on_host().offsets[run + 1] - first_row_),
        d_(trace_.info.states),
        reports_(trace_.state_reports.size()),
        observed_(options.predictions ? trace_.info.observations : 0),
        samples_states_(!options.probabilities.empty() || reports_ > 0 || trace_.has_circles()),
        points_(rows_ * (d_ + reports_ + observed_)),
        sums_(blank_result(1, rows_, d_, {})) {
    constexpr std::size_t kPoints = 1 << 15;      // They leave a 2.5% quantile good to 0.015 sd.
    constexpr std::size_t kMostValues = 1 << 25;  // 256 MB.
    const std::size_t wanted =
        std::min(kPoints, kMostValues / std::max<std::size_t>(points_.size(), 1));
    points_of_a_draw_ = wanted / sets.count(run) + 1;
    for (auto* own : {&sums_.means, &sums_.covariances, &sums_.log_likelihoods})
      std::ranges::fill(*own, 0.0);
  }

  /// The draws from `first` up to `end`.
  void add(std::size_t first, std::size_t end) {
    Runs runs(data_.given());
    for (std::size_t k = first; k < end; ++k) runs.add(run_, sets_.of(run_, k));
    const FilterResult smoothed =
        controller_.smooth(data_, runs, {.distributions = samples_states_}).result;
    const FilterResult predicted =
        observed_ > 0
            ? controller_.filter(runs, {Evidence::kEarlierRows, {false, false, true, true}}).result
            : FilterResult{};
    std::vector<std::size_t> kept;
    for (std::size_t k = 0; k < runs.count(); ++k) {
      const RunSummary& own =
          observed_ > 0 && !predicted.runs[k].ok() ? predicted.runs[k] : smoothed.runs[k];
      if (!own.ok()) {
        if (failures_++ == 0) failure_ = own;
        continue;
      }
      keep_worst(sums_.runs[0], own);
      if (observed_ > 0) keep_worst(worst_prediction_, predicted.runs[k]);
      add_moments(smoothed, k * rows_);
      kept.push_back(k);
    }
    each_item(rows_, controller_.options().execution, [&](std::size_t row) {
      RandomStream random(options_.seed, Purpose::kLaw, row * sets_.count(run_) + first);
      for (const std::size_t k : kept) {
        const Context<double> context =
            context_at(data_.on_host(), first_row_ + row, runs.parameters(k));
        if (samples_states_)
          add_states(row, smoothed.distributions[k * rows_ + row], context, random);
        if (observed_ > 0)
          add_observations(row, predicted.distributions[k * rows_ + row], context, random);
      }
    });
  }

  void write(AveragedResult& result, bool is_unfinished) const {
    constexpr std::size_t kDrawsForAFailure = 200;  // As much as sample() may lose.
    const bool fails = count_ == 0 || failures_ * kDrawsForAFailure > sets_.count(run_);
    result.failures.push_back(failures_);
    RunSummary& summary = result.states.runs[run_] = fails ? failure_ : sums_.runs[0];
    if (observed_ > 0) result.predictions.runs.push_back(fails ? failure_ : worst_prediction_);
    if (fails) return;
    summary.unfinished = summary.unfinished || is_unfinished;
    summary.log_likelihood =
        std::accumulate(sums_.log_likelihoods.begin(), sums_.log_likelihoods.end(), 0.0);
    RunView(sums_, 0, 0, rows_, rows_).copy_rows(result.states, first_row_);
    each_item(rows_, controller_.options().execution,
              [&](std::size_t row) { write_row(row, result); });
  }

 private:
  std::vector<double>* points_of(std::size_t row) {
    return &points_[row * (d_ + reports_ + observed_)];
  }

  /// Welford's update of the mixture: P = mean of P_k + covariance of the m_k.
  void add_moments(const FilterResult& found, std::size_t from) {
    const double share = 1 / static_cast<double>(++count_);
    std::vector<double> gap(d_);
    for (std::size_t row = 0; row < rows_; ++row, ++from) {
      sums_.log_likelihoods[row] +=
          share * (found.log_likelihoods[from] - sums_.log_likelihoods[row]);
      for (std::size_t i = 0; i < d_; ++i) {
        gap[i] = found.means[from * d_ + i] - sums_.means[row * d_ + i];
        if (trace_.info.ranges[i].is_circle) gap[i] = wrapped(gap[i]);
        sums_.means[row * d_ + i] += share * gap[i];
      }
      for (std::size_t n = 0; n < d_ * d_; ++n) {
        double& own = sums_.covariances[row * d_ * d_ + n];
        own += share * (found.covariances[from * d_ * d_ + n] - own +
                        (1 - share) * gap[n / d_] * gap[n % d_]);
      }
    }
  }

  void add_states(std::size_t row, const Distribution& law, const Context<double>& context,
                  RandomStream& random) {
    const std::vector<double> drawn = StoredLaw::of(law).sample(points_of_a_draw_, random);
    RowFormulas reports(plan_.values, plan_.layout, context);
    std::vector<double>* const own = points_of(row);
    for (std::size_t at = 0; at < drawn.size(); at += d_) {
      reports.at({&drawn[at], d_});
      for (std::size_t i = 0; i < d_ + reports_; ++i)
        own[i].push_back(i < d_ ? drawn[at + i] : reports[i - d_]);
    }
  }

  void add_observations(std::size_t row, const Distribution& law, const Context<double>& context,
                        RandomStream& random) {
    const std::vector<double> drawn = StoredLaw::of(law).sample(points_of_a_draw_, random);
    RowFormulas observation(plan_.observation, plan_.layout, context);
    std::vector<double>* const own = points_of(row) + d_ + reports_;
    for (std::size_t at = 0; at < drawn.size(); at += d_) {
      observation.drawn_at({&drawn[at], d_}, random);
      for (std::size_t k = 0; k < observed_; ++k) own[k].push_back(observation[k]);
    }
  }

  void write_row(std::size_t row, AveragedResult& result) const {
    const std::vector<double>* points = &points_[row * (d_ + reports_ + observed_)];
    const auto next = [&](bool is_angle, std::vector<double>& quantiles, std::size_t at) {
      PointSummary own(*points++, is_angle, options_.probabilities);
      std::ranges::copy(own.quantiles, quantiles.data() + at * own.quantiles.size());
      return own;
    };
    row += first_row_;
    for (std::size_t i = 0, at = row * d_; i < d_; ++i, ++at) {
      const PointSummary own = next(trace_.info.ranges[i].is_circle, result.quantiles, at);
      if (!trace_.info.ranges[i].is_circle) continue;
      result.states.means[at] = own.mean;
      result.states.covariances[at * d_ + i] = own.variance;
    }
    const auto write_to = [&](auto& all, std::size_t at, bool is_angle) {
      const PointSummary own = next(is_angle, all.quantiles, at);
      all.means[at] = own.mean;
      all.variances[at] = own.variance;
    };
    for (std::size_t k = 0; k < reports_; ++k) write_to(result.reports, row * reports_ + k, false);
    for (std::size_t k = 0; k < observed_; ++k)
      write_to(result.predictions, row * observed_ + k,
               trace_.kinds[k] == ObservationLaw::Kind::kAngle);
  }

  const Controller& controller_;
  const Trace& trace_;
  const ReportPlan& plan_;
  const BoundData& data_;
  const DrawnSets& sets_;
  const AveragingOptions& options_;
  std::size_t run_, first_row_, rows_, d_, reports_, observed_;
  bool samples_states_;
  std::size_t points_of_a_draw_;
  std::vector<std::vector<double>> points_;  ///< Rows by states, reports and observations.
  FilterResult sums_;
  std::size_t count_ = 0;
  std::size_t failures_ = 0;
  RunSummary failure_, worst_prediction_;
};

}  // namespace
}  // namespace detail

AveragedResult smooth_over(const Model& model, const DataView& data, const ParameterDraws& draws,
                           const Parameters& parameters, const AveragingOptions& options) {
  constexpr std::size_t kDrawsAtATime = 64;  // Whole tiles for all threads.
  constexpr std::size_t kRowsAtATime = 1 << 16;
  const ModelInfo& info = model.info();
  detail::check_probabilities(options.probabilities);
  if (options.predictions && detail::Trace::of(model).observation_sample.empty()) {
    detail::refuse("model '", info.name,
                   "' has no predictions over a posterior: its observation law cannot be sampled");
  }
  const detail::DrawnSets sets(model, draws, parameters, data.runs());
  detail::Relay relay(options.filter.execution);
  FilterOptions filter = relay.relayed(options.filter);
  filter.execution.best_so_far = nullptr;
  const detail::Controller controller(model, filter,
                                      {kDrawsAtATime, detail::size_of(data).rows, data.memory});
  const detail::BoundData bound = controller.bind(data);

  const std::size_t rows = data.times.size();
  const auto blank = [&](std::size_t each) { return std::vector(rows * each, kMissing); };
  const std::size_t levels = options.probabilities.size();
  const std::size_t reports = info.state_reports.size();
  const std::size_t observed = options.predictions ? info.observations : 0;
  AveragedResult result{detail::blank_result(data.runs(), rows, info.states, {}),
                        {},
                        blank(info.states * levels),
                        {blank(reports), blank(reports), blank(reports * levels)},
                        {blank(observed), blank(observed), blank(observed * levels)}};
  result.states.backend = controller.backend();
  result.states.order = controller.options().order;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    detail::Averager averager(controller, bound, sets, options, run);
    const std::size_t count = sets.count(run);
    const std::size_t most = std::clamp<std::size_t>(
        kRowsAtATime / (data.offsets[run + 1] - data.offsets[run] + 1), 1, kDrawsAtATime);
    std::size_t done = 0;
    while (done < count && (done == 0 || !controller.is_late())) {
      const std::size_t first = std::exchange(done, std::min(done + most, count));
      relay.aim((double(run) + double(done) / double(count)) / double(data.runs()), 0.3);
      averager.add(first, done);
    }
    averager.write(result, done < count);
  }
  relay.finish();
  return result;
}

}  // namespace momenta
