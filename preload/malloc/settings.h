/* The PETAL_ environment variables. */
#ifndef PETAL_PRELOAD_MALLOC_SETTINGS_H
#define PETAL_PRELOAD_MALLOC_SETTINGS_H

#include <petal.h>

/* Zero is the default for each. */
typedef struct settings {
    size_t capacity;
    double epsilon;
    petal_policy policy;
    bool prints_stats;
} settings;

/* A bad value gets one line on stderr and the default. An empty one counts as unset. */
settings settings_read(char *const *environment);

#endif
