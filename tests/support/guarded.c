#define _DEFAULT_SOURCE
#include "tests/support/guarded.h"

#include "tests/support/pattern.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { JUNK = 0xa7 };

size_t system_page_bytes(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

guarded_buffer guarded_map(size_t size, size_t offset)
{
    const size_t page = system_page_bytes();
    const size_t inside = (offset + size + page - 1) / page * page;
    const size_t mapping_size = inside + 2 * page;
    char *mapping = mmap(NULL, mapping_size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED || mprotect(mapping + page, inside, PROT_READ | PROT_WRITE) != 0) {
        err(EXIT_FAILURE, "cannot map a guarded buffer of %zu bytes", size);
    }
    memset(mapping + page, JUNK, inside);
    return (guarded_buffer){mapping + page + offset, size, mapping, mapping_size};
}

bool guarded_margins_intact(const guarded_buffer *buffer)
{
    const char *first = buffer->mapping + system_page_bytes();
    const char *last = buffer->mapping + buffer->mapping_size - system_page_bytes();
    const char *end = buffer->bytes + buffer->size;
    return all_bytes_are(first, (size_t)(buffer->bytes - first), JUNK) &&
           all_bytes_are(end, (size_t)(last - end), JUNK);
}

void guarded_unmap(const guarded_buffer *buffer)
{
    /* A sanitizer reports this write if the heap has left any of the buffer poisoned. */
    memset(buffer->bytes, JUNK, buffer->size);
    munmap(buffer->mapping, buffer->mapping_size);
}
