// Builds a results file in which every run is pending.
#pragma once

#include <filesystem>

#include "store/layout.hpp"

namespace pnsurvey {

/// Builds it under another name and renames it, so the path never holds half a file. All its space
/// is written now: a full disk shows here, and later writes change no HDF5 metadata.
void create_results_file(const std::filesystem::path& path, const Survey& survey,
                         const Layout& layout, std::string_view instruction_set,
                         std::string_view tag = {});

/// A message naming the keys responsible, if the file would not fit in `folder`.
std::optional<std::string> lack_of_space(const std::filesystem::path& folder, const Survey& survey,
                                         const Layout& layout);

/// The bytes that a file made for this survey takes.
double results_file_bytes(const Survey& survey, const Layout& layout);

}  // namespace pnsurvey
