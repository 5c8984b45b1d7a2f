// How the filter works, and where it runs. docs/method.md explains each choice.
#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "momenta/math.hpp"
#include "momenta/method.hpp"

namespace momenta {

enum class Backend { kAuto, kCpu, kCuda };

/// Is told the share of a call that is done, from 0 to 1, and returns whether to go on. It is
/// called on the caller's thread alone: at the start, at the end, and many times a second between.
/// If it returns false the call throws Cancelled; what it throws itself is passed on. Either way
/// the call leaves nothing behind.
using Progress = std::function<bool(double share_done)>;

/// Is told of a run's log-likelihood, with all its parameters, whenever a filter has refined it or
/// a search has found a higher one. Pooled runs count as run 0. It is called on the caller's
/// thread.
using BestSoFar =
    std::function<void(std::size_t run, double log_likelihood, std::span<const double> parameters)>;

struct Execution {
  Backend backend = Backend::kAuto;  ///< kAuto takes a GPU for work that it should speed up.
  int threads = 0;                   ///< CPU threads; 0 leaves the choice to OpenMP.
  int device = 0;                    ///< The GPU's ordinal.
  void* stream = nullptr;            ///< A cudaStream_t to work on; null for one of our own.
  bool fused = false;                ///< It has no effect: stages are always fused.

  /// It must outlive the call. A fit's share is a guess, and a BatchFilter does not use it.
  const Progress* progress = nullptr;

  /// In seconds. After it a call begins no further refinement or search, and returns the best that
  /// it has, as `unfinished`. A BatchFilter uses neither this nor the next.
  double time_limit = kInfinity;
  const BestSoFar* best_so_far = nullptr;  ///< It must outlive the call.
};

/// The back end that `execution` leads to for a large batch. Throws BackendError if it asks for one
/// that is absent.
Backend resolve_backend(const Execution& execution);

/// The number of usable GPUs: 0 with no driver, or in a program that does not link momenta::cuda.
int device_count();

/// How a diffusion is carried over a substep.
enum class Prediction {
  kCumulant,  ///< The increment's cumulants, as series in dt.
  kTme,       ///< The paper's Taylor moment expansion.
  kGaussian,  ///< The first two cumulants alone.
  kEuler,     ///< Euler-Maruyama.
};

enum class Update {
  kAuto,    ///< kKernel, but with no grid where the likelihood is flat enough to do without.
  kNodes,   ///< Reweight the quadrature's nodes, as the paper does.
  kKernel,  ///< Integrate a density with the predicted moments on a grid fitted to the posterior.
};

/// The coordinates in which moments are kept: uncorrelated, or only centred and scaled.
enum class Frame { kWhitened, kAxes };

/// What to do when a Gram matrix is not positive definite: use a smaller rule, or fail the run.
enum class Repair { kLowerOrder, kNone };

inline constexpr int kMaxExpansionOrder = 4;
inline constexpr int kMaxSubsteps = 1'000'000;  ///< Between one row and the next.

/// The order N used when none is given, and the largest that is accepted.
int default_order(int states);
int max_order(int states);

inline constexpr double kNoTolerance = kInfinity;
inline constexpr double kLeastTolerance = 1e-8;
inline constexpr int kMaxPieces = 1 << 18;
int default_max_pieces(int states);

struct FilterOptions {
  int order = 0;  ///< N: moments are carried to degree 2N - 1. 0 means default_order().
  double t0 = 0;  ///< The time of the initial law.
  Prediction prediction = Prediction::kCumulant;
  int expansion_order = 3;      ///< J: the highest power of dt that is kept.
  bool adaptive_steps = true;   ///< Split an interval wherever a diffusion needs it.
  double max_step = kInfinity;  ///< The longest substep of a diffusion.
  Update update = Update::kAuto;
  Frame frame = Frame::kWhitened;
  Repair repair = Repair::kLowerOrder;
  Execution execution{};

  /// The error to aim for in any mean or standard deviation, in posterior standard deviations. A
  /// run that one set of moments cannot serve is split into pieces, which have only the default
  /// prediction, update, frame and repair. With kNoTolerance nothing is estimated, and only a model
  /// that no other method takes is split.
  double tolerance = 0.01;
  int max_pieces = 0;  ///< 0 means default_max_pieces(). With 1, nothing is split.

  /// Any but kAuto is the only one tried, and is refused if it does not take the model.
  Method method = Method::kAuto;

  /// Algorithm 2 as printed.
  static FilterOptions paper() {
    return {.prediction = Prediction::kTme,
            .adaptive_steps = false,
            .update = Update::kNodes,
            .frame = Frame::kAxes,
            .repair = Repair::kNone,
            .tolerance = kNoTolerance};
  }
};

}  // namespace momenta
