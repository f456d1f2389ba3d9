#define _DEFAULT_SOURCE
#include "handles/sys/wait.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <time.h>

enum { SPINS_BEFORE_YIELD = 128, SPINS_BEFORE_NAP = 16 * SPINS_BEFORE_YIELD, NAP_NS = 20000 };

long wait_asleep(long nanoseconds)
{
    const int saved = errno;
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    struct timespec rest = {.tv_nsec = nanoseconds};
    const bool was_woken = nanosleep(&rest, &rest) != 0 && errno == EINTR;
    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = saved;
    return was_woken ? rest.tv_nsec : 0;
}

/* Yielding does nothing for a thread of lower priority, but sleeping lets it run. */
void wait_once_more(uint32_t spins)
{
    if (spins % SPINS_BEFORE_NAP == 0) {
        wait_asleep(NAP_NS);
    } else if (spins % SPINS_BEFORE_YIELD == 0) {
        sched_yield();
    }
}
