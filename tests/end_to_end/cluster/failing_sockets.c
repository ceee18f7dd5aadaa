// Preloaded into a node, this makes chosen calls on its links' sockets fail. The test steers it
// through the file named by FAILING_SOCKETS, and calls on the port in CLIENT_PORT are left alone.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct {
  atomic_int breaks_link;  // The next send fails, and only then does the countdown run.
  atomic_int countdown;    // The call that takes it to 0 fails.
  char counted[16];        // The name of the calls that count.
} * plan;
static int client_port;

__attribute__((constructor)) static void open_plan(void) {
  const int file = open(getenv("FAILING_SOCKETS"), O_RDWR);
  plan = mmap(NULL, sizeof *plan, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  client_port = atoi(getenv("CLIENT_PORT"));
}

static int is_link(int descriptor) {
  struct sockaddr_in own;
  socklen_t size = sizeof own;
  return descriptor < 0 || (syscall(SYS_getsockname, descriptor, &own, &size) == 0 &&
                            own.sin_family == AF_INET && ntohs(own.sin_port) != client_port);
}

static int fails(const char* name, int descriptor) {
  if (plan == NULL || plan->countdown <= 0 || !is_link(descriptor)) return 0;
  errno = ENOBUFS;
  if (plan->breaks_link) return strcmp(name, "send") == 0 && atomic_exchange(&plan->breaks_link, 0);
  return strcmp(name, plan->counted) == 0 && atomic_fetch_sub(&plan->countdown, 1) == 1;
}

// The label gives it the C library's name, without a clash with the header's declaration.
#define STAND_IN(Result, name, descriptor, parameters, arguments) \
  Result failing_##name parameters __asm__(#name);                \
  Result failing_##name parameters {                              \
    Result(*real) parameters = dlsym(RTLD_NEXT, #name);           \
    return fails(#name, descriptor) ? -1 : real arguments;        \
  }

STAND_IN(int, socket, -1, (int family, int type, int protocol), (family, type, protocol))
STAND_IN(int, connect, s, (int s, void* to, socklen_t size), (s, to, size))
STAND_IN(int, accept, s, (int s, void* from, void* size), (s, from, size))
STAND_IN(int, getsockname, s, (int s, void* name, void* size), (s, name, size))
STAND_IN(int, getpeername, s, (int s, void* name, void* size), (s, name, size))
STAND_IN(int, getsockopt, s, (int s, int level, int name, void* value, void* size),
         (s, level, name, value, size))
STAND_IN(int, setsockopt, s, (int s, int level, int name, void* value, socklen_t size),
         (s, level, name, value, size))
STAND_IN(ssize_t, send, s, (int s, void* bytes, size_t size, int flags), (s, bytes, size, flags))
STAND_IN(ssize_t, recv, s, (int s, void* bytes, size_t size, int flags), (s, bytes, size, flags))
