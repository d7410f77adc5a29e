# Built by bench/run, not by default.
add_executable(service_rates EXCLUDE_FROM_ALL service_rates.cpp)
target_link_libraries(service_rates PRIVATE pnsurvey_core)
add_custom_target(bench DEPENDS pnsurvey service_rates)

foreach(name IN LISTS PNSURVEY_VECTOR_SETS)
  add_executable(peak_${name} EXCLUDE_FROM_ALL peak.cpp)
  target_link_libraries(peak_${name} PRIVATE pnsurvey_common)
  target_compile_options(peak_${name} PRIVATE $<TARGET_PROPERTY:pnsurvey_${name},COMPILE_OPTIONS>)
  add_dependencies(bench peak_${name})
endforeach()
