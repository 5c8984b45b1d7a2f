#include "tests/reference/taylor.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace momenta::reference {
namespace {

/// The k-th derivative of the sine.
double sine_derivative(int k, double x) {
  const double size = k % 2 == 0 ? std::sin(x) : std::cos(x);
  return k % 4 < 2 ? size : -size;
}

}  // namespace

Taylor Taylor::variable(const Monomials& basis, int i, double value) {
  Taylor x = value;
  if (basis.max_degree() == 0) return x;
  x.basis_ = &basis;
  x.coefficients_.resize(basis.count(1));
  x.coefficients_[basis.unit(i)] = 1;
  return x;
}

void Taylor::scale(double factor) {
  for (double& coefficient : coefficients_) coefficient *= factor;
}

void Taylor::add(double factor, const Taylor& other) {
  if (other.size() > size()) {
    basis_ = other.basis_;
    coefficients_.resize(other.size());
  }
  for (int n = 0; n < other.size(); ++n) coefficients_[n] += factor * other.coefficients_[n];
}

Taylor& Taylor::operator+=(const Taylor& other) {
  add(1, other);
  return *this;
}

Taylor& Taylor::operator-=(const Taylor& other) {
  add(-1, other);
  return *this;
}

Taylor& Taylor::operator*=(const Taylor& other) {
  if (size() == 1 || other.size() == 1) {
    const double factor = size() == 1 ? value() : other.value();
    if (size() == 1) *this = other;
    scale(factor);
    return *this;
  }
  const int degree =
      std::min(basis_->degree(size() - 1) + basis_->degree(other.size() - 1), basis_->max_degree());
  std::vector<double> product(basis_->count(degree));
  for (int n = 0; n < size(); ++n) {
    const int kept = std::min(other.size(), basis_->count(degree - basis_->degree(n)));
    for (int m = 0; m < kept; ++m) {
      product[basis_->product(n, m)] += coefficients_[n] * other.coefficients_[m];
    }
  }
  coefficients_.swap(product);
  return *this;
}

Taylor& Taylor::operator/=(const Taylor& other) { return *this *= pow(other, -1); }

template <class Derivative>
Taylor Taylor::compose(Derivative derivative) const {
  const int degree = size() == 1 ? 0 : basis_->max_degree();
  const Taylor offset = *this - value();
  Taylor sum = derivative(degree);
  for (int k = degree; k > 0; --k) sum = sum * offset * (1.0 / k) + derivative(k - 1);
  return sum;
}

// E = Σ h_i ∂_i multiplies each term by its degree, and E f(u) = f'(u) E u.
Taylor Taylor::integrate(double constant, const Taylor& slope) const {
  if (size() == 1) return constant;
  Taylor result = *this;
  for (int n = 0; n < size(); ++n) result.coefficients_[n] *= basis_->degree(n);
  result *= slope;
  for (int n = 1; n < result.size(); ++n) result.coefficients_[n] /= basis_->degree(n);
  result.coefficients_[0] = constant;
  return result;
}

Taylor pow(const Taylor& x, const Taylor& exponent) {
  if (exponent.size() > 1) return exp(exponent * log(x));
  return x.compose([&, power = exponent.value()](int k) {
    double falling = 1;
    for (int i = 0; i < k; ++i) falling *= power - i;
    return falling == 0 ? 0 : falling * std::pow(x.value(), power - k);
  });
}

Taylor sqrt(const Taylor& x) { return pow(x, 0.5); }

Taylor exp(const Taylor& x) {
  return x.compose([value = std::exp(x.value())](int /*k*/) { return value; });
}

Taylor sin(const Taylor& x) {
  return x.compose([&](int k) { return sine_derivative(k, x.value()); });
}

Taylor cos(const Taylor& x) {
  return x.compose([&](int k) { return sine_derivative(k + 1, x.value()); });
}

Taylor expm1(const Taylor& x) { return x.integrate(std::expm1(x.value()), exp(x)); }
Taylor log(const Taylor& x) { return x.integrate(std::log(x.value()), 1 / x); }
Taylor log1p(const Taylor& x) { return x.integrate(std::log1p(x.value()), 1 / (1 + x)); }
Taylor atan(const Taylor& x) { return x.integrate(std::atan(x.value()), 1 / (1 + x * x)); }

Taylor tanh(const Taylor& x) {
  const Taylor decay = exp(-2 * abs(x));
  return x.integrate(std::tanh(x.value()), 4 * decay / square(1 + decay));
}

Taylor erfc(const Taylor& x) {
  return x.integrate(std::erfc(x.value()), -2 * std::numbers::inv_sqrtpi * exp(-x * x));
}

}  // namespace momenta::reference
