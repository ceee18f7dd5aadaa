# Installs the files that name other files. It runs at install time, when the prefix is known.

set(prefix "${CMAKE_INSTALL_PREFIX}")
if(prefix MATCHES "^/usr(/local)?/?$")
  set(etc /etc)
else()
  set(etc "${prefix}/etc")
endif()
cmake_path(ABSOLUTE_PATH bin BASE_DIRECTORY "${prefix}")

configure_file("${templates}/miniredis.service.in" "${scratch}/miniredis.service" @ONLY)
file(INSTALL "${scratch}/miniredis.service" DESTINATION "${prefix}/lib/systemd/system")

function(install_unless_present template folder name)
  if(EXISTS "$ENV{DESTDIR}${folder}/${name}")
    message(STATUS "Keeping: $ENV{DESTDIR}${folder}/${name}")
  else()
    file(INSTALL "${templates}/${template}" DESTINATION "${folder}" RENAME "${name}"
         PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
  endif()
endfunction()

install_unless_present(miniredis.toml "${etc}/miniredis" miniredis.toml)
install_unless_present(logrotate.conf "${etc}/logrotate.d" miniredis)
