# cmake --install, find_package(momenta), and a CPack archive of the same.
include(CMakePackageConfigHelpers)

foreach(target momenta_library momenta_cuda momenta_files momenta_front momenta_cli)
  if(TARGET ${target})
    install(TARGETS ${target} EXPORT momenta)
  endif()
endforeach()
if(TARGET momenta_program)
  install(TARGETS momenta_program)
endif()
install(DIRECTORY include/momenta TYPE INCLUDE)
install(DIRECTORY docs examples TYPE DOC)
install(FILES README.md TYPE DOC)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/momenta")
install(EXPORT momenta NAMESPACE momenta:: FILE momentaTargets.cmake DESTINATION ${package_dir})
configure_package_config_file(cmake/momentaConfig.cmake.in momentaConfig.cmake
  INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(momentaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/momentaConfig.cmake"
  "${PROJECT_BINARY_DIR}/momentaConfigVersion.cmake" DESTINATION ${package_dir})

set(CPACK_GENERATOR TGZ)
if(MOMENTA_OWN_MARCH)  # Such an archive does not run everywhere, and its name says so.
  set(CPACK_SYSTEM_NAME "${CMAKE_SYSTEM_NAME}-${MOMENTA_OWN_MARCH}")
endif()
include(CPack)
