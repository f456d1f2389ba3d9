#define _POSIX_C_SOURCE 200809L
#include "bench/report/phrase.h"

#include "arena/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

phrase say(const char *format, ...)
{
    phrase said;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(said.text, sizeof said.text, format, arguments);
    va_end(arguments);
    return said;
}

phrase say_count(uint64_t count)
{
    enum { GROUP_DIGITS = 3 };
    const phrase digits = say("%" PRIu64, count);
    phrase said = {0};
    char *out = said.text;
    for (const char *digit = digits.text; *digit != '\0'; digit++) {
        if (digit != digits.text && strlen(digit) % GROUP_DIGITS == 0) {
            *out++ = ',';
        }
        *out++ = *digit;
    }
    return said;
}

/* To three digits, in the first of `units` that allows it. The first unit has no fractions. */
static phrase say_in_units(double value, double step, const char *const *units)
{
    size_t unit = 0;
    for (; round(value) >= step && units[unit + 1] != NULL; unit++) {
        value /= step;
    }
    const int decimals = unit == 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2;
    return say("%.*f %s", decimals, value, units[unit]);
}

phrase say_bytes(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", NULL};
    return say_in_units((double)bytes, 1024, units);
}

phrase say_seconds(double seconds)
{
    static const char *const units[] = {"ns", "us", "ms", "s", NULL};
    return say_in_units(seconds * 1e9, 1000, units);
}

phrase say_ratio(uint64_t part, uint64_t whole)
{
    if (whole == 0) {
        return say("-");
    }
    const double ratio = (double)part / (double)whole;
    return say("%.*fx", ratio < 100 ? 2 : 0, ratio);
}

phrase say_epsilon(double epsilon)
{
    const double divisor = round(1 / epsilon);
    return 1 / divisor == epsilon ? say("1/%.0f", divisor) : say("%g", epsilon);
}

/* The length of the printable character at `text`, or 0. Each row is a range of well-formed UTF-8,
 * less the control characters: its first byte, its second, and its length. */
static size_t printable_length(const unsigned char *text)
{
    static const struct {
        unsigned char first_least, first_most, second_least, second_most, length;
    } forms[] = {
        {0x20, 0x7e, 0x00, 0xff, 1}, {0xc2, 0xc2, 0xa0, 0xbf, 2}, {0xc3, 0xdf, 0x80, 0xbf, 2},
        {0xe0, 0xe0, 0xa0, 0xbf, 3}, {0xe1, 0xec, 0x80, 0xbf, 3}, {0xed, 0xed, 0x80, 0x9f, 3},
        {0xee, 0xef, 0x80, 0xbf, 3}, {0xf0, 0xf0, 0x90, 0xbf, 4}, {0xf1, 0xf3, 0x80, 0xbf, 4},
        {0xf4, 0xf4, 0x80, 0x8f, 4},
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        bool fits = text[0] >= forms[i].first_least && text[0] <= forms[i].first_most &&
                    text[1] >= forms[i].second_least && text[1] <= forms[i].second_most;
        for (size_t later = 2; fits && later < forms[i].length; later++) {
            fits = text[later] >= 0x80 && text[later] <= 0xbf;
        }
        if (fits) {
            return forms[i].length;
        }
    }
    return 0;
}

char *printable_copy(const char *text)
{
    char *copy = strdup(text);
    for (char *next = copy; next != NULL && *next != '\0';) {
        const size_t length = printable_length((const unsigned char *)next);
        if (length == 0) {
            *next = strchr("\t\n\r", *next) != NULL ? ' ' : '?';
        }
        next += length;
    }
    return copy;
}

void put_printable(const char *text, FILE *out)
{
    char *copy = printable_copy(text);
    fputs(copy != NULL ? copy : "?", out);
    free(copy);
}

void put_wrapped(const char *text, FILE *out)
{
    enum { COLUMNS = 96 };
    size_t column = 0;
    while (*text != '\0') {
        const size_t length = strcspn(text, " ");
        if (column > 0) {
            const bool fits = column + 1 + length <= COLUMNS;
            fputc(fits ? ' ' : '\n', out);
            column = fits ? column + 1 : 0;
        }
        column += fwrite(text, 1, length, out);
        text += length + strspn(text + length, " ");
    }
    fputc('\n', out);
}
