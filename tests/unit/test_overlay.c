/* The overlay against a model, and other programs working on one. */
#include <unistd.h>

#include "disk/intercept.h"
#include "disk/overlay.h"
#include "platter/base/io.h"
#include "support.h"

enum { BASE_BYTES = 17 << 20, DISK_BYTES = 34 << 20, LONGEST = 300 * 512 };
static uint8_t original[DISK_BYTES], model[DISK_BYTES], result[DISK_BYTES], block[LONGEST];

typedef struct {
    platter_disk *base, *overlay;
    uint64_t stored_bytes, moved_bytes;
} fixture;

static fixture set_up(void)
{
    fill_pattern(original, DISK_BYTES, 1);
    memcpy(result, original, DISK_BYTES);
    platter_disk *base = must(platter_disk_memory(original, DISK_BYTES, &error));
    return (fixture){.base = base,
                     .overlay = must(platter_overlay_open(&(platter_region){base, 0, BASE_BYTES},
                                                          DISK_BYTES, 0, &error))};
}

static bool carry_out(void *context, platter_step step, platter_error *cause)
{
    fixture *test = context;
    test->moved_bytes += step.kind == PLATTER_STEP_MOVE ? step.length : 0;
    test->stored_bytes += step.kind == PLATTER_STEP_COPY ? step.length : 0;
    memset(result + step.offset, 0, (size_t)step.length);
    return step.kind == PLATTER_STEP_ZERO ||
           platter_disk_read(step.kind == PLATTER_STEP_MOVE ? test->base : test->overlay,
                             step.source_offset, result + step.offset, (size_t)step.length, cause);
}

/* Leaves in `result` the old bytes with the overlay's changes. */
static void tear_down(fixture *test)
{
    assert_ok(platter_overlay_visit(test->overlay, carry_out, test, &error));
    platter_disk_close(test->overlay, NULL);
    platter_disk_close(test->base, NULL);
}

static void all_that_was_read_or_written_ends_up_on_the_disk(void **state)
{
    static bool seen[DISK_BYTES / 512];
    fixture test = set_up();
    platter_disk *disk = test.overlay;
    (void)state;
    memcpy(model, original, BASE_BYTES);
    for (uint64_t round = 0; round < 3000; round++) {
        const size_t length = 512 * (1 + random_below(random_below(2) ? 8 : LONGEST / 512));
        const uint64_t from = 512 * random_below((DISK_BYTES - length) / 512),
                       to = 512 * random_below((DISK_BYTES - length) / 512), how = random_below(5);
        assert_ok(platter_disk_read(disk, from, block, length, &error));
        assert_int_equal(memcmp(block, model + from, length), 0);
        if (how < 2)
            memset(block, how == 0 ? 0 : 0xFF, length);
        else if (how > 2)
            fill_pattern(block, length, round + 2);
        assert_ok(how == 0 ? disk->ops->zero(disk, to, length, &error)
                           : disk->ops->write(disk, to, block, length, &error));
        memcpy(model + to, block, length);
        memset(seen + from / 512, true, length / 512);
        memset(seen + to / 512, true, length / 512);
    }
    tear_down(&test);
    for (size_t i = 0; i < COUNT_OF(seen); i++)
        assert_int_equal(memcmp(result + 512 * i, (seen[i] ? model : original) + 512 * i, 512), 0);
    assert_true(test.moved_bytes > 0 && test.stored_bytes > 8 * MIB);
}

static bool run_script(const fixture *test, const char *script)
{
    const int fd = platter_intercept_window(DISK_BYTES, &error);
    const platter_word path = platter_io_fd_path(fd);
    process shell = {.arguments = (const char *const[]){"/bin/sh", "-ec", script, path.text, NULL},
                     .shared_fd = fd};
    const bool ok = platter_intercept_run(&(interception){.disk = test->overlay}, &shell, &error);
    close(fd);
    return ok;
}

static void a_program_reads_and_writes_the_overlay(void **state)
{
    (void)state;
    if (!platter_intercept_available() && getenv("CI") == NULL)
        skip();
    fixture test = set_up();
    assert_ok(run_script(&test, "dd if=$0 of=$0 conv=notrunc bs=1M skip=2 seek=20 count=9\n"
                                "printf abc | dd of=$0 conv=notrunc bs=1 seek=1023\n"
                                "fallocate -p -o 4096 -l 8192 $0\n"
                                "dd if=$0 of=$0 conv=notrunc bs=16K seek=2175 count=1\n"
                                "truncate -s 1M $0"));
    assert_refused(run_script(&test, ": >$0"), "Operation not permitted");
    tear_down(&test);
    memcpy(model, original, DISK_BYTES);
    memcpy(model + 20 * MIB, model + 2 * MIB, 9 * MIB);
    memcpy(model + 1023, (const uint8_t[]){'a', 'b', 'c'}, 3);
    memset(model + 4096, 0, 8192);
    memcpy(model + DISK_BYTES - 16 * KIB, model, 16 * KIB);
    assert_int_equal(memcmp(result, model, DISK_BYTES), 0);
    assert_true(test.moved_bytes == 9 * MIB && test.stored_bytes <= 17 * KIB);
}

static void no_other_way_to_the_window_shows_wrong_bytes(void **state)
{
    (void)state;
    if (!platter_intercept_available() && getenv("CI") == NULL)
        skip();
    fixture test = set_up();
    write_pattern("expected", BASE_BYTES, 1);
    assert_ok(run_script(&test, "cp $0 copy; cat $0 >cat; cmp -n 17M copy expected; cmp copy cat"));
    assert_refused(run_script(&test,
                              "python3 -c 'import mmap, sys; file = open(sys.argv[1], \"r+b\");"
                              "mmap.mmap(file.fileno(), 512)' $0"),
                   "Function not implemented");
    tear_down(&test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_that_was_read_or_written_ends_up_on_the_disk),
        cmocka_unit_test(a_program_reads_and_writes_the_overlay),
        cmocka_unit_test(no_other_way_to_the_window_shows_wrong_bytes)};
    return RUN(tests);
}
