#define _XOPEN_SOURCE 700
#include "tests/support/crash.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTERM};
enum { SIGNAL_COUNT = sizeof fatal_signals / sizeof *fatal_signals, MESSAGE_BYTES = 64 };

/* Far beyond any run, even under a sanitizer: only an endless loop gets there. */
enum { HANG_SECONDS = 300 };

static struct sigaction usual[SIGNAL_COUNT];
static char message[MESSAGE_BYTES];

static void report(int number)
{
    (void)!write(STDERR_FILENO, message, strlen(message));
    end_seeded_run();
    /* A bad access comes again by itself, and a sanitizer then sees where it was. */
    if (number != SIGSEGV && number != SIGBUS) {
        raise(number);
    }
}

void begin_seeded_run(uint64_t seed)
{
    snprintf(message, sizeof message, "Replay with PETAL_TEST_SEED=%" PRIu64 "\n", seed);
    const struct sigaction action = {.sa_handler = report};
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        sigaction(fatal_signals[i], &action, &usual[i]);
    }
    alarm(HANG_SECONDS);
}

void end_seeded_run(void)
{
    alarm(0);
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        sigaction(fatal_signals[i], &usual[i], NULL);
    }
}
