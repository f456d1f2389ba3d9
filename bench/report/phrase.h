/* Numbers and names as people read them. */
#ifndef PETAL_BENCH_REPORT_PHRASE_H
#define PETAL_BENCH_REPORT_PHRASE_H

#include <stdint.h>
#include <stdio.h>

enum { PHRASE_BYTES = 96 };

/* Returned by value, so that one printf can take several: `say_bytes(n).text`. */
typedef struct phrase {
    char text[PHRASE_BYTES];
} phrase;

__attribute__((format(printf, 1, 2))) phrase say(const char *format, ...);

phrase say_count(uint64_t count);                /* 1,234,567 */
phrase say_bytes(uint64_t bytes);                /* 1.18 MiB */
phrase say_seconds(double seconds);              /* 35.2 ms */
phrase say_ratio(uint64_t part, uint64_t whole); /* 1.25x, or a dash if the whole is 0 */
phrase say_epsilon(double epsilon);              /* 1/32, or 0.03 */

/* File names and command lines may hold any bytes. This copy, for the caller to free, is valid
 * UTF-8 on one line, with no control characters. NULL if memory runs out. */
char *printable_copy(const char *text);

/* Writes what printable_copy would return. */
void put_printable(const char *text, FILE *out);

/* Writes words in lines of a terminal's width, and ends the last. */
void put_wrapped(const char *text, FILE *out);

#endif
