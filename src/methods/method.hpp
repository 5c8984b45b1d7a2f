// A way of carrying the law of the state, as the rest of the library sees it.
//
// A method has *levels* of detail, from 0 up, and each tightens everything that can hold an error.
// It does what it is asked at one level, and knows nothing of tolerances being met: src/control
// compares levels, and chooses among them and among methods.
#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/simulate/stream.hpp"
#include "momenta/likelihood.hpp"
#include "src/backends/engine.hpp"
#include "src/methods/deadline.hpp"
#include "src/methods/runs.hpp"
#include "src/model/smoothness.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// A fit asks about the same rows again and again, and a pooled one gives all runs one set of
/// parameters. A stream gives one row at a time.
enum class Goal { kOnce, kStream, kFits, kPooledFit };

/// What the methods of one call share. It outlives them.
struct Call {
  const Trace& trace;
  FilterOptions options;  ///< Checked, with the defaults filled in.
  Engine& engine;
  Goal goal = Goal::kOnce;
  Deadline deadline{options.execution};

  bool is_fit() const { return goal == Goal::kFits || goal == Goal::kPooledFit; }
};

/// Data on the host: the caller's own, or a copy of what is on a device.
class HostRows {
 public:
  HostRows(Engine& engine, const DataView& data) : view_(data) {
    if (data.memory == Memory::kHost) return;
    view_ = fetched_ = {{data.offsets.begin(), data.offsets.end()},
                        engine.fetch(data.times),
                        engine.fetch(data.observations),
                        engine.fetch(data.inputs),
                        {data.starts.begin(), data.starts.end()}};
  }
  HostRows(const HostRows&) = delete;
  HostRows& operator=(const HostRows&) = delete;

  const DataView& view() const { return view_; }

 private:
  Data fetched_;
  DataView view_;
};

/// What the law at a row is conditioned on. With kEarlierRows, only the distributions are.
enum class Evidence { kEarlierRows, kRowsSoFar, kAllRows };

/// A change to one part of a level, by which estimate_error() tells the parts of an error apart.
enum class Variation { kNone, kCoarserLaw, kHalvedSubsteps };

struct Query {
  Evidence given = Evidence::kRowsSoFar;
  Outputs outputs{};
  Variation variation = Variation::kNone;

  /// If not null, each run goes on from its share of this, unless that is empty, and leaves
  /// there all that it would need to go on again.
  std::vector<double>* carried = nullptr;

  /// Whether the laws at this level will be used, though this query may not ask for them. Moments
  /// must then be theirs, and no better.
  bool stands_for_laws = false;

  /// Whether the next call is sure to start in a new row, so that a cheap method is to apply the
  /// last row's `after` in this one.
  bool has_more_rows = false;

  /// Whether it only guides a search, which will be checked where it ends. A dear guard may be left
  /// out, if the run's `tail_rows` then says so.
  bool only_guides = false;

  /// Whether a run that takes hundreds of times the usual work may fail instead, since the caller
  /// will ask again if it matters.
  bool may_give_up = false;

  /// The last to try, of a method whose levels are dear.
  int dearest_level = std::numeric_limits<int>::max();

  bool draws_paths = false;  ///< Whether the level that answers will be asked for those.
  bool is_heard = false;     ///< Whether its log-likelihoods go to the caller's BestSoFar.

  bool uses_laws() const { return stands_for_laws || outputs.distributions || carried != nullptr; }
  bool smooths() const { return given == Evidence::kAllRows; }
};

/// A level's error, over its distance from the one below.
struct ErrorShares {
  double law = 1;
  double likelihood = 1;
  double in_tails = 0;  ///< The least for the law of a run that has `tail_rows`.

  /// A state whose deviation has fallen below this share of its widest is measured in that share.
  double of_widest = 0;
};

/// What control needs to know of a method, for one model and one set of options.
struct Traits {
  Smoothness smoothness = Smoothness::kExact;
  bool has_levels = true;       ///< If not, all are the same, and have no error but rounding.
  bool may_err_unseen = false;  ///< The model has something that all of its levels may miss alike.
  bool can_estimate = true;     ///< Whether the model allows level 0.
  bool is_cheap = true;         ///< Whether filtering a long run twice beats holding its output.

