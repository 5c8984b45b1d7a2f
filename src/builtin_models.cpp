#include "momenta/builtin_models.hpp"

#include "momenta/make_model.hpp"
#include "src/validation.hpp"

namespace momenta {

const std::vector<Model>& builtin_models() {
  static const std::vector<Model> all{
      make_model<models::OrnsteinUhlenbeck>(), make_model<models::BenesBernoulli>(),
      make_model<models::DoubleWell>(),        make_model<models::PreyPredator>(),
      make_model<models::LocalLevel>(),        make_model<models::StochasticVolatility>(),
      make_model<models::CountRegression>(),   make_model<models::ConstantVelocity>(),
      make_model<models::Pendulum>(),          make_model<models::Lorenz>()};
  return all;
}

const Model& builtin_model(std::string_view name) {
  return detail::find_model(builtin_models(), name);
}

}  // namespace momenta
