// It works in the coordinates of the parameters' Bijections, where nothing is bounded.
//
// Learning pools every draw so far, each weighed against the sum of all proposals (Cornuet et al.
// 2012), and fits the next proposal to the highest power of the likelihood that the pool can serve.
// The answer takes fresh draws alone, since a proposal is too dense at the points that it was
// fitted to. If their weights are bad they join the pool, and learning goes on.
#include "src/sampler/sampler.hpp"

#include <cmath>
#include <utility>

#include "src/sampler/modes.hpp"
#include "src/sampler/surface.hpp"
#include "src/sampler/weights.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

// Of the largest weights. Under a proposal that covers the tails they are bounded, and the shape is
// below zero. Above a half they have no variance.
constexpr double kAimedShape = 0.2;
constexpr double kMostShape = 0.5;

constexpr double kLeastYield = 0.1;           ///< Effective draws for each draw.
constexpr double kMostLost = 0.005;           ///< A fifth of one tail of a 95% interval.
constexpr double kMostLikelihoodError = 0.1;  ///< It moves a mean by at most as many sds.

struct Draws {
  Eigen::MatrixXd points;
  Eigen::ArrayXd priors, likelihoods;  ///< Logarithms. The second is NaN for a failure.
  Eigen::ArrayXd proposals;  ///< log Σ count × density, over those that were drawn from.
  Eigen::ArrayXd errors;     ///< Of the likelihoods.

  Eigen::Index size() const { return points.cols(); }

  /// At powers of 1, their sum is the evidence.
  Eigen::ArrayXd log_weights(double power = 1, double prior_power = 1) const {
    return (likelihoods > -kInfinity)
        .select(power * likelihoods + prior_power * priors - proposals, -kInfinity);
  }

  void append(const Draws& other) {
    points.conservativeResize(other.points.rows(), size() + other.size());
    points.rightCols(other.size()) = other.points;
    for (auto part : {&Draws::priors, &Draws::likelihoods, &Draws::proposals, &Draws::errors}) {
      (this->*part).conservativeResize(size());
      (this->*part).tail(other.size()) = other.*part;
    }
  }
};

void add_exponentials(Eigen::ArrayXd& logs, const Eigen::ArrayXd& more) {
  logs = logs.max(more) + (-(logs - more).abs()).exp().log1p();
}

/// A failed point is given the weight of its nearest neighbour that did not fail.
double lost_share(const Draws& draws) {
  constexpr std::size_t kMostTried = 400;
  std::vector<Eigen::Index> failed;
  for (Eigen::Index n = 0; n < draws.size(); ++n) {
    if (std::isnan(draws.likelihoods[n])) failed.push_back(n);
  }
  if (failed.empty()) return 0;
  const Eigen::ArrayXd weights = normalised(draws.log_weights());
  const Eigen::MatrixXd centred = draws.points.colwise() - draws.points.rowwise().mean();
  const Eigen::MatrixXd scaled = centred.rowwise().normalized();
  const std::size_t tried = std::min(failed.size(), kMostTried);
  double sum = 0;
  for (const Eigen::Index n : std::span(failed).first(tried)) {
    const Eigen::ArrayXd distances = (scaled.colwise() - scaled.col(n)).colwise().squaredNorm();
    Eigen::Index nearest = 0;
    draws.likelihoods.isNaN().select(kInfinity, distances).minCoeff(&nearest);
    sum += weights[nearest] * double(failed.size()) / double(tried);
  }
  return sum / (1 + sum);
}

class Sampler {
 public:
  Sampler(const SamplingTarget& target, std::size_t wanted, std::uint64_t seed,
          const std::function<void(double)>& progress)
      : target_(target),
        size_(std::ssize(target.parameters)),
        enough_(100 + 12 * double(size_)),
        wanted_(std::max(double(wanted), kFewestWanted)),
        progress_(progress),
        random_(seed, Purpose::kPosterior),
        rough_(size_, kGuessInAllowances * target.learning.allowance),
        fine_(size_, kGuessInAllowances * target.answer.allowance) {}

  WeightedDraws run() {
    draw_from_prior();
    seed_modes();
    Draws fresh;
    bool has_passed = true;
    for (double goal = std::max(kFewestWanted, 3 * enough_); !parts_.empty(); goal *= 2) {
      learn(goal);
      const TMixture proposal = this->proposal();
      fresh = answer(proposal);
      found_.doubt = doubt_of(fresh);
      // Of many tries, one is apt to miss its heaviest weights by luck. Two in a row seldom do.
      if (!std::exchange(has_passed, found_.doubt.empty()) && has_passed)
        found_.doubt = "only the last of its tries had sound weights, which may be luck";
      const bool could_improve =
          pareto_shape(fresh.log_weights()) > kAimedShape && !has_spent(kMostToImprove);
      if ((found_.doubt.empty() && !could_improve) || must_stop()) break;
      add_to_pool(proposal, fresh);
    }
    return conclude(fresh);
  }

