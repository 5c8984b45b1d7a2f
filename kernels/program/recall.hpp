// What a model asks about its own observations, with seen() and last().
//
// The data decides all of it, so to a filter each recall is one more input, after the model's own.
// Only a simulation must work it out as it goes.
#pragma once

namespace momenta::detail {

struct Recall {
  enum Kind {
    kSeen,     ///< 1 if this row has the observation.
    kHasLast,  ///< 1 if an earlier row of the run has it,
    kLast,     ///< and its latest such value, or else 0.
  };

  Kind kind;
  int observation;
};

}  // namespace momenta::detail
