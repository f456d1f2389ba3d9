/* Storage for span records. A record stays readable for ever, so a stale entry in the map can be
 * followed and found wanting. Callers hold the lock in pages.c. */
#ifndef PETAL_PRELOAD_MALLOC_RECORDS_H
#define PETAL_PRELOAD_MALLOC_RECORDS_H

#include "preload/malloc/span.h"

/* Sets aside enough records for any one operation, so that none can fail halfway. */
bool records_reserve(void);

/* One of the reserved records, as SPAN_UNUSED. */
span *record_new(char *start, size_t bytes);

void record_delete(span *record);

#endif
