/* Resizing, moving, converting and flashing, with the power cut in every way that fragile.h has. */
#include "fragile.h"
#include "job/reshape.h"
#include "source/output.h"
#include "support.h"

enum { DISK_BYTES = 12 << 20, BIG_BYTES = 150000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES], result[DISK_BYTES], download[4 << 20];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

typedef struct {
    const char *script;
    char verb; /* r(esize), m(ove), c(onvert), f(lash) or install d(os) */
    uint32_t number;
    uint64_t figure;
    uint64_t head;     /* where the volume will start, */
    size_t head_bytes; /* and how much of it is hidden meanwhile; 0 leaves that unchecked */
} scenario;

static bool holds_all(uint32_t number)
{
    return holds_pattern(disk, number, "/sub/small.bin", 5000, 1) &&
           holds_pattern(disk, number, "/z.bin", BIG_BYTES, 2);
}

static const scenario *current;
static platter_undo_store store;

static bool carry_out(const scenario *test, const platter_undo_store *records)
{
    if (test->verb == 'f')
        return run_job(
            disk, records,
            &(platter_request){PLATTER_DO_FLASH, .source = "download.img", .grows = true}, 1);
    if (test->verb == 'd')
        return run_job(disk, records, &(platter_request){PLATTER_DO_BOOT, 1, .dos_path = "dos"}, 1);
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_change change;
    platter_change_init(&change, disk);
    platter_planner planner = {.survey = survey, .settings = &settings, .change = &change};
    disk->is_device = test->number == 0 && test->verb == 'r'; /* so that it keeps its size */
    assert_ok(disk->is_device ? platter_plan_resize_disk(&planner, test->figure, &error)
              : test->verb == 'r'
                  ? platter_plan_resize(&planner, test->number, test->figure, &error)
              : test->verb == 'm'
                  ? platter_plan_move(&planner, test->number, test->figure, &error)
                  : platter_plan_convert(&planner, (platter_table_kind)test->figure, &error));
    disk->is_device = false;
    const bool ok =
        platter_plan_apply(&change.plan, &(platter_apply_options){.undo = records}, &error);
    platter_change_free(&change);
    platter_survey_free(survey);
    return ok;
}

/* Either every file can be read, or the disk says that a change is under way. */
static void assert_whole_or_marked(void)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_place place;
    size_t count = 0;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place); count++)
        assert_ok(place.volume->under_way ||
                  holds_all(place.partition != NULL ? place.partition->number : 0));
    assert_true(count > 0);
    platter_survey_free(survey);
}

/* Linux finds an ext4 behind the mark, and repair tools a backup boot sector. So the rest of a
 * marked head is blank unless what follows it is all old, or all new. */
static void assert_head_is_honest(uint64_t start, size_t head_bytes)
{
    const uint8_t *const states[] = {original, result, start == 0 ? download : result};
    const uint64_t body = start + head_bytes;
    bool settled = false;
    for (size_t i = 0; i < COUNT_OF(states); i++)
        settled |= memcmp(bytes + body, states[i] + body, 3 * MIB - head_bytes) == 0;
    assert_true(settled || !platter_is_under_way(bytes + start) ||
                all_zero(bytes + start + 512, head_bytes - 512));
}

static void open_store(void)
{
    store = scratch_store();
}

static bool apply(void)
{
    return carry_out(current, &store);
}

static bool undo(void)
{
    return platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error);
}

static void judge_undo(bool finished)
{
    assert_ok(finished || count_undo_steps(&store, disk) == 0 || undo());
    assert_ok(holds_all(current->number) && count_faults(disk) == 0);
    assert_memory_equal(bytes, original, 32 * KIB);
    assert_int_equal(count_undo_steps(&store, disk), 0);
}

static void judge(bool finished)
{
    if (finished) /* as the first run is */
        memcpy(result, bytes, DISK_BYTES);
    assert_whole_or_marked();
    if (current->head_bytes != 0)
        assert_head_is_honest(current->head, current->head_bytes);
    assert_ok(!finished || count_faults(disk) == 0);
    fragile_share_power(&fragile);
    fragile.fail_from = random_below(24);
    const bool undone = count_undo_steps(&store, disk) == 0 || undo();
    if (!undone)
        assert_refused(false, strerror(EIO));
    fragile_restart(&fragile, undone ? 0 : 50);
    assert_whole_or_marked();
    judge_undo(undone);
}

static void open_and_apply(void)
{
    open_store();
    assert_ok(apply());
}

static void judge_cut_undo(bool finished)
{
    assert_whole_or_marked();
    judge_undo(finished);
}

static void prepare(const char *script)
{
    write_pattern("tree/sub/small.bin", 5000, 1);
    write_pattern("tree/filler", 900000, 3);
    write_pattern("tree/z.bin", BIG_BYTES, 2);
    fragile_open(&fragile, fill_old(bytes, DISK_BYTES), DISK_BYTES);
    apply_script(disk, script);
}

static void drop_table(void)
{
    memmove(bytes, bytes + MIB, DISK_BYTES - MIB);
    put32(bytes + 28, 0); /* the hidden sectors */
}

static void run_scenario(const scenario *test)
{
    prepare(test->script);
    if (test->number == 0)
        drop_table();
    assert_ok(change_files(disk, test->number, 'r', "/filler", NULL));
    memcpy(original, bytes, DISK_BYTES);
    current = test;
    fragile_try_cuts(&fragile, original, &(cut_test){open_store, apply, judge});
    fragile_try_cuts(&fragile, original, &(cut_test){open_and_apply, undo, judge_cut_undo});
}

