#include "momenta/study.hpp"

#include <omp.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "momenta/filter.hpp"
#include "momenta/fit.hpp"
#include "momenta/simulate.hpp"
#include "momenta/smooth.hpp"
#include "src/backends/simulation_job.hpp"
#include "src/inference/relay.hpp"
#include "src/inference/study_runner.hpp"
#include "src/methods/choice.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// What is kept of one run. A pair for each free parameter follows: its error and standard error.
enum RecordEntry {
  kRunStatus,
  kRepaired,
  kCoarse,
  kSharp,
  kTail,
  kInaccurate,
  kSplit,
  kAbsError,
  kSmoothedError,
  kRunLikelihood,
  kFitted,
  kRough,
  kEstimates
};

template <class Work>
auto timed(double& seconds, Work work) {
  const auto start = std::chrono::steady_clock::now();
  auto result = work();
  seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

/// Welford's update.
void add_to_average(StudyTotals& totals, const std::string& name, double value) {
  const double count = ++totals[name + ".count"];
  double& mean = totals[name + ".mean"];
  const double change = value - mean;
  mean += change / count;
  totals[name + ".squares"] += change * (value - mean);
}

Average average(StudyTotals& totals, const std::string& name) {
  const double count = totals[name + ".count"];
  const double spread = count > 1 ? std::sqrt(totals[name + ".squares"] / (count - 1)) : kMissing;
  return {count > 0 ? totals[name + ".mean"] : kMissing, spread, spread / std::sqrt(count)};
}

class Study {
 public:
  Study(const Model& model, const StudyOptions& options, const Parameters& parameters,
        StudyTotals totals)
      : model_(model),
        options_(options),
        truth_(model, parameters, options.runs),
        start_(model, options.start, 1),
        backend_(options.filter.execution.backend),
        steps_(rows_of_a_run(model.info(), options)),
        totals_(std::move(totals)) {
    if (options.runs == 0) refuse("runs is 0: it must be at least 1");
    checked(model.info(), options.filter);
    if (options.fit) free_ = free_parameters(model, options.free);
  }

  std::size_t done() { return count("runs"); }
  const StudyTotals& totals() const { return totals_; }

  /// Enough runs to keep every core or a GPU busy, and few enough to stay small and report often.
  std::size_t chunk_runs() const {
    const ModelInfo& info = model_.info();
    const std::size_t run_bytes =
        steps_ * sizeof(double) * (1 + 2 * info.states + info.observations + info.inputs);
    if (backend_ == Backend::kCuda)
      return std::clamp<std::size_t>((2UL << 30) / run_bytes, 1, 1 << 17);
    const int threads = options_.filter.execution.threads;
    const std::size_t round = std::size_t{8} * (threads > 0 ? threads : omp_get_max_threads());
    return round * std::clamp<std::size_t>((32UL << 20) / run_bytes / round, 1, 32);
  }

  /// `begin_stage` is told what share of these runs' work will be done when a stage ends.
  std::vector<double> records(std::size_t first, std::size_t runs, const auto& begin_stage) {
    const double filtered_share = options_.fit ? 0.05 : options_.smooth ? 0.2 : 1;
    begin_stage(0.2 * filtered_share);
    Parameters truth;
    for (std::size_t run = first; run < first + runs; ++run)
      truth.insert(truth.end(), truth_.of(run).begin(), truth_.of(run).end());
    const Simulation paths = timed(totals_["simulation_seconds"], [&] {
      return simulate(model_,
                      {.runs = runs,
                       .steps = options_.steps,
                       .dt = options_.dt,
                       .t0 = options_.filter.t0,
                       .seed = options_.seed,
                       .first_run = first,
                       .inputs = options_.inputs,
                       .execution = options_.filter.execution,
                       .times = options_.times},
                      truth);
    });
    begin_stage(filtered_share);
    const FilterResult filtered = timed(totals_["filter_seconds"], [&] {
      return filter(model_, paths.data, truth, options_.filter,
                    {.covariances = false, .log_likelihoods = false});
    });
    std::vector<double> all(runs * record_size());
    for (std::size_t run = 0; run < runs; ++run) {
      double* record = &all[run * record_size()];
      const RunSummary& summary = filtered.runs[run];
      record[kRunStatus] = static_cast<double>(
          paths.statuses[run] == Status::kOk ? summary.status : paths.statuses[run]);
      record[kRepaired] = summary.lowest_order < filtered.order ? 1 : 0;
      record[kCoarse] = summary.coarse ? 1 : 0;
      record[kSharp] = summary.sharp_rows > 0 ? 1 : 0;
      record[kTail] = summary.tail_rows > 0 ? 1 : 0;
      record[kInaccurate] = summary.inaccurate ? 1 : 0;
      record[kSplit] = summary.most_pieces > 1 ? 1 : 0;
      record[kRunLikelihood] = summary.log_likelihood;
      record[kAbsError] = abs_error(paths, filtered, run);
    }
    if (options_.smooth) {
      begin_stage(options_.fit ? 0.2 : 1);
      record_smoothing(paths, truth, all);
    }
    begin_stage(1);
    if (options_.fit && runs > 0) record_fits(paths.data, truth, all);
    return all;
  }

  void add(const std::vector<double>& records) {
    constexpr double kNormalQuantile = 1.959963984540054;  // Of 0.975.
    for (const double* record = records.data(); record != records.data() + records.size();
         record += record_size()) {
      ++totals_["runs"];
      ++totals_[words("status.", record[kRunStatus])];
      if (static_cast<Status>(record[kRunStatus]) != Status::kOk) continue;
      totals_["repaired"] += record[kRepaired];
      totals_["coarse"] += record[kCoarse];
      totals_["fits_rough"] += record[kRough];
      totals_["sharp"] += record[kSharp];
      totals_["tail"] += record[kTail];
      totals_["inaccurate"] += record[kInaccurate];
      totals_["split"] += record[kSplit];
      add_to_average(totals_, "abs_error", record[kAbsError]);
      if (options_.smooth) add_to_average(totals_, "smoothed_abs_error", record[kSmoothedError]);
      add_to_average(totals_, "log_likelihood", record[kRunLikelihood]);
      if (options_.fit && record[kFitted] == 0) ++totals_["fits_failed"];
      for (std::size_t j = 0; j < free_.size() && record[kFitted] != 0; ++j) {
        const double error = record[kEstimates + 2 * j];
        const double std_error = record[kEstimates + 2 * j + 1];
        add_to_average(totals_, words("error.", j), error);
        if (std::isnan(std_error)) continue;
        add_to_average(totals_, words("covered.", j),
                       std::abs(error) <= kNormalQuantile * std_error ? 1 : 0);
      }
    }
  }

  StudyResult result() {
    StudyResult summary{.backend = backend_,
                        .runs = done(),
                        .steps = steps_,
                        .failures = {},
                        .repaired = count("repaired"),
                        .coarse = count("coarse"),
                        .sharp = count("sharp"),
                        .tail = count("tail"),
                        .abs_error = average(totals_, "abs_error"),
                        .log_likelihood = average(totals_, "log_likelihood"),
                        .fits_failed = count("fits_failed"),
                        .fits_rough = count("fits_rough"),
                        .estimators = {},
                        .simulation_seconds = totals_["simulation_seconds"],
                        .filter_seconds = totals_["filter_seconds"],
                        .fit_seconds = totals_["fit_seconds"],
                        .inaccurate = count("inaccurate"),
                        .split = count("split"),
                        .smoothed_abs_error = average(totals_, "smoothed_abs_error"),
                        .smooth_seconds = totals_["smooth_seconds"]};
    for (int status = int(Status::kOk) + 1; status <= int(Status::kUnderflow); ++status) {
      const std::size_t failed = count(words("status.", status));
      if (failed > 0) summary.failed += summary.failures[Status(status)] = failed;
    }
    for (std::size_t j = 0; j < free_.size(); ++j) {
      summary.estimators.push_back(
          {std::string(model_.info().parameters[free_[j]].name),
           average(totals_, words("error.", j)), average(totals_, words("covered.", j)).mean,
           count(words("error.", j, ".count")) - count(words("covered.", j, ".count"))});
    }
    return summary;
  }

 private:
  std::size_t record_size() const { return kEstimates + 2 * free_.size(); }
  std::size_t count(const std::string& name) { return static_cast<std::size_t>(totals_[name]); }

  double abs_error(const Simulation& paths, const FilterResult& found, std::size_t run) const {
    const std::size_t values = steps_ * model_.info().states;
    double error = 0;
    for (std::size_t at = run * values; at < (run + 1) * values; ++at) {
      const double miss = paths.states[at] - found.means[at];
      error += std::abs(model_.info().ranges[at % model_.info().states].is_circle ? wrapped(miss)
                                                                                  : miss);
    }
    return error / static_cast<double>(steps_);
  }

  void record_smoothing(const Simulation& paths, const Parameters& truth,
                        std::vector<double>& all) {
    const FilterResult smoothed = timed(totals_["smooth_seconds"], [&] {
      return smooth(model_, paths.data, truth, options_.filter,
                    {.covariances = false, .log_likelihoods = false});
    });
    for (std::size_t run = 0; run < smoothed.runs.size(); ++run) {
      double* record = &all[run * record_size()];
      if (paths.statuses[run] == Status::kOk)
        record[kRunStatus] = static_cast<double>(smoothed.runs[run].status);
      record[kInaccurate] = smoothed.runs[run].inaccurate ? 1 : 0;
      record[kSmoothedError] = abs_error(paths, smoothed, run);
    }
  }

  void record_fits(const Data& data, const Parameters& truth, std::vector<double>& all) {
    Parameters start = truth;
    for (std::size_t run = 0; run < data.runs() && !options_.start.empty(); ++run) {
      for (const int index : free_) start[run * truth_.size + index] = start_.values[index];
    }
    const FitResult fitted = timed(totals_["fit_seconds"], [&] {
      return fit(model_, data, start, {.free = options_.free, .filter = options_.filter});
    });
    for (std::size_t run = 0; run < data.runs(); ++run) {
      double* record = &all[run * record_size()];
      record[kFitted] = fitted.fits[run].converged ? 1 : 0;
      record[kRough] = fitted.fits[run].rough ? 1 : 0;
      for (std::size_t j = 0; j < free_.size(); ++j) {
        const Estimate& estimate = fitted.fits[run].estimates[j];
        record[kEstimates + 2 * j] = estimate.value - truth[run * truth_.size + free_[j]];
        record[kEstimates + 2 * j + 1] = estimate.std_error;
      }
    }
  }

  const Model& model_;
  const StudyOptions& options_;
  ParameterSets truth_;
  ParameterSets start_;
  Backend backend_;
  std::size_t steps_;
  std::vector<int> free_;
  StudyTotals totals_;
};

}  // namespace

