# Writes into OUT the files that are derived from PROGRAM: its manual page, its completion scripts,
# and the list of the shared libraries that it needs. In a cross-build, EMULATOR runs it.
execute_process(COMMAND ${EMULATOR} ${PROGRAM} --generate man COMMAND gzip -9n
                OUTPUT_FILE ${OUT}/cofit.1.gz COMMAND_ERROR_IS_FATAL ANY)
foreach(shell bash zsh fish)
  execute_process(COMMAND ${EMULATOR} ${PROGRAM} --generate ${shell}
                  OUTPUT_FILE ${OUT}/cofit.${shell} COMMAND_ERROR_IS_FATAL ANY)
endforeach()

execute_process(COMMAND ${OBJDUMP} -p ${PROGRAM} OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "NEEDED +[^\n]+" libraries "${headers}")
list(TRANSFORM libraries REPLACE "NEEDED +" "")
# The compiler links its own runtime.
list(FILTER libraries EXCLUDE REGEX "^(ld-|lib(c|m|gcc_s|stdc\\+\\+|[a-z]+san)\\.so)")
list(JOIN libraries "\n" lines)
file(WRITE ${OUT}/cofit-libraries.txt "${lines}\n")
