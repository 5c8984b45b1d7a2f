// A discrete-time model with an input, fitted to data.
#include <cstdio>
#include <momenta/momenta.hpp>

using momenta::Context;
using momenta::Vector;

/// Demand drifts about zero and responds to advertising; of 20 visitors, some buy.
struct Sales {
  static constexpr int kStates = 1, kInputs = 1;
  enum { kMemory, kEffect };
  static constexpr std::array kParameters{momenta::between("memory", 0.5, -1, 1),
                                          momenta::unbounded("effect", 0)};
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return momenta::Normal(0.0, 1.0);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return momenta::Normal(c[kMemory] * x[0] + c[kEffect] * c.input(0), 0.1);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return momenta::Binomial(20, momenta::Logit(x[0]));
  }
};

int main() {
  const momenta::Model model = momenta::make_model<Sales>();
  const momenta::Parameters truth = model.parameters({{"memory", 0.8}, {"effect", 0.3}});
  const momenta::Data data = momenta::simulate(model, {.steps = 2000}, truth).data;

  const momenta::FitResult result = momenta::fit(model, data);
  for (std::size_t j = 0; j < result.free.size(); ++j) {
    const momenta::Estimate& estimate = result.fits[0].estimates[j];
    std::printf("%s = %.2f +- %.2f\n", result.free[j].c_str(), estimate.value, estimate.std_error);
  }
}
