/* A heap in a caller's buffer makes no system call and never calls malloc. It runs in a child that
 * the kernel kills at its first system call, and this program's malloc counts its callers. */
#define _DEFAULT_SOURCE
#include "tests/support/fixture.h"

#include <linux/seccomp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CAPACITY = 4 * MIB, SLOTS = 128, CALLS = 1000 };
enum { CLEAN = 0, CALLED_MALLOC = 1, WENT_WRONG = 2, NO_SECCOMP = 3, MADE_A_SYSTEM_CALL = 4 };

static volatile size_t allocations;

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);

void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    allocations++;
    return __libc_calloc(nmemb, size);
}

static bool ignore_extent(void *context, const petal_extent *extent)
{
    (void)context, (void)extent;
    return true;
}

static void ignore_line(void *context, const char *line)
{
    (void)context, (void)line;
}

static void churn(petal_heap *heap)
{
    petal_handle slots[SLOTS] = {0};
    uint64_t random = 0;
    for (int i = 0; i < CALLS; i++) {
        petal_handle *slot = &slots[draw_below(&random, SLOTS)];
        const size_t size = draw_log_uniform(&random, 0, CAPACITY / 2);
        if (i % 4 == 0) {
            petal_resize(heap, *slot, size);
        } else {
            petal_free(heap, *slot);
            *slot = i % 2 ? petal_alloc_zeroed(heap, 1, size) : petal_alloc_aligned(heap, 64, size);
        }
    }
}

static bool use_a_heap(petal_config config)
{
    petal_heap *heap = petal_create(&config);
    if (heap == NULL) {
        return false;
    }
    churn(heap);
    const petal_handle handle = petal_alloc(heap, petal_available(heap));
    petal_pin(heap, handle);
    petal_freeze(heap);
    petal_unpin(heap, handle);
    petal_free(heap, handle);
    petal_thaw(heap);
    petal_compact(heap, SIZE_MAX);
    petal_walk(heap, ignore_extent, NULL);
    petal_report_leaks(heap, ignore_line, NULL);
    const bool sound = stats_of(heap).moved_bytes > 0 && petal_check(heap) == PETAL_OK;
    petal_destroy(heap);
    return sound;
}

static int run_isolated(bool (*use)(petal_config), petal_config config)
{
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0) {
            _exit(NO_SECCOMP);
        }
        allocations = 0;
        const int outcome = use(config) ? CLEAN : WENT_WRONG;
        syscall(SYS_exit, allocations == 0 ? outcome : CALLED_MALLOC);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (WIFSIGNALED(status)) {
        return WTERMSIG(status) == SIGKILL ? MADE_A_SYSTEM_CALL : WENT_WRONG;
    }
    if (WEXITSTATUS(status) == NO_SECCOMP) {
        skip(); /* strict mode is refused under another filter, as in most containers */
    }
    return WEXITSTATUS(status);
}

TEST(a_heap_in_a_buffer_needs_neither_the_system_nor_malloc)
{
    static char buffer[CAPACITY];
    const petal_config config = {.capacity = CAPACITY, .buffer = buffer};
    assert_int_equal(run_isolated(use_a_heap, of_this_kind(config)), CLEAN);
}

static bool call_malloc(petal_config config)
{
    (void)config;
    void *volatile block = malloc(1);
    free(block);
    return true;
}

TEST(the_isolation_notices_a_system_call_and_a_malloc)
{
    const petal_config mapped = {.capacity = CAPACITY};
    assert_int_equal(run_isolated(use_a_heap, mapped), MADE_A_SYSTEM_CALL);
    assert_int_equal(run_isolated(call_malloc, mapped), CALLED_MALLOC);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(a_heap_in_a_buffer_needs_neither_the_system_nor_malloc),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(the_isolation_notices_a_system_call_and_a_malloc),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
