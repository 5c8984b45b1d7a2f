// From the statements of a model file to calls of the builder.
#include "momenta/model_file.hpp"

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <set>

#include <utility>
#include "src/formula/graph.hpp"
#include "src/model/bounds.hpp"
#include "src/model/file/laws.hpp"
#include "src/model/file/restate.hpp"
#include "src/text/digest.hpp"
#include "src/text/encoding.hpp"
#include "src/text/time_unit.hpp"

namespace momenta {
namespace detail::file {
namespace {

constexpr std::size_t kMostBytes = 1 << 18;

class Reader {
 public:
  explicit Reader(const std::string& name) : builder_(name), scope_(builder_) {
    builder_.let_initial_read_inputs();
  }

  void read(const Statement& statement) {
    const Token& keyword = statement.keyword;
    if (!keyword.is("param") || statement.prior) equations_ += restate(statement) + "\n";
    if (keyword.is("param")) return parameter(statement);
    if (keyword.is("time")) return time_unit(statement.right.token);
    if (keyword.is("report")) return report(statement);
    if (keyword.is("input")) return inputs(statement);
    if (keyword.is("state")) return states(statement);
    if (keyword.is("let"))
      return scope_.declare(statement.subjects[0].name, scope_.value(statement.right));
    if (keyword.is("next")) return next(statement);
    if (keyword.is("observe")) return observations(statement);
    if (keyword.is("after")) return after(statement);
    equation(statement);
  }

  Model finish(std::string fingerprint) {
    scope_.check_recalled();
    // One line that uses dt decides for all, so none was handed over before.
    for (const Next& line : next_) {
      blame(line.place, [&] {
        uses_interval_ ? builder_.transition(line.states, line.law)
                       : builder_.step(line.states, line.law);
      });
    }
    if (!next_.empty()) {
      equations_ += uses_interval_ ? "`next` is dt later, for rows any time apart\n"
                                   : "`next` is one unit of time later\n";
    }
    for (const std::string_view name : constant_)
      equations_ += words(name, " has no equation, and is constant",
                          reset_.contains(name) ? " between rows\n" : "\n");
    builder_.describe(equations_);
    BuilderAccess::set_fingerprint(builder_, std::move(fingerprint));
    return builder_.build();
  }

 private:
  struct Next {
    Place place;
    Expressions states;
    AnyStateLaw law;
  };

  Range range_of(const Subject& subject, bool of_state) {
    if (!subject.range) return {};
    const WrittenRange& written = *subject.range;
    if (written.opening.is("circle") && !of_state)
      refuse_at(written.opening.place, "only a state can be `in circle`");
    if (written.opening.is("circle")) return kCircle;
    const Range range{scope_.constant(written.ends[0]), scope_.constant(written.ends[1]),
                      written.opening.is("["), written.closing.is("]")};
    if (!(range.lower < range.upper))
      refuse_at(written.opening.place, "the range ", describe_range(range), " is empty");
    return range;
  }

  void parameter(const Statement& statement) {
    const Token& name = statement.subjects[0].name;
    scope_.check_free(name);
    const double value = scope_.constant(statement.right);
    const Range range = range_of(statement.subjects[0], false);
    if (!range.contains(value)) {
      refuse_at(statement.right.start, "the default of ", shown(name.text), " is ", value,
                ", outside its range ", describe_range(range));
    }
    const Expression symbol = builder_.parameter(within(name.text, value, range));
    if (const std::optional<Term>& law = statement.prior)
      blame(law->start, [&] { builder_.prior(symbol, prior_of(*law, scope_)); });
    scope_.declare(name, {symbol});
  }

  void time_unit(const Token& name) {
    if (std::exchange(has_time_unit_, true)) refuse_at(name.place, "time has a unit already");
    blame(name.place, [&] { parse_time_unit(name.text, "unit of time"); });
    BuilderAccess::set_time_unit(builder_, std::string(name.text));
  }

  void report(const Statement& statement) {
    const Token& name = statement.subjects[0].name;
    const Expression value = scope_.number(statement.right, Use::kObservation);
    scope_.declare(name, {value});
    blame(name.place, [&] { builder_.report(std::string(name.text), value); });
  }

  void inputs(const Statement& statement) {
    for (const auto& [name, range] : statement.subjects) {
      scope_.check_free(name);
      const std::string text(name.text);
      scope_.declare(name, {blame(name.place, [&] { return builder_.input(text); })});
    }
  }

  void states(const Statement& statement) {
    Expressions symbols;
    std::vector<Range> ranges;
    for (const Subject& subject : statement.subjects) {
      scope_.check_free(subject.name);
      ranges.push_back(range_of(subject, true));
      symbols.push_back(blame(subject.name.place, [&] {
        return builder_.state(std::string(subject.name.text), ranges.back());
      }));
      scope_.declare_state(subject.name, symbols.back());
      constant_.insert(subject.name.text);
    }
    const AnyStateLaw law = law_of(statement, Use::kInitial);
    blame(statement.right.start, [&] { builder_.initial(symbols, law); });
    if (statement.relation.is("~")) return;
    const Expressions start = numbers_of(statement.right, scope_, Use::kInitial);
    for (std::size_t i = 0; i < start.size(); ++i) {
      if (!Graph::is_number(start[i]) || ranges[i].contains(Graph::scale(start[i]))) continue;
      refuse_at(statement.right.start, shown(statement.subjects[i].name.text), " starts at ",
                Graph::scale(start[i]), ", outside its range ", describe_range(ranges[i]));
    }
  }

