// The filters that the moment filter is compared with. The Kalman and grid filters are in
// tests/reference.
//
// All are compiled for the built-in models. For another model, include gaussian_filter.hpp or
// particle_filter.hpp in a tuned target. Empty parameters mean the defaults. Every result is a
// deterministic function of the arguments, and calls share no state.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

#include "momenta/model.hpp"
#include "tests/reference/series.hpp"

namespace momenta::rivals {

using reference::Estimates;
using reference::Series;

struct GaussianOptions {
  int substeps = 1;             ///< A diffusion's interval is split into at least this many,
  double max_step = kInfinity;  ///< and into more if they would be longer than this.
  int order = 11;               ///< Gauss-Hermite nodes on each axis.
};

/// These two see only the mean and variance of y given x, and score y as a Gaussian. So they learn
/// nothing from an observation whose mean does not depend on the state.
template <class M>
Estimates extended_kalman_filter(const M& model, const Parameters& parameters, const Series& series,
                                 const GaussianOptions& options = {});
template <class M>
Estimates gauss_hermite_filter(const M& model, const Parameters& parameters, const Series& series,
                               const GaussianOptions& options = {});

enum class Proposal {
  kBootstrap,
  kOptimal,  ///< For one state, a Normal `transition`, and a linear, Normal observation.
};

enum class Resampling {
  kStratified,
  kWhenNeeded,  ///< Systematic, and only once the weights are worth under half of the particles.
  kContinuous,  ///< For one state. The likelihood is then continuous in the parameters.
};

inline constexpr int kMostStates = 6;  ///< Of a particle filter.

/// A row's particles, before resampling.
struct Particles {
  Vector<std::span<const double>, kMostStates> positions;  ///< [state][particle]
  std::span<const double> weights;                         ///< They sum to 1.
};

struct ParticleOptions {
  int particles = 10'000;
  std::uint64_t seed = 0;       ///< With the SIMD width it fixes the variates, for any parameters.
  int substeps = 1;             ///< As in GaussianOptions.
  double max_step = kInfinity;  ///< As in GaussianOptions.
  Proposal proposal = Proposal::kBootstrap;
  Resampling resampling = Resampling::kStratified;
  std::function<void(std::size_t row, const Particles&)> on_row{};
  bool is_additive = false;   ///< Whether a dispersion is free of the state, so steps may be split.
  bool reuses_draws = false;  ///< As Random may.
};

/// Fails if no particle has weight, or one is not finite.
template <class M>
Estimates particle_filter(const M& model, const Parameters& parameters, const Series& series,
                          const ParticleOptions& options = {});

}  // namespace momenta::rivals
