/* The search for lost volumes, on a disk with sectors that cannot be read. */
#include "support.h"

#define DISK_BYTES (24 * MIB)

static uint8_t *bytes;

/* One in the gap before the first volume, and the second volume's boot sector. */
static bool failing_read(platter_disk *disk, uint64_t offset, uint8_t *out, size_t length,
                         platter_error *cause)
{
    static const uint64_t bad[] = {100 * KIB, 9 * MIB};
    (void)disk;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        if (offset <= bad[i] && bad[i] < offset + length)
            return platter_fail(cause, "bad sector");
    memcpy(out, bytes + offset, length);
    return true;
}

static void bad_sectors_are_skipped_and_reported(void **state)
{
    (void)state;
    bytes = fill_old(must(malloc(DISK_BYTES)), DISK_BYTES);
    platter_disk *disk = must(platter_disk_memory(bytes, DISK_BYTES, &error));
    apply_script(disk, "size=8M, fs=fat12\nsize=8M, fs=exfat\nfs=fat12\n");
    memset(bytes, 0, PLATTER_SECTOR_MIN);
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_disk failing = *disk;
    failing.ops = &(const platter_disk_ops){.read = failing_read};
    survey->disk = &failing;
    platter_search *search =
        must(platter_search_run(survey, &settings, NULL, &(platter_watcher){0}, &error));
    assert_int_equal(search->finds.count, 3);
    assert_int_equal(search->finds.items[1].candidate.offset_bytes, 9 * MIB);
    assert_int_equal(search->finds.items[1].candidate.basis, PLATTER_BY_SPARE);
    assert_int_equal(platter_spans_total(&search->unreadable), 2 * PLATTER_SECTOR_MIN);
    assert_int_equal(search->unreadable.items[0].start, 100 * KIB);
    platter_search_free(search);
    platter_survey_free(survey);
    assert_ok(platter_disk_close(disk, &error));
    free(bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(bad_sectors_are_skipped_and_reported)};
    return RUN(tests);
}
