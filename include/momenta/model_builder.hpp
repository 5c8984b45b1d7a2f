// A Model from formulas, at run time. Model files and make_model() are fronts on this.
//
//   ModelBuilder builder("level");
//   const Expression q = builder.parameter(positive("q", 1));
//   const Expression x = builder.state("x");
//   builder.initial({x}, Normal(0.0, 4.0));
//   builder.diffusion(x, 0, {sqrt(q)});
//   builder.observe({"y"}, Normal(x, 0.5));
//   const Model model = builder.build();
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "momenta/detail/traced_laws.hpp"
#include "momenta/model.hpp"

namespace momenta {

namespace detail {

/// Writes the Probabilities of each component of y, given the state x.
using DistributionCallback =
    std::function<void(std::span<const double> x, const Context<double>&, std::span<const double> y,
                       std::span<Probabilities<double>>)>;

struct BuilderAccess;
struct ModelParts;

}  // namespace detail

/// Separate laws are independent, and a state with no equation is constant. A mistake throws
/// InvalidArgument. A builder's expressions are its own, and are not to be used after build().
class ModelBuilder {
 public:
  using States = std::vector<Expression>;  ///< As state() returned them.

  explicit ModelBuilder(std::string name = "model");
  ModelBuilder(ModelBuilder&& other) noexcept;
  ModelBuilder& operator=(ModelBuilder&& other) noexcept;
  ~ModelBuilder();

  // Of the states, the observations and the inputs, either all have names or none does. A name is
  // a column's, so it is neither `t` nor `run`.
  Expression parameter(const Parameter& parameter);
  Expression input(const std::string& name = {});
  Expression state(const std::string& name = {}, const Range& range = {});

  Expression time();      ///< As in Context.
  Expression interval();  ///< The dt of a transition.

  // An observation may be named here before observe() adds it.

  /// Whether the row has it. Only an `after` may ask.
  Condition seen(const std::string& observation);

  /// Its latest value on an earlier row of the run, or `otherwise` if there is none.
  Expression last(const std::string& observation, const Expression& otherwise);

  /// The law of some states at t0.
  template <class Law>
  void initial(const States& states, const Law& law) {
    add_initial(states, any_law(law));
  }

  /// Initial laws then see the inputs of the run's first row. Otherwise they see zeros.
  void let_initial_read_inputs();

  /// A continuous law, which is cut to the parameter's range. It may use earlier parameters.
  template <class Law>
  void prior(const Expression& parameter, const Law& law) {
    add_prior(parameter, detail::observation_law(law));
  }

  /// A quantity that follows the parameters into results, or if it uses more than those, the
  /// states.
  void report(const std::string& name, const Expression& value);

  /// d state = drift dt + Σ dispersion[k] dW_k, with the same noises for every state.
  void diffusion(const Expression& state, const Expression& drift,
                 const std::vector<Expression>& dispersion = {});

  /// The law of some states one unit of time later.
  template <class Law>
  void step(const States& states, const Law& law) {
    add_next(Dynamics::kDiscrete, states, any_law(law));
  }

  /// The law of some states an interval() later.
  template <class Law>
  void transition(const States& states, const Law& law) {
    add_next(Dynamics::kTransition, states, any_law(law));
  }

  /// Adds the law's components to the observation, with a name for each or with none. For
  /// residuals, a law of your own needs a `cdf` that takes an Expression.
  template <class Law>
  void observe(const std::vector<std::string>& names, const Law& law) {
    add_observation(names, detail::observation_law(law));
  }

  /// What the state becomes once a row, even a missing one, is scored and written. All act at once.
  void after(const Expression& state, const Expression& value);

  /// ModelInfo's text for people to read, and its default size of a simulated run. With 0, that is
  /// 100 steps of 0.1, or of 1 in discrete time.
  void describe(std::string equations, std::size_t steps = 0, double dt = 0);

  /// Leaves the builder empty, and of no further use.
  Model build();

 private:
  friend struct detail::BuilderAccess;

  template <class Law>
  static detail::AnyStateLaw any_law(const Law& law) {
    return [&law](detail::Variates& variates) { return detail::state_law(law, variates); };
  }

  detail::ModelParts& parts();
  void add_initial(const States& states, const detail::AnyStateLaw& law);
  void add_next(Dynamics dynamics, const States& states, const detail::AnyStateLaw& law);
  void add_prior(const Expression& parameter, const detail::ObservationLaw& law);
  void add_observation(const std::vector<std::string>& names, detail::ObservationLaw law);

  std::unique_ptr<detail::ModelParts> parts_;
};

namespace detail {

/// What only the library's own fronts need.
struct BuilderAccess {
  /// The symbol of the component of the observation that is to be added next.
  static Expression coming_observation(ModelBuilder& builder);
  static void set_fingerprint(ModelBuilder& builder, std::string fingerprint);
  static void set_time_unit(ModelBuilder& builder, std::string unit);
  static void set_distribution(ModelBuilder& builder, DistributionCallback callback);
};

}  // namespace detail
}  // namespace momenta
