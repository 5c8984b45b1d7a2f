#include "src/files/columns.hpp"

#include <algorithm>
#include <iterator>

#include <array>
#include "src/files/date.hpp"
#include "src/files/text.hpp"
#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

std::string listed(Roles::Names names) {
  constexpr std::size_t kMostListed = 12;  // About a line of them.
  std::string list;
  for (const auto name : names.first(std::min(names.size(), kMostListed))) {
    list += (list.empty() ? "" : ", ") + shown(name);
  }
  return names.size() > kMostListed ? list + ", ..." : list;
}

bool is_a_time(std::string_view heading) {
  return parse_number(trim(heading)) || parse_date(trim(heading)).any();
}

Place heading(Place header, Roles::Names names, std::size_t column) {
  header.column = column + 1;
  header.name = names[column];
  return header;
}

/// A y2 beside the y1 that was read suggests the wrong model.
void warn_of_spare_component(Roles::Names names, const Columns& columns, const Place& header,
                             std::vector<std::string>& warnings) {
  const std::size_t count = columns.observations.size();
  if (count == 0 || !is_one_of(trim(names[columns.observations[0]]), {"y", "y1"})) return;
  for (const std::size_t i : columns_named('y' + std::to_string(count + 1), names)) {
    if (std::ranges::count(columns.observations, i) + std::ranges::count(columns.inputs, i) == 0) {
      warnings.push_back(heading(header, names, i).prefix() +
                         "ignored, as the model has no such observation");
    }
  }
}

}  // namespace

// The exact case comes first, so that a temperature T may stand beside the time t.
std::vector<std::size_t> columns_named(std::string_view name, Roles::Names names) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> any_case;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (trim(names[i]) == name) exact.push_back(i);
    if (equal_ignoring_case(trim(names[i]), name)) any_case.push_back(i);
  }
  return exact.empty() ? any_case : exact;
}

std::string nonmem_advice(Roles::Names names, const ReadOptions& options) {
  const auto has = [&](std::string_view name) { return !columns_named(name, names).empty(); };
  if (!options.layout.empty() || !has("DV") || !(has("EVID") || has("MDV") || has("AMT")))
    return {};
  return "These look like NONMEM's dosing records, whose flags and events " +
         options.spelling.given("layout", "nonmem") + " reads";
}

bool names_times(std::string_view name) {
  return is_one_of(trim(name), {"time", "date", "datetime", "timestamp", "year", "quarter", "month",
                                "week", "day", "hour"});
}

Roles::Roles(const ReadOptions& options)
    : roles_{{Kind::kTime, "t", "", "", options.dt > 0 || options.across},
             {Kind::kRun, "run", "", "", true}},
      options_(options) {
  if (options_.wide && options.observations != 1)
    refuse(options.spelling.on("wide"),
           " needs a model with one observation, as each column is a run");
  add_components(Kind::kObservation, "y", options.observations, options.observation_names);
  add_components(Kind::kInput, "u", options.inputs, options.input_names);
  if (options.columns.contains("t0") && std::ranges::count(roles_, "t0", &Role::label) == 0)
    roles_.push_back({Kind::kStart, "t0"});
  for (const auto& [label, name] : options.columns) rename(label, name);
  if (options_.wide)
    std::erase_if(roles_, [](const Role& role) { return role.kind == Kind::kRun; });
  if (options.across)
    std::erase_if(roles_, [](const Role& role) { return role.kind == Kind::kTime; });
  replace_computed();
  if (!options.needs_observations || options_.wide || options.across) {
    std::erase_if(roles_, [](const Role& role) { return role.kind == Kind::kObservation; });
  }
}

// The table is then read twice: here for the formulas' sources, and with their results.
void Roles::replace_computed() {
  for (const ComputedColumn& column : options_.computed) {
    const std::array<std::string_view, 1> name{column.name};
    const auto is_played = [&](const Role& role) { return !matches(role, name).empty(); };
    const auto role = std::ranges::find_if(roles_, is_played);
    if (role == roles_.end()) {
      std::vector<std::string_view> known;
      for (const Role& own : roles_) known.emplace_back(own.wanted());
      refuse_name(options_.spelling.name("compute") + " column", column.name, known);
    }
    roles_.erase(role);
  }
  for (const ComputedColumn& column : options_.computed) {
    for (const std::string& source : column.sources)
      roles_.push_back({Kind::kSource, "", "", source});
  }
}

void Roles::add_components(Kind kind, const std::string& letter, int count,
                           const std::vector<std::string>& names) {
  for (int k = 0; k < count; ++k) {
    roles_.push_back({kind, ReadOptions::role(names, letter, count, k),
                      names.empty() && count == 1 ? letter + "1" : ""});
  }
}

void Roles::rename(const std::string& label, const std::string& name) {
  const bool exact = std::ranges::count(roles_, label, &Role::label) > 0;
  const std::string option = options_.spelling.name("column");
  std::vector<std::string_view> known;
  for (Role& role : roles_) {
    known.emplace_back(role.label);
    if (exact ? label != role.label : label.empty() || !is_one_of(label, {role.label, role.alias}))
      continue;
    if (!role.name.empty()) refuse(option, " names the column of ", role.label, " twice");
    role.name = trim(name);
    if (role.name.empty()) refuse(option, " needs the name of a column for ", label);
    return;
  }
  refuse_name(option + " role", label, known);
}

std::vector<std::size_t> Roles::parts_of(const Role& role, Names names) {
  if (role.kind != Kind::kTime && role.kind != Kind::kRun) return {};
  if (role.name.find(',') == std::string::npos || !columns_named(role.name, names).empty())
    return {};
  std::vector<std::size_t> parts;
  for (std::size_t first = 0, end = 0; end != std::string::npos; first = end + 1) {
    end = role.name.find(',', first);
    const std::string_view part = trim(std::string_view(role.name).substr(first, end - first));
    const std::vector<std::size_t> found = columns_named(part, names);
    if (part.empty() || found.size() != 1) return {};
    parts.push_back(found[0]);
  }
  return parts;
}

