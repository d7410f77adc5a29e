cmake_minimum_required(VERSION 3.20)
project(pnsurvey VERSION 1.4.0 LANGUAGES C CXX
        DESCRIPTION "Parameter surveys of post-Newtonian spinning compact binaries")

option(PNSURVEY_ENGINE "Build the engine; without it only the header library is installed" ON)
option(PNSURVEY_TESTS "Build the tests, if Catch2 and nlohmann_json are found" ON)
option(PNSURVEY_UNITY "Compile the sources in a few groups, which is quicker" ON)
option(PNSURVEY_TUNE_ALL "Fully optimise the kernels for processors older than this one too" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)

# The numerics: headers only, with no MPI and no HDF5.
add_library(pnsurvey_numerics INTERFACE)
add_library(pnsurvey::pnsurvey ALIAS pnsurvey_numerics)
set_target_properties(pnsurvey_numerics PROPERTIES EXPORT_NAME pnsurvey)
target_include_directories(pnsurvey_numerics INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(pnsurvey_numerics INTERFACE cxx_std_20)
# Compensated sums and repeatable bits both need the compiler to leave fusing to the source.
target_compile_options(pnsurvey_numerics INTERFACE -ffp-contract=off -fno-math-errno)

if(PNSURVEY_ENGINE)
  include(cmake/Dependencies.cmake)
  # -O3 makes nothing here faster, and takes longer.
  string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
  add_compile_options(-Wall -Wextra -Wshadow)
  # GCC 12 warns falsely of overlap in ordinary string concatenation (its bug 105329).
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
  # On ARM and POWER it notes, at length, that GCC 9 passed some arguments otherwise.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>)
  add_subdirectory(src)
  add_subdirectory(bench)
  if(PNSURVEY_TESTS)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()

include(cmake/Install.cmake)
