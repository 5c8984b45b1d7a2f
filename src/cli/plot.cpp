#include "src/cli/plot.hpp"

#include <fmt/format.h>

#include <array>
#include <numeric>

#include "momenta/predictions.hpp"
#include "momenta/smooth.hpp"
#include "src/cli/figure.hpp"
#include "src/methods/runs.hpp"
#include "src/methods/validation.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {
namespace {

constexpr std::array<double, 2> kBand{0.025, 0.975};
constexpr double kBandReach = 1.96;              // Of a normal law, in standard deviations.
constexpr std::size_t kMostDetailedRows = 2000;  // Beyond them, bands come from two moments.

/// Entry `first` of each row of `stride` values.
std::vector<double> column_of(const std::vector<double>& values, std::size_t first,
                              std::size_t stride) {
  std::vector<double> column;
  for (std::size_t at = first; at < values.size(); at += stride) column.push_back(values[at]);
  return column;
}

/// At rows that are about evenly spaced, as many as have room in so wide a share of the page.
std::vector<Tick> date_ticks(std::span<const double> times, std::span<const Date> dates,
                             double share) {
  constexpr double kLettersAcross = 100;
  std::vector<Tick> all;
  const double length = times.back() - times.front();
  double due = -kInfinity;
  for (std::size_t row = 0; row < dates.size(); ++row) {
    std::string text = iso_text(dates[row]);
    const double room = length * double(text.size() + 4) / (kLettersAcross * share);
    const double margin = std::min(times[row] - times.front(), times.back() - times[row]);
    if (times[row] <= due || margin < room / 3) continue;
    all.push_back({times[row], std::move(text)});
    due = times[row] + room;
  }
  if (all.empty() && !dates.empty()) all.push_back({times[0], iso_text(dates[0])});
  return all;
}

struct Band {
  std::vector<double> mean, low, high;
};

class Page {
 public:
  Page(const Model& model, const Data& run, const Parameters& parameters,
       const FilterOptions& options, const PlotOptions& chosen)
      : info_(model.info()),
        data_(run),
        dates_(chosen.dates),
        detailed_(data_.times.size() <= kMostDetailedRows) {
    (this->*(chosen.posterior.names.empty() ? &Page::estimate : &Page::average))(model, parameters,
                                                                                 options, chosen);
    time_.include(data_.times);
    time_.pad(0.01);
    time_.named = date_ticks(data_.times, dates_, 1);
    for (std::size_t at = 0; at < data_.observations.size(); ++at) {
      if (!std::isnan(data_.observations[at])) last_seen_ = data_.times[at / info_.observations];
    }
  }

  std::string draw(const std::string& title) {
    for (int k = 0; k < info_.observations; ++k) add_observation(k);
    for (int i = 0; i < info_.states; ++i) add_state(i);
    for (int k = 0; k < info_.observations && !residuals_.empty(); ++k) add_residuals(k);
    return figure_.svg(title);
  }

 private:
  void estimate(const Model& model, const Parameters& parameters, const FilterOptions& options,
                const PlotOptions& chosen) {
    const Trace& trace = Trace::of(model);
    filtered_ = filter(model, data_, parameters, options, {.distributions = detailed_});
    if (chosen.smooths)
      smoothed_ = smooth(model, data_, parameters, options, {.distributions = detailed_});
    if (detailed_ && !trace.distribution.empty())
      predicted_ = predictions(model, data_, parameters, options, {kBand[0], 0.5, kBand[1]});
    if (detailed_ && (!trace.distribution.empty() || trace.distribution_callback))
      residuals_ = residuals(model, data_, parameters, options, chosen.seed);
  }

  void average(const Model& model, const Parameters& parameters, const FilterOptions& options,
               const PlotOptions& chosen) {
    constexpr std::size_t kMostDraws = 256;  // Their noise is then about a line's width.
    const ParameterDraws& all = chosen.posterior;
    ParameterDraws own{all.names, {all.values[all.values.size() == 1 ? 0 : chosen.run]}};
    own.values[0].resize(std::min(own.values[0].size(), kMostDraws * own.names.size()));
    const bool predicts = !Trace::of(model).observation_sample.empty();
    averaged_ = smooth_over(model, data_, own, parameters,
                            {{kBand[0], 0.5, kBand[1]}, predicts, chosen.seed, options});
    predicted_ = averaged_.predictions;
  }

  std::string observation_name(int k) const {
    if (!info_.observation_names.empty()) return info_.observation_names[k];
    return info_.observations == 1 ? "observation" : fmt::format("observation {}", k + 1);
  }

  const char* time_name() const { return dates_.empty() ? "t" : "date"; }

  void add_time_panel(const std::string& label, const Axis& values) {
    figure_.add_panel(label, time_name(), time_, values);
    if (!(last_seen_ < data_.times.back())) return;
    figure_.box(last_seen_, time_.high, values.low, values.high, kGrey, 0.12);
    figure_.key("forecast", "#ddd");
  }

