/* A program for mtrace, valgrind and heaptrack to log. Its threads churn small blocks. Then it
 * holds BLOCKS large ones, and with an argument it forks a child that replaces its own copies with
 * smaller ones while the parent does the same. The two take turns, so that a log which they share
 * is torn often, and in the same places on every run. */
#define _GNU_SOURCE
#include <mcheck.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 3, ROUNDS = 1000, BLOCKS = 1000, BLOCK_BYTES = 10000, ALIGNMENT = 64 };

static void *churn(void *unused)
{
    for (size_t size = 1; size <= ROUNDS; size++) {
        void *aligned = aligned_alloc(ALIGNMENT, ALIGNMENT);
        void *block = calloc(2, size);
        void *grown = realloc(block, 3 * size);
        free(grown != NULL ? grown : block);
        free(aligned);
    }
    return unused;
}

static void await_turn(int socket)
{
    char token;
    if (read(socket, &token, 1) != 1) {
        abort();
    }
}

static void end_turn(int socket)
{
    if (write(socket, "", 1) != 1) {
        abort();
    }
}

int main(int argc, char **argv)
{
    (void)argv;
    mtrace();
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], NULL, churn, NULL);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    static void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = malloc(BLOCK_BYTES);
    }
    int turns[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, turns) != 0) {
        return EXIT_FAILURE;
    }
    const bool forks = argc > 1;
    const bool is_child = forks && fork() == 0;
    const int other = turns[is_child];
    for (size_t i = 0; i < BLOCKS; i++) {
        if (is_child) {
            await_turn(other);
        }
        free(blocks[i]);
        blocks[i] = malloc(is_child ? 1 : BLOCK_BYTES / 2);
        if (forks) {
            end_turn(other);
        }
        if (forks && !is_child) {
            await_turn(other);
        }
    }
    wait(NULL);
    return EXIT_SUCCESS;
}
