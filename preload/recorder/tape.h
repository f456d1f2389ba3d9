/* A process's recording. Records go to a stage, which is a part of the file in a shared mapping.
 * What is stored there belongs to the kernel at once, so it outlives a crash or SIGKILL with no
 * flush and no signal handler. A full stage is copied to its place and used again, which costs far
 * less than a fault for every new page. Disk space is reserved before it is mapped, so a full disk
 * is an error here and not a SIGBUS.
 *
 * The caller locks, and keeps errno and cancellation from the program. */
#ifndef PETAL_PRELOAD_RECORDER_TAPE_H
#define PETAL_PRELOAD_RECORDER_TAPE_H

#include "preload/recorder/recording.h"

#include <stdbool.h>

typedef struct tape {
    recording_header *header; /* NULL unless it was opened */
    recording_stage *stage;   /* NULL once it has failed */
    size_t stage_bytes;       /* 0 while there is no stage */
    size_t used_bytes;
    uint64_t length; /* as in the header */
} tape;

/* Creates this process's file or, after an exec, goes on with it. False if it is not to record, or
 * cannot. The first call in a program must come before it changes its environment. */
bool tape_open(tape *tape);

/* Empties the stage. On failure the header says why, and the tape stays stopped. */
bool tape_advance(tape *tape);

static inline size_t tape_room(const tape *tape)
{
    return tape->stage_bytes - tape->used_bytes;
}

/* Where the next record goes. */
static inline uint8_t *tape_head(const tape *tape)
{
    return tape->stage->bytes + tape->used_bytes;
}

/* A record counts from the one store of the length, so death at any moment leaves a whole file. */
static inline void tape_commit(tape *tape, const uint8_t *end)
{
    tape->used_bytes = (size_t)(end - tape->stage->bytes);
    __atomic_store_n(&tape->header->full_length, htole64(tape->length + tape->used_bytes),
                     __ATOMIC_RELEASE);
}

#endif