  void add_band(const Band& band, const char* name, const char* colour) {
    figure_.band(data_.times, band.low, band.high, colour);
    figure_.line(data_.times, band.mean, colour);
    figure_.key(name, colour);
  }

  /// A vague prior's first bands would flatten all the rest, so the widest twentieth may leave the
  /// panel.
  static void make_room(Axis& axis, const Band& band) {
    std::vector<double> widths;
    for (std::size_t k = 0; k < band.low.size(); ++k) {
      if (std::isfinite(band.high[k] - band.low[k])) widths.push_back(band.high[k] - band.low[k]);
    }
    if (widths.empty()) return;
    std::ranges::sort(widths);
    const double widest = 2 * widths[(widths.size() - 1) * 19 / 20];
    for (std::size_t k = 0; k < band.low.size(); ++k) {
      if (band.high[k] - band.low[k] <= widest) axis.include(std::array{band.low[k], band.high[k]});
    }
  }

  void add_observation(int k) {
    const std::size_t stride = 3 * static_cast<std::size_t>(info_.observations);
    const std::vector<double> seen = column_of(data_.observations, k, info_.observations);
    const auto quantile = [&](int which) {
      return column_of(predicted_.quantiles, 3 * k + which, stride);
    };
    const Band band{quantile(1), quantile(0), quantile(2)};
    Axis values;
    values.include(seen);
    make_room(values, band);
    values.pad(0.05);
    add_time_panel(observation_name(k), values);
    if (!band.mean.empty()) add_band(band, "given the earlier rows: median and 95%", kGreen);
    figure_.points(data_.times, seen);
  }

  Band band_of(const FilterResult& result, int i) const {
    const std::size_t d = info_.states;
    Band band{column_of(result.means, i, d), {}, {}};
    for (std::size_t row = 0; row < band.mean.size(); ++row) {
      if (detailed_ && !result.distributions[row].empty()) {
        const Marginal marginal = result.distributions[row].marginal(i);
        band.low.push_back(marginal.quantile(kBand[0]));
        band.high.push_back(marginal.quantile(kBand[1]));
      } else {
        const double reach = kBandReach * std::sqrt(result.covariances[(row * d + i) * d + i]);
        band.low.push_back(std::max(band.mean[row] - reach, info_.ranges[i].lower));
        band.high.push_back(std::min(band.mean[row] + reach, info_.ranges[i].upper));
      }
    }
    return band;
  }

  void add_state(int i) {
    const std::string name =
        info_.state_names.empty() ? fmt::format("state {}", i + 1) : info_.state_names[i];
    if (!averaged_.quantiles.empty()) return add_averaged_state(i, name);
    const Band filtered = band_of(filtered_, i);
    const Band smoothed = band_of(smoothed_, i);
    Axis values;
    make_room(values, filtered);
    make_room(values, smoothed);
    values.pad(0.05);
    add_time_panel(name + (detailed_ ? ": mean and 95%" : ": mean ± 1.96 sd"), values);
    add_band(filtered, "filtered", kBlue);
    if (!smoothed.mean.empty()) add_band(smoothed, "smoothed", kOrange);
    if (detailed_) add_density(i, name, values);
  }

  void add_averaged_state(int i, const std::string& name) {
    const std::size_t d = info_.states;
    const Band band{column_of(averaged_.states.means, i, d),
                    column_of(averaged_.quantiles, 3 * i, 3 * d),
                    column_of(averaged_.quantiles, 3 * i + 2, 3 * d)};
    Axis values;
    make_room(values, band);
    values.pad(0.05);
    add_time_panel(name + ": mean and 95%", values);
    add_band(band, "smoothed, over the posterior", kOrange);
  }

  /// Whether some two cells stand well above one between them.
  static bool has_peaks(const std::vector<double>& cells) {
    constexpr double kLeastPeak = 0.1;  // Of the highest; a lower one would hardly show.
    double rising = 0;
    double valley = kInfinity;
    for (const double cell : cells) {
      if (cell > kLeastPeak && cell > 2 * valley) return true;
      rising = std::max(rising, cell);
      if (rising > kLeastPeak && cell < rising / 2) valley = std::min(valley, cell);
    }
    return false;
  }

