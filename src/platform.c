#include "platform.h"

#include <stdlib.h>

#ifdef _WIN32
#include <windows.h>
double clock_now(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <time.h>
double clock_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

enum { CACHE_LINE = 64 };

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#endif

void *arena_take(Arena *arena, size_t count, size_t size) {
    /* A spare line at the end keeps two threads' scratch out of one cache line. */
    size_t bytes = count * size, total = bytes + 2 * CACHE_LINE;
    char *block = count > SIZE_MAX / 2 / size ? NULL : calloc(total, 1);
    if (!block) {
        arena->failed = 1;
        return NULL;
    }
    *(void **)block = arena->newest;
    arena->newest = block;
    char *start = block + CACHE_LINE - (uintptr_t)block % CACHE_LINE;
    ASAN_POISON_MEMORY_REGION(start + bytes, (size_t)(block + total - start) - bytes);
    return start;
}

void arena_free(Arena *arena) {
    while (arena->newest) {
        void *block = arena->newest;
        arena->newest = *(void **)block;
        free(block);
    }
}
