// Runs take a thread each, and a lone one takes them all.
#include "src/methods/pieces/cpu_executor.hpp"
#include "src/methods/pieces/job.hpp"
#include "src/methods/pieces/paths.hpp"
#include "src/methods/pieces/schedule.hpp"

namespace momenta::detail {

template <>
void run_on_cpu(const PieceJob& job, const Execution& execution) {
  const Batch& batch = job.batch;
  std::vector<Program> views;
  const pieces::PieceModel model = job.plan->view(kInPlace, views);
  const int team = team_for(batch.runs, execution.threads);
  const bool is_alone = batch.runs == 1 && omp_in_parallel() == 0;
  const int helpers = is_alone ? team_for(omp_get_num_procs(), execution.threads) : 1;
  Watch watch(execution.progress, std::reduce(batch.row_count, batch.row_count + batch.runs));
  std::vector<pieces::CpuPieces> executors;
  executors.reserve(team);
  for (int thread = 0; thread < team; ++thread)
    executors.emplace_back(model, job.settings, batch, helpers, watch);
  const auto filter = [&](std::size_t run, int thread) {
    pieces::CpuPieces& executor = executors[thread];
    executor.work.first_run = run;
    pieces::Schedule schedule(executor, executor.work);
    if (job.tracer == nullptr) return schedule(batch.row_count[run]);
    if (!schedule.filter(batch.row_count[run])) return;
    executor.each(pieces::kLive,
                  [&](const auto& own) { job.tracer->begin(own.law(), own.course.count); });
    schedule.go_back([&](const pieces::Record& deed) { job.tracer->undo(deed); });
  };
  if (!is_alone) return in_parallel(batch.runs, team, watch, filter);
  filter(0, 0);  // Threads that a nested region starts would end with it, at every stage.
  watch.finish();
}

}  // namespace momenta::detail