static void resizing(void **state)
{
    (void)state;
    run_scenario(&(scenario){"size=3M, fs=fat12, from=tree", 'r', 1, 11 * MIB, MIB, 128 * KIB});
    run_scenario(&(scenario){"label: gpt\nsize=9M, fs=fat16, from=tree", 'r', 1, MIB, 0, 0});
    run_scenario(&(scenario){"size=3M, fs=fat12, from=tree", 'r', 0, 11 * MIB, 0, 128 * KIB});
    run_scenario(&(scenario){"size=4M, fs=exfat, from=tree", 'r', 1, 11 * MIB, 0, 0});
    run_scenario(&(scenario){"size=5M, type=5\nstart=4096, size=4M, fs=exfat, from=tree", 'r', 5,
                             PLATTER_LEAST, 0, 0});
}

static void moving(void **state)
{
    (void)state;
    run_scenario(&(scenario){"size=3M, from=tree", 'm', 1, MIB + 512, 0, 0});
    run_scenario(&(scenario){"start=2049, size=3M, fs=exfat, from=tree", 'm', 1, MIB, 0, 0});
    run_scenario(&(scenario){"label: gpt\nsize=3M, from=tree", 'm', 1, PLATTER_MOST, 0, 0});
    run_scenario(&(scenario){",,E\nstart=6144, size=3M, from=tree", 'm', 5, 2 * MIB, 0, 0});
}

/* Over more data than fits in a record's checkpoint, with no room for a log; and further than one
 * is needed for. */
static void moving_in_several_windows(void **state)
{
    (void)state;
    write_pattern("big/sub/small.bin", 5000, 1);
    write_pattern("big/filler", 1, 3);
    write_pattern("big/large", 9150000, 7);
    write_pattern("big/z.bin", BIG_BYTES, 2);
    run_scenario(&(scenario){"size=9M, from=big", 'm', 1, MIB + 4 * KIB, 0, 0});
    run_scenario(&(scenario){"start=18432, size=3M, from=tree", 'm', 1, MIB, MIB, 128 * KIB});
}

static void converting(void **state)
{
    (void)state;
    run_scenario(&(scenario){"size=3M, from=tree\n,,E\nsize=3M, from=tree", 'c', 1,
                             PLATTER_TABLE_GPT, 0, 0});
    run_scenario(&(scenario){"label: gpt\nsize=3M, from=tree", 'c', 1, PLATTER_TABLE_MBR, 0, 0});
}

static size_t cut_at;

static void open_and_apply_partly(void)
{
    open_store();
    fragile_share_power(&fragile);
    fragile.fail_from = fragile.operations + cut_at;
    assert_false(apply());
}

/* Its boot sector is written again after it is revealed, and the undo of a cut must not reveal it.
 */
static void making_room_for_ms_dos(void **state)
{
    (void)state;
    write_pattern("dos/IO.SYS", 30000, 4);
    write_pattern("dos/MSDOS.SYS", 30000, 5);
    write_pattern("dos/COMMAND.COM", 3000, 6);
    const scenario test = {"size=3M, fs=fat12, from=tree", 'd', 1, 0, 0, 0};
    run_scenario(&test);
    for (cut_at = 34; cut_at < 38; cut_at += 2)
        fragile_try_cuts(&fragile, original,
                         &(cut_test){open_and_apply_partly, undo, judge_cut_undo});
}

static void save_as(const char *path, const uint8_t *contents, size_t length)
{
    uint64_t file_bytes;
    platter_output *out = must(platter_output_open(path, length, NULL, &error));
    assert_ok(platter_output_write(out, contents, length, &error) &&
              platter_output_finish(out, &file_bytes, &error));
    platter_output_close(out);
}

static void make_download(bool has_table)
{
    prepare(has_table ? "size=3M, fs=exfat, from=tree" : "size=3M, fs=fat12, from=tree");
    if (!has_table)
        drop_table();
    save_as("download.img", memcpy(download, bytes, sizeof download), sizeof download);
}

static void flashing(void **state)
{
    (void)state;
    make_download(false);
    run_scenario(&(scenario){"size=8M, from=tree", 'f', 1, 0, 0, 0});
    make_download(true);
    run_scenario(&(scenario){"start=1, size=8M, from=tree", 'f', 1, 0, 0, 68 * KIB});
    run_scenario(&(scenario){"label: gpt\nstart=3000, size=8M, from=tree", 'f', 1, 0, 0, 0});
}

static bool (*honest_write)(platter_disk *, uint64_t, const uint8_t *, size_t, platter_error *);

static bool wrapping_write(platter_disk *to, uint64_t offset, const uint8_t *data, size_t length,
                           platter_error *cause)
{
    return honest_write(to, offset % (2 * MIB), data, length, cause);
}

static void cards_that_drop_or_wrap_writes_fail_verification(void **state)
{
    (void)state;
    make_download(true);
    prepare(",");
    fragile.forgetful = true;
    assert_refused(carry_out(&(scenario){.verb = 'f'}, NULL), "verification failed");
    fragile_restart(&fragile, 0);
    prepare(",");
    platter_disk_ops ops = *disk->ops;
    honest_write = ops.write;
    ops.write = wrapping_write;
    disk->ops = &ops;
    assert_refused(carry_out(&(scenario){.verb = 'f'}, NULL), "verification failed");
    assert_true(platter_is_under_way(bytes));
    fragile_restart(&fragile, 0);
    fragile_open(&fragile, bytes, DISK_BYTES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(resizing),
        cmocka_unit_test(moving),
        cmocka_unit_test(moving_in_several_windows),
        cmocka_unit_test(converting),
        cmocka_unit_test(making_room_for_ms_dos),
        cmocka_unit_test(flashing),
        cmocka_unit_test(cards_that_drop_or_wrap_writes_fail_verification)};
    return RUN(tests);
}