 private:
  static constexpr double kFewestWanted = 1000;  ///< Fewer tell too little of the weights' tail.
  static constexpr double kMostToImprove = 8;    ///< Likelihoods for each draw: on a sound answer,
  static constexpr double kMostInAll = 50;       ///< and on any.

  /// A guess is judged by its residuals, which hold the errors of what it rests on too.
  static constexpr double kGuessInAllowances = 2;

  bool has_spent(double for_each_draw) const {
    return double(found_.evaluations + guesses_) >
           for_each_draw * std::max(wanted_, 4 * kFewestWanted);
  }

  bool must_stop() const { return target_.likelihood.is_late() || has_spent(kMostInAll); }

  void tell(double share) const {
    if (progress_) progress_(share);
  }

  std::vector<double> point_at(const Eigen::MatrixXd& points, Eigen::Index n) const {
    std::vector<double> at(size_);
    for (Eigen::Index j = 0; j < size_; ++j)
      at[j] = Bijection(target_.parameters[j]).value(points(j, n));
    return at;
  }

  Eigen::VectorXd coordinates_of(std::span<const double> at) const {
    Eigen::VectorXd own(size_);
    for (Eigen::Index j = 0; j < size_; ++j)
      own[j] = Bijection(target_.parameters[j]).coordinate(at[j]);
    return own;
  }

  /// These draws only start the pool and the climbs, so the climbs' cheap likelihood serves them.
  void draw_from_prior() {
    const std::size_t count = std::max(16 * std::size_t(size_ + 1), target_.functions.size());
    Halton sequence(size_, random_);
    std::vector<Trial> trials;
    for (std::size_t n = 0; n < count; ++n)
      trials.push_back({target_.functions[0], target_.prior_quantile(sequence.next())});
    target_.likelihood.evaluate(trials, false);
    const auto all = static_cast<Eigen::Index>(count);
    pool_ = {Eigen::MatrixXd(size_, all),
             Eigen::ArrayXd(all),
             Eigen::ArrayXd(all),
             {},
             Eigen::ArrayXd::Zero(all)};
    for (Eigen::Index n = 0; const Trial& trial : trials) {
      pool_.points.col(n) = coordinates_of(trial.at);
      pool_.priors[n] = log_prior_of_coordinates(target_, trial.at);
      pool_.likelihoods[n++] = trial.ok() ? trial.value() : kMissing;
      if (found_.first_failure == Status::kOk) found_.first_failure = trial.summary.status;
    }
    prior_draws_ = double(count);
    pool_.proposals = pool_.priors + std::log(prior_draws_);
  }

  /// From the given point, the prior's best draw, and its first ones, which are well spread.
  void seed_modes() {
    tell(0.3);
    Eigen::Index best = 0;
    pool_.log_weights().maxCoeff(&best);
    std::vector starts{target_.start, point_at(pool_.points, best)};
    for (Eigen::Index n = 0; starts.size() < target_.functions.size(); ++n)
      starts.push_back(point_at(pool_.points, n));
    starts.resize(target_.functions.size());
    Eigen::VectorXd variances(size_);  // From the quartiles, since a prior may have none.
    for (Eigen::Index j = 0; j < size_; ++j) {
      Eigen::VectorXd own = pool_.points.row(j);
      std::sort(own.begin(), own.end());
      variances[j] = square((own[3 * own.size() / 4] - own[own.size() / 4]) / 1.35);
    }
    modes_ = parts_ = find_modes(target_, std::move(starts), variances);
    found_.modes = static_cast<int>(modes_.size());
    for (const std::size_t function : target_.functions)
      found_.evaluations += target_.likelihood.evaluations(function);
    for (TPart& part : parts_) part.share = std::sqrt(part.share);
  }

  /// The fitted parts; copies of twice their width, which bound the weights; and the modes, so that
  /// no fit can lose one.
  TMixture proposal() const {
    constexpr double kWideShare = 0.1;
    constexpr double kModesShare = 0.03;
    double total = 0;
    for (const TPart& part : parts_) total += part.share;
    std::vector<TPart> all = parts_;
    for (const TPart& part : parts_)
      all.push_back({kWideShare * part.share, part.centre, 4 * part.scale});
    for (const TPart& mode : modes_)
      all.push_back({kModesShare * total / double(modes_.size()), mode.centre, mode.scale});
    return TMixture(std::move(all));
  }

