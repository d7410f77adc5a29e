find_package(Catch2 QUIET CONFIG)
find_package(nlohmann_json QUIET CONFIG)
if(NOT Catch2_FOUND OR NOT nlohmann_json_FOUND)
  message(STATUS "Not building the tests: they need Catch2 and nlohmann_json "
                 "(Debian and Ubuntu: catch2 nlohmann-json3-dev)")
  return()
endif()

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(pnsurvey_tests ${test_sources} support/surveys.cpp)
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

include(Catch)
catch_discover_tests(pnsurvey_tests PROPERTIES TIMEOUT 600 SKIP_REGULAR_EXPRESSION "SKIPPED:")
