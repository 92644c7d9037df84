/* Plans, the view through them, and what the executor says when things go wrong. */
#include <unistd.h>

#include "disk/online.h"
#include "fragile.h"
#include "source/download.h"
#include "support.h"

enum { DISK_BYTES = 8 << 20 };
static uint8_t bytes[DISK_BYTES], expected[DISK_BYTES];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

static void the_view_shows_what_applying_gives(void **state)
{
    const platter_origin origin = {.name = "origin", .size_bytes = 100000};
    platter_plan plan;
    (void)state;
    write_pattern(origin.name, origin.size_bytes, 1);
    fill_pattern(bytes, MIB, 2);
    fragile_open(&fragile, bytes, MIB);
    platter_plan_init(&plan, disk);
    for (uint64_t i = 0; i < 200; i++) {
        const uint64_t offset = 512 * random_below(1800), length = 512 * random_below(200),
                       kind = random_below(4);
        fill_pattern(expected, length + 1, i);
        if (kind == 0)
            platter_plan_zero(&plan, offset, length);
        else if (kind == 1)
            platter_plan_copy(&plan, offset, length, &origin, 512 * random_below(200));
        else
            assert_ok(platter_plan_patch(&plan, offset + random_below(512), expected, length + 1,
                                         &error));
    }
    assert_ok(platter_plan_read(&plan, 0, expected, MIB, &error) &&
              platter_plan_apply(&plan, &(platter_apply_options){0}, &error));
    assert_memory_equal(bytes, expected, MIB);
    platter_plan_zero(&plan, MIB, 512);
    assert_refused(platter_plan_apply(&plan, &(platter_apply_options){0}, &error), "past the end");
    platter_plan_free(&plan);
}

static bool stop_once_writing(void *context, platter_phase phase, uint64_t done_bytes,
                              uint64_t total_bytes)
{
    (void)context;
    (void)total_bytes;
    return phase != PLATTER_PHASE_WRITING || done_bytes == 0;
}

static void failures_tell_the_state_of_the_disk(void **state)
{
    const platter_undo_store store = scratch_store();
    platter_change change;
    (void)state;
    fragile_open(&fragile, fill_old(bytes, sizeof bytes), sizeof bytes);
    assert_ok(plan_script(disk, "fs=fat16", &change));
    fragile.fail_from = 3;
    assert_refused(
        platter_plan_apply(&change.plan, &(platter_apply_options){.undo = &store}, &error),
        "partly written; 'platter undo fragile' restores it");
    assert_refused(platter_plan_apply(&change.plan, &(platter_apply_options){0}, &error),
                   "partly written, and there is no undo record");
    fragile_restart(&fragile, 0);
    fragile.forgetful = disk->is_device = true;
    assert_refused(platter_plan_apply(&change.plan, &(platter_apply_options){0}, &error),
                   "did not keep what was written");
    fragile_restart(&fragile, 0);
    platter_change_free(&change);
}

static void a_put_that_stops_changes_nothing(void **state)
{
    const platter_undo_store store = scratch_store();
    platter_change change;
    (void)state;
    fragile_open(&fragile, fill_old(bytes, sizeof bytes), sizeof bytes);
    apply_script(disk, "fs=fat16");
    write_pattern("big", 3 * MIB, 1);
    assert_ok(plan_files(disk, 1, 'p', "/", "big", &change));
    assert_refused(platter_plan_apply(
                       &change.plan,
                       &(platter_apply_options){.undo = &store, .watcher.tell = stop_once_writing},
                       &error),
                   "interrupted; nothing was changed");
    for (int change_by = -1; change_by <= 1; change_by += 2) {
        assert_int_equal(truncate("big", (off_t)(3 * MIB) + change_by), 0);
        assert_refused(
            platter_plan_apply(&change.plan, &(platter_apply_options){.undo = &store}, &error),
            "big: the file changed size while it was being read; nothing was changed");
    }
    assert_refused(platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error),
                   "nothing to undo");
    assert_ok(count_faults(disk) == 0);
    platter_change_free(&change);
}

static void a_cut_off_change_is_not_undone_over_later_writes(void **state)
{
    const platter_undo_store store = scratch_store();
    platter_change change;
    (void)state;
    fragile_open(&fragile, fill_old(bytes, sizeof bytes), sizeof bytes);
    assert_ok(plan_script(disk, "fs=fat16", &change));
    fragile.fail_from = 3;
    assert_false(
        platter_plan_apply(&change.plan, &(platter_apply_options){.undo = &store}, &error));
    fragile_restart(&fragile, 100);
    apply_script(disk, "fs=exfat");
    assert_refused(platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error),
                   "something else has changed the disk");
    platter_change_free(&change);
}

