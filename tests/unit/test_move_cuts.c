/* A move's log: the power fails, and undo runs on a machine that has no record, or on both in turn.
 */
#include "fragile.h"
#include "job/reshape.h"
#include "support.h"

enum { DISK_BYTES = 6 << 20, FILE_BYTES = 700000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

static struct {
    uint32_t number;
    uint64_t from, to, size_bytes;
    bool has_files; /* otherwise it is full of data that platter does not recognise */
} move;
static platter_change planned;
static platter_undo_store home, elsewhere;
static platter_spans tables; /* the old one's sectors, and all else that is outside both extents */

static void open_stores(void)
{
    home = scratch_store();
    elsewhere = scratch_store();
}

static bool apply(void)
{
    return platter_plan_apply(&planned.plan, &(platter_apply_options){.undo = &home}, &error);
}

static bool undo_with(const platter_undo_store *store)
{
    return count_undo_steps(store, disk) == 0 ||
           platter_undo_last(store, disk, &(platter_undo_options){0}, NULL, &error);
}

static bool undo(void)
{
    return undo_with(&home);
}

/* Where the partition is, if it is whole; 0 if it is marked. */
static uint64_t assert_whole_or_marked(void)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_place place;
    assert_ok(platter_survey_choose(survey, move.number, &place, &error));
    const uint64_t start = place.volume->under_way ? 0 : place.region.offset_bytes;
    if (start != 0 && move.has_files)
        assert_ok(holds_pattern(disk, move.number, "/file", FILE_BYTES, 1));
    else if (start != 0)
        assert_true(memcmp(bytes + start, original + move.from, move.size_bytes) == 0);
    platter_survey_free(survey);
    return start;
}

static void assert_restored(void)
{
    assert_int_equal(assert_whole_or_marked(), move.from);
    assert_int_equal(count_faults(disk), 0);
    for (const platter_span *span = tables.items; span < PLATTER_END(&tables); span++)
        assert_true(memcmp(bytes + span->start, original + span->start, span->end - span->start) ==
                    0);
    assert_false(platter_is_under_way(bytes + move.to));
}

static void judge(bool finished)
{
    (void)finished;
    uint64_t start = assert_whole_or_marked();
    /* One undo is cut off too, on either machine. */
    if (start == 0) {
        const platter_undo_store *store = random_below(3) == 0 ? &home : &elsewhere;
        fragile_share_power(&fragile);
        fragile.fail_from = random_below(60);
        if (!undo_with(store))
            assert_refused(false, strerror(EIO));
        fragile_restart(&fragile, 50);
        start = assert_whole_or_marked();
    }
    if (start == 0 && random_below(4) != 0) {
        assert_ok(undo_with(&elsewhere));
        assert_restored();
    }
    /* Its record must do no harm, whatever has happened meanwhile. */
    assert_ok(undo());
    assert_restored();
    assert_int_equal(count_undo_steps(&home, disk), 0);
}

static void open_and_apply(void)
{
    open_stores();
    assert_ok(apply());
}

static void plan(const char *script, uint32_t number, uint64_t to)
{
    platter_place place;
    write_pattern("tree/file", FILE_BYTES, 1);
    fill_pattern(bytes, DISK_BYTES, 2);
    fragile_open(&fragile, bytes, DISK_BYTES);
    apply_script(disk, script);
    memcpy(original, bytes, DISK_BYTES);
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    assert_ok(platter_survey_choose(survey, number, &place, &error));
    move.number = number;
    move.from = place.region.offset_bytes;
    move.to = to;
    move.size_bytes = place.region.size_bytes;
    move.has_files = platter_volume_has_files(place.volume);
    platter_change_init(&planned, disk);
    assert_ok(platter_plan_move(
        &(platter_planner){.survey = survey, .settings = &settings, .change = &planned}, number, to,
        &error));
    platter_spans_free(&tables);
    platter_spans_add(&tables, 0, DISK_BYTES);
    platter_spans_subtract(&tables, PLATTER_ONE_SPAN(move.from, move.from + move.size_bytes));
    platter_spans_subtract(&tables, PLATTER_ONE_SPAN(to, to + move.size_bytes));
    /* A new EBR lies in no partition, and the log does not keep what was there. */
    if (place.partition->logical)
        platter_spans_subtract(&tables, PLATTER_ONE_SPAN(512, to));
    platter_table_spans(&survey->table, &tables);
    platter_survey_free(survey);
}

static void try_cuts(const char *script, uint32_t number, uint64_t to)
{
    plan(script, number, to);
    assert_int_not_equal(planned.plan.log.id, 0);
    fragile_try_cuts(&fragile, original, &(cut_test){open_stores, apply, judge});
    fragile_try_cuts(&fragile, original, &(cut_test){open_and_apply, undo, judge});
    platter_change_free(&planned);
}

static void with_the_log_in_free_space(void **state)
{
    (void)state;
    try_cuts("size=1400K, from=tree", 1, MIB + 512);
    try_cuts("label: gpt\nstart=2052, size=1400K, fs=exfat, from=tree", 1, MIB);
}

/* The new EBR takes the old first sector, and the other way round. */
static void over_its_own_ebr(void **state)
{
    (void)state;
    try_cuts("start=2048, type=5\nstart=4096, size=2M, from=tree", 5, 3 * MIB);
    try_cuts("start=4096, type=5\nstart=6144, size=1300K, type=da", 5, 2 * MIB);
}

static void with_the_log_among_the_data(void **state)
{
    (void)state;
    try_cuts("size=1300K, type=da", 1, MIB + 500 * KIB);
    try_cuts("start=3048, size=1300K, type=da", 1, MIB);
    try_cuts("size=500K, type=da", 1, 4 * MIB);
}

/* On both sides of each threshold: either there is no log, or it works. */
static void at_any_distance(void **state)
{
    (void)state;
    for (int round = 0; round < 60; round++) {
        const bool has_files = round % 3 == 0;
        const uint64_t size = (has_files ? 1600 : 200) + random_below(round % 2 ? 900 : 2400),
                       distance = 1 + random_below(round % 4 == 0 ? 300 : 1500),
                       to = random_below(2) ? 4096 + distance : 4096 - distance;
        plan(platter_word_format("start=4096, size=%ju, %s", size,
                                 has_files ? "from=tree" : "type=da")
                 .text,
             1, to * 512);
        const bool has_log = planned.plan.log.id != 0;
        assert_true(has_log || distance < 1000 || size < 1000);
        open_stores();
        fragile_share_power(&fragile);
        fragile.fail_from = 8 + random_below(60);
        const bool finished = apply();
        fragile_restart(&fragile, 50);
        if (has_log)
            judge(finished);
        assert_ok(undo());
        assert_restored();
        platter_change_free(&planned);
    }
    platter_spans_free(&tables);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_the_log_in_free_space), cmocka_unit_test(over_its_own_ebr),
        cmocka_unit_test(with_the_log_among_the_data), cmocka_unit_test(at_any_distance)};
    return RUN(tests);
}
