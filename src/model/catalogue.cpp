#include "src/model/catalogue.hpp"

#include "momenta/builtin_models.hpp"
#include "momenta/make_model.hpp"
#include "src/text/message.hpp"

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

const Model& detail::find_model(const std::vector<Model>& models, std::string_view name) {
  std::vector<std::string_view> names;
  for (const Model& model : models) {
    if (model.info().name == name) return model;
    names.emplace_back(model.info().name);
  }
  refuse_name("model", name, names);
}

const Model& builtin_model(std::string_view name) {
  return detail::find_model(builtin_models(), name);
}

}  // namespace momenta