  AnyStateLaw law_of(const Statement& statement, Use use) {
    return blame(statement.right.start, [&] {
      return statement.relation.is("~") ? state_law_of(statement.right, scope_, use)
                                        : point_of(numbers_of(statement.right, scope_, use));
    });
  }

  /// The state that an equation or a `next` line is about.
  Expression moving_state(std::string_view name, const Place& place, bool diffuses) {
    const Expression symbol = scope_.state(name, place);
    if (constant_.erase(name) == 0) refuse_at(place, shown(name), " has an equation already");
    if (diffuses_.value_or(diffuses) != diffuses)
      refuse_at(place, "a model has either equations dNAME = ... or `next` lines, but not both");
    diffuses_ = diffuses;
    return symbol;
  }

  void equation(const Statement& statement) {
    const Token& left = statement.keyword;
    const Expression state = moving_state(left.text.substr(1), left.place, true);
    Expression drift;
    Expressions dispersion;
    for (const auto& [key, coefficient] : scope_.differentials(statement.right)) {
      if (key != kDrift) dispersion.resize(key + 1);
      (key == kDrift ? drift : dispersion[key]) = coefficient;
    }
    builder_.diffusion(state, drift, dispersion);
  }

  void next(const Statement& statement) {
    Expressions symbols;
    for (const auto& [name, range] : statement.subjects)
      symbols.push_back(moving_state(name.text, name.place, false));
    next_.push_back({statement.right.start, symbols, law_of(statement, Use::kNext)});
    uses_interval_ = uses_interval_ || mentions_interval(statement.right);
  }

  void after(const Statement& statement) {
    const Token& name = statement.subjects[0].name;
    if (!statement.relation.is("="))
      refuse_at(statement.relation.place, "`after` takes '=' and a formula, not a law");
    const Expression state = scope_.state(name.text, name.place);
    const Expression value = scope_.number(statement.right, Use::kAfter);
    blame(name.place, [&] { builder_.after(state, value); });
    reset_.insert(name.text);
  }

  bool mentions_interval(const Term& term) {
    if (term.kind == Term::Kind::kName)
      return Graph::node(scope_.value(term).number).uses(Symbol::kInterval);
    const bool names_an_observation = term.kind == Term::Kind::kCall && term.token.is("last");
    return std::any_of(term.parts.begin() + (names_an_observation ? 1 : 0), term.parts.end(),
                       [&](const Term& part) { return mentions_interval(part); });
  }

  void observations(const Statement& statement) {
    (statement.relation.is("=") ? observe_exactly : observe)(statement.right, statement.subjects,
                                                             scope_, builder_);
  }

  ModelBuilder builder_;
  Scope scope_;
  std::string equations_;
  std::set<std::string_view> constant_;  ///< The states with no equation so far.
  std::set<std::string_view> reset_;     ///< Those with an `after`.
  std::optional<bool> diffuses_;
  std::vector<Next> next_;
  bool uses_interval_ = false;
  bool has_time_unit_ = false;
};

/// Comments, spaces and the spelling of signs do not count. Checkpoints store it.
std::string fingerprint_of(std::span<const Token> tokens) {
  std::string text;
  for (const Token& token : tokens)
    text.append(token.text).push_back(token.kind == Token::Kind::kEnd ? '\n' : ' ');
  return digest(text);
}

}  // namespace
}  // namespace detail::file

Model parse_model(std::string_view text, const std::string& path) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  if (text.size() > file::kMostBytes)
    refuse_at({path}, "a model file has at most ", file::kMostBytes / 1024, " KiB");
  std::string storage;
  const std::vector<file::Token> tokens = file::tokenise(decode(text, path, "", storage), path);
  file::Reader reader(std::filesystem::path(path).stem().string());
  for (std::span rest(tokens); !rest.empty();) {
    const file::Statement statement = file::parse_statement(rest);
    blame(statement.keyword.place, [&] { reader.read(statement); });
  }
  return blame({path}, [&] { return reader.finish(file::fingerprint_of(tokens)); });
}

Model read_model(const std::string& path) {
  std::ifstream stream(path, std::ios::binary);
  std::string bytes(detail::file::kMostBytes + 1, '\0');
  if (stream) stream.read(bytes.data(), std::ssize(bytes));
  if (!stream && !stream.eof()) detail::refuse("cannot read ", path, ": ", std::strerror(errno));
  bytes.resize(stream.gcount());
  return parse_model(bytes, path);
}

}  // namespace momenta
