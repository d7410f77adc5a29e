# Calls add_vector_kernel for each instruction set of this family of processors, narrowest first.
include(CheckCXXCompilerFlag)
include(CheckCXXSourceRuns)

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_vector_kernel(baseline kBaselineKernel)
  return()
endif()

# A processor with AVX2 never chooses a narrower kernel.
if(NOT PNSURVEY_TUNE_ALL AND NOT CMAKE_CROSSCOMPILING)
  set(CMAKE_REQUIRED_QUIET ON)
  check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx2\"); }" PNSURVEY_HAS_AVX2)
endif()
if(PNSURVEY_HAS_AVX2 AND NOT PNSURVEY_TUNE_ALL)
  set(baseline_options ${quick_build})
endif()
# SSSE3 is the least that Highway 1.0 makes vectors with; older processors run the scalar kernel.
add_vector_kernel(baseline kBaselineKernel -mssse3 ${baseline_options})

# By default GCC copies structures in narrower pieces, which stalls the wide loads that follow.
check_cxx_compiler_flag(-mmove-max=512 PNSURVEY_HAS_MOVE_MAX)
if(PNSURVEY_HAS_MOVE_MAX)
  set(copy_256 -mmove-max=256 -mstore-max=256)
  set(copy_512 -mmove-max=512 -mstore-max=512)
endif()
add_vector_kernel(avx2 kAvx2Kernel -march=haswell -maes ${copy_256})
add_vector_kernel(avx512 kAvx512Kernel -march=skylake-avx512 -mprefer-vector-width=512 ${copy_512})
