/* Preloaded into one process: its wall clock steps an hour ahead once the file $STEP_WHEN exists. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
  static int (*real)(clockid_t, struct timespec *);
  if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
  int status = real(clock, time);
  if (clock != CLOCK_REALTIME || access(getenv("STEP_WHEN"), F_OK) != 0) return status;
  /* Only for Python. DDS hands such times to the kernel as deadlines, and its clock has not moved. */
  Dl_info caller;
  if (dladdr(__builtin_return_address(0), &caller) && strstr(strrchr(caller.dli_fname, '/') ?: caller.dli_fname, "python"))
    time->tv_sec += 3600;
  return status;
}