static void overlapping_writes_are_recognised_and_undone(void **state)
{
    const platter_undo_store store = scratch_store();
    const size_t size = 64 * KIB;
    (void)state;
    for (uint64_t round = 0; round < 300; round++) {
        platter_plan plan;
        fill_pattern(memset(bytes, 0, size), 512 * random_below(3) * 40, round);
        memcpy(expected, bytes, size);
        fragile_open(&fragile, bytes, size);
        platter_plan_init(&plan, disk);
        for (uint64_t i = 1 + random_below(6); i > 0; i--) {
            const size_t offset = 4 * KIB * random_below(12),
                         length = 4 * KIB * (1 + random_below(4));
            fill_pattern(expected + size, length, round + i);
            if (random_below(4) == 0)
                platter_plan_zero(&plan, offset, length);
            else
                platter_plan_write(&plan, offset, expected + size, length);
            platter_plan_barrier(&plan);
        }
        assert_ok(platter_plan_apply(&plan, &(platter_apply_options){.undo = &store}, &error) &&
                  platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error));
        assert_memory_equal(bytes, expected, size);
        platter_plan_free(&plan);
    }
}

static void a_stream_that_is_applied_again_starts_over_or_is_refused(void **state)
{
    platter_plan plan;
    (void)state;
    write_pattern("download", MIB, 5);
    fill_pattern(expected, MIB, 5);
    platter_download *download =
        must(platter_download_open("download", &(platter_download_options){0}, &error));
    platter_stream *stream = platter_download_stream(download);
    fragile_open(&fragile, bytes, MIB);
    platter_plan_init(&plan, disk);
    platter_plan_add(&plan,
                     (platter_step){.kind = PLATTER_STEP_STREAM, .length = MIB, .stream = stream});
    for (int round = 0; round < 2; round++) {
        fill_old(bytes, MIB);
        assert_ok(platter_plan_apply(&plan, &(platter_apply_options){0}, &error));
        assert_memory_equal(bytes, expected, MIB);
    }
    stream->rewind = NULL; /* as a pipe has it */
    assert_refused(platter_plan_apply(&plan, &(platter_apply_options){0}, &error), "read already");
    platter_plan_free(&plan);
    platter_download_close(download);
}

/* The job has refused all this long before, so only a mistake of ours gets so far. */
static void nothing_writes_to_a_partition_in_use(void **state)
{
    platter_plan plan;
    (void)state;
    write_pattern("shared", MIB, 6);
    fill_pattern(expected, MIB, 6);
    platter_disk *file = must(
        platter_disk_open("shared", &(platter_open_options){.mode = PLATTER_OPEN_WRITE}, &error));
    file->online = must(calloc(1, sizeof *file->online));
    *(platter_claim *)must(PLATTER_APPEND(&file->online->claims)) =
        (platter_claim){.number = 1, .extent = {8192, 16384}, .hold_fd = -1, .user = "mounted"};
    platter_plan_init(&plan, file);
    platter_plan_zero(&plan, 0, 512);
    platter_plan_barrier(&plan);
    platter_plan_zero(&plan, 16384 - 512, 1024);
    assert_refused(platter_plan_apply(&plan, &(platter_apply_options){0}, &error), "in use");
    assert_refused(file->ops->write(file, 8192 - 512, expected, 1024, &error), "in use");
    assert_refused(file->ops->zero(file, 0, MIB, &error), "in use");
    assert_ok(file->ops->zero(file, 4096, 4096, &error) &&
              file->ops->zero(file, 16384, 512, &error) &&
              platter_disk_read(file, 0, bytes, MIB, &error));
    memset(expected + 4096, 0, 4096);
    memset(expected + 16384, 0, 512);
    assert_memory_equal(bytes, expected, MIB);
    platter_plan_free(&plan);
    assert_ok(platter_disk_close(file, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_view_shows_what_applying_gives),
        cmocka_unit_test(a_stream_that_is_applied_again_starts_over_or_is_refused),
        cmocka_unit_test(failures_tell_the_state_of_the_disk),
        cmocka_unit_test(nothing_writes_to_a_partition_in_use),
        cmocka_unit_test(a_put_that_stops_changes_nothing),
        cmocka_unit_test(overlapping_writes_are_recognised_and_undone),
        cmocka_unit_test(a_cut_off_change_is_not_undone_over_later_writes)};
    return RUN(tests);
}
