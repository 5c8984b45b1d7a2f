// Which column of a header plays which role.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "src/files/read_options.hpp"
#include "src/text/place.hpp"

namespace momenta::detail {

/// Indices of fields.
struct Columns {
  std::optional<std::size_t> time;
  std::optional<std::size_t> start;
  std::optional<std::size_t> run;
  std::vector<std::size_t>
      observations;  ///< In a wide file one for each run, and across, for each time.
  std::vector<std::size_t> inputs;
  std::vector<std::size_t> unused;

  // Of a role that is made of several columns, those after the first.
  std::vector<std::size_t> more_time;
  std::vector<std::size_t> more_run;
};

/// Whether people give that name to a column of times.
bool names_times(std::string_view name);

/// The columns of that name: in its exact case, or else in any.
std::vector<std::size_t> columns_named(std::string_view name,
                                       std::span<const std::string_view> names);

/// Advice that starts a sentence, if the names are those of NONMEM's records and the options do not
/// say so; else nothing.
std::string nonmem_advice(std::span<const std::string_view> names, const ReadOptions& options);

/// The columns that a model needs, under the names that the user gave them.
class Roles {
 public:
  using Names = std::span<const std::string_view>;

  /// Refuses a name for a role that the model lacks. `options` must outlive this.
  explicit Roles(const ReadOptions& options);

  /// How many of the required roles have no column among `names`.
  std::size_t missing_from(Names names) const;

  /// Refuses a missing or repeated column. `header` is where the names stand.
  Columns assign(Names names, const Place& header, std::vector<std::string>& warnings) const;

 private:
  enum class Kind { kTime, kStart, kRun, kObservation, kInput, kSource };

  struct Role {
    Kind kind;
    std::string label;
    std::string alias{};  ///< y1 for a lone y, u1 for a lone u.
    std::string name{};   ///< The user's choice, which replaces the label and the alias.
    bool optional = false;

    bool required() const { return !optional || !name.empty(); }
    const std::string& wanted() const { return name.empty() ? label : name; }
  };

  std::vector<std::size_t> matches(const Role& role, Names names) const;
  /// The columns of a name such as "date,time", if no column has the whole of it.
  static std::vector<std::size_t> parts_of(const Role& role, Names names);
  void replace_computed();
  void assign_across(Names names, const Place& header, Columns& columns) const;
  void add_components(Kind kind, const std::string& letter, int count,
                      const std::vector<std::string>& names);
  void rename(const std::string& label, const std::string& name);
  [[noreturn]] void refuse_missing(const Role& role, Names names, const Place& header) const;

  std::vector<Role> roles_;
  const ReadOptions& options_;
};

}  // namespace momenta::detail
