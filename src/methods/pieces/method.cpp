// The method `pieces`. levels.hpp says what a level sets.
#include "src/methods/method.hpp"

#include <algorithm>
#include <functional>

#include "kernels/pieces/workspace.hpp"
#include "src/methods/launch.hpp"
#include "src/methods/pieces/chord_slopes.hpp"
#include "src/methods/pieces/job.hpp"
#include "src/methods/pieces/levels.hpp"
#include "src/methods/pieces/paths.hpp"
#include "src/methods/pieces/piece_law.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

class PieceMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;
  using FilterMethod::obstacle;

  Method name() const override { return Method::kPieces; }

  std::string obstacle() const override {
    if (info().states > kMaxPieceStates) return too_many_states(info(), kMaxPieceStates);
    if (call().trace.is_given_by_moments)
      return "a piece would lose the higher moments of a law that is given by its moments or "
             "cumulants";
    if (call().trace.is_shaped) return words("the model has ", kShapedState);
    if (call().trace.has_curved_exact_sensor())
      return "the model has an observation with no noise that is not linear";
    if (!is_default_filter(call().options)) return kOnlyDefaultFilter;
    if (call().options.max_pieces == 1 && !plan().is_gaussian)
      return "max-pieces is 1, which serves only a linear Gaussian model";
    return {};
  }

  Traits traits() const override {
    const bool is_gaussian = plan().is_gaussian;
    return {.smoothness = is_gaussian ? Smoothness::kDifferenced : Smoothness::kJittery,
            .has_levels = !is_gaussian,
            .is_cheap = false,
            .fits_rows = true,
            .has_dear_levels = true};
  }

  /// A level has a third of the error of the one below, or less. It has about half in a tail, at a
  /// kink of a diffusion, and with so many states that no K that can be afforded tiles the law. A
  /// jump in the drift makes a layer thinner than the pieces, and leaves four fifths.
  ErrorShares error_shares(int level) const override {
    const double unit = pieces::shortfall_at(plan(), call().options, level);
    if (plan().continuity == pieces::Continuity::kJumps) return {4 * unit, unit};
    if (plan().continuity == pieces::Continuity::kKinks || plan().is_heavy ||
        info().states > kMaxStates)
      return {unit, unit};
    return {0.5 * unit, 0.5 * unit, unit};
  }

  bool is_guarded() const override { return info().states > 1; }

  int top_level() const override { return pieces::top_level(plan(), call().options); }

  bool may_gain(const RunSummary& /*summary*/, double /*miss*/) const override { return true; }

  /// The coarsest levels can fail for want of pieces.
  bool is_conclusive(Status /*cause*/, int level, bool level_below_agrees) const override {
    return level >= 2 && level_below_agrees;
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    if (query.variation == Variation::kCoarserLaw) --level;
    const Pass first{level, plan().is_heavy};
    // A likelihood does not rest on the tail that a variance does.
    const bool minds_spreads =
        plan().shape.logarithms.any() && (query.outputs.covariances || query.uses_laws());
    const std::vector<double> resumed = minds_spreads ? carried_by(query) : std::vector<double>();
    FilterResult result = minding_tails(runs, first, query);
    if (minds_spreads) {
      go_again(
          runs, query, resumed, result, [](const RunSummary& run) { return run.sharp_rows > 0; },
          [](const pieces::Habits& habits) { return habits.has_logarithms == 0; },
          [&](const Runs& some, const Query& own) {
            return minding_tails(some, {level, first.keeps_tails, false}, own);
          });
    }
    for (RunSummary& summary : result.runs) summary.sharp_rows = 0;
    return result;
  }

  /// A run that went on from an earlier call cannot go again in another way, and is `coarse`.
  KnownError known_error(const RunView& fine, const RunView& coarse) const override {
    return {flag(fine.summary().coarse || coarse.summary().coarse), 0};
  }

  Distribution carried_law(int /*level*/, std::span<const double> carried) const override {
    const bool is_charted = pieces::carried_habits(info().states, carried).has_logarithms > 0;
    return pieces::stored_pieces(call().options.order, plan().walls, carried.data(),
                                 is_charted ? plan().shape.logarithms : pieces::Logarithms{});
  }

  Likelihoods differentiate(const Runs& runs, int level, std::span<const int> by) override {
    ChordSlopes::Found found = chords_(values_at(level), runs, by, wanted_bulge());
    return {.runs = std::move(found.runs),
            .gradients = std::move(found.slopes),
            .rough = std::vector<bool>(runs.count())};
  }

  /// Against chords of a third of the length.
  std::vector<GradientCheck> check_gradient(const Runs& runs, int level,
                                            std::span<const int> by) override {
    const double bulge = wanted_bulge();
    const ChordSlopes::Found usual = chords_(values_at(level), runs, by, bulge);
    const ChordSlopes::Found near = ChordSlopes(info())(values_at(level), runs, by, bulge / 9);
    std::vector<GradientCheck> checks(usual.slopes.size());
    for (std::size_t at = 0; at < checks.size(); ++at)
      checks[at] = {
          usual.slopes[at], near.slopes[at],
          0.05 * std::abs(near.slopes[at]) + 0.2 * std::max(bulge, 1e-4) / near.spans[at]};
    return checks;
  }

  std::vector<double> draw_paths(const Runs& run, int level, std::size_t count,
                                 RandomStream& random) override {
    const auto engine = make_cpu_engine(call().options.execution);
    const Call on_host{call().trace, call().options, *engine};
    const bool keeps_tails = plan().is_heavy || values(run, level)[0].tail_rows > 0;
    pieces::PathTracer tracer(plan().charted_walls, plan().shape.logarithms, run.rows(), count,
                              random);
    PieceJob job{.plan = &plan(true),
                 .settings = piece_settings(plan(), call().options, level, keeps_tails),
                 .tracer = &tracer};
    ready_to_smooth(plan(), job.settings);
    Launch(on_host, run).run(job);
    return tracer.take();
  }

 private:
  static constexpr int kStepsOfPatience = 500;

  struct Pass {
    int level;
    bool keeps_tails;
    bool takes_logarithms = true;
  };

  const pieces::PiecePlan& plan(bool smooths = false) const {
    return pieces::piece_plan(call().trace, smooths);
  }

  static std::vector<double> carried_by(const Query& query) {
    return query.carried != nullptr ? *query.carried : std::vector<double>();
  }

  /// Runs that the rows draw into their tails go again, with those kept.
  FilterResult minding_tails(const Runs& runs, const Pass& pass, const Query& query) {
    // Far from the data's parameters every run is drawn into its tails, at up to 100 times the
    // cost.
    if (pass.keeps_tails || query.only_guides) return in_one_pass(runs, pass, query);
    const std::vector<double> resumed = carried_by(query);
    FilterResult result = in_one_pass(runs, pass, query);
    go_again(
        runs, query, resumed, result, [](const RunSummary& run) { return run.tail_rows > 0; },
        [](const pieces::Habits& habits) { return habits.keeps_tails > 0; },
        [&](const Runs& some, const Query& own) {
          return in_one_pass(some, {pass.level, true, pass.takes_logarithms}, own);
        });
    return result;
  }

  /// Filters in another way the runs that need it, or that went that way in an earlier call.
  void go_again(const Runs& runs, Query query, std::span<const double> resumed,
                FilterResult& result, bool (*needs)(const RunSummary&),
                bool (*went)(const pieces::Habits&),
                const std::function<FilterResult(const Runs&, const Query&)>& filter) const {
    const std::size_t share =
        query.carried != nullptr && runs.count() > 0 ? query.carried->size() / runs.count() : 0;
    std::vector<std::size_t> chosen;
    std::vector<double> carried;
    for (std::size_t run = 0; run < runs.count(); ++run) {
      const auto own = resumed.empty() ? resumed : resumed.subspan(run * share, share);
      RunSummary& summary = result.runs[run];
      summary.coarse = summary.coarse || needs(summary);
      if (own.empty() ? !needs(summary) : !went(pieces::carried_habits(info().states, own)))
        continue;
      chosen.push_back(run);
      carried.insert(carried.end(), own.begin(), own.end());
    }
    if (chosen.empty()) return;
    std::vector<double>* const all_carried = query.carried;
    if (all_carried != nullptr) query.carried = &carried;
    const Runs again = runs.subset(chosen);
    const FilterResult found = filter(again, query);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      result.runs[chosen[k]] = found.runs[k];
      RunView(found, again, k).copy_rows(result, runs.offsets()[chosen[k]]);
      if (all_carried != nullptr)
        std::copy_n(&carried[k * share], share, &(*all_carried)[chosen[k] * share]);
    }
  }

  FilterResult in_one_pass(const Runs& runs, const Pass& pass, const Query& query) {
    PieceJob job{&pieces::piece_plan(call().trace, query.smooths(), pass.takes_logarithms),
                 piece_settings(plan(), call().options, pass.level, pass.keeps_tails)};
    if (query.smooths()) ready_to_smooth(plan(), job.settings);
    if (query.may_give_up) job.settings.most_steps = kStepsOfPatience;
    if (query.variation == Variation::kHalvedSubsteps) job.settings.step_share = 0.5;
    const std::size_t law_size = job.settings.law_size(info().states);
    Launch launch(call(), runs, query, {law_size, carried_size(job.settings, info().states)});
    launch.run(job);
    FilterResult result = launch.take_result(name(), call().options.order);
    if (plan().is_gaussian) {  // Its one piece has the true tails.
      for (RunSummary& summary : result.runs) summary.tail_rows = 0;
    }
    for (std::size_t at = 0; at < launch.laws().size(); at += law_size)
      result.distributions.push_back(
          pieces::stored_pieces(call().options.order, plan().walls, &launch.laws()[at]));
    return result;
  }

  Values values_at(int level) {
    return [this, level](const Runs& runs) { return values(runs, level); };
  }

  /// Well above the noise, which is a fraction of the tolerance, or else rounding.
  double wanted_bulge() const {
    return plan().is_gaussian ? 1e-6 : std::clamp(10 * call().options.tolerance, 1e-3, 0.3);
  }

  ChordSlopes chords_{info()};
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kPieces>(const Call& call) {
  return std::make_unique<PieceMethod>(call);
}

}  // namespace momenta::detail
