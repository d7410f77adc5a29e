add_library(pnsurvey_common INTERFACE)
target_include_directories(pnsurvey_common INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(pnsurvey_common INTERFACE PNSURVEY_VERSION="${PROJECT_VERSION}")
target_link_libraries(pnsurvey_common INTERFACE pnsurvey::pnsurvey fmt::fmt hwy::hwy)
# GCC would spend a tenth of its time on collecting its own garbage.
target_compile_options(pnsurvey_common INTERFACE
  $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)

# For code in which a survey spends little time, or none.
set(quick_build $<$<CONFIG:Release>:-O1> -DPNSURVEY_QUICK_BUILD)
# These passes take a seventh of GCC's time. The kernels are long, straight runs of vector
# arithmetic, and are no faster for them.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 11)
  set(idle_passes
    crossjumping cse-follow-jumps devirtualize gcse ipa-cp ipa-icf ipa-modref ipa-sra partial-inlining
    rerun-cse-after-loop schedule-insns2 store-merging thread-jumps tree-pta tree-tail-merge
    tree-vectorize tree-vrp)
  list(TRANSFORM idle_passes PREPEND -fno-)
  list(APPEND quick_build ${idle_passes})
endif()

# One object for each instruction set, in the order in which they must be linked.
set(vector_sets "")
function(add_vector_kernel name symbol)
  add_library(pnsurvey_${name} OBJECT kernel/vector_kernel.cpp)
  target_link_libraries(pnsurvey_${name} PRIVATE pnsurvey_common)
  target_compile_definitions(pnsurvey_${name} PRIVATE PNSURVEY_KERNEL=${symbol})
  target_compile_options(pnsurvey_${name} PRIVATE ${idle_passes} ${ARGN})
  set(vector_sets ${vector_sets} ${name} PARENT_SCOPE)
endfunction()

include(${PROJECT_SOURCE_DIR}/cmake/InstructionSets.cmake)
set(PNSURVEY_VECTOR_SETS ${vector_sets} PARENT_SCOPE)

add_library(pnsurvey_scalar OBJECT kernel/scalar_kernel.cpp)
target_link_libraries(pnsurvey_scalar PRIVATE pnsurvey_common)
if(NOT PNSURVEY_TUNE_ALL)
  target_compile_options(pnsurvey_scalar PRIVATE ${quick_build})
endif()

# Reading the libraries' headers takes longer than compiling a file, so files are compiled together
# in a few groups. Within a group, the names in their unnamed namespaces must differ.
function(add_source_group name)
  list(TRANSFORM ARGN APPEND "/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "/(cli/main|kernel/(scalar|vector)_kernel)\\.cpp$")
  add_library(pnsurvey_${name} OBJECT ${sources})
  set_target_properties(pnsurvey_${name} PROPERTIES UNITY_BUILD ${PNSURVEY_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(pnsurvey_${name} PRIVATE pnsurvey_libraries)
endfunction()

add_library(pnsurvey_libraries INTERFACE)
target_include_directories(pnsurvey_libraries SYSTEM INTERFACE ${HDF5_INCLUDE_DIRS})
target_link_libraries(pnsurvey_libraries INTERFACE
  pnsurvey_common MPI::MPI_CXX OpenMP::OpenMP_CXX Threads::Threads Eigen3::Eigen
  tomlplusplus::tomlplusplus ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES})

add_source_group(control kernel)
add_source_group(program support text survey parallel store job cli)
target_compile_options(pnsurvey_program PRIVATE ${quick_build})

# Inline functions that every object has a copy of, such as the standard library's, are taken from
# the first object that has one. So the kernels come last and the widest last of all: otherwise
# AVX-512 code could end up on a path that every processor runs.
function(add_archive name)
  list(TRANSFORM ARGN REPLACE ".+" "$<TARGET_OBJECTS:pnsurvey_\\0>" OUTPUT_VARIABLE objects)
  add_library(pnsurvey_${name} STATIC ${objects})
  set_target_properties(pnsurvey_${name} PROPERTIES LINKER_LANGUAGE CXX)
endfunction()
add_archive(core control program scalar)
add_archive(kernels ${vector_sets})
target_link_libraries(pnsurvey_core PUBLIC pnsurvey_kernels pnsurvey_libraries)

add_library(pnsurvey_main OBJECT cli/main.cpp)
target_link_libraries(pnsurvey_main PRIVATE pnsurvey_libraries CLI11::CLI11)
# It only reads the command line.
target_compile_options(pnsurvey_main PRIVATE -O0)

add_executable(pnsurvey $<TARGET_OBJECTS:pnsurvey_main>)
target_link_libraries(pnsurvey PRIVATE pnsurvey_core)
set_target_properties(pnsurvey PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
