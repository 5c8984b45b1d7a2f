// All that the mesh filter keeps for some runs that share a mesh.
#pragma once

#include <array>

#include "kernels/mesh/nodes.hpp"
#include "kernels/program/machine.hpp"
#include "kernels/rows/batch.hpp"
#include "kernels/runs/reduction.hpp"
#include "kernels/runs/row.hpp"

namespace momenta::detail {

/// A mass or a chance below this is zero, so that no product of two is subnormal.
inline constexpr double kLeastMass = 1e-130;

/// A *probe* is a sweep that tells what the runs ask of their mesh.
struct ProbeSettings {
  bool is_on = false;
  bool bounds_sensor = false;  ///< Whether an unresolved cell gets the most that it could have.
  bool predicts = false;       ///< Whether the predicted laws are wanted for their own sake.
  double least_mass = 0;       ///< That needs to be resolved.
  double blur = 0;  ///< The weight of a predicted law's curvature beside that of a posterior.
};

struct SweepSettings {
  /// Added to each predicted mass, for all that was taken as zero. It falls from level to level, so
  /// that two levels disagree if the data come to favour it.
  double floor = 0;
  ProbeSettings probe{};
  int block = 0;   ///< The rows that a smoother's tape holds, or 0 for a filter,
  int blocks = 0;  ///< and the number of such blocks.
};

struct SensorPrograms {
  Layout layout;
  Program score;     ///< The log density,
  Program bounds;    ///< and over a cell its upper bound, its lower one, and its signals' scales.
  Program emphasis;  ///< The logarithm of a weight by which a predicted law will be used.
};

/// What a probe leaves at each node: the most over the rows.
enum Finding {
  kCurvature,  ///< K ln(m / least_mass), where K is minus the second difference of ln m.
  kPresence,   ///< The filtered or smoothed mass,
  kReach,      ///< and that or the predicted one.
  kDoubt,      ///< The share of the cell's likelihood that a feature leaves uncertain,
  kRowDoubt,   ///< and that on the latest row alone.
  kFindings
};

template <class Real>
struct MeshWorkspace {
  Mesh mesh;
  SensorPrograms sensor;
  SweepSettings settings;
  Batch batch{};

  // What a run carries on,
  Field<Real> mass;
  Table<Real> findings;
  Field<Real> carried;  ///< as one array.

  Row<Real> row;
  Outcome<Real> outcome;
  Selection<Real> all;
  Cell<Real> log_likelihood;
  Machine<Real> machine;
  std::array<Field<Real>, 2> moved;  ///< A chain of products goes from one to the other.
  Field<Real> scores, bounded;
  Totals<Real> peak, sums, spread;
  Field<Real> smoothed;
  Table<Real> filtered_tape, predicted_tape, checkpoints;

  /// The arena must be a new one. `room` is the number of turns in the padded mesh.
  MeshWorkspace(Arena& arena, const Mesh& nodes, int room, const SensorPrograms& programs,
                const SweepSettings& chosen)
      : mesh(nodes),
        sensor(programs),
        settings(chosen),
        mass(arena.field<Real>(room)),
        findings(arena.table<Real>(settings.probe.is_on ? kFindings : 0, room)),
        carried(arena.so_far<Real>()),
        row(arena),
        outcome(arena),
        all(arena, outcome),
        log_likelihood(arena.cell<Real>()),
        machine(arena, sensor.layout),
        moved{arena.field<Real>(room), arena.field<Real>(room)},
        scores(arena.field<Real>(room)),
        bounded(arena.field<Real>(settings.probe.bounds_sensor ? room : 0)),
        peak(arena, 2),
        sums(arena, 3),
        spread(arena, 1),
        smoothed(arena.field<Real>(settings.block > 0 ? room : 0)),
        filtered_tape(arena.table<Real>(settings.block, room)),
        predicted_tape(arena.table<Real>(settings.block, room)),
        checkpoints(arena.table<Real>(settings.blocks, room)) {}
};

}  // namespace momenta::detail
