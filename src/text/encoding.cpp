#include "src/text/encoding.hpp"

#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>

#include "src/text/place.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
constexpr char kDosEndOfFile = '\x1a';

struct Signature {
  std::string_view bytes;
  const char* meaning;
};

// UTF-32LE comes before UTF-16LE, whose mark is a prefix of its own.
constexpr std::array<Signature, 4> kByteOrderMarks{{{{"\xff\xfe\0\0", 4}, "UTF-32LE"},
                                                    {{"\0\0\xfe\xff", 4}, "UTF-32BE"},
                                                    {"\xff\xfe", "UTF-16LE"},
                                                    {"\xfe\xff", "UTF-16BE"}}};

constexpr std::array<Signature, 4> kBinaryFormats{
    {{"PK\x03\x04", "a workbook or a zip archive, not text: save or unpack it as CSV"},
     {"\xd0\xcf\x11\xe0", "an Excel workbook, not text: save it as CSV"},
     {"\x1f\x8b", "compressed with gzip: unpack it, or pipe it in through zcat"},
     {"\x89HDF", "an HDF5 file, not text: export it as CSV"}}};

/// The encoding to convert from; empty if the bytes can stay as they are.
std::string source_encoding(std::string_view bytes, const std::string& named) {
  if (bytes.starts_with(kUtf8Mark)) return {};
  for (const auto& mark : kByteOrderMarks) {
    if (bytes.starts_with(mark.bytes)) return mark.meaning;
  }
  if (!named.empty() || bytes.size() < 4) return named;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0) return "UTF-16BE";
  return {};
}

std::string convert(std::string_view bytes, std::string_view file, const std::string& encoding) {
  const iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    refuse("the encoding ", shown(encoding), " is unknown: `iconv -l` lists the names");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);

  std::string text;
  std::array<char, 1 << 14> chunk;
  const auto step = [&](char** input, std::size_t* input_left) {
    char* output = chunk.data();
    std::size_t room = chunk.size();
    const bool stopped = iconv(converter.get(), input, input_left, &output, &room) == SIZE_MAX;
    const bool invalid = stopped && errno != E2BIG;
    text.append(chunk.data(), output);
    if (invalid) {
      refuse_at({file, count_line_ends(text) + 1}, "the text is not valid ", encoding,
                ": the file is damaged, or in another encoding");
    }
  };
  char* input = const_cast<char*>(bytes.data());  // iconv only reads it.
  for (std::size_t left = bytes.size(); left > 0;) step(&input, &left);
  step(nullptr, nullptr);  // Some converters hold a letter back, in case an accent follows.
  return text;
}

}  // namespace

std::string_view decode(std::string_view bytes, std::string_view file, const std::string& encoding,
                        std::string& storage) {
  for (const auto& format : kBinaryFormats) {
    if (bytes.starts_with(format.bytes)) refuse_at({file}, "this is ", format.meaning);
  }
  std::string_view text = bytes;
  if (const std::string source = source_encoding(bytes, encoding); !source.empty()) {
    storage = convert(bytes, file, source);
    text = storage;
  }
  while (consume(text, kUtf8Mark)) {
  }
  if (text.ends_with(kDosEndOfFile)) text.remove_suffix(1);
  return text;
}

std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  if (byte(0) < 0x80) return 1;
  if (byte(0) < 0xc0 || byte(0) > 0xf4) return 0;
  const std::size_t length = byte(0) < 0xe0 ? 2 : byte(0) < 0xf0 ? 3 : 4;
  if (text.size() < length) return 0;

  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xc0U) != 0x80) return 0;
  }
  const std::uint32_t code = code_point(text.substr(0, length));
  constexpr std::array<std::uint32_t, 5> kSmallestCode{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code < kSmallestCode[length] || code > 0x10ffff || surrogate ? 0 : length;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = utf8_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

}  // namespace momenta::detail
