// What every entry point does: check the call, choose its methods, and take its runs up their
// ladder.
#pragma once

#include "src/control/ladder.hpp"
#include "src/control/recollection.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {

/// A call's data, checked, and with the model's recalls among its inputs. If it is on a device, the
/// host has a copy too.
class BoundData {
 public:
  /// The arrays must outlive it.
  BoundData(const Trace& trace, const FilterOptions& options, Engine& engine, const DataView& data);
  BoundData(const BoundData&) = delete;
  BoundData& operator=(const BoundData&) = delete;

  const DataView& given() const { return given_; }
  const DataView& on_host() const { return on_host_.view(); }

  Runs all_runs(const ParameterSets& parameters) const;

 private:
  HostRows fetched_;
  RecalledRows on_host_;
  DataView given_;
};

class Controller {
 public:
  Controller(const Model& model, const FilterOptions& options, const BatchSize& size,
             Goal goal = Goal::kOnce);
  Controller(const Controller&) = delete;
  Controller& operator=(const Controller&) = delete;

  const Model& model() const { return model_; }
  const FilterOptions& options() const { return call_.options; }
  const Ladder& ladder() const { return ladder_; }
  Backend backend() const { return engine_->backend(); }

  bool is_late() const { return call_.deadline.has_passed(); }

  /// For Relay::aim(), since the number of passes is not known.
  double bite() const { return ladder_.compares({}) ? 0.5 : 1; }

  BoundData bind(const DataView& data) const { return {call_.trace, options(), *engine_, data}; }

  /// The laws given the earlier rows, or those so far.
  Answers filter(const Runs& runs, const Query& query) const;

  /// `data` is what the runs are of. The rungs are the smoother's.
  Answers smooth(const BoundData& data, const Runs& runs, const Outputs& outputs,
                 bool draws_paths = false) const;

 private:
  template <class Answer>
  Answers in_chunks(const Runs& runs, const Query& query, Answer answer) const;

  Model model_;
  std::unique_ptr<Engine> engine_;
  Call call_;
  Ladder ladder_;
};

}  // namespace momenta::detail
