#include "src/files/nonmem.hpp"

#include <map>
#include <utility>

namespace momenta::detail {
namespace {

class DosingRecords {
 public:
  DosingRecords(const DataTable& source, const NumberReader& numbers, KeptTable& table)
      : source_(source), numbers_(numbers), table_(table) {
    const std::vector<std::string_view> names = source.name_views();
    for (const std::string_view name :
         {"C", "AMT", "MDV", "EVID", "ADDL", "II", "RATE", "SS", "CMT"}) {
      if (const auto found = columns_named(name, names); !found.empty()) places_[name] = found[0];
    }
    // A computed observation leaves its sources in its place, and those may be an input's too.
    for (const std::size_t column : source.columns.observations) {
      if (source.options.computed.empty() || is_one_of(trim(names[column]), {"DV"}))
        observed_.push_back(column);
    }
    if (observed_.empty() && source.options.needs_observations)
      refuse_at(source.header,
                "in this layout, only an observation that is computed from DV can be left out of a "
                "dose's row");
  }

  void read(TableRows& rows) {
    while (rows.next()) {
      if (is_marked(rows)) continue;
      Row& row = table_.keep(rows, source_.names.size());
      for (const std::string_view name : {"AMT", "MDV", "EVID", "ADDL", "II", "RATE", "SS"}) {
        if (places_.contains(name)) row.cells[places_[name]] = number(row, name);
      }
      check_events(row);
      const bool is_event =
          places_.contains("EVID") ? number(row, "EVID") != 0 : number(row, "AMT") != 0;
      for (const std::size_t column : observed_) {
        if (is_event || number(row, "MDV") != 0) row.cells[column] = {};
      }
    }
    repeat_doses();
  }

 private:
  using Row = KeptTable::Row;

  bool is_marked(const TableRows& rows) const {
    if (!places_.contains("C") || is_read("C")) return false;
    const std::string mark = rows.value(places_.at("C")).spelled();
    return !is_missing(mark) && mark != "0";
  }

  bool is_read(std::string_view name) const {
    return std::ranges::count(source_.columns.unused, places_.at(name)) == 0;
  }

  /// 0 if the cell is empty, or there is no such column.
  double number(const Row& row, std::string_view name) const {
    if (!places_.contains(name)) return 0;
    const double value = numbers_.or_missing(table_.value(row, places_.at(name)), "value");
    return std::isnan(value) ? 0 : value;
  }

  void refuse_unread(const Row& row, std::string_view name, std::string_view event) const {
    if (is_read(name)) return;
    refuse_at(table_.place(row.line, places_.at(name)), "this is ", event,
              ", which the model would pass over: give it the input ", name,
              ", or name its own with ", source_.options.spelling.entry("column", "NAME", name));
  }

  void check_events(const Row& row) {
    constexpr double kOtherEvent = 2;  // It only has the model looked at.
    const bool is_dose = number(row, "AMT") != 0;
    if (is_dose) refuse_unread(row, "AMT", "a dose");
    if (number(row, "RATE") != 0) refuse_unread(row, "RATE", "an infusion");
    if (number(row, "SS") != 0) refuse_unread(row, "SS", "a dose at steady state");
    if (number(row, "EVID") > kOtherEvent) refuse_unread(row, "EVID", "a reset");
    if (number(row, "CMT") == 0 ||
        (!is_dose && (number(row, "EVID") != 0 || number(row, "MDV") != 0)))
      return;
    double& usual = compartments_[is_dose ? 1 : 0];
    if (usual != 0 && usual != number(row, "CMT"))
      refuse_unread(
          row, "CMT",
          is_dose ? "a dose into a second compartment" : "a sample of a second compartment");
    usual = number(row, "CMT");
  }

  /// A repeated dose comes after any record of its own time, and one after the run's last changes
  /// nothing. Its other cells are the next record's, since inputs hold for the interval before a
  /// row.
  void repeat_doses() {
    const auto repeats = [&](const Row& row) { return number(row, "ADDL") != 0; };
    const auto first = std::ranges::find_if(table_.kept, repeats);
    if (first == table_.kept.end() || is_read("ADDL")) return;
    const Columns& columns = source_.columns;
    if (!columns.time || !columns.run || !columns.more_time.empty())
      refuse_at(table_.place(first->line, places_["ADDL"]),
                "repeated doses need one column of runs and one of times");
    std::map<std::vector<KeptValue>, std::multimap<double, Dose>> due;
    const std::vector<Row> records = std::exchange(table_.kept, {});
    for (const Row& row : records) {
      std::vector run{row.cells[*columns.run]};
      for (const std::size_t column : columns.more_run) run.push_back(row.cells[column]);
      std::multimap<double, Dose>& own = due[run];
      const double time = numbers_.finite(table_.value(row, *columns.time), "time");
      while (!own.empty() && own.begin()->first < time) {
        const auto [at, dose] = *own.begin();
        own.erase(own.begin());
        add_dose(*dose.record, row, at, records.size());
        schedule({dose.record, dose.first_time, dose.given + 1}, own);
      }
      table_.kept.push_back(row);
      if (repeats(row)) schedule({&row, time, 0}, own);
    }
  }

  struct Dose {
    const Row* record;
    double first_time;
    double given;  ///< Of its repeats.
  };

  void schedule(const Dose& dose, std::multimap<double, Dose>& due) const {
    const double count = number(*dose.record, "ADDL");
    const double interval = number(*dose.record, "II");
    if (count < 0 || count != std::floor(count) || interval <= 0 ||
        number(*dose.record, "AMT") == 0) {
      refuse_at(
          table_.place(dose.record->line, places_.at("ADDL")),
          "it must be a whole number, on a row with a dose in AMT and a positive interval in II");
    }
    if (dose.given < count) due.emplace(dose.first_time + (dose.given + 1) * interval, dose);
  }

  void add_dose(const Row& record, const Row& next, double time, std::size_t records) {
    constexpr std::size_t kMostForARecord = 10'000;
    if (table_.kept.size() > kMostForARecord * records)
      refuse_at(table_.place(record.line, places_["ADDL"]), "the doses are over ", kMostForARecord,
                " times as many as the records");
    Row& row = table_.kept.emplace_back(Row{record.line, next.cells});
    for (const auto& [name, column] : places_) row.cells[column] = record.cells[column];
    for (const std::size_t column : observed_) row.cells[column] = {};
    row.cells[source_.columns.time.value_or(0)] = time;
  }

  const DataTable& source_;
  const NumberReader& numbers_;
  KeptTable& table_;
  std::map<std::string_view, std::size_t>
      places_;  ///< Of those of the layout's columns that are there.
  std::vector<std::size_t> observed_;
  std::array<double, 2> compartments_{};  ///< Of the last sample, and of the last dose.
};

}  // namespace

void read_dosing_records(const DataTable& source, const NumberReader& numbers, TableRows& rows,
                         KeptTable& table) {
  DosingRecords(source, numbers, table).read(rows);
}

}  // namespace momenta::detail
