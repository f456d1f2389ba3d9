/* The options of replay, measure, fit and compare: one table gives both their help and their
 * meaning. */
#ifndef PETAL_BENCH_PETAL_COMMAND_OPTIONS_H
#define PETAL_BENCH_PETAL_COMMAND_OPTIONS_H

#include "bench/petal/command/request.h"

/* Returns NULL, or what the value should have been. The request may keep `value`. */
typedef const char *option_reader(request *request, const char *value);

typedef struct option_rule {
    const char *name;
    const char *value_name; /* NULL if it takes none. A LIST is read one item at a time */
    unsigned commands;      /* request_kind bits */
    option_reader *read;
    const char *help;
} option_rule;

enum { OPTION_RULES = 19 };

extern const option_rule option_rules[OPTION_RULES];

#endif
