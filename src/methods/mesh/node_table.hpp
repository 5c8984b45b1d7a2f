// A program's outputs at every node of a grid.
#pragma once

#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/job.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

template <class Real>
class NodeTable {
 public:
  NodeTable(const CompiledProgram& program, const MeshPlan& plan, const MeshGrid& grid,
            std::span<const double> parameters)
      : program_(program, plan.layout, parameters),
        grid_(grid),
        room_(grid_.size() + kAtOnce),
        values_(program_.outputs() * room_) {}

  void evaluate(double time, double interval, std::span<const double> inputs) {
    evaluate(time, interval, inputs, {}, {0, grid_.size()});
  }

  /// At some nodes only, and with a row's observation.
  void evaluate(double time, double interval, std::span<const double> inputs,
                std::span<const double> observed, BandMatrix::Band nodes) {
    program_.set_step(time, interval, inputs, observed);
    for (int first = nodes.first; first < std::min(nodes.end, grid_.size()); first += kAtOnce) {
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
