#include "tests/adapters/elsewhere.h"

void dispose_elsewhere(Handle handle)
{
    DisposeHandle(handle);
}

HGLOBAL free_elsewhere(HGLOBAL handle)
{
    return GlobalFree(handle);
}