Execution study_execution(const Model& model, const StudyOptions& options, int ranks) {
  const auto steps = static_cast<double>(rows_of_a_run(model.info(), options));
  return execution_for(model, options.filter,
                       {options.runs / ranks, steps * (options.fit ? kPassesOfAFit : 1)});
}

StudyResult run_study(const Model& model, const StudyOptions& options, const Parameters& parameters,
                      const StudyHooks& hooks) {
  Relay relay(options.filter.execution);
  StudyOptions relayed = options;
  relayed.filter = relay.relayed(options.filter);
  relayed.filter.execution = study_execution(model, relayed, hooks.ranks);
  Study study(model, relayed, parameters, hooks.resume);
  const auto gather = [&](const std::vector<double>& own) {
    return hooks.ranks == 1 ? own : hooks.gather(own);
  };
  const auto chunk = static_cast<std::size_t>(gather({static_cast<double>(study.chunk_runs())})[0]);
  auto done = static_cast<std::size_t>(gather({static_cast<double>(study.done())})[0]);
  while (done < options.runs) {
    const std::size_t runs = std::min(chunk * hooks.ranks, options.runs - done);
    const std::size_t begin = runs * hooks.rank / hooks.ranks;
    const std::size_t end = runs * (hooks.rank + 1) / hooks.ranks;
    study.add(gather(study.records(done + begin, end - begin, [&](double share) {
      relay.aim((double(done) + share * double(runs)) / double(options.runs));
    })));
    done += runs;
    if (hooks.after_chunk) hooks.after_chunk(study.totals());
    if (options.progress) options.progress(done);
  }
  relay.finish();
  return study.result();
}

}  // namespace detail

StudyResult study(const Model& model, const StudyOptions& options, const Parameters& parameters) {
  return detail::run_study(model, options, parameters, {});
}

}  // namespace momenta
