/* The report that PETAL_STATS asks for. */
#ifndef PETAL_PRELOAD_MALLOC_STATS_H
#define PETAL_PRELOAD_MALLOC_STATS_H

/* Notes where stderr leads as the program starts. */
void stats_open(void);

/* Writes the report there. Does nothing unless stats_open was called. */
void stats_print(void);

#endif
