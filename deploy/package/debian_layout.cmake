# CPack runs this on the staged files, to put them as Debian wants them.
set(runtime ${CPACK_TEMPORARY_DIRECTORY}/runtime/usr/share)
set(development ${CPACK_TEMPORARY_DIRECTORY}/development/usr/share)

file(RENAME ${runtime}/zsh/site-functions ${runtime}/zsh/vendor-completions)
file(COPY ${CMAKE_CURRENT_LIST_DIR}/copyright DESTINATION ${runtime}/doc/cofit
     FILE_PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
file(CREATE_LINK ../../cofit/examples ${runtime}/doc/cofit/examples SYMBOLIC)
file(MAKE_DIRECTORY ${development}/doc)
file(CREATE_LINK cofit ${development}/doc/libcofit-dev SYMBOLIC)

string(TIMESTAMP now "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${runtime}/doc/cofit/changelog
     "cofit (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium\n\n"
     "  * Built from the source. Its git log lists the changes.\n\n"
     " -- ${CPACK_PACKAGE_CONTACT}  ${now}\n")
execute_process(COMMAND gzip -9n ${runtime}/doc/cofit/changelog COMMAND_ERROR_IS_FATAL ANY)