  void add_density(int i, const std::string& name, const Axis& values) {
    constexpr int kCells = 80;                // About two pixels each,
    constexpr std::size_t kMostStrips = 400;  // and likewise across.
    const std::vector<double>& times = data_.times;
    const std::size_t stride = (times.size() + kMostStrips - 1) / kMostStrips;
    const auto edge = [&](int k) { return std::lerp(values.low, values.high, double(k) / kCells); };
    std::vector<std::vector<double>> columns;
    for (std::size_t row = 0; row < times.size() && !filtered_.distributions[row].empty();
         row += stride) {
      const Marginal marginal = filtered_.distributions[row].marginal(i);
      std::vector<double>& cells = columns.emplace_back();
      for (int k = 0; k <= kCells; ++k) cells.push_back(marginal.cdf(edge(k)));
      std::adjacent_difference(cells.begin(), cells.end(), cells.begin());
      cells.erase(cells.begin());
      const double peak = std::ranges::max(cells);
      for (double& cell : cells) cell = peak > 0 ? cell / peak : 0;
    }
    if (std::ranges::none_of(columns, has_peaks)) return;
    add_time_panel(name + ": filtered density, relative to each row's peak", values);
    for (std::size_t c = 0, row = 0; c < columns.size(); ++c, row += stride) {
      const double left = c == 0 ? time_.low : std::midpoint(times[row - stride], times[row]);
      const double right = row + stride >= times.size()
                               ? time_.high
                               : std::midpoint(times[row], times[row + stride]);
      for (int k = 0; k < kCells; ++k) {
        if (columns[c][k] > 0.01)
          figure_.box(left, right, edge(k), edge(k + 1), kBlue, columns[c][k]);
      }
    }
  }

  /// Grey marks what a right model would keep within 95% of the time.
  void add_residuals(int k) {
    constexpr int kBins = 10;              // Tenths, which a few dozen rows already fill.
    constexpr std::size_t kMostLags = 20;  // As many bars as a third of the page has room for.
    const std::vector<double> all = column_of(residuals_, k, info_.observations);
    std::vector<double> centred;
    std::array<double, kBins> counts{};
    for (const double value : all) {
      if (std::isnan(value)) continue;
      centred.push_back(value);
      ++counts[std::clamp(static_cast<int>(value * kBins), 0, kBins - 1)];
    }
    if (centred.size() < kBins) return;
    const auto size = static_cast<double>(centred.size());
    Axis time = time_;
    time.named = date_ticks(data_.times, dates_, 0.3);
    figure_.add_panel("residuals of " + observation_name(k), time_name(), time,
                      {.low = 0, .high = 1}, 0, 3);
    figure_.points(data_.times, all);

    const double usual = size / kBins;
    const double noise = kBandReach * std::sqrt(usual * (1 - 1.0 / kBins));
    figure_.add_panel("their histogram", "residual", {.low = 0, .high = 1},
                      {.low = 0, .high = 1.1 * std::max(std::ranges::max(counts), usual + noise)},
                      1, 3);
    figure_.box(0, 1, usual - noise, usual + noise, kGrey, 0.25);
    for (int bin = 0; bin < kBins; ++bin)
      figure_.box((bin + 0.08) / kBins, (bin + 0.92) / kBins, 0, counts[bin], kGreen, 0.7);

    const double mean = std::reduce(centred.begin(), centred.end()) / size;
    for (double& value : centred) value -= mean;
    const auto product = [&](std::size_t lag) {
      return std::inner_product(centred.begin() + lag, centred.end(), centred.begin(), 0.0);
    };
    const std::size_t lags = std::min(kMostLags, centred.size() / 3);
    figure_.add_panel("their autocorrelation", "lag", {.low = 0, .high = double(lags + 1)},
                      {.low = -1, .high = 1}, 2, 3);
    figure_.box(0, kInfinity, -kBandReach / std::sqrt(size), kBandReach / std::sqrt(size), kGrey,
                0.25);
    for (std::size_t lag = 1; lag <= lags && product(0) > 0; ++lag)
      figure_.box(double(lag) - 0.3, double(lag) + 0.3, 0, product(lag) / product(0), kGreen, 0.9);
  }

  const ModelInfo& info_;
  const Data& data_;
  std::span<const Date> dates_;
  bool detailed_;
  FilterResult filtered_, smoothed_;
  AveragedResult averaged_;
  Predictions predicted_;
  std::vector<double> residuals_;
  Axis time_;
  double last_seen_ = kMissing;
  Figure figure_;
};

}  // namespace

std::string plot_run(const Model& model, const DataFile& file, const Parameters& parameters,
                     const FilterOptions& options, const PlotOptions& chosen) {
  Data run;
  append_rows(file.data, chosen.run, run);
  if (!file.data.starts.empty()) run.starts = {file.data.starts[chosen.run]};
  const ParameterSets sets(model, parameters, file.data.runs());
  PlotOptions own = chosen;
  if (!own.dates.empty())
    own.dates = own.dates.subspan(file.data.offsets[chosen.run], run.times.size());
  return Page(model, run, {sets.of(chosen.run).begin(), sets.of(chosen.run).end()}, options, own)
      .draw(fmt::format("{}, run {}", model.info().name, file.names[chosen.run]));
}

}  // namespace momenta::detail
