/* Preloaded into one process: once the file $DIE_WHEN exists, it is killed in the middle of sending,
   while it holds the lock of a peer's port in shared memory. A real kill lands there now and then. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int is_in_a_port(void *address) {
  char line[512];
  void *from, *to;
  int found = 0;
  FILE *maps = fopen("/proc/self/maps", "r");
  while (fgets(line, sizeof line, maps))
    if (sscanf(line, "%p-%p", &from, &to) == 2 && from <= address && address < to)
      found = strstr(line, "/dev/shm/") && strstr(line, "_port");
  fclose(maps);
  return found;
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *until) {
  static int (*real)(pthread_mutex_t *, const struct timespec *);
  if (!real) real = dlsym(RTLD_NEXT, "pthread_mutex_timedlock");
  int status = real(mutex, until);
  /* The other threads are DDS's, and also lock the ports that this process listens on. */
  if (gettid() == getpid() && access(getenv("DIE_WHEN"), F_OK) == 0 && is_in_a_port(mutex))
    kill(getpid(), SIGKILL);
  return status;
}
