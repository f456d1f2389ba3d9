/* A process's recording, written through a shared mapping. What is stored there belongs to the
 * kernel at once, so it outlives a crash or SIGKILL with no flush and no signal handler. Disk space
 * is reserved before it is mapped, so a full disk is an error here and not a SIGBUS.
 *
 * The caller locks, and keeps errno and cancellation from the program. */
#ifndef PETAL_PRELOAD_RECORDER_TAPE_H
#define PETAL_PRELOAD_RECORDER_TAPE_H

#include "preload/recorder/recording.h"

#include <endian.h>
#include <stdbool.h>

typedef struct tape {
    recording_header *header; /* NULL unless it was opened */
    uint8_t *window;          /* the part of the file being written; NULL once it has failed */
    size_t window_bytes;
    uint64_t window_offset;
    size_t used_bytes; /* of the window */
} tape;

/* Creates this process's file or, after an exec, goes on with it. False if it is not to record, or
 * cannot. The first call in a program must come before it changes its environment. */
bool tape_open(tape *tape);

/* Moves the window on, to make room. On failure the header says why, and the tape stays stopped. */
bool tape_advance(tape *tape, size_t wanted_bytes);

static inline size_t tape_room(const tape *tape)
{
    return tape->window_bytes - tape->used_bytes;
}

/* Where the next record goes. */
static inline uint8_t *tape_head(const tape *tape)
{
    return tape->window + tape->used_bytes;
}

/* A record counts from the one store of the length, so death at any moment leaves a whole file. */
static inline void tape_commit(tape *tape, const uint8_t *end)
{
    tape->used_bytes = (size_t)(end - tape->window);
    __atomic_store_n(&tape->header->length, htole64(tape->window_offset + tape->used_bytes),
                     __ATOMIC_RELEASE);
}

#endif
