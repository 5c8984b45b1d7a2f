// What the reference filters and the rivals all take and return.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/math.hpp"

namespace momenta::reference {

/// One row, with the interval that leads to it.
struct Row {
  double start;
  double time;
  std::span<const double> observation;
  std::span<const double> inputs;

  double interval() const { return time - start; }
  bool observed() const;  ///< Whether any component is present.

  /// The number of a discrete-time model's steps. Throws unless the interval is a whole number.
  std::size_t unit_steps() const;

  /// The fewest equal parts of the interval that are no longer than `max_step`; 0 if it is empty.
  std::size_t substeps(double max_step) const;
};

/// One run of a Data, which must outlive it.
class Series {
 public:
  explicit Series(const Data& data, std::size_t run = 0, double t0 = 0);
  explicit Series(Data&& data, std::size_t run = 0, double t0 = 0) = delete;

  double t0() const { return t0_; }
  std::size_t rows() const { return times_.size(); }
  Row operator[](std::size_t row) const;

  /// Throws unless each row has this many observations and inputs.
  void require_shape(std::size_t observations, std::size_t inputs) const;

 private:
  double t0_;
  std::size_t observation_width_ = 0;
  std::size_t input_width_ = 0;
  std::span<const double> times_;
  std::span<const double> observations_;
  std::span<const double> inputs_;
};

/// The filtering law's mean and covariance, row by row. All is NaN from a failed row on.
struct Estimates {
  std::size_t states;
  std::vector<double> means;            ///< rows × states
  std::vector<double> covariances;      ///< rows × states × states
  std::vector<double> log_likelihoods;  ///< log p(y_k | earlier y), and 0 on a missing row.
  std::optional<std::size_t> failed_at;
  std::string cause;  ///< Of the failure, for people to read.

  Estimates(std::size_t row_count, std::size_t state_count);

  std::size_t rows() const { return log_likelihoods.size(); }
  double mean(std::size_t row, std::size_t i = 0) const { return means[row * states + i]; }
  double covariance(std::size_t row, std::size_t i, std::size_t j) const {
    return covariances[(row * states + i) * states + j];
  }
  double variance(std::size_t row, std::size_t i = 0) const { return covariance(row, i, i); }
  double log_likelihood() const;

  /// Stores a row. Entries past the number of states are ignored.
  template <std::size_t Size>
  void record(std::size_t row, const std::array<double, Size>& mean,
              const Matrix<double, Size>& covariance, double log_likelihood) {
    const std::size_t size = std::min(Size, states);
    for (std::size_t i = 0; i < size; ++i) {
      means[row * size + i] = mean[i];
      for (std::size_t j = 0; j < size; ++j) {
        covariances[(row * size + i) * size + j] = covariance[i][j];
      }
    }
    log_likelihoods[row] = log_likelihood;
  }
  void fail(std::size_t row, std::string reason);
};

/// The largest errors over all rows and states; infinite if either filter failed.
struct Errors {
  double mean = 0;            ///< In exact standard deviations.
  double covariance = 0;      ///< In products of two of them.
  double log_likelihood = 0;  ///< Of one row.

  double largest() const;
};

Errors errors(const Estimates& estimates, const Estimates& exact);

/// Throws InvalidArgument with the rule unless it holds.
void require(bool holds, const char* rule);

}  // namespace momenta::reference
