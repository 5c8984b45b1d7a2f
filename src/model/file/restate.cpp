#include "src/model/file/restate.hpp"

#include "src/model/file/laws.hpp"

namespace momenta::detail::file {
namespace {

void write(const Term& term, std::string& out);

/// Those that the grammar needs, and those in -(x^2), (a / b) * c, a^(b^c) and a or (b and c).
bool needs_brackets(const Term& whole, std::size_t index) {
  const Term& part = whole.parts[index];
  const Precedence outer = precedence(whole);
  const Precedence inner = precedence(part);
  if (inner == outer) return index > 0 || outer > Precedence::kProduct || part.token.is("/");
  return inner < outer || (outer == Precedence::kSign && inner == Precedence::kPower) ||
         (outer == Precedence::kOr && inner == Precedence::kAnd);
}

void write_operation(const Term& term, std::string& out) {
  for (std::size_t i = 0; i < term.parts.size(); ++i) {
    if (i + 1 == term.parts.size()) {
      const bool spaced = precedence(term) < Precedence::kSign;
      out.append(spaced && i > 0 ? " " : "").append(term.token.text).append(spaced ? " " : "");
    }
    const bool brackets = needs_brackets(term, i);
    if (brackets) out += '(';
    write(term.parts[i], out);
    if (brackets) out += ')';
  }
}

void write(const Term& term, std::string& out) {
  if (term.kind == Term::Kind::kOperation) return write_operation(term, out);
  out += term.token.text;
  const bool is_call = term.kind == Term::Kind::kCall;
  if (!is_call && term.kind != Term::Kind::kList) return;
  const std::vector<std::string_view> names = argument_names(term.token.text);
  if (is_call) out += '(';
  for (std::size_t i = 0; i < term.parts.size(); ++i) {
    if (i > 0) out += ", ";
    if (i < names.size()) out.append(names[i]).append(": ");
    write(term.parts[i], out);
  }
  out += is_call ? ')' : ']';
}

void write(const WrittenRange& range, std::string& out) {
  out.append(" in ").append(range.opening.text);
  for (const Term& end : range.ends) {
    write(end, out);
    out += &end == &range.ends.back() ? range.closing.text : ", ";
  }
}

}  // namespace

std::string restate(const Statement& statement) {
  std::string out(statement.keyword.text);
  if (statement.prior) {
    write(*statement.prior, out = words("a priori, ", statement.subjects[0].name.text, " ~ "));
    return out;
  }
  for (const Subject& subject : statement.subjects) {
    out.append(&subject == statement.subjects.data() ? " " : ", ").append(subject.name.text);
    if (subject.range) write(*subject.range, out);
  }
  if (statement.keyword.is("input")) return out;
  out.append(" ").append(statement.relation.text).append(" ");
  write(statement.right, out);
  return out;
}

}  // namespace momenta::detail::file
