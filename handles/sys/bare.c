/* Takes the place of os.c, locks.c and poison.c where there is no operating system. The first two
 * answers rule out thread-safe heaps and memory checkers, so the rest is never called. */
#include "handles/sys/locks.h"
#include "handles/sys/os.h"
#include "handles/sys/poison.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
/* clang-format off */
/* NOLINTBEGIN(misc-unused-parameters,readability-non-const-parameter) */
size_t locks_bytes(uint32_t cache_count) { return 0; }
bool poison_is_checked(void) { return false; }

size_t os_page_bytes(void) { return 0; }
thread_state this_thread;
locks *locks_init(void *memory, uint32_t cache_count) { return NULL; }
void locks_await_sole_user(locks *locks) {}
void locks_destroy(locks *locks) {}
uint32_t locks_enter(locks *locks) { return NOWHERE; }
void locks_stop_others(locks *locks) {}
void locks_leave(locks *locks) {}
uint64_t locks_sum_pin_marks(locks *locks) { return 0; }
void locks_borrow_cache(locks *locks, uint32_t number) {}
void locks_return_cache(locks *locks, uint32_t number) {}
uint32_t locks_kept_caches(locks *locks) { return 0; }
void guard_add_keepers_mark(cache_guard *guard, uint64_t mark) {}
void locks_add_pin_mark(locks *locks, uint64_t mark) {}

void poison(const void *address, size_t bytes) {}
void unpoison(const void *address, size_t bytes) {}
void unpoison_unwritten(const void *address, size_t bytes) {}
void poisoned_copy(void *to, const void *from, size_t bytes) {}
void poison_pause_reports(void) {}
void poison_resume_reports(void) {}
/* NOLINTEND(misc-unused-parameters,readability-non-const-parameter) */
/* clang-format on */
