/* The free spans, sorted by size. Idle and blank ones are kept apart, and `kind` is always one of
 * those two. Neighbours of one kind are always merged. Callers hold the lock in pages.c. */
#ifndef PETAL_PRELOAD_MALLOC_VACANCIES_H
#define PETAL_PRELOAD_MALLOC_VACANCIES_H

#include "preload/malloc/span.h"

/* Lists a span as free. Its record grows to cover the neighbours that it merges with. */
void vacancies_add(span *freed, span_use kind);

/* Takes `bytes` at `start` out of a free span, and leaves the rest of it free. The result keeps
 * the kind as its `use`, for the caller to replace. Needs two records. */
span *vacancies_cut(span *from, char *start, size_t bytes);

/* A span with room for `bytes` at `alignment`, and among the smallest such; or NULL. */
span *vacancies_best_fit(span_use kind, size_t bytes, size_t alignment);

/* One of the largest, or NULL. */
span *vacancies_largest(span_use kind);

/* The free span of either kind that begins at `address`, or NULL. */
span *vacancy_at(const char *address);

size_t vacancies_bytes(span_use kind);

#endif
