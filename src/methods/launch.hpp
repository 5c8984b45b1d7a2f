// The arrays of one job: from Runs and a Query to the kernels' Batch, and back to a result.
#pragma once

#include "kernels/rows/batch.hpp"
#include "src/methods/method.hpp"

namespace momenta::detail {

class Launch {
 public:
  /// How many numbers a method stores for a law, and carries for a run.
  struct Sizes {
    std::size_t law = 0;
    std::size_t carried = 0;
  };

  /// The runs and the query's `carried` must outlive it.
  Launch(const Call& call, const Runs& runs, const Query& query, Sizes sizes);

  /// One that stores nothing for the rows.
  Launch(const Call& call, const Runs& runs)
      : Launch(call, runs, {.outputs = {false, false, false}}, Sizes{0, 0}) {}

  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;

  Batch batch;

  /// Gives the job this batch, and runs it.
  template <class Job>
  void run(Job job) {
    job.batch = batch;
    job.memory = memory_;
    if (batch.runs > 0) call_.engine.run(&job);
  }

  /// Each row's law as the kernels stored it, if distributions were asked for.
  std::span<const double> laws() const { return laws_; }

  double derivative(std::size_t run, int k) const {
    return summaries_[run * kSummarySize + kSlopes + k];
  }

  /// All but the distributions, of a filter of that order. It may be taken once.
  FilterResult take_result(Method method, int order);

 private:
  const Call& call_;
  Memory memory_;
  std::vector<double>* carried_;
  std::vector<std::size_t> first_rows_, row_counts_;
  std::vector<double> starts_, summaries_, laws_, carried_on_;
  FilterResult result_;
};

}  // namespace momenta::detail
