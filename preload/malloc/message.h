/* Lines for the user, built without stdio, which allocates and takes locks. */
#ifndef PETAL_PRELOAD_MALLOC_MESSAGE_H
#define PETAL_PRELOAD_MALLOC_MESSAGE_H

#include <stddef.h>
#include <stdint.h>

enum { MESSAGE_MAX_BYTES = 320 };

typedef struct message {
    size_t length;
    char text[MESSAGE_MAX_BYTES];
} message;

/* Begins "petal: " and then `text`. */
message message_begin(const char *text);

/* What does not fit is dropped, and control characters become '?', so it stays one line. */
void message_add(message *line, const char *text);
void message_add_number(message *line, uint64_t number);

void message_send(message *line, int descriptor);

/* Writes "petal: CALL(0xARGUMENT): PROBLEM" to stderr and aborts. Hold no lock: a handler for
 * SIGABRT may well allocate. */
_Noreturn void stop_program(const char *call, uint64_t argument, const char *problem);

#endif
