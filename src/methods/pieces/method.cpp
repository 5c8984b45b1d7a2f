// The method `pieces`. levels.hpp says what a level sets.
#include "src/methods/method.hpp"

#include <algorithm>

#include "src/methods/launch.hpp"
#include "src/methods/pieces/chord_slopes.hpp"
#include "src/methods/pieces/job.hpp"
#include "src/methods/pieces/levels.hpp"
#include "src/methods/pieces/piece_law.hpp"
#include "src/methods/validation.hpp"
#include "src/program/hermite_tables.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

class PieceMethod final : public FilterMethod {
 public:
  using FilterMethod::FilterMethod;
  using FilterMethod::obstacle;

  Method name() const override { return Method::kPieces; }

  std::string obstacle() const override {
    if (info().states > kMaxStates) return too_many_states(info(), kMaxStates);
    if (call().trace.is_given_by_moments)
      return "a piece would lose the higher moments of a law that is given by its moments or "
             "cumulants";
    if (call().trace.is_shaped) return words("the model has ", kShapedState);
    if (call().trace.has_curved_exact_sensor())
      return "the model has an observation with no noise that is not linear";
    if (!is_default_filter(call().options)) return kOnlyDefaultFilter;
    if (call().options.max_pieces == 1 && !plan().is_gaussian())
      return "max-pieces is 1, which serves only a linear Gaussian model";
    return {};
  }

  Traits traits() const override {
    const bool is_gaussian = plan().is_gaussian();
    return {.smoothness = is_gaussian ? Smoothness::kDifferenced : Smoothness::kJittery,
            .has_levels = !is_gaussian,
            .is_cheap = false,
            .error_share = 0.5};  // A level has a quarter of the error of the last, or less.
  }

  int top_level() const override {
    return plan().is_gaussian() ? 1 : detail::top_level(plan(), call().options);
  }

  bool may_gain(const RunSummary& /*summary*/, double /*miss*/) const override { return true; }

  /// The coarsest levels can fail for want of pieces.
  bool is_conclusive(Status /*cause*/, int level, bool level_below_agrees) const override {
    return level >= 2 && level_below_agrees;
  }

  FilterResult estimate(const Runs& runs, int level, const Query& query) override {
    if (query.variation == Variation::kCoarserLaw) --level;
    std::size_t most_rows = 0;
    for (std::size_t run = 0; run < runs.count(); ++run)
      most_rows = std::max(most_rows, runs.rows(run));
    PieceJob job{&plan(), query.smooths()
                              ? smoother_settings(plan(), call().options, level, most_rows)
                              : piece_settings(plan(), call().options, level)};
    if (query.variation == Variation::kHalvedSubsteps) job.settings.steps.share = 0.5;
    const std::size_t law_size = job.settings.law_size(info().states);
    Launch launch(call(), runs, query, {law_size, law_size});
    launch.run(job);
    FilterResult result = launch.take_result(name(), call().options.order);
    for (std::size_t at = 0; at < launch.laws().size(); at += law_size)
      result.distributions.push_back(carried_law(level, launch.laws().subspan(at, law_size)));
    return result;
  }

  Distribution carried_law(int /*level*/, std::span<const double> carried) const override {
    return stored_pieces(shape_of(info().states, call().options.order), plan().walls,
                         carried.data());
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

 private:
  const PiecePlan& plan() const { return piece_plan(call().trace); }

  Values values_at(int level) {
    return [this, level](const Runs& runs) { return values(runs, level); };
  }

  /// Well above the noise, which is a fraction of the tolerance, or else rounding.
  double wanted_bulge() const {
    return plan().is_gaussian() ? 1e-6 : std::clamp(10 * call().options.tolerance, 1e-3, 0.3);
  }

  ChordSlopes chords_{info()};
};

}  // namespace

template <>
std::unique_ptr<FilterMethod> make_method<Method::kPieces>(const Call& call) {
  return std::make_unique<PieceMethod>(call);
}

}  // namespace momenta::detail
