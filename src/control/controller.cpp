#include "src/control/controller.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {
namespace {

/// The rows of a run that have an observation after them.
std::size_t rows_with_a_future(const DataView& data, std::size_t run) {
  const std::size_t width = data.observations.size() / std::max<std::size_t>(data.times.size(), 1);
  const double* first = data.observations.data() + data.offsets[run] * width;
  std::size_t values = (data.offsets[run + 1] - data.offsets[run]) * width;
  while (values > 0 && std::isnan(first[values - 1])) --values;
  return values == 0 ? 0 : (values - 1) / width;
}

RunSummary joined(RunSummary filtered, const RunSummary& smoothed) {
  if (!filtered.ok()) return filtered;
  if (!smoothed.ok()) return smoothed;
  if (smoothed.error_estimate > filtered.error_estimate) {
    filtered.error_estimate = smoothed.error_estimate;
    filtered.worst_row = smoothed.worst_row;
  }
  filtered.unfinished = filtered.unfinished || smoothed.unfinished;
  filtered.inaccurate = filtered.inaccurate || smoothed.inaccurate;
  filtered.most_pieces = std::max(filtered.most_pieces, smoothed.most_pieces);
  filtered.method = smoothed.method;
  return filtered;
}

const DataView& checked_rows(const ModelInfo& info, const FilterOptions& options,
                             const DataView& data) {
  check_data(info, options, data, {});
  return data;
}

}  // namespace

BoundData::BoundData(const Trace& trace, const FilterOptions& options, Engine& engine,
                     const DataView& data)
    : fetched_(engine, data),
      on_host_(trace, checked_rows(trace.info, options, fetched_.view())),
      given_(trace.recalls.empty() ? data : on_host()) {}

Runs BoundData::all_runs(const ParameterSets& parameters) const {
  Runs runs(given_);
  for (std::size_t run = 0; run < given_.runs(); ++run) runs.add(run, parameters.of(run));
  return runs;
}

Controller::Controller(const Model& model, const FilterOptions& options, const BatchSize& size,
                       Goal goal)
    : model_(model),
      engine_(make_engine(execution_for(model, options, size))),
      call_{Trace::of(model_), checked(model_.info(), options), *engine_, goal},
      ladder_(model_.info(), call_.options, choose_methods(call_, options)) {}

/// What a method stores besides the caller's outputs is held for only some runs at a time.
template <class Answer>
Answers Controller::in_chunks(const Runs& runs, const Query& query, Answer answer) const {
  // About 100 MB on the CPU with four states, and as much as fills a GPU. A smoother stores many
  // times what a filter does, and a law in pieces thousands of times.
  const std::size_t states = model_.info().states;
  const std::size_t usual_rows = (backend() == Backend::kCpu ? 1 << 19 : 1 << 25) /
                                 (query.smooths() ? 16 : 1) / square((states + 3) / 4);
  const std::size_t most_rows = query.outputs.distributions ? 1 << 12 : usual_rows;
  const std::size_t least_runs =
      query.outputs.distributions ? 8 : 64;  // Whole tiles for all threads.
  const bool stores_more = ladder_.compares({}) || query.smooths() || query.outputs.distributions;
  if (!stores_more || runs.rows() <= most_rows || runs.count() <= least_runs) {
    Answers all = answer(runs);
    all.result.backend = backend();
    return all;
  }

  Answers all{blank_result(0, runs.rows(), states, query.outputs), {}};
  all.result.backend = backend();
  all.result.order = options().order;
  for (std::size_t first = 0; first < runs.count();) {
    Runs chunk(runs.data());
    for (std::size_t run = first;
         run < runs.count() && (chunk.rows() < most_rows || chunk.count() % least_runs != 0); ++run)
      chunk.add(runs.source(run), runs.parameters(run));
    const Answers part = answer(chunk);
    RunView(part.result, 0, 0, chunk.rows(), chunk.rows())
        .copy_rows(all.result, runs.offsets()[first]);
    all.result.runs.insert(all.result.runs.end(), part.result.runs.begin(), part.result.runs.end());
    all.rungs.insert(all.rungs.end(), part.rungs.begin(), part.rungs.end());
    first += chunk.count();
  }
  return all;
}

Answers Controller::filter(const Runs& runs, const Query& query) const {
  return in_chunks(runs, query, [&](const Runs& chunk) { return ladder_.answer(chunk, query); });
}

// A run is filtered first, for its log-likelihoods and its last laws, and then smoothed from the
// rung that the filter needed.
Answers Controller::smooth(const BoundData& data, const Runs& runs, const Outputs& outputs,
                           bool draws_paths) const {
  const Query query{.given = Evidence::kAllRows,
                    .outputs = outputs,
                    .stands_for_laws = draws_paths,
                    .draws_paths = draws_paths};
  ladder_.check(query);
  return in_chunks(runs, query, [&](const Runs& chunk) {
    Answers all = ladder_.answer(chunk, {.outputs = outputs, .is_heard = true});
    std::vector<std::optional<Rung>> starts(chunk.count());
    for (std::size_t run = 0; run < chunk.count(); ++run) {
      if (all.result.runs[run].ok()) starts[run] = all.rungs[run];
    }
    Query backward = query;
    backward.outputs.log_likelihoods = false;
    const auto [smoothed, rungs] = ladder_.answer(chunk, backward, starts);
    all.rungs = rungs;
    for (std::size_t run = 0; run < chunk.count(); ++run) {
      RunSummary& summary = all.result.runs[run];
      summary = joined(summary, smoothed.runs[run]);
      const std::size_t first = chunk.offsets()[run];
      const std::size_t rows =
          summary.ok() ? rows_with_a_future(data.on_host(), chunk.source(run)) : chunk.rows(run);
      if (summary.ok()) {
        RunView(smoothed, run, first, rows, chunk.rows()).copy_rows(all.result, first);
      } else {
        const FilterResult nothing = blank_result(1, rows, model_.info().states, backward.outputs);
        RunView(nothing, 0, 0, rows, rows).copy_rows(all.result, first);
      }
    }
    return all;
  });
}

}  // namespace momenta::detail
