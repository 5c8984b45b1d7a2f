#include "src/methods/pieces/paths.hpp"

#include <map>

#include "momenta/more_laws.hpp"

namespace momenta::detail::pieces {

PathTracer::PathTracer(std::span<const StateWalls> walls, Logarithms logarithms, std::size_t rows,
                       std::size_t count, RandomStream& random)
    : walls_(walls),
      logarithms_(logarithms),
      d_(static_cast<int>(walls.size())),
      rows_(rows),
      random_(random),
      pieces_(count),
      states_(count * d_),
      scratch_(32 * square(d_ + 1)) {}

Piece<Span<double>> PathTracer::load(const List& list, int item, Bench<Numbers>& bench) const {
  const Piece<Numbers> piece = bench.normal();
  for (int n = 0; n < normal_size(d_); ++n) piece.entries[n] = list(n, item);
  return piece;
}

void PathTracer::centre(Numbers x, const Piece<Numbers>& piece, Numbers to) const {
  for (int i = 0; i < d_; ++i)
    to[i] = walls_[i].is_circle ? wrapped(x[i] - piece.mean(i)) : x[i] - piece.mean(i);
}

void PathTracer::draw(const Piece<Numbers>& piece, const Square<Numbers>& root, Numbers to) {
  copy(piece.means(), d_, to);
  for (int j = 0; j < d_; ++j) {
    const double z = random_.normal();
    for (int i = j; i < d_; ++i) to[i] += root(i, j) * z;
  }
}

void PathTracer::by_piece(const auto& visit) {
  std::map<int, std::vector<std::size_t>> groups;
  for (std::size_t path = 0; path < pieces_.size(); ++path) groups[pieces_[path]].push_back(path);
  for (const auto& [piece, paths] : groups) visit(piece, paths);
}

void PathTracer::begin(const List& law, int pieces) {
  paths_.assign(states_.size() * rows_, kMissing);
  std::vector<double> sums(pieces);
  for (int k = 0; k < pieces; ++k) sums[k] = (k > 0 ? sums[k - 1] : 0) + law(0, k);
  for (int& piece : pieces_) piece = static_cast<int>(random_.choose(sums));
  by_piece([&](int item, std::span<const std::size_t> paths) {
    Bench<Numbers> free = bench();
    const Piece<Numbers> piece = load(law, item, free);
    const Square<Numbers> root = Root<Numbers>::of(free, piece.seconds(), kNoPivot).lower;
    for (const std::size_t path : paths) draw(piece, root, state_of(path));
  });
}

void PathTracer::undo(const Record& record) {
  const Head& head = record.head(run_);
  if (head.count == 0) return;
  switch (record.deed) {
    case Deed::kMove: return undo_move(record);
    case Deed::kMerge: return undo_merge(record);
    case Deed::kRow:
      for (std::size_t at = 0; at < states_.size(); ++at) {
        const StateWalls& walls = walls_[at % d_];
        const double x = walls.is_circle ? wrapped(states_[at]) : walls.clamped(states_[at]);
        paths_[(at / d_ * rows_ + record.row) * d_ + at % d_] =
            logarithms_.has(static_cast<int>(at % d_)) ? std::exp(x) : x;
      }
      return;
    default:  // Each part but the first comes after all the parents.
      for (int& piece : pieces_) {
        if (piece < head.count) continue;
        piece = record.deed == Deed::kSplit
                    ? record.chosen(run_)[(piece - head.count) % head.chosen]
                    : piece % head.count;
      }
  }
}

// x ~ N(m + B W (x' - m'), P - B Bᵀ), where W whitens P' and B = Cov(x, x') Wᵀ.
void PathTracer::undo_move(const Record& record) {
  by_piece([&](int item, std::span<const std::size_t> paths) {
    Bench<Numbers> free = bench();
    const Piece<Numbers> before = load(record.before(run_), item, free);
    const Piece<Numbers> after = load(record.after(run_), item, free);
    const Square<Numbers> cross = free.square();
    for (int n = 0; n < d_ * d_; ++n) cross.entries[n] = record.cross(run_)(n, item);
    const Square<Numbers> whitening = Root<Numbers>::of(free, after.seconds(), kNoPivot).inverse;
    const Square<Numbers> half = product(free, cross, whitening, true);
    const Square<Numbers> gain = product(free, half, whitening);
    const Square<Numbers> root =
        Root<Numbers>(
            free,
            [&](int i, int j) {
              return before.second(i, j) - dot(d_, half.entries + i * d_, half.entries + j * d_);
            },
            [&](int i, double pivot) { return pivot > kNoPivot * before.second(i, i) ? pivot : 0; })
            .lower;
    const Numbers gap = free.vector();
    for (const std::size_t path : paths) {
      const Numbers x = state_of(path);
      centre(x, after, gap);
      draw(before, root, x);
      for (int i = 0; i < d_; ++i) x[i] += dot(d_, gain.entries + i * d_, gap);
    }
  });
}

// It works in the cell's whitened frame, where a part that is a point can be given a slight width.
// The parts do not fill their cell, so a path may lie far outside all of them. It is then drawn in
// to its part, whose regressions hold only near it.
void PathTracer::undo_merge(const Record& record) {
  constexpr double kLeastVariance = 1e-10;
  const double reach = std::sqrt(d_) + 2;
  const Head& head = record.head(run_);
  by_piece([&](int item, std::span<const std::size_t> paths) {
    const int first = record.chosen(run_)[item];
    const int end = item + 1 < head.chosen ? record.chosen(run_)[item + 1] : head.settled;
    Bench<Numbers> shared = bench();
    const Piece<Numbers> cell = load(record.after(run_), item, shared);
    const Square<Numbers> whitening = Root<Numbers>::of(shared, cell.seconds(), kNoPivot).inverse;
    const Numbers gap = shared.vector();
    const auto distance = [&](Bench<Numbers> free, const Square<Numbers>& frame, std::size_t path,
                              const Piece<Numbers>& from) {
      centre(state_of(path), from, gap);
      const Numbers z = times(free, frame, gap);
      return dot(d_, z, z);
    };
    // Gumbel's trick: the highest log density, with noise of his law, is a draw by the densities.
    struct Choice {
      double score = -kInfinity;
      double distance = 0;
      int part = 0;
    };
    std::vector choices(paths.size(), Choice{.part = first});
    for (int k = first; k < end && end - first > 1; ++k) {
      Bench<Numbers> free = shared;
      const Piece<Numbers> part = load(record.before(run_), k, free);
      transform(free, whitening, part.seconds());
      const Square<Numbers> sharpening =
          Root<Numbers>(
              free, [&](int i, int j) { return part.second(i, j); },
              [](int /*i*/, double pivot) { return std::max(pivot, +kLeastVariance); })
              .inverse;
      double height = std::log(part.weight());
      for (int i = 0; i < d_; ++i) height += std::log(sharpening(i, i));
      const Square<Numbers> frame = product(free, sharpening, whitening);
      for (std::size_t n = 0; n < paths.size(); ++n) {
        const double own = distance(free, frame, paths[n], part);
        const double score = height - own / 2 - std::log(-std::log(random_.uniform()));
        if (score > choices[n].score) choices[n] = {score, own, k};
      }
    }
    for (std::size_t n = 0; n < paths.size(); ++n) {
      pieces_[paths[n]] = record.curve(run_)[choices[n].part];
      const double allowed = std::max(square(reach), distance(shared, whitening, paths[n], cell));
      if (choices[n].distance <= allowed) continue;
      Bench<Numbers> free = shared;
      const Numbers x = state_of(paths[n]);
      centre(x, load(record.before(run_), choices[n].part, free), gap);
      for (int i = 0; i < d_; ++i) x[i] -= (1 - std::sqrt(allowed / choices[n].distance)) * gap[i];
    }
  });
}

}  // namespace momenta::detail::pieces
