#include "fragile.h"

#include "support.h"

static bool fragile_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                         platter_error *cause)
{
    (void)cause;
    memcpy(bytes, ((fragile_disk *)disk)->bytes + offset, length);
    return true;
}

bool fragile_count(fragile_disk *fragile, operation_kind kind)
{
    *(operation_kind *)must(PLATTER_APPEND(&fragile->log)) = kind;
    errno = EIO;
    return fragile->operations++ < fragile->fail_from;
}

/* The operation that fails is still under way, so any part of it may land. */
static bool store(fragile_disk *fragile, uint64_t offset, const uint8_t *bytes, uint64_t length,
                  platter_error *cause)
{
    assert_true(offset % 512 == 0 && length % 512 == 0);
    platter_spans_add(&fragile->touched, offset, offset + length);
    for (uint64_t at = 0;
         at < length && fragile->operations <= fragile->fail_from && !fragile->forgetful;
         at += 512) {
        unflushed_sector *sector = must(PLATTER_APPEND(&fragile->unflushed));
        sector->operation = fragile->operations;
        sector->offset = offset + at;
        memcpy(sector->before, fragile->bytes + offset + at, 512);
        if (bytes != NULL)
            memcpy(sector->after, bytes + at, 512);
        memcpy(fragile->bytes + offset + at, sector->after, 512);
    }
    return fragile_count(fragile, DISK_WRITE) || platter_fail(cause, "%s", strerror(EIO));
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
    if (!fragile_count(fragile, DISK_FLUSH))
        return platter_fail(cause, "%s", strerror(EIO));
    fragile->unflushed.count = 0;
    return true;
}

/* The lists keep their memory, which the next use of the same disk takes over. */
void fragile_open(fragile_disk *fragile, uint8_t *bytes, uint64_t size_bytes)
{
    static const platter_disk_ops ops = {
        .read = fragile_read, .write = fragile_write, .zero = fragile_zero, .flush = fragile_flush};
    fragile->disk = (platter_disk){.ops = &ops,
                                   .name = "fragile",
                                   .fd = -1,
                                   .size_bytes = size_bytes,
                                   .sector_bytes = 512,
                                   .identity = "fragile"};
    fragile->bytes = bytes;
    fragile->unflushed.count = fragile->log.count = fragile->operations = 0;
    fragile->fail_from = SIZE_MAX;
    fragile->forgetful = false;
}

typedef struct {
    size_t at;    /* the operation that the power fails in */
    size_t first; /* no earlier write to the disk has landed, unless it was flushed */
    unsigned disk_percent, record_percent;
} power_cut;

static void restart(fragile_disk *fragile, power_cut cut)
{
    unflushed_sector *sectors = fragile->unflushed.items;
    size_t count = fragile->unflushed.count;
    for (size_t i = count; i > 0; i--)
        memcpy(fragile->bytes + sectors[i - 1].offset, sectors[i - 1].before, 512);
    for (size_t i = 0; i < count && cut.disk_percent == 100; i++)
        if (sectors[i].operation >= cut.first)
            memcpy(fragile->bytes + sectors[i].offset, sectors[i].after, 512);
    while (count > 0 && cut.disk_percent != 100 && cut.disk_percent != 0) {
        unflushed_sector *next = &sectors[random_below(count--)];
        if (random_below(100) < cut.disk_percent)
            memcpy(fragile->bytes + next->offset, next->after, 512);
        *next = sectors[count];
    }
    fragile_restart_files(cut.record_percent);
    fragile_open(fragile, fragile->bytes, fragile->disk.size_bytes);
}

void fragile_restart(fragile_disk *fragile, unsigned percent)
{
    restart(fragile, (power_cut){.disk_percent = percent, .record_percent = percent});
}

typedef PLATTER_LIST(power_cut) power_cuts;

static void add_cut(power_cuts *cuts, power_cut cut)
{
    *(power_cut *)must(PLATTER_APPEND(cuts)) = cut;
}

static void list_cuts(const fragile_disk *fragile, power_cuts *cuts)
{
    static const unsigned chances[] = {0, 100, 50, 50, 90};
    const operation_kind *log = fragile->log.items;
    const bool all = getenv("ALL_CUTS") != NULL;
    for (int i = 0; i < 4; i++) /* just after the work */
        add_cut(cuts, (power_cut){SIZE_MAX, 0, 50, 50});
    for (size_t at = 0, epoch = 0; at < fragile->log.count; at++) {
        for (size_t i = 0; all && i < COUNT_OF(chances); i++)
            add_cut(cuts, (power_cut){at, 0, chances[i], chances[random_below(3)]});
        if (log[at] == DISK_WRITE || log[at] == RECORD_WRITE)
            continue;
        add_cut(cuts, (power_cut){at, 0, 50, 50});
        if (log[at] == RECORD_FLUSH) {
            add_cut(cuts, (power_cut){at, 0, 0, 100});
            continue;
        }
        for (; epoch < at; epoch++)
            if (log[epoch] == DISK_WRITE)
                add_cut(cuts, (power_cut){at, epoch, 100, 0});
    }
}

static void run_cut(fragile_disk *fragile, const uint8_t *original, const cut_test *test,
                    power_cut cut, power_cuts *found)
{
    fragile->touched.count = 0;
    if (test->prepare != NULL)
        test->prepare();
    fragile_restart(fragile, 100);
    fragile_share_power(fragile);
    fragile->fail_from = cut.at;
    const bool finished = test->work();
    assert_ok(finished || fragile->operations > cut.at);
    if (found != NULL)
        list_cuts(fragile, found);
    restart(fragile, cut);
    test->judge(finished);
    platter_spans_normalise(&fragile->touched);
    for (size_t i = 0; i < fragile->touched.count; i++) {
        const platter_span span = fragile->touched.items[i];
        memcpy(fragile->bytes + span.start, original + span.start, span.end - span.start);
    }
}

void fragile_try_cuts(fragile_disk *fragile, const uint8_t *original, const cut_test *test)
{
    power_cuts cuts = {0};
    run_cut(fragile, original, test, (power_cut){.at = SIZE_MAX}, &cuts);
    assert_true(cuts.count > 5);
    for (size_t i = 0; i < cuts.count; i++)
        run_cut(fragile, original, test, cuts.items[i], NULL);
    free(cuts.items);
}

bool fragile_is_restored(fragile_disk *fragile, const uint8_t *original,
                         const platter_spans *except)
{
    platter_spans_normalise(&fragile->touched);
    platter_spans set = platter_spans_copy(&fragile->touched);
    bool same = true;
    platter_spans_subtract(&set, except);
    for (const platter_span *span = set.items; span < PLATTER_END(&set); span++)
        same &= memcmp(fragile->bytes + span->start, original + span->start,
                       span->end - span->start) == 0;
    platter_spans_free(&set);
    return same;
}
