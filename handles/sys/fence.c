#define _DEFAULT_SOURCE
#include "handles/sys/fence.h"

#include "handles/sys/wait.h"

#include <errno.h>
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
    for (long left = LONG_NAP_NS; left != 0;) {
        left = wait_asleep(left);
    }
    return false;
}
