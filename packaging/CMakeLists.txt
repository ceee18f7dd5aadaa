include(GNUInstallDirs)

install(TARGETS miniredis)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME miniredis.conf)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/docs/" TYPE DOC)

include(Notices.cmake)
miniredis_install_notices_of_archives(miniredis)
# What is used of Boost is all in its headers.
find_file(BOOST_HEADER boost/version.hpp HINTS ${Boost_INCLUDE_DIR} REQUIRED)
miniredis_install_notice_of("${BOOST_HEADER}")

configure_file(miniredis.1.in miniredis.1 @ONLY)
file(ARCHIVE_CREATE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/miniredis.1.gz"
     PATHS "${CMAKE_CURRENT_BINARY_DIR}/miniredis.1" FORMAT raw COMPRESSION GZip)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS miniredis.1.in)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/miniredis.1.gz" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")

install(CODE "set(templates [[${CMAKE_CURRENT_SOURCE_DIR}]])
              set(scratch [[${CMAKE_CURRENT_BINARY_DIR}]])
              set(bin [[${CMAKE_INSTALL_BINDIR}]])")
install(SCRIPT InstallService.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The miniredis project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Redis-compatible in-memory server")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "A cache for Redis clients, with a memory limit that bounds the process,
snapshots in Redis's format, TLS and clustering.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "procps, systemd | systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "logrotate, redis-tools")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_SOURCE_DIR}/debian/*")
set(CPACK_OUTPUT_CONFIG_FILE "${PROJECT_BINARY_DIR}/CPackConfig.cmake")
include(CPack)
