# Finds Highway as hwy::hwy. Before 1.0.4 it installs no CMake package of its own.
find_package(hwy QUIET CONFIG)
if(hwy_FOUND)
  return()
endif()

find_path(hwy_INCLUDE_DIR hwy/highway.h)
find_library(hwy_LIBRARY hwy)
if(hwy_INCLUDE_DIR)
  # The version has moved from one header to the other.
  foreach(header highway.h base.h)
    file(STRINGS ${hwy_INCLUDE_DIR}/hwy/${header} lines REGEX "^#define HWY_(MAJOR|MINOR|PATCH) ")
    if(lines)
      string(REGEX MATCHALL "[0-9]+" numbers "${lines}")
      list(JOIN numbers . hwy_VERSION)
    endif()
  endforeach()
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(hwy
  REQUIRED_VARS hwy_LIBRARY hwy_INCLUDE_DIR VERSION_VAR hwy_VERSION)
if(hwy_FOUND AND NOT TARGET hwy::hwy)
  add_library(hwy::hwy UNKNOWN IMPORTED)
  set_target_properties(hwy::hwy PROPERTIES
    IMPORTED_LOCATION ${hwy_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${hwy_INCLUDE_DIR})
endif()