  bool fits_rows = false;        ///< Whether a stream that has outgrown it may just start it again.
  bool has_dear_levels = false;  ///< Whether its last ones may take minutes for a short run.
};

/// An error that a method knows of, in posterior standard deviations.
struct KnownError {
  double size = 0;
  std::optional<std::size_t> row{};  ///< If it is known too.
};

class FilterMethod {
 public:
  explicit FilterMethod(const Call& call) : call_(call) {}
  virtual ~FilterMethod() = default;

  virtual Method name() const = 0;

  /// Why it does not take this model with these options, as a clause; or nothing if it does. The
  /// rest is asked only then.
  virtual std::string obstacle() const = 0;

  /// The same for one query. With `is_last`, no other method could take it instead.
  virtual std::string obstacle(const Query& /*query*/, bool /*is_last*/) const { return {}; }

  /// Whether its laws have the true form, so that no other method could do better.
  virtual bool is_exact() const { return false; }

  /// Whether it looks out for what two of its levels would miss alike.
  virtual bool is_guarded() const { return false; }

  /// Whether it is for so few models that a refusal need not speak of it. For those it takes the
  /// moment filter's place. It audits no other method.
  virtual bool is_specialist() const { return false; }

  /// Of a run and row at levels 0 and 1, for `auto` to choose a back end by. With none, it takes
  /// the CPU.
  virtual RowCost row_cost() const { return {}; }

  /// Unlike the above, this may compile the model.
  virtual Traits traits() const = 0;

  virtual ErrorShares error_shares(int /*level*/) const { return {}; }

  /// It is at least 1: level 0 is never an answer.
  virtual int top_level() const = 0;

  /// Filters or smooths. The summaries are of these rows alone, and have no estimate of the error.
  virtual FilterResult estimate(const Runs& runs, int level, const Query& query) = 0;

  /// How much of what so many runs carry is the first one's.
  virtual std::size_t carried_share(std::span<const double> rest, std::size_t runs) const {
    return rest.size() / runs;
  }

  /// The law of a run that carries this.
  virtual Distribution carried_law(int level, std::span<const double> carried) const = 0;

  /// The log-likelihoods, and their derivatives by the parameters `by`, of which there is at least
  /// one.
  virtual Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) = 0;

  /// Those derivatives, beside others from the values alone.
  virtual std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                                    std::span<const int> by);

  /// One that comparing the two levels would not show.
  virtual KnownError known_error(const RunView& /*fine*/, const RunView& /*coarse*/) const {
    return {};
  }

  /// Whether the next level is worth trying on a run that failed, or that missed the tolerance by
  /// this factor.
  virtual bool may_gain(const RunSummary& summary, double /*miss*/) const { return summary.ok(); }

  /// Whether a failure is the run's own, so that no level or method need be tried further.
  virtual bool is_conclusive(Status cause, int level, bool level_below_agrees) const = 0;

  /// The summaries alone. At level 0 they only guide.
  std::vector<RunSummary> values(const Runs& runs, int level) {
    return estimate(runs, level,
                    {.outputs = {false, false, false},
                     .only_guides = level == 0,
                     .may_give_up = level == 0})
        .runs;
  }

  /// The same at any level, but each run may borrow whatever the method had to find out for one
  /// that is near it, which is run lenders[k] of `anchors`.
  virtual std::vector<RunSummary> values_near(const Runs& runs, int level, const Runs& /*anchors*/,
                                              std::span<const std::size_t> /*lenders*/) {
    return estimate(runs, level, {.outputs = {false, false, false}, .may_give_up = true}).runs;
  }

  /// So many draws of a run's whole path given all its rows, as paths by rows by states; or none,
  /// if they fail. The data is on the host. It is asked only if it took a query that `draws_paths`.
  virtual std::vector<double> draw_paths(const Runs& /*run*/, int /*level*/, std::size_t /*count*/,
                                         RandomStream& /*random*/) {
    return {};
  }

  const Call& call() const { return call_; }

 protected:
  const ModelInfo& info() const { return call_.trace.info; }

 private:
  const Call& call_;
};

/// Each of kMethods specialises this. It must compile nothing, and refuse nothing.
template <Method>
std::unique_ptr<FilterMethod> make_method(const Call& call);

}  // namespace momenta::detail
