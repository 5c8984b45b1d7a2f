// A double that counts the arithmetic done on it, and its trips to and from a workspace.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace momenta::bench {

struct Tally {
  double flops = 0;
  double bytes = 0;
  std::uintptr_t workspace = 0;
  std::size_t workspace_size = 0;

  void touch(const void* place) {
    if (reinterpret_cast<std::uintptr_t>(place) - workspace < workspace_size)
      bytes += sizeof(double);
  }
};

inline Tally tally;

class Counted {
 public:
  Counted() = default;
  Counted(double number) : number_(number) {}  // NOLINT(*-explicit-*)
  Counted(const Counted& other) : number_(other.number_) { tally.touch(&other); }
  Counted& operator=(const Counted& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    tally.touch(&other);
    tally.touch(this);
    number_ = other.number_;
    return *this;
  }

  // NOLINTBEGIN(performance-unnecessary-value-param): the copy is what counts the load.
  Counted& operator+=(Counted other) { return *this = *this + other; }
  Counted& operator-=(Counted other) { return *this = *this - other; }
  Counted& operator*=(Counted other) { return *this = *this * other; }
  friend Counted operator-(Counted a) { return -a.number_; }
  friend Counted operator+(Counted a, Counted b) { return at_cost(1, a.number_ + b.number_); }
  friend Counted operator-(Counted a, Counted b) { return at_cost(1, a.number_ - b.number_); }
  friend Counted operator*(Counted a, Counted b) { return at_cost(1, a.number_ * b.number_); }
  friend Counted operator/(Counted a, Counted b) { return at_cost(1, a.number_ / b.number_); }
  friend auto operator<=>(Counted a, Counted b) { return a.number_ <=> b.number_; }
  friend bool operator==(Counted a, Counted b) { return a.number_ == b.number_; }

  friend Counted where(bool condition, Counted a, Counted b) {
    return condition ? a.number_ : b.number_;
  }
  friend Counted min(Counted a, Counted b) { return where(b < a, b, a); }
  friend Counted max(Counted a, Counted b) { return where(a < b, b, a); }

#define MOMENTA_COUNT(function, flops) \
  friend Counted function(Counted x) { return at_cost(flops, std::function(x.number_)); }
  MOMENTA_COUNT(abs, 0)
  MOMENTA_COUNT(floor, 0)
  MOMENTA_COUNT(sqrt, 1)
  MOMENTA_COUNT(exp, kElementary)
  MOMENTA_COUNT(expm1, kElementary)
  MOMENTA_COUNT(log, kElementary)
  MOMENTA_COUNT(log1p, kElementary)
  MOMENTA_COUNT(sin, kElementary)
  MOMENTA_COUNT(cos, kElementary)
  MOMENTA_COUNT(tanh, kElementary)
  MOMENTA_COUNT(atan, kElementary)
  MOMENTA_COUNT(erfc, kElementary)
#undef MOMENTA_COUNT
  // NOLINTEND(performance-unnecessary-value-param)

 private:
  static constexpr int kElementary = 30;  // What kernels/scalar/pack_functions.hpp spends on one.

  static Counted at_cost(int flops, double result) {
    tally.flops += flops;
    return result;
  }

  double number_;
};

}  // namespace momenta::bench
