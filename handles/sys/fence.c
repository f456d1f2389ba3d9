#define _DEFAULT_SOURCE
#include "handles/sys/fence.h"

#include <errno.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#endif

/* Linux's commands for membarrier, whose header is not part of every libc. */
typedef enum command { PRIVATE_EXPEDITED = 1 << 3, REGISTER_PRIVATE_EXPEDITED = 1 << 4 } command;

enum { LONG_NAP_NS = 20 * 1000 * 1000 };

static bool membarrier(__attribute__((unused)) command command)
{
#ifdef SYS_membarrier
    const int saved = errno;
    const bool done = syscall(SYS_membarrier, command, 0, 0) == 0;
    errno = saved;
    return done;
#else
    return false;
#endif
}

bool fence_prepare(void)
{
    return membarrier(REGISTER_PRIVATE_EXPEDITED);
}

/* A sandbox may have forbidden the call since it was prepared. The timer's interrupts then serve:
 * each is a fence, and a processor that runs a thread gets one at least every 10 ms. */
bool fence_all_threads(void)
{
    if (membarrier(PRIVATE_EXPEDITED)) {
        return true;
    }
    const int saved = errno;
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    struct timespec rest = {.tv_nsec = LONG_NAP_NS};
    while (nanosleep(&rest, &rest) != 0 && errno == EINTR) {
    }
    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = saved;
    return false;
}
