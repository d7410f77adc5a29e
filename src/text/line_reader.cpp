#include "text/line_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

using namespace std::string_view_literals;

/// The wide encoding that a file starts in, by its mark or by the zero bytes of its ASCII.
const char* wide_encoding(std::string_view start) {
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (start.size() < 4) return nullptr;
  const auto zero = [start](std::size_t at) { return start[at] == '\0'; };
  if (!zero(0) && zero(1)) return zero(2) && zero(3) ? "UTF-32LE" : "UTF-16LE";
  if (zero(0) && !zero(3)) return zero(1) ? "UTF-32BE" : "UTF-16BE";
  return nullptr;
}

auto converter_from(const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw std::runtime_error(fmt::format("this system cannot convert from {}", encoding));
  }
  return std::unique_ptr<void, int (*)(iconv_t)>(converter, iconv_close);
}

/// Converts as much of `input` as is valid and complete, and removes that from it.
std::string convert(iconv_t converter, std::string& input) {
  std::string output(3 * input.size(), '\0');
  char* from = input.data();
  char* to = output.data();
  std::size_t input_left = input.size();
  std::size_t output_left = output.size();
  iconv(converter, &from, &input_left, &to, &output_left);
  input.erase(0, input.size() - input_left);
  output.resize(output.size() - output_left);
  return output;
}

}  // namespace

LineReader::LineReader(const std::filesystem::path& path)
    : name_(path.string()), file_(std::fopen(path.c_str(), "rb"), std::fclose) {
  if (!file_) throw InputError(fmt::format("cannot read {}: {}", name_, system_message()));
  undecoded_ = read_block();
  if (undecoded_.starts_with("PK\x03\x04") || undecoded_.starts_with("\xD0\xCF\x11\xE0")) {
    fail("this is a workbook or an archive, not text. Save it as plain text or CSV");
  }
  if (undecoded_.starts_with("\x89HDF")) fail("this is an HDF5 file, not text");
  if (const char* encoding = wide_encoding(undecoded_)) from_wide_ = converter_from(encoding);
}

void LineReader::fail(const std::string& problem) const {
  throw InputError(fmt::format("{}:{}: {}", name_, line_number_ + 1, problem));
}

std::string LineReader::read_block() {
  std::string block(1 << 16, '\0');
  block.resize(std::fread(block.data(), 1, block.size(), file_.get()));
  if (std::ferror(file_.get()) != 0) {
    throw InputError(fmt::format("cannot read {}: {}", name_, system_message()));
  }
  return block;
}

bool LineReader::refill() {
  undecoded_ += read_block();
  if (undecoded_.empty()) return false;
  decoded_ = from_wide_ ? convert(from_wide_.get(), undecoded_) : std::exchange(undecoded_, {});
  position_ = 0;
  if (decoded_.empty()) fail("the file starts as UTF-16 or UTF-32 but is cut or damaged here");
  return true;
}

bool LineReader::next(std::string& line) {
  line.clear();
  bool ended = false;
  while (!ended && (position_ < decoded_.size() || refill())) {
    if (std::exchange(after_return_, false) && decoded_[position_] == '\n') {
      ++position_;
      continue;
    }
    const auto start = decoded_.begin() + static_cast<std::ptrdiff_t>(position_);
    const auto end = std::find_if(start, decoded_.end(),
                                  [](char letter) { return letter == '\n' || letter == '\r'; });
    line.append(start, end);
    if (line.size() > kLongestLine) fail("the line is longer than the limit of 4 MB");
    ended = end != decoded_.end();
    after_return_ = ended && *end == '\r';
    position_ = static_cast<std::size_t>(end - decoded_.begin()) + 1;
  }
  if (!ended && line.empty()) return false;
  mend(line);
  ++line_number_;
  return true;
}

void LineReader::mend(std::string& line) const {
  if (line.ends_with('\x1A')) line.pop_back();  // DOS's end of file
  if (line.find('\0') != std::string::npos) fail("this is not a text file: it holds zero bytes");
  if (std::ranges::all_of(line, [](unsigned char letter) { return letter < 0x80; })) return;

  static thread_local const Converter from_utf8 = converter_from("UTF-8");
  static thread_local const Converter from_legacy = converter_from("WINDOWS-1252");
  std::string rest = line;
  convert(from_utf8.get(), rest);
  if (!rest.empty()) {
    rest = std::exchange(line, {});
    for (line = convert(from_legacy.get(), rest); !rest.empty();) {
      line += '?' + convert(from_legacy.get(), rest.erase(0, 1));
    }
  }
  // Invisible characters that pasting brings along.
  for (const auto mark : {"\uFEFF", "\u200B"}) replace_all(line, mark, "");
  for (const auto space : {"\u00A0", "\u202F"}) replace_all(line, space, " ");
}

}  // namespace pnsurvey
