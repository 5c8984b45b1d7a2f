// The stages of a filter in pieces, one at a time and in plain doubles.
#include <random>

#include "src/methods/pieces/levels.hpp"
#include "src/methods/pieces/schedule.hpp"
#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing::stages {
namespace {

using namespace detail::pieces;  // NOLINT(google-build-using-namespace)
using Doubles = detail::Span<double>;

/// The plainest executor: one run, and one piece at a time.
class Serial {
 public:
  using Memory = std::unique_ptr<std::byte[]>;  // NOLINT(*-c-arrays)

  /// It starts with one normal piece, of a random walk that bends nowhere.
  explicit Serial(int states) : model_(walk(states)) {
    const PiecePlan& plan = piece_plan(detail::Trace::of(model_), false);
    PiecePlan curved = plan;
    curved.is_gaussian = false;
    work = {plan.view(detail::kInPlace, programs_),
            piece_settings(curved, {.max_pieces = 1000}, 0, false),
            {}};
    work.settings.narrows = work.settings.smooths = true;
    work.lay_out([&]<class T>(T*& array, std::size_t count) {
      array = reinterpret_cast<T*>(memory_.emplace_back(allocate(count * sizeof(T))).get());
    });
    bench_.resize(work.bench_size());
    *work.courses = {};
    work.courses->tasks = kLive;
    for (int i = 0; i < states; ++i) run().square(kMetric)(i, i) = 1;
  }

  PieceWork<double> work;

  PieceRun<double> run() const { return {work, 0}; }
  Bench<Doubles> bench() {
    return {run().states, {bench_.data(), detail::Extent(std::ssize(bench_))}};
  }

  static std::size_t runs() { return 1; }
  static Memory allocate(std::size_t bytes) { return Memory(new std::byte[bytes]()); }
  bool any(unsigned task) const { return work.courses->has(task); }
  bool may_have(unsigned task) const { return any(task); }
  int most_pieces() const { return work.courses->count; }

  void each(unsigned task, const auto& stage) const {
    if (any(task)) stage(run());
  }

  template <class Stage>
  void map(unsigned task, const Stage& stage) {
    const int grain = std::max(Stage::kGrain, 1);
    const int items = any(task) ? stage.items(run()) : 0;
    for (int first = 0; first < items; first += grain)
      stage(run(), Slab{first, std::min(grain, items - first)}, bench());
  }

  void sort(unsigned /*task*/, int /*bits*/, Words to) const {
    const std::span sorted(work.words[to], work.courses->listed);
    std::copy_n(work.words[kKeys], sorted.size(), sorted.begin());
    std::ranges::stable_sort(sorted, {}, key_of);
  }

  /// The raw moments of the law to degree 3, laid out as a piece is.
  std::vector<double> moments() const {
    const int d = run().states;
    const List law = run().law();
    std::vector<double> sums(piece_size(d));
    for (int n = 0; n < work.courses->count; ++n) {
      const double w = law(0, n);
      const auto m = [&](int i) { return law(1 + i, n); };
      const auto p = [&](int i, int j) { return law(1 + d + pair(i, j), n); };
      sums[0] += w;
      for (int i = 0; i < d; ++i) sums[1 + i] += w * m(i);
      each_pair(d, [&](int i, int j, int at) { sums[1 + d + at] += w * (p(i, j) + m(i) * m(j)); });
      each_triple(d, [&](int i, int j, int k, int at) {
        sums[normal_size(d) + at] += w * (law(normal_size(d) + at, n) + m(i) * p(j, k) +
                                          m(j) * p(i, k) + m(k) * p(i, j) + m(i) * m(j) * m(k));
      });
    }
    return sums;
  }

 private:
  static Model walk(int states) {
    std::string text;
    for (int i = 0; i < states; ++i) {
      text += detail::words("state x", i, " ~ Normal(0, 1)\nnext x", i, " ~ Normal(x", i, ", 1)\n");
    }
    return parse_model(text + "observe y ~ Normal(x0, 1)");
  }

