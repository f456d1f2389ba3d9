/* Allocation at the times when an allocator is least ready for it. */
#define _GNU_SOURCE
#include "tests/preload/scenarios/scenario.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

/* glibc keeps the first 32 keys and exit handlers in static storage, and allocates for the rest. */
enum { MORE_THAN_STATIC = 100, BLOCK_BYTES = 100 };

static void *earliest_block;

/* Runs before the constructors of ordinary libraries, libc's included. It takes the static keys,
 * so that setting any later one allocates. */
static void before_constructors(void)
{
    for (int i = 0; i < MORE_THAN_STATIC; i++) {
        pthread_key_t unused;
        REQUIRE(pthread_key_create(&unused, NULL) == 0);
    }
    exercise_malloc();
    earliest_block = filled_block(BLOCK_BYTES, 1);
}

__attribute__((used,
               section(".preinit_array"))) static void (*const preinit)(void) = before_constructors;

static void early(void)
{
    REQUIRE(earliest_block != NULL && is_filled(earliest_block, BLOCK_BYTES, 1));
    free(earliest_block);
}

static void *use_the_loader(void *unused)
{
    REQUIRE(dlsym(RTLD_NEXT, "no such function") == NULL && dlerror() != NULL);
    void *library = dlopen("libm.so.6", RTLD_NOW);
    REQUIRE(library != NULL && dlsym(library, "cos") != NULL && dlclose(library) == 0);
    REQUIRE(dlsym(RTLD_DEFAULT, "an error left for the thread's exit to free") == NULL);
    return unused;
}

static void loader(void)
{
    use_the_loader(NULL);
    join_thread(start_thread(use_the_loader, NULL));
}

static void at_exit(void)
{
    static int calls;
    exercise_malloc();
    if (++calls == MORE_THAN_STATIC) {
        REQUIRE(atexit(at_exit) == 0);
    }
    printf("exit handler %d\n", calls);
}

static void exit_handlers(void)
{
    for (int i = 0; i < MORE_THAN_STATIC; i++) {
        REQUIRE(atexit(at_exit) == 0);
    }
}

static pthread_key_t key;
static atomic_int destructor_calls;

/* Sets its key again, so that it is called in every round, after malloc's own destructor too. */
static void destroy_value(void *value)
{
    static _Thread_local int rounds;
    REQUIRE(is_filled(value, BLOCK_BYTES, 2));
    free(value);
    exercise_malloc();
    destructor_calls++;
    if (++rounds < 4) {
        pthread_setspecific(key, filled_block(BLOCK_BYTES, 2));
    }
}

static void *set_value(void *is_busy)
{
    if (is_busy != NULL) {
        exercise_malloc();
    }
    pthread_setspecific(key, filled_block(BLOCK_BYTES, 2));
    return NULL;
}

static void key_destructors(void)
{
    REQUIRE(pthread_key_create(&key, destroy_value) == 0);
    for (int i = 0; i < 20; i++) {
        join_thread(start_thread(set_value, i % 2 == 0 ? &key : NULL));
    }
    printf("%d destructor calls\n", destructor_calls);
}

static void *allocate_for_ever(void *unused)
{
    for (;;) {
        exercise_malloc();
    }
    return unused;
}

/* exit flushes streams last of all, when every destructor has run. */
static ssize_t write_at_the_very_end(void *unused, const char *text, size_t length)
{
    (void)unused;
    exercise_malloc();
    fwrite(text, 1, length, stderr);
    return (ssize_t)length;
}

static void after_main(void)
{
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_at_the_very_end});
    REQUIRE(stream != NULL);
    fputs("after the destructors\n", stream);
    pthread_detach(start_thread(allocate_for_ever, NULL));
}

static pthread_t main_thread;

static void *outlive_main(void *block)
{
    join_thread(main_thread);
    free(block);
    exercise_malloc();
    puts("done");
    return NULL;
}

static void main_thread_exits(void)
{
    main_thread = pthread_self();
    start_thread(outlive_main, filled_block(BLOCK_BYTES, 3));
    pthread_exit(NULL);
}

const scenario scenarios[] = {
    {"early", early},
    {"loader", loader},
    {"exit-handlers", exit_handlers},
    {"key-destructors", key_destructors},
    {"after-main", after_main},
    {"main-thread-exits", main_thread_exits},
    {NULL, NULL},
};
