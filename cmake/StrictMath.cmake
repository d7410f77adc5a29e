# Refuses fast math when configuring, and not minutes into the build.
function(require_strict_math)
  set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/strict_math.cpp)
  file(WRITE ${probe} "#include <pnsurvey/number/strict_math.hpp>\nint main() {}\n")
  set(CMAKE_TRY_COMPILE_CONFIGURATION ${CMAKE_BUILD_TYPE})
  string(TOUPPER "CMAKE_CXX_FLAGS_${CMAKE_BUILD_TYPE}" flags_of_build_type)
  # A try_compile is given the build type's default flags unless it is told the real ones.
  string(APPEND CMAKE_CXX_FLAGS " ${${flags_of_build_type}}")
  try_compile(PNSURVEY_STRICT_MATH ${PROJECT_BINARY_DIR} ${probe}
    CMAKE_FLAGS -DINCLUDE_DIRECTORIES=${PROJECT_SOURCE_DIR}/include OUTPUT_VARIABLE output)
  # No source can see Clang's -fno-honor-nans, nor a linker flag that flushes tiny numbers to zero.
  if(output MATCHES "refuses fast math" OR CMAKE_CXX_FLAGS MATCHES "-Ofast|-fno-honor-(nans|infinities)"
     OR CMAKE_EXE_LINKER_FLAGS MATCHES "-ffast-math|-Ofast|-funsafe-math-optimizations")
    message(FATAL_ERROR
      "pnsurvey refuses fast math, which would spoil its sums and hide failed orbits. Remove -Ofast, "
      "-ffast-math and its parts from these flags: ${CMAKE_CXX_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}\n"
      "Intel's icpx has fast math on by default: add -DCMAKE_CXX_FLAGS=-fp-model=precise")
  endif()
endfunction()
require_strict_math()
