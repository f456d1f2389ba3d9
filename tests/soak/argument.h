#ifndef PETAL_TESTS_SOAK_ARGUMENT_H
#define PETAL_TESTS_SOAK_ARGUMENT_H

#include <stdio.h>
#include <stdlib.h>

/* The program's one argument, a whole number. Otherwise prints the usage and exits. */
static inline unsigned long long number_argument(int argc, char **argv, const char *usage)
{
    if (argc == 2 && argv[1][0] >= '0' && argv[1][0] <= '9') {
        char *end = NULL;
        const unsigned long long number = strtoull(argv[1], &end, 10);
        if (*end == '\0') {
            return number;
        }
    }
    fprintf(stderr, "Usage: %s\n", usage);
    exit(EXIT_FAILURE);
}

#endif
