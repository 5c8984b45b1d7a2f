// Seeded linear Gaussian models, as the oracle's matrices and as a model file.
#pragma once

#include <random>
#include <sstream>

#include "momenta/model_file.hpp"
#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::reference {

struct RandomLinear {
  LinearModel matrices;
  Model model;

  /// The noise has that rank. The sensors' errors are correlated, and an input, with an offset,
  /// enters everywhere.
  RandomLinear(int states, int rank, int observations, bool discrete, unsigned seed,
               bool has_input = true)
      : matrices{states, observations, has_input ? 1 : 0, discrete}, model(make(rank, seed)) {}

  /// For a model with an input: with uneven and tied times, and values missing alone and together.
  Data data(int rows) const {
    Data run = even_run(rows, 1, {0.4, -1.1, kMissing, 2.3, 0.2, kMissing, kMissing},
                        matrices.observations);
    for (int k = 0; k < rows; ++k) {
      const int ticks = (k * k + 1) / 3;
      run.times[k] = ticks * (matrices.discrete ? 1 : 0.37);
      run.inputs.push_back(std::sin(k));
    }
    return run;
  }

 private:
  static std::vector<double> gram(const std::vector<double>& root, int rows) {
    const int columns = static_cast<int>(root.size()) / rows;
    std::vector<double> product(rows * rows);
    for (int at = 0; at < rows * rows * columns; ++at) {
      const int i = at / columns / rows;
      const int j = at / columns % rows;
      product[i * rows + j] += root[i * columns + at % columns] * root[j * columns + at % columns];
    }
    return product;
  }

  Model make(int rank, unsigned seed) {
    LinearModel& m = matrices;
    const int d = m.states;
    std::mt19937 random(seed);
    // Multiples of 1/64, so that a covariance of low rank is exactly so.
    const auto drawn = [&](int count, double scale = 1) {
      std::vector<double> values(count);
      for (double& value : values) value = scale * (static_cast<double>(random() % 129) - 64) / 64;
      return values;
    };
    m.initial_mean = drawn(d);
    m.initial_covariance = gram(drawn(d * (d + 2)), d);
    m.drift = drawn(d * d, 1 / std::sqrt(d));
    for (int i = 0; i < d && !m.discrete; ++i) m.drift[i * d + i] -= 0.5;
    m.drift_offset = drawn(d * m.inputs);
    m.drift_inputs = drawn(d * m.inputs);
    const std::vector<double> dispersion = drawn(d * rank);
    m.diffusion = gram(dispersion, d);
    m.sensor = drawn(m.observations * d);
    m.sensor_offset = drawn(m.observations * m.inputs);
    m.sensor_inputs = drawn(m.observations * m.inputs);
    m.sensor_noise = gram(drawn(m.observations * (m.observations + 2)), m.observations);

    const auto joined = [](int count, const char* between, const auto& part) {
      std::ostringstream text;
      text.precision(17);
      for (int i = 0; i < count; ++i) part(text << (i > 0 ? between : ""), i);
      return text.str();
    };
    const auto names = [&](const char* stem, int count) {
      return joined(count, ", ", [&](std::ostream& out, int i) { out << stem << i; });
    };
    const auto affine = [&](const auto& matrix, const auto& offset, const auto& inputs, int i) {
      return joined(d + m.inputs, " + ", [&](std::ostream& out, int j) {
        if (j < d) out << matrix[i * d + j] << " * x" << j;
        if (j == d) out << offset[i] << " + " << inputs[i] << " * u";
      });
    };
    const auto normal = [&](int size, const auto& mean, const std::vector<double>& covariance) {
      return " ~ MultivariateNormal([" + joined(size, ", ", mean) + "], [" +
             joined(size, ", ",
                    [&](std::ostream& out, int i) {
                      out << '[' << joined(size, ", ", [&](std::ostream& row, int j) {
                        row << covariance[i * size + j];
                      }) << ']';
                    }) +
             "])\n";
    };
    const auto drift = [&](std::ostream& out, int i) {
      out << affine(m.drift, m.drift_offset, m.drift_inputs, i);
    };
    const auto equation = [&](std::ostream& out, int i) {
      drift(out << "dx" << i << " = (", i);
      out << ") * dt";
      for (int k = 0; k < rank; ++k) out << " + " << dispersion[i * rank + k] << " * dW" << k + 1;
      out << '\n';
    };
    return parse_model(
        (m.inputs > 0 ? "input u\nstate " : "state ") + names("x", d) +
        normal(
            d, [&](std::ostream& out, int i) { out << m.initial_mean[i]; }, m.initial_covariance) +
        (m.discrete ? "next " + names("x", d) + normal(d, drift, m.diffusion)
                    : joined(d, "", equation)) +
        "observe " + names("y", m.observations) +
        normal(
            m.observations,
            [&](std::ostream& out, int i) {
              out << affine(m.sensor, m.sensor_offset, m.sensor_inputs, i);
            },
            m.sensor_noise));
  }
};

}  // namespace momenta::reference