  /// Its `proposals` are those of one draw.
  Draws scored(const TMixture& proposal, Halton& sequence, double count,
               const SamplingTarget::Scorer& scorer, Surface& surface) {
    Draws draws{proposal.draw(sequence, std::lround(count)), {}, {}, {}, {}};
    draws.proposals = proposal.log_density(draws.points);
    draws.priors.resize(draws.size());
    draws.likelihoods.setConstant(draws.size(), -kInfinity);
    draws.errors.setZero(draws.size());
    std::vector<Eigen::Index> possible;
    for (Eigen::Index n = 0; n < draws.size(); ++n) {
      draws.priors[n] = log_prior_of_coordinates(target_, point_at(draws.points, n));
      if (draws.priors[n] > -kInfinity) possible.push_back(n);
    }
    guesses_ += possible.size();
    const auto score = [&](std::span<const Eigen::Index> places) {
      std::vector<std::vector<double>> points;
      std::vector<double> ratios;
      for (const Eigen::Index k : places) {
        points.push_back(point_at(draws.points, possible[k]));
        ratios.push_back(draws.priors[possible[k]] - draws.proposals[possible[k]]);
      }
      found_.evaluations += places.size();
      guesses_ -= places.size();
      return scorer(points, ratios);
    };
    const BatchScores scores =
        surface.fill(draws.points(Eigen::all, possible), proposal.mean_scale(), score);
    for (std::size_t k = 0; k < possible.size(); ++k) {
      draws.likelihoods[possible[k]] = scores.log_likelihoods[k];
      draws.errors[possible[k]] = scores.errors[k];
    }
    if (found_.failures == 0 && scores.cause != Status::kOk) found_.first_failure = scores.cause;
    found_.failures += draws.likelihoods.isNaN().count();
    return draws;
  }

  void add_to_pool(const TMixture& proposal, Draws draws) {
    const double count = std::log(draws.size());
    add_exponentials(pool_.proposals, count + proposal.log_density(pool_.points));
    used_.emplace_back(count, proposal);
    draws.proposals = draws.priors + std::log(prior_draws_);
    for (Eigen::Index n = 0; n < draws.size(); ++n)
      draws.proposals[n] = std::max(draws.proposals[n], -std::numeric_limits<double>::max());
    for (const auto& [own_count, own] : used_)
      add_exponentials(draws.proposals, own_count + own.log_density(draws.points));
    pool_.append(draws);
  }

  /// Fits the proposal to the pool. Returns what the pool is worth as draws of the posterior, or 0
  /// if it serves only a lower power. While it is small, it must serve the flatter target too: a
  /// curved tail that the parts have yet to follow shows there first.
  double refit() {
    constexpr double kSmallPool = 100;   // In what is enough for a fit.
    constexpr double kFlatShare = 0.25;  // So that parts reach along curved tails and light modes.
    constexpr double kLeastPower = 1e-15;
    double power = 1;
    while (power > kLeastPower && effective_size(pool_.log_weights(power)) < enough_) power *= 0.8;
    const Eigen::ArrayXd logs = pool_.log_weights(power);
    // The prior is flattened too, but only as far as the likelihood has taken over from it.
    const double flatter = power / (1 + 3 / std::sqrt(size_));
    const Eigen::ArrayXd flats = pool_.log_weights(flatter, 1 - (power - flatter));
    const double effective = effective_size(logs);
    if (effective > 0) {
      parts_ = TMixture::fit(pool_.points,
                             (1 - kFlatShare) * normalised(logs) + kFlatShare * normalised(flats),
                             effective, parts_, random_);
    }
    if (power < 1) return 0;
    const bool is_small = double(pool_.size()) < kSmallPool * enough_;
    return is_small ? std::min(effective, 1.5 * effective_size(flats)) : effective;
  }

  /// Until the pool is worth so many draws of the posterior.
  void learn(double goal) {
    constexpr double kGrowth = 0.2;  // Of the pool, at least: weighing it costs rounds × points.
    SamplingTarget::Scorer scorer;
    for (double worth = used_.empty() ? 0 : refit(); worth < goal && !must_stop();
         worth = refit()) {
      tell(0.5);
      const TMixture proposal = this->proposal();
      Halton sequence(size_ + 2, random_);
      const double count =
          std::max({2.5 * enough_, kGrowth * double(pool_.size()),
                    worth > 0 ? std::min(goal - worth, double(pool_.size())) * 1.3 : 0});
      if (!scorer || worth == 0) scorer = target_.learning.new_scorer();
      add_to_pool(proposal, scored(proposal, sequence, count, scorer, rough_));
    }
  }

