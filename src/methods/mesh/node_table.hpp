// A program's outputs at every node of a grid.
#pragma once

#include "src/methods/mesh/job.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

template <class Real>
class NodeTable {
 public:
  NodeTable(const CompiledProgram& program, const MeshPlan& plan, const MeshGroup& group)
      : program_(program, plan.layout, group.timeline.parameters),
        grid_(*group.grid),
        room_((grid_.size() + kAtOnce - 1) / kAtOnce * kAtOnce),
        values_(program_.outputs() * room_) {}

  void evaluate(double time, double interval, std::span<const double> inputs) {
    program_.set_step(time, interval, inputs);
    for (int first = 0; first < room_; first += kAtOnce) {
      for (int k = 0; k < kAtOnce; ++k) {
        const int i = std::min(first + k, grid_.size() - 1);
        const auto input = [&](int slot) -> double& {
          return lane(program_.input(slot, k / kLanes<Real>), k % kLanes<Real>);
        };
        input(VaryingSlots::kState) = grid_.nodes[i];
        input(VaryingSlots::offset(1)) = grid_.edges[i];
        input(VaryingSlots::kWeight) = grid_.edges[i + 1];
      }
      program_.run();
      for (int k = 0; k < program_.outputs() * kWidth; ++k)
        store_lanes(program_.output(k / kWidth, k % kWidth),
                    &values_[k / kWidth * room_ + first + k % kWidth * kLanes<Real>]);
    }
  }

  /// Their means over an interval of time, by Gauss's rule of three points.
  void average(double middle, double length, std::span<const double> inputs) {
    constexpr double kReach = 0.3872983346207417;  // √15 / 10
    std::vector<double> sums(values_.size());
    for (const int side : {-1, 0, 1}) {
      evaluate(middle + side * kReach * length, length, inputs);
      for (std::size_t k = 0; k < sums.size(); ++k)
        sums[k] += (side == 0 ? 8 : 5) * values_[k] / 18;
    }
    values_ = std::move(sums);
  }

  int outputs() const { return program_.outputs(); }
  const double* operator[](int output) const { return &values_[output * room_]; }

 private:
  static constexpr int kWidth = 4;
  static constexpr int kAtOnce = kWidth * kLanes<Real>;

  HostProgram<Real, kWidth> program_;
  const MeshGrid& grid_;
  int room_;
  std::vector<double> values_;
};

}  // namespace momenta::detail
