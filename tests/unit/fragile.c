#include "fragile.h"

#include "support.h"

static bool fragile_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                         platter_error *cause)
{
    (void)cause;
    memcpy(bytes, ((fragile_disk *)disk)->bytes + offset, length);
    return true;
}

static bool is_alive(fragile_disk *fragile, platter_error *cause)
{
    return fragile->operations++ < fragile->fail_from || platter_fail(cause, "%s", strerror(EIO));
}

/* The operation that fails is still under way, so any part of it may land. */
static bool store(fragile_disk *fragile, uint64_t offset, const uint8_t *bytes, uint64_t length,
                  platter_error *cause)
{
    assert_true(offset % 512 == 0 && length % 512 == 0);
    for (uint64_t at = 0;
         at < length && fragile->operations <= fragile->fail_from && !fragile->forgetful;
         at += 512) {
        unflushed_sector *sector = must(PLATTER_APPEND(&fragile->unflushed));
        sector->offset = offset + at;
        memcpy(sector->before, fragile->bytes + offset + at, 512);
        if (bytes != NULL)
            memcpy(sector->after, bytes + at, 512);
        memcpy(fragile->bytes + offset + at, sector->after, 512);
    }
    return is_alive(fragile, cause);
}

static bool fragile_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                          platter_error *cause)
{
    return store((fragile_disk *)disk, offset, bytes, length, cause);
}

static bool fragile_zero(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *cause)
{
    return store((fragile_disk *)disk, offset, NULL, length, cause);
}

static bool fragile_flush(platter_disk *disk, platter_error *cause)
{
    fragile_disk *fragile = (fragile_disk *)disk;
    if (!is_alive(fragile, cause))
        return false;
    free(fragile->unflushed.items);
    memset(&fragile->unflushed, 0, sizeof fragile->unflushed);
    return true;
}

void fragile_open(fragile_disk *fragile, uint8_t *bytes, uint64_t size_bytes)
{
    static const platter_disk_ops ops = {
        .read = fragile_read, .write = fragile_write, .zero = fragile_zero, .flush = fragile_flush};
    *fragile = (fragile_disk){.disk = {.ops = &ops,
                                       .name = "fragile",
                                       .fd = -1,
                                       .size_bytes = size_bytes,
                                       .sector_bytes = 512,
                                       .identity = "fragile"},
                              .fail_from = SIZE_MAX};
    fragile->bytes = bytes;
}

void fragile_restart(fragile_disk *fragile, unsigned percent)
{
    unflushed_sector *sectors = fragile->unflushed.items;
    size_t count = fragile->unflushed.count;
    for (size_t i = count; i > 0; i--)
        memcpy(fragile->bytes + sectors[i - 1].offset, sectors[i - 1].before, 512);
    while (count > 0) {
        unflushed_sector *next = &sectors[random_below(count--)];
        if (random_below(100) < percent)
            memcpy(fragile->bytes + next->offset, next->after, 512);
        *next = sectors[count];
    }
    free(sectors);
    fragile_open(fragile, fragile->bytes, fragile->disk.size_bytes);
}
