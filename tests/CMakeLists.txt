find_package(Catch2 QUIET CONFIG)
find_package(nlohmann_json QUIET CONFIG)
if(NOT Catch2_FOUND OR NOT nlohmann_json_FOUND)
  message(STATUS "Not building the tests: they need Catch2 and nlohmann_json "
                 "(Debian and Ubuntu: catch2 nlohmann-json3-dev)")
  return()
endif()

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(pnsurvey_tests ${test_sources} support/surveys.cpp)
# The tests of a folder are compiled together, as the engine's sources are.
set_target_properties(pnsurvey_tests PROPERTIES UNITY_BUILD ${PNSURVEY_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS test_sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
if(Catch2_VERSION VERSION_LESS 3)
  target_sources(pnsurvey_tests PRIVATE support/main.cpp)
  target_link_libraries(pnsurvey_tests PRIVATE Catch2::Catch2)
else()
  target_link_libraries(pnsurvey_tests PRIVATE Catch2::Catch2WithMain)
endif()
target_link_libraries(pnsurvey_tests PRIVATE pnsurvey_core nlohmann_json::nlohmann_json)
target_include_directories(pnsurvey_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
# The engine's kernels do the heavy work; the tests' own code is quicker to compile than to run.
target_compile_options(pnsurvey_tests PRIVATE -O1 -DPNSURVEY_QUICK_BUILD)
target_compile_definitions(pnsurvey_tests PRIVATE
  PNSURVEY_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data"
  PNSURVEY_ENGINE="$<TARGET_FILE:pnsurvey>"
  PNSURVEY_MPIRUN="${MPIEXEC_EXECUTABLE}")
add_dependencies(pnsurvey_tests pnsurvey)

# The system tests compile this for other processors. Here it is listed for the linters.
add_executable(portable_orbit EXCLUDE_FROM_ALL portable/orbit.cpp)
target_link_libraries(portable_orbit PRIVATE pnsurvey_common)

include(Catch)
catch_discover_tests(pnsurvey_tests PROPERTIES TIMEOUT 600 SKIP_REGULAR_EXPRESSION "SKIPPED:")
