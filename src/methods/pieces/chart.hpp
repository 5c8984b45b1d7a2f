// The coordinates in which pieces carry a diffusion.
//
// A positive state whose drift and noise are both multiples of it, as a population's are, may crash
// and recover. The difference between 0.01 and 0.1 then matters as much as that between 10 and 100.
// So pieces carry its logarithm, from just after the initial law, and give back the state itself.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/pieces/logarithms.hpp"
#include "src/methods/pieces/signals.hpp"
#include "src/program/normal_steps.hpp"

namespace momenta::detail::pieces {

class Chart {
 public:
  /// Only a diffusion `may_take` logarithms.
  Chart(const Trace& trace, bool may_take);

  Logarithms logarithms() const { return logarithms_; }
  const std::vector<StateWalls>& walls() const { return walls_; }

  /// The same function, of the coordinates.
  Expression operator()(const Expression& formula) const;
  LogTerm operator()(LogTerm term) const;

  /// The coordinates' own drift and noise, and what `after` makes of them.
  NormalStep diffusion() const;
  Expressions after() const;

 private:
  const Trace& trace_;
  Logarithms logarithms_;
  std::vector<StateWalls> walls_;
  std::vector<Expressions> rows_;  ///< Each state's dispersion and then its drift, over the state
                                   ///< if that is by its logarithm.
};

}  // namespace momenta::detail::pieces
