#include "tests/preload/libraries/handle_user.h"

#include <cstring>

static hmalloc_handle greeting;

__attribute__((constructor)) static void make_greeting()
{
    static const char text[] = "hello";
    greeting = hmalloc(sizeof text);
    void *address = hpin(greeting);
    if (address != nullptr) {
        std::memcpy(address, text, sizeof text);
        hunpin(greeting);
    }
}

hmalloc_handle library_greeting()
{
    return greeting;
}

size_t library_take(hmalloc_handle handle)
{
    const size_t size = hsize(handle);
    hfree(handle);
    return size;
}
