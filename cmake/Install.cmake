# What `cmake --install` copies and CPack packs.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/pnsurvey)
install(DIRECTORY include/pnsurvey TYPE INCLUDE)
install(TARGETS pnsurvey_numerics EXPORT pnsurvey)
# The library depends on nothing, so its exported target is the whole package.
install(EXPORT pnsurvey NAMESPACE pnsurvey:: FILE pnsurveyConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(pnsurveyConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/pnsurveyConfigVersion.cmake DESTINATION ${package_dir})
if(NOT PNSURVEY_ENGINE)
  return()
endif()

# The engine keeps finding libraries that came from modules.
set_target_properties(pnsurvey PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS pnsurvey)
function(install_jobs)
  # The quickstart builds the checkout, and stays there.
  install(DIRECTORY jobs/ DESTINATION ${CMAKE_INSTALL_DATADIR}/pnsurvey/jobs USE_SOURCE_PERMISSIONS
    ${ARGN} PATTERN quickstart EXCLUDE PATTERN __pycache__ EXCLUDE)
endfunction()
install_jobs()
install(DIRECTORY docs/ TYPE DOC)
include(${CMAKE_CURRENT_LIST_DIR}/Wheel.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The pnsurvey developers")
set(CPACK_PACKAGE_DESCRIPTION "An MPI, OpenMP and SIMD engine that writes HDF5, with example jobs,
and its symplectic integrators as a header-only C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(MPI_CXX_LIBRARIES MATCHES "mpich")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS mpich)
else()
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libhwy-dev)
include(CPack)
