// Each MISTAKE must stop the compiler with its own short message. With none, this compiles.
#include "momenta/builtin_models.hpp"
#include "momenta/make_model.hpp"

struct Mistaken : momenta::models::DoubleWell {
#if MISTAKE == 1
  void dispersion() const {}
#elif MISTAKE == 2
  template <class T>
  momenta::Vector<T, 1> drift(const momenta::Vector<T, 1>& x, const momenta::Context<T>&) const {
    return {x[0] > 0 ? x[0] : -x[0]};
  }
#elif MISTAKE == 3
  template <class T>
  auto initial(const momenta::Context<T>&) const {
    return momenta::Point<T, 2>({1.0});
  }
#elif MISTAKE == 4
  template <class T>
  auto initial(const momenta::Context<T>&) const {
    return momenta::MultivariateNormal<T, 2>({1, 0}, {1, 1});
  }
#endif
};

momenta::Model mistaken() { return momenta::make_model<Mistaken>(); }