std::vector<std::size_t> Roles::matches(const Role& role, Names names) const {
  if (const auto parts = parts_of(role, names); !parts.empty()) return {parts[0]};
  if (!role.name.empty()) return columns_named(role.name, names);
  auto found = columns_named(role.label, names);
  if (!role.alias.empty())
    std::ranges::copy(columns_named(role.alias, names), std::back_inserter(found));
  // The time t does not stand in for a missing temperature T.
  std::erase_if(found, [&](std::size_t column) {
    const std::string_view name = trim(names[column]);
    return name != role.label && std::ranges::count(roles_, name, &Role::label) > 0;
  });
  std::ranges::sort(found);
  return found;
}

std::size_t Roles::missing_from(Names names) const {
  const auto is_missing = [&](const Role& role) {
    return role.required() && matches(role, names).empty();
  };
  const bool lacks_times = options_.across && std::ranges::count_if(names, is_a_time) < 2;
  return std::ranges::count_if(roles_, is_missing) + (lacks_times ? 1 : 0);
}

Columns Roles::assign(Names names, const Place& header, std::vector<std::string>& warnings) const {
  Columns columns;
  std::vector<const Role*> owners(names.size());
  for (const Role& role : roles_) {
    const auto found = matches(role, names);
    if (found.empty() && role.required()) refuse_missing(role, names, header);
    if (found.empty()) continue;

    const std::size_t column = found.back();
    const Place place = heading(header, names, column);
    if (found.size() > 1) {
      refuse_at(place, "this duplicates column ", found[0] + 1, " (", shown(names[found[0]]),
                ") as ", role.label, ": rename one, or choose with ",
                options_.spelling.entry("column", role.label, "NAME"));
    }
    // An input may share its column: a trend reads that of the times.
    if (owners[column] != nullptr && role.kind != Kind::kInput && role.kind != Kind::kStart &&
        role.kind != Kind::kSource) {
      refuse_at(place, "one column cannot be both ", owners[column]->label, " and ", role.label);
    }
    owners[column] = &role;
    for (const std::size_t part : parts_of(role, names)) {
      owners[part] = &role;
      if (part != column)
        (role.kind == Kind::kTime ? columns.more_time : columns.more_run).push_back(part);
    }
    switch (role.kind) {
      case Kind::kTime: columns.time = column; break;
      case Kind::kStart: columns.start = column; break;
      case Kind::kRun: columns.run = column; break;
      case Kind::kSource:
      case Kind::kObservation: columns.observations.push_back(column); break;
      case Kind::kInput: columns.inputs.push_back(column); break;
    }
  }
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (owners[column] == nullptr && !trim(names[column]).empty())
      (options_.wide ? columns.observations : columns.unused).push_back(column);
  }
  if (options_.wide && columns.observations.empty())
    refuse_at(header, options_.spelling.on("wide"), " needs a column beside the time");
  if (options_.across) assign_across(names, header, columns);
  if (!options_.wide) warn_of_spare_component(names, columns, header, warnings);
  return columns;
}

void Roles::assign_across(Names names, const Place& header, Columns& columns) const {
  std::erase_if(columns.unused, [&](std::size_t column) {
    if (is_a_time(names[column])) columns.observations.push_back(column);
    return is_a_time(names[column]);
  });
  if (columns.observations.size() < 2) {
    refuse_at(header, options_.spelling.on("across"),
              " needs headings that are numbers or dates, but they are ", listed(names));
  }
  if (!columns.run && !columns.unused.empty()) columns.run = columns.unused[0];
}

void Roles::refuse_missing(const Role& role, Names names, const Place& header) const {
  std::vector<std::string_view> unclaimed(names.begin(), names.end());
  for (const Role& other : roles_) {
    for (const std::size_t column : matches(other, names)) unclaimed[column] = {};
  }
  std::erase(unclaimed, std::string_view{});

  const std::string& wanted = role.wanted();
  std::string advice;
  if (!std::ranges::all_of(names, is_utf8)) {
    advice = ". The header is not UTF-8: " + options_.encoding_advice();
  }
  const bool lacks_times = role.kind == Kind::kTime && role.name.empty();
  const auto times = lacks_times ? std::ranges::find_if(unclaimed, names_times) : unclaimed.end();
  if (!options_.across && std::ranges::count_if(names, is_a_time) > 2) {
    refuse_at(header, "no column ", shown(wanted), " among ", listed(names),
              ". If each row is a run, with its times across the page, give ",
              options_.spelling.on("across"));
  }
  if (const std::string layout = nonmem_advice(names, options_); !layout.empty())
    advice += ". " + layout;
  if (role.kind == Kind::kSource) {
    refuse_at(header, options_.spelling.name("compute"), " reads ", shown(wanted),
              ", but there is no such column among ", listed(names), advice);
  }
  if (!unclaimed.empty()) {
    const std::string_view near = times != unclaimed.end() ? *times : near_name(wanted, unclaimed);
    advice = (near.empty() ? "" : ". The nearest is " + shown(near)) + "; choose with " +
             options_.spelling.entry("column", role.label, "NAME") + advice;
  }
  if (lacks_times && times == unclaimed.end())
    advice +=
        ". For rows that are evenly spaced, " + options_.spelling.given("dt") + " gives the times";
  refuse_at(header, "no column ", shown(wanted), " among ", listed(names), advice);
}

}  // namespace momenta::detail
