/* A plugin whose constructor waits for a thread that uses handles, while dlopen holds its lock. */
#include <petal/hmalloc.h>
#include <pthread.h>
#include <stdio.h>

static hmalloc_handle made;

static void *make_block(void *unused)
{
    made = hmalloc(1);
    return unused;
}

__attribute__((constructor)) static void start(void)
{
    pthread_t worker;
    if (pthread_create(&worker, NULL, make_block, NULL) == 0) {
        pthread_join(worker, NULL);
    }
}

void report(void)
{
    puts(hsize(made) == 1 ? "done" : "no block");
}
