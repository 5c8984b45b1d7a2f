#include "src/inference/fit/lbfgsb.hpp"

#include <algorithm>
#include <cstddef>
#include <string_view>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void setulb_(const int* n, const int* m, double* x, const double* l, const double* u,
                        const int* nbd, double* f, double* g, const double* factr,
                        const double* pgtol, double* wa, int* iwa, char* task, const int* iprint,
                        char* csave, int* lsave, int* isave, double* dsave, std::size_t task_length,
                        std::size_t csave_length);

namespace momenta::detail {

constexpr int kCorrections = 12;

Lbfgsb::Lbfgsb(int size)
    : point_(size),
      iterate_(size),
      gradient_(size),
      bounds_(size),
      work_((2 * kCorrections + 5) * size + (11 * kCorrections + 8) * kCorrections),
      bound_kinds_(size),
      integer_work_(3 * std::size_t(size)) {
  constexpr std::string_view kStart = "START";
  std::fill(std::copy(kStart.begin(), kStart.end(), task_.begin()), task_.end(), ' ');
  call();
}

bool Lbfgsb::tell(double value, const std::vector<double>& gradient) {
  const auto task = [&] { return std::string_view(task_.data(), task_.size()); };
  value_ = value;
  gradient_ = gradient;
  for (call(); task().starts_with("NEW_X"); call()) {
    iterate_ = point_;
    ++iterations_;
  }
  return task().starts_with("FG");
}

void Lbfgsb::call() {
  constexpr double kLeastGain = 10;  // In machine epsilons. The caller decides when to stop.
  constexpr double kLeastGradient = 1e-12;
  constexpr int kSilent = -1;
  const int size = static_cast<int>(point_.size());
  setulb_(&size, &kCorrections, point_.data(), bounds_.data(), bounds_.data(), bound_kinds_.data(),
          &value_, gradient_.data(), &kLeastGain, &kLeastGradient, work_.data(),
          integer_work_.data(), task_.data(), &kSilent, saved_text_.data(), saved_flags_.data(),
          saved_integers_.data(), saved_reals_.data(), task_.size(), saved_text_.size());
}

}  // namespace momenta::detail