  /// Draws until enough are effective, or the yield is seen to be too low.
  Draws answer(const TMixture& proposal) {
    constexpr double kLargestBatch = 1 << 15;
    constexpr double kWhenLate = 256;
    Halton sequence(size_ + 2, random_);
    Draws fresh;
    const SamplingTarget::Scorer scorer = target_.answer.new_scorer();
    double count = target_.likelihood.is_late() ? kWhenLate : kFewestWanted;
    while (true) {
      tell(0.5 + 0.5 * std::min(1.0, (double(fresh.size()) + count) / (1.5 * wanted_)));
      fresh.append(scored(proposal, sequence, count, scorer, fine_));
      const double effective = effective_size(fresh.log_weights());
      const double yield = effective / double(fresh.size());
      if (effective >= wanted_ || yield < kLeastYield || target_.likelihood.is_late()) break;
      count = std::clamp(1.02 * (wanted_ - effective) / yield, kWhenLate, kLargestBatch);
    }
    fresh.proposals += std::log(fresh.size());
    return fresh;
  }

  /// Of the weights alone, which more learning may cure.
  std::string doubt_of(const Draws& fresh) const {
    constexpr double kMostShift = 0.15;  // In sds: five times the noise of the smallest pool.
    const Eigen::ArrayXd logs = fresh.log_weights();
    const double effective = effective_size(logs);
    if (effective < wanted_) {
      return words("its ", fresh.size(), " points are worth only ", std::lround(effective),
                   " independent draws");
    }
    if (const double shape = pareto_shape(logs); shape > kMostShape) {
      return words("a few points have far too much weight (a Pareto shape of ",
                   std::round(100 * shape) / 100, "), so a tail may be missing");
    }
    // The pool has seen more of the space, so mass that the last fit lost shows there.
    const Eigen::VectorXd weights = normalised(logs);
    const Eigen::VectorXd mean = fresh.points.lazyProduct(weights);
    const Eigen::MatrixXd squares = (fresh.points.colwise() - mean).cwiseAbs2();
    const Eigen::VectorXd pooled = normalised(pool_.log_weights());
    const Eigen::ArrayXd shift = pool_.points.lazyProduct(pooled) - mean;
    if ((shift.square() > square(kMostShift) * squares.lazyProduct(weights).array()).any())
      return "its last draws disagree with those that it learned from";
    return {};
  }

  WeightedDraws conclude(const Draws& fresh) {
    const Eigen::ArrayXd logs = fresh.log_weights();
    found_.effective_size = effective_size(logs);
    found_.unfinished = target_.likelihood.is_late() && (!found_.doubt.empty() || parts_.empty());
    if (found_.effective_size == 0) {
      found_.doubt = words("the filter failed at every point that was tried: ",
                           describe(found_.first_failure));
      found_.failures += pool_.likelihoods.head(std::lround(prior_draws_)).isNaN().count();
      return found_;
    }
    const Eigen::ArrayXd weights = normalised(logs);
    for (Eigen::Index n = 0; n < fresh.size(); ++n) {
      if (weights[n] == 0) continue;
      found_.points.push_back(point_at(fresh.points, n));
      found_.weights.push_back(weights[n]);
      found_.log_likelihoods.push_back(fresh.likelihoods[n]);
    }
    found_.log_evidence = log_sum(logs);
    found_.pareto_shape = pareto_shape(logs);
    found_.lost_share = lost_share(fresh);
    found_.likelihood_error =
        std::sqrt((weights > 0).select(weights * fresh.errors.square(), 0).sum());
    if (found_.likelihood_error > kMostLikelihoodError) {
      found_.doubt = words("the log-likelihood may be off by ",
                           std::round(100 * found_.likelihood_error) / 100);
    }
    if (found_.lost_share > kMostLost) {
      found_.doubt =
          words("about ", std::round(1000 * found_.lost_share) / 10,
                "% of it may lie where the filter fails: ", describe(found_.first_failure));
    }
    return found_;
  }

  const SamplingTarget& target_;
  Eigen::Index size_;
  double enough_;  ///< Effective points, to fit a proposal to.
  double wanted_;
  const std::function<void(double)>& progress_;
  RandomStream random_;
  Draws pool_;
  double prior_draws_ = 0;
  std::vector<std::pair<double, TMixture>> used_;  ///< With the logarithm of each one's draws.
  std::vector<TPart> modes_, parts_;
  Surface rough_, fine_;  ///< For learning, and for the answer.
  std::size_t guesses_ = 0;
  WeightedDraws found_;
};

}  // namespace

WeightedDraws draw_posterior(const SamplingTarget& target, std::size_t wanted, std::uint64_t seed,
                             const std::function<void(double)>& progress) {
  return Sampler(target, wanted, seed, progress).run();
}

}  // namespace momenta::detail
