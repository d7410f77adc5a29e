add_library(pnsurvey_common INTERFACE)
target_include_directories(pnsurvey_common INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(pnsurvey_common INTERFACE PNSURVEY_VERSION="${PROJECT_VERSION}")
target_link_libraries(pnsurvey_common INTERFACE pnsurvey::pnsurvey fmt::fmt hwy::hwy)
# GCC would spend a tenth of its time on collecting its own garbage.
target_compile_options(pnsurvey_common INTERFACE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)

# One object for each instruction set, in the order in which they must be linked.
set(vector_sets "")
function(add_vector_kernel name symbol)
  add_library(pnsurvey_${name} OBJECT kernel/vector_kernel.cpp)
  target_link_libraries(pnsurvey_${name} PRIVATE pnsurvey_common)
  target_compile_definitions(pnsurvey_${name} PRIVATE PNSURVEY_KERNEL=${symbol})
  target_compile_options(pnsurvey_${name} PRIVATE ${ARGN})
  set(vector_sets ${vector_sets} ${name} PARENT_SCOPE)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # SSSE3 is the least that Highway 1.0 makes vectors with; older processors run the scalar kernel.
  add_vector_kernel(baseline kBaselineKernel -mssse3)
  # By default GCC copies structures in narrower pieces, which stalls the wide loads that follow.
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-mmove-max=512 PNSURVEY_HAS_MOVE_MAX)
  if(PNSURVEY_HAS_MOVE_MAX)
    set(copy_256 -mmove-max=256 -mstore-max=256)
    set(copy_512 -mmove-max=512 -mstore-max=512)
  endif()
  add_vector_kernel(avx2 kAvx2Kernel -march=haswell -maes ${copy_256})
  add_vector_kernel(avx512 kAvx512Kernel -march=skylake-avx512 -mprefer-vector-width=512 ${copy_512})
else()
  add_vector_kernel(baseline kBaselineKernel)
endif()

set(PNSURVEY_VECTOR_SETS ${vector_sets} PARENT_SCOPE)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER core_sources EXCLUDE REGEX "/(cli/main|kernel/vector_kernel)\\.cpp$")
add_library(pnsurvey_core STATIC ${core_sources})

# Reading the libraries' headers takes longer than compiling a file, so the files of a folder are
# compiled together. The names in their unnamed namespaces must then differ.
set_target_properties(pnsurvey_core PROPERTIES UNITY_BUILD ${PNSURVEY_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS core_sources)
  get_filename_component(folder ${source} DIRECTORY)
  get_filename_component(folder ${folder} NAME)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# Inline functions that every object has a copy of, such as the standard library's, are taken from
# the first object that has one. So the kernels come last and the widest last of all: otherwise
# AVX-512 code could end up on a path that every processor runs.
list(TRANSFORM vector_sets REPLACE ".+" "$<TARGET_OBJECTS:pnsurvey_\\0>" OUTPUT_VARIABLE kernel_objects)
add_library(pnsurvey_kernels STATIC ${kernel_objects})
set_target_properties(pnsurvey_kernels PROPERTIES LINKER_LANGUAGE CXX)
target_include_directories(pnsurvey_core SYSTEM PUBLIC ${HDF5_INCLUDE_DIRS})
target_link_libraries(pnsurvey_core PUBLIC
  pnsurvey_kernels pnsurvey_common MPI::MPI_CXX OpenMP::OpenMP_CXX Threads::Threads
  Eigen3::Eigen tomlplusplus::tomlplusplus ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES})

add_executable(pnsurvey cli/main.cpp)
target_link_libraries(pnsurvey PRIVATE pnsurvey_core CLI11::CLI11)
set_target_properties(pnsurvey PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
