// A linear map of a mesh's masses, and how it was made.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/part.hpp"

namespace momenta::detail {

template <class Real>
class NodeMotion;

/// Column j is the law after it, given node j before.
template <class Real>
struct Step {
  using Parts = std::function<std::vector<Part>(NodeMotion<Real>&)>;
  using Matrix = std::function<BandMatrix(NodeMotion<Real>&)>;

  BandMatrix forward;

  // For a gradient, it has one of these. With other parameters, it would be
  std::shared_ptr<Step> root{};  ///< the square of this;
  Parts parts{};                 ///< or a mixture of so many of these in each column;
  Matrix chain{};                ///< or this, whose columns add up to 1;
  Matrix sighting{};             ///< or this.

  std::optional<BandMatrix> transposed{};

  const BandMatrix& backward() {
    return transposed ? *transposed : transposed.emplace(forward.transposed());
  }
};

/// In the order in which they are taken.
template <class Real>
using Steps = std::vector<std::shared_ptr<Step<Real>>>;

template <class Real>
std::shared_ptr<Step<Real>> held(Step<Real> step) {
  return std::make_shared<Step<Real>>(std::move(step));
}

}  // namespace momenta::detail
