/* Keeps large buffers between inputs. The sanitizer maps fresh pages for each, which took most of
 * a fuzzer's time. What lies past a buffer's end, and one that is freed, are poisoned as before.
 * The Makefile wraps these functions. */
#include <sanitizer/asan_interface.h>

#include "base/common.h"
#include "targets.h"

#define SMALLEST_BYTES (64 * KIB)
#define SLOT_BYTES (5 * MIB)
#define GUARD_BYTES (4 * KIB)
enum { SLOTS = 16 };

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_malloc(size_t length);
void *__wrap_malloc(size_t length);
void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t length);
void *__wrap_realloc(void *block, size_t length);
void __real_free(void *block);
void __wrap_free(void *block);

/* A few bytes of xz or zstd may rightly ask for a window of gigabytes. The libraries are refused.
 */
const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1:max_allocation_size_mb=63";
}

static _Alignas(64) uint8_t slots[SLOTS][SLOT_BYTES];
static size_t lengths[SLOTS], turn;
static _Thread_local bool in_use; /* only by the fuzzer's own thread, during an input */

void pool_begin(void)
{
    static bool poisoned;
    if (!poisoned)
        ASAN_POISON_MEMORY_REGION(slots, sizeof slots);
    poisoned = in_use = true;
}

/* A buffer that is still taken has leaked. */
void pool_end(void)
{
    in_use = false;
    for (size_t i = 0; i < SLOTS; i++)
        if (lengths[i] != 0)
            abort();
}

/* They take turns, so that one that was freed stays poisoned for a while. */
static void *take(size_t length)
{
    if (length > 64 * MIB) /* no input is a reason for that */
        abort();
    const bool fits = in_use && length >= SMALLEST_BYTES && length <= SLOT_BYTES - GUARD_BYTES;
    for (size_t tries = 0; fits && tries < SLOTS; tries++) {
        turn = (turn + 1) % SLOTS;
        if (lengths[turn] == 0) {
            ASAN_UNPOISON_MEMORY_REGION(slots[turn], lengths[turn] = length);
            return slots[turn];
        }
    }
    return NULL;
}

static size_t *length_of(const void *block)
{
    const uintptr_t offset = (uintptr_t)block - (uintptr_t)slots;
    if (offset >= sizeof slots)
        return NULL;
    if (offset % SLOT_BYTES != 0 || lengths[offset / SLOT_BYTES] == 0)
        abort();
    return &lengths[offset / SLOT_BYTES];
}

void *__wrap_malloc(size_t length)
{
    void *block = take(length);
    return block != NULL ? block : __real_malloc(length);
}

void *__wrap_calloc(size_t count, size_t size)
{
    void *block = take(size == 0 || count < SIZE_MAX / size ? count * size : SIZE_MAX);
    return block != NULL ? memset(block, 0, count * size) : __real_calloc(count, size);
}

void __wrap_free(void *block)
{
    size_t *length = length_of(block);
    if (length == NULL) {
        __real_free(block);
        return;
    }
    ASAN_POISON_MEMORY_REGION(block, round_up(*length, 64));
    *length = 0;
}

void *__wrap_realloc(void *block, size_t length)
{
    const size_t *old = length_of(block);
    if (old == NULL && length <= 64 * MIB)
        return block != NULL ? __real_realloc(block, length) : __wrap_malloc(length);
    void *moved = __wrap_malloc(length);
    if (moved != NULL && old != NULL) {
        memcpy(moved, block, MIN(*old, length));
        __wrap_free(block);
    }
    return moved;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
