// bin/cofit in a bundle: it starts the program under the bundle's own loader and libraries.
//
// It is linked statically, so it needs no C library on the host. A shell script would need a shell,
// which would also alter the environment that a site's `command` inherits.
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

static _Noreturn void Fail(const char* path, const char* reason) {
  fprintf(stderr, "cofit: cannot start %s: %s.\n", path, reason);
  exit(127);
}

int main(int argc, char** argv) {
  // Unlike /proc/self/exe, this is there when /proc is not mounted.
  const char* started = (const char*)getauxval(AT_EXECFN);
  char prefix[PATH_MAX];
  if (realpath(started, prefix) == NULL) Fail(started, strerror(errno));
  for (int level = 0; level < 2; ++level) {
    char* slash = strrchr(prefix, '/');
    if (slash != NULL) *slash = '\0';
  }
  // The C library would take it for a separator in GCONV_PATH.
  if (strchr(prefix, ':') != NULL) Fail(prefix, "move it to a folder with no colon in its path");

  char loader[PATH_MAX + 32], program[PATH_MAX + 32];
  snprintf(loader, sizeof loader, "%s/lib/cofit/cofit", prefix);
  snprintf(program, sizeof program, "%s/lib/cofit/program", prefix);
  // The loader expands $ORIGIN after it has split the lists, so a space in the path does no harm.
  char* first[] = {argv[0], "--library-path", "$ORIGIN", "--preload", "startup.so", program};
  const size_t count = sizeof first / sizeof *first;
  char** words = calloc(count + argc, sizeof *words);
  if (words == NULL) Fail(program, strerror(errno));
  memcpy(words, first, sizeof first);
  for (int i = 1; i < argc; ++i) words[count + i - 1] = argv[i];

  execv(loader, words);
  Fail(loader,
       errno == ENOENT ? "it is missing. Link to bin/cofit rather than copy it" : strerror(errno));
}
