// What goes to standard error.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

void print_error(std::string_view message);
void print_note(std::string_view message);
void warn(std::string_view message);

/// While it lives, this thread's warnings are kept and not printed.
class KeptWarnings {
 public:
  KeptWarnings();
  KeptWarnings(const KeptWarnings&) = delete;
  KeptWarnings& operator=(const KeptWarnings&) = delete;
  ~KeptWarnings();

  std::vector<std::string> messages;

 private:
  KeptWarnings* outer_;
};

/// What may have gone wrong in some runs, rows or fits.
struct Doubts {
  std::size_t inaccurate = 0;
  std::size_t sharp = 0;
  std::size_t tail = 0;
  std::size_t coarse = 0;
};

/// What to try for a run that misses the tolerance.
std::string accuracy_advice(const Model& model, const FilterOptions& options);

/// `whole` says what `inaccurate` counts, and `unit` what the rows' doubts do. With a tolerance,
/// the estimate of the error speaks for the others.
void warn_of(const Doubts& doubts, const Model& model, const FilterOptions& options,
             std::string_view whole, std::string_view unit);

void warn_of_roughness(std::size_t fits);

/// A line that is rewritten as work goes on, on a terminal only.
class ProgressLine {
 public:
  explicit ProgressLine(std::size_t total) : total_(total) { show(0); }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void show(std::size_t done) const;

 private:
  std::size_t total_;
};

}  // namespace momenta::detail
