// Reads a text file as UTF-8 lines, however an editor or a spreadsheet saved it.
#pragma once

#include <iconv.h>

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>

namespace pnsurvey {

/// Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and any line ending. A line
/// that is not UTF-8 is read as Windows-1252: keys and numbers are ASCII, so a wrong guess at the
/// code page can only garble comments and labels.
class LineReader {
 public:
  static constexpr std::size_t kLongestLine = 4'000'000;

  explicit LineReader(const std::filesystem::path& path);

  /// False at the end of the file.
  bool next(std::string& line);
  [[nodiscard]] std::uint64_t line_number() const { return line_number_; }

 private:
  using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

  std::string read_block();
  bool refill();
  void mend(std::string& line) const;
  [[noreturn]] void fail(const std::string& problem) const;

  std::string name_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  Converter from_wide_{nullptr, iconv_close};
  std::string undecoded_;
  std::string decoded_;
  std::size_t position_ = 0;
  std::uint64_t line_number_ = 0;
  bool after_return_ = false;
};

}  // namespace pnsurvey