  Model model_;
  std::vector<detail::Program> programs_;
  std::vector<Memory> memory_;
  std::vector<double> bench_;
};

/// Their covariances are well away from singular, and their skews small, so that none is mended.
void draw_pieces(Serial& on, int count, std::mt19937& random) {
  const int d = on.run().states;
  std::uniform_real_distribution<double> either(-1, 1);
  const List law = on.run().law();
  for (int n = 0; n < count; ++n) {
    law(0, n) = 1.1 + either(random);
    for (int i = 0; i < d; ++i) law(1 + i, n) = 3 * either(random);
    each_pair(d, [&](int i, int j, int at) {
      law(1 + d + at, n) = (i == j ? 1 : 0) + 0.3 * either(random) / d;
    });
    for (int at = normal_size(d); at < piece_size(d); ++at) law(at, n) = 0.03 * either(random) / d;
  }
  on.work.courses->count = count;
  on.map(kLive, SumChunks{});
  on.each(kLive, TakeWhole{});
}

void expect_near(const std::vector<double>& found, const std::vector<double>& expected) {
  for (std::size_t n = 0; n < expected.size(); ++n) ASSERT_NEAR(found[n], expected[n], 1e-9) << n;
}

TEST(PieceStages, SplitAndMergeKeepTheMomentsToDegreeThree) {
  std::mt19937 random(1);  // NOLINT(cert-msc*)
  for (const int states : {1, 2, 3, 5, 9}) {
    Serial on(states);
    Schedule schedule(on, on.work);
    Course& course = *on.work.courses;
    for (const int count : {1, 2, 7, 20}) {
      draw_pieces(on, count, random);
      const std::vector<double> before = on.moments();
      begin_split(course, 150, 2);
      schedule.split(Reason::kTransition);
      EXPECT_GT(course.count, count);
      expect_near(on.moments(), before);
      for (const int cells : {30, 3, 1}) {
        course.choose(kMerging, true);
        schedule.merge(cells, Emphasis::kNone);
        EXPECT_LE(course.count, cells);
        expect_near(on.moments(), before);
      }
    }
  }
}

TEST(PieceStages, AMergeJoinsPartsThatOverlapAndNoOthers) {
  Serial on(2);
  for (int n = 0; n < 12; ++n) {
    const std::array<double, 10> part{1, 20.0 * (n % 3) + 0.01 * n, 0.02 * n, 1, 0, 1};
    for (int at = 0; at < 10; ++at) on.run().law()(at, n) = part[at];
  }
  Course& course = *on.work.courses;
  course.weight = course.count = 12;
  course.choose(kMerging, true);
  Schedule(on, on.work).merge(10, Emphasis::kNone);
  ASSERT_LE(course.count, 4);  // The curve may pass a border within one cluster.
  for (int n = 0; n < course.count; ++n) EXPECT_LT(on.run().law()(3, n), 1.01);
}

/// The twins of some parts of two states, each to degree 2, given that of the cell that they make.
using Normal2 = std::array<double, 6>;

std::vector<Normal2> twins_of(const std::vector<Normal2>& parts, const Normal2& cell,
                              const Normal2& twin) {
  Serial on(2);
  const auto count = static_cast<int>(parts.size());
  Head head{count, 1, count};
  std::vector<double> numbers(12 * (count + kPadding));
  std::vector<int> items(2 * (count + kPadding));
  const Record record{Deed::kMerge, 0, 0, count + kPadding, &head, numbers.data(), items.data()};
  for (int n = 0; n < 6; ++n) {
    for (int k = 0; k < count; ++k)
      record.before(on.run())(n, record.curve(on.run())[k] = k) = parts[k][n];
    record.after(on.run())(n, 0) = cell[n];
    on.run().twins()(n, 0) = twin[n];
  }
  on.run().twin_count() = 1;
  on.map(kLive, ReweighParts{{record}});
  on.map(kLive, SumTwins{{record}});
  on.map(kLive, SettleTwins{{record}});
  std::vector<Normal2> twins(count);
  for (int n = 0; n < 6 * count; ++n) twins[n / 6][n % 6] = on.run().twins()(n % 6, n / 6);
  return twins;
}

TEST(PieceStages, ATwinThatIsWiderThanItsCellIsSharedByItsPartsAlike) {
  const Normal2 twin{1, 0, 0, 3, 1.2, 0.9};
  const auto twins =
      twins_of({{0.5, 0, -0.6, 1, 0, 0.64}, {0.5, 0, 0.6, 1, 0, 0.64}}, {1, 0, 0, 1, 0, 1}, twin);
  for (const Normal2& own : twins) {
    EXPECT_NEAR(own[0], 0.5, 1e-12);
    EXPECT_NEAR(own[3] + own[1] * own[1], twin[3], 1e-9);
    EXPECT_NEAR(own[4] + own[1] * own[2], twin[4], 1e-9);
    EXPECT_NEAR(own[5] + own[2] * own[2], twin[5], 1e-9);
    EXPECT_GT(own[3] * own[5] - own[4] * own[4], 0.5);  // Neither is flat.
  }
}

TEST(PieceStages, TheTwinOfAThinPartStaysNearIt) {
  const auto twins = twins_of({{1, 0, 1, 1, 0, 1}, {1e-9, 0, 0, 1, 0, 1e-40}}, {1, 0, 1, 1, 0, 1},
                              {1, 0.1, 1.2, 1.1, 0.3, 1.3});
  EXPECT_NEAR(twins[0][2], 1.2, 1e-6);
  EXPECT_LT(std::abs(twins[1][2]) + std::sqrt(twins[1][5]), 100 * 1e-20);
}

// With a small skew, a normal density times Edgeworth's first term has those cumulants.
TEST(PieceStages, UndoingALogarithmAgreesWithAFineSumAndTakingItLeadsBack) {
  constexpr std::array<double, 10> kPiece{1, 0.3, -0.2, 0.09, 0, 0.16, 3e-4, -2e-4, 4e-4, 5e-4};
  for (const Logarithms logarithms : {Logarithms{1}, {2}, {3}}) {
    std::vector<double> sums(10);
    for (int n = 0; n < 100 * 100; ++n) {
      const int row = n / 100;
      const std::array z{0.2 * row - 9.9, 0.2 * (n % 100) - 9.9};
      const std::array y{z[0] / 0.3, z[1] / 0.4};
      const std::array curve{y[0] * y[0] - 1 / 0.09, y[1] * y[1] - 1 / 0.16};
      const double skew = kPiece[6] * y[0] * (curve[0] - 2 / 0.09) +
                          3 * kPiece[7] * curve[0] * y[1] + 3 * kPiece[8] * y[0] * curve[1] +
                          kPiece[9] * y[1] * (curve[1] - 2 / 0.16);
      const double w = 0.04 *
                       std::exp(Normal(0, 1).log_density(z[0]) + Normal(0, 1).log_density(z[1])) *
                       (1 + skew / 6);
      std::array x{kPiece[1] + 0.3 * z[0], kPiece[2] + 0.4 * z[1]};
      for (const int i : {0, 1}) x[i] = logarithms.has(i) ? std::exp(x[i]) : x[i];
      sums[0] += w;
      for (const int i : {0, 1}) sums[1 + i] += w * x[i];
      each_pair(2, [&](int i, int j, int at) { sums[3 + at] += w * x[i] * x[j]; });
      each_triple(2, [&](int i, int j, int k, int at) { sums[6 + at] += w * x[i] * x[j] * x[k]; });
    }
    Serial on(2);
    Bench<Doubles> bench = on.bench();
    const Piece<Doubles> piece = bench.piece();
    copy(kPiece.data(), 10, piece.entries);
    logarithms.undo(piece);
    on.work.courses->count = 1;
    on.run().law().store({0, 1}, 10, piece.entries);
    for (int n = 0; n < 10; ++n)
      EXPECT_NEAR(on.moments()[n], sums[n], 5e-6) << logarithms.bits << n;
    piece.second(1, 0) += 0.03;
    const std::vector<double> before(piece.entries.data, piece.entries.data + 10);
    logarithms.take(piece);
    logarithms.undo(piece);
    expect_near({piece.entries.data, piece.entries.data + 10}, before);
  }
}

TEST(PieceStages, ASurveyIsThePlainSumOverManyChunks) {
  std::mt19937 random(2);  // NOLINT(cert-msc*)
  Serial on(3);
  draw_pieces(on, 300, random);
  const std::vector<double> sums = on.moments();
  const Whole whole = on.run().whole();
  EXPECT_NEAR(whole.weight(), sums[0], 1e-10);
  each_pair(3, [&](int i, int j, int at) {
    EXPECT_NEAR(whole.covariance(i, j) + whole.mean(i) * whole.mean(j), sums[4 + at] / sums[0],
                1e-12);
  });
}

TEST(PieceStages, MendingMakesACovarianceAndLeavesOneAlone) {
  Serial on(2);
  Bench bench = on.bench();
  const Piece piece = bench.piece();
  for (const double covariance : {1.9, 2.5, -7.0}) {
    piece.second(0, 0) = 1;
    piece.second(1, 0) = covariance;
    piece.second(1, 1) = 4;
    mend_covariance(piece, bench);
    EXPECT_NEAR(piece.second(1, 0), std::clamp(covariance, -2.0, 2.0), 1e-8);
  }
  piece.second(0, 0) = -1;
  mend_covariance(piece, bench);
  EXPECT_EQ(piece.second(0, 0), 0);
  EXPECT_EQ(piece.second(1, 0), 0);
}

// Beyond the mirror image of a wall that does not reflect, formulas hold no more than beyond the
// wall.
TEST(PieceStages, APieceStaysOnTheLineThatItsRangeUnfoldsTo) {
  Serial on(1);
  const detail::StateWalls walls{0, 10, {false, true}};
  on.work.model.walls = {&walls, detail::Extent(1)};
  on.work.model.has_ranges = true;
  Bench bench = on.bench();
  const Piece piece = bench.piece();
  for (const auto& [mean, held] : {std::pair{-3.0, 0.0}, {4.0, 4.0}, {19.0, 19.0}, {300.0, 20.0}}) {
    piece.mean(0) = mean;
    piece.second(0, 0) = 1e4;
    confine(on.run(), piece);
    EXPECT_EQ(piece.mean(0), held);
    EXPECT_LE(std::sqrt(piece.second(0, 0)), 4 * std::min(held, 20 - held));
  }
}

/// Of z = α u + β (u² - 1) given a likelihood, by a fine sum over u.
template <class Likelihood>
detail::pieces::Posterior<double> by_brute_force(Likelihood log_likelihood, double skew) {
  constexpr double kStep = 1e-4;
  const auto bent = Bent<double>::with_skew(skew);
  std::array<double, 4> sums{};
  for (int k = -90'000; k <= 90'000; ++k) {
    const double z = bent.at(k * kStep);
    double term = kStep * std::exp(log_likelihood(z) + Normal(0, 1).log_density(k * kStep));
    for (double& sum : sums) sum += std::exchange(term, term * z);
  }
  const double mean = sums[1] / sums[0];
  const double variance = sums[2] / sums[0] - mean * mean;
  return {{mean, variance, sums[3] / sums[0] - mean * (3 * variance + mean * mean)},
          std::log(sums[0])};
}

void expect_near(const detail::pieces::Posterior<double>& found,
                 const detail::pieces::Posterior<double>& exact, double tolerance) {
  const double deviation = std::sqrt(exact.law.variance);
  EXPECT_NEAR(found.log_mass, exact.log_mass, tolerance);
  EXPECT_NEAR(found.law.mean, exact.law.mean, tolerance * deviation);
  EXPECT_NEAR(found.law.variance / exact.law.variance, 1, 2 * tolerance);
  EXPECT_NEAR(found.law.third, exact.law.third, 10 * tolerance * std::pow(deviation, 3));
}

TEST(PieceStages, BayesRuleForAScalarAgreesWithAFineSum) {
  for (const double skew : {0.0, 0.2, -0.2}) {
    for (const double noise : {0.01, 1.0, 30.0}) {
      const auto normal = [&](double z) { return Normal(2 * z, noise).log_density(2.5); };
      expect_near(given_normal(2.5, noise, 2.0, skew), by_brute_force(normal, skew),
                  skew == 0 ? 1e-9 : 2e-3);
    }
    for (const double count : {0.0, 3.0, 40.0}) {
      const auto poisson = [&](double z) { return count * (2 + 0.4 * z) - std::exp(2 + 0.4 * z); };
      expect_near(given_any(poisson, skew, true, false, false), by_brute_force(poisson, skew),
                  5e-3);
    }
  }
  for (const double depth : {-2.00005, 0.00005, 1.50005}) {
    const auto above = [&](double z) { return z > -depth ? 0 : -kInfinity; };
    expect_near(given_above(depth, 0.0), by_brute_force(above, 0), 1e-6);
  }
}

}  // namespace
}  // namespace momenta::testing::stages
