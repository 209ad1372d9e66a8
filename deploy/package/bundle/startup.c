// Loaded into a bundle's program before it starts. It keeps the bundled libraries from the host's
// plug-ins, which were built for other versions of them, and leaves the environment as it was.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <iconv.h>
#include <limits.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

// The C library reads GCONV_PATH once, at the first conversion, so only that one need see it.
static void UseBundledEncodings(void) {
  Dl_info self;
  if (dladdr((void*)UseBundledEncodings, &self) == 0) return;
  const int folder = (int)(strrchr(self.dli_fname, '/') - self.dli_fname);
  char setting[PATH_MAX + 32];
  snprintf(setting, sizeof setting, "GCONV_PATH=%.*s/gconv", folder, self.dli_fname);

  char** const given = environ;
  environ = (char*[]){setting, NULL};
  const iconv_t converter = iconv_open("UTF-8", "ASCII");
  environ = given;
  if (converter != (iconv_t)-1) iconv_close(converter);
}

__attribute__((constructor)) static void Start(void) {
  UseBundledEncodings();
  // The host's openssl.cnf may name providers and engines. All that cofit uses is built in.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL);
}
