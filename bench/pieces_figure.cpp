// Writes docs/figures/pieces.svg: a pendulum that may have gone over the top, as simulated paths
// and as the filter's pieces.
#include <cmath>
#include <cstdio>

#include "kernels/pieces/piece.hpp"
#include "momenta/momenta.hpp"
#include "src/methods/stored_law.hpp"

namespace {

constexpr const char* kPendulum = R"(
    state angle ~ Normal(2.6, 0.04)
    state speed ~ Normal(1.5, 0.25)
    dangle = speed * dt
    dspeed = -9.81 * sin(angle) * dt + 0.4 * dW
    observe y ~ Normal(sin(angle), 0.1))";
constexpr double kTime = 1.2;

/// Opens a group whose coordinates are the states.
void begin_panel(int left, const char* title) {
  std::printf("<text x='%d' y='22' font-size='15'>%s</text>\n", left, title);
  std::printf("<path d='M%d 32h400v300h-400z' fill='none' stroke='#888'/>\n", left);
  std::printf("<text x='%d' y='350'>angle</text>\n", left + 185);
  std::printf("<text transform='translate(%d 200) rotate(-90)'>speed</text>\n", left - 8);
  std::printf("<g transform='translate(%d 182) scale(27 -18)'>\n", left + 110);
}

}  // namespace

int main() {
  using namespace momenta;  // NOLINT(google-build-using-namespace)
  const Model model = parse_model(kPendulum);
  std::puts(
      "<svg xmlns='http://www.w3.org/2000/svg' width='880' height='360' font-family='sans-serif' "
      "font-size='12'>\n<rect width='880' height='360' fill='white'/>");

  begin_panel(30, "1,500 simulated paths");
  const std::vector<double> ends = simulate(model, {.runs = 1500, .steps = 1, .dt = kTime}).states;
  std::printf("<path stroke='#444' stroke-width='0.08' stroke-linecap='round' d='");
  for (std::size_t at = 0; at < ends.size(); at += 2)
    std::printf("M%.2f %.2fh0", ends[at], ends[at + 1]);
  std::puts("'/></g>");

  begin_panel(465, "The pieces, at two standard deviations");
  const Data row{{0, 1}, {kTime}, {kMissing}, {}};
  const FilterResult found =
      filter(model, row, {}, {.tolerance = kNoTolerance, .method = Method::kPieces},
             {.distributions = true});
  const std::vector<double> numbers = detail::StoredLaw::of(found.distributions[0]).numbers();
  const std::span law = std::span(numbers).subspan(1);
  for (int k = 0; k < static_cast<int>(law[1]); ++k) {
    const double* piece = &law[2 + k * detail::pieces::piece_size(2)];
    const double a = std::sqrt(piece[3]);
    const double b = piece[4] / a;
    std::printf(
        "<circle r='2' transform='matrix(%.3f %.3f 0 %.3f %.3f %.3f)' fill='#0072b2' "
        "fill-opacity='%.2f' "
        "stroke='#0072b2' stroke-width='0.05'/>\n",
        a, b, std::sqrt(piece[5] - b * b), piece[1], piece[2],
        std::min(0.6, 2.5 * std::sqrt(piece[0])));
  }
  std::puts("</g>\n</svg>");
}
