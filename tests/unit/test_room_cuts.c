/* Changes of many layers, with the power cut in every way that fragile.h has: making room, also
 * beside a partition in use, and flashing to fit or into a partition. */
#include "disk/online.h"
#include "fragile.h"
#include "support.h"

enum { DISK_BYTES = 9 << 20, DOWNLOAD_BYTES = 11 << 20, FILE_BYTES = 150000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

static platter_request request;
static platter_undo_store store;
static platter_online online;
static platter_survey *before;

static void open_store(void)
{
    store = scratch_store();
    disk->online = online.claims.count > 0 ? &online : NULL;
}

static bool apply(void)
{
    return run_job(disk, &store, &request, 1);
}

static bool undo(void)
{
    return count_undo_steps(&store, disk) == 0 ||
           platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error);
}

static bool is_whole(const platter_place *place)
{
    const uint32_t number = place->partition != NULL ? place->partition->number : 0;
    platter_place old;
    if (!platter_survey_choose(before, number, &old, &error) && request.verb == PLATTER_DO_ADD)
        return true;
    return strcmp(place->volume->type, "swap") == 0
               ? strcmp(place->volume->uuid, old.volume->uuid) == 0
               : holds_pattern(disk, number, "/file", FILE_BYTES, 1);
}

/* No partition is gone, and each has its files or says that a change is under way. One that is in
 * use stays as it is. Gives how many are marked. */
static size_t assert_whole_or_marked(void)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_place place;
    size_t marked = 0;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        marked += place.volume->under_way;
        assert_ok(place.volume->under_way || is_whole(&place));
    }
    for (size_t i = 0;
         (request.verb != PLATTER_DO_FLASH || request.number != 0) && i < before->table.count; i++)
        assert_non_null(platter_table_find(&survey->table, before->table.partitions[i].number));
    for (const platter_claim *claim = NULL; (claim = platter_online_next(disk, claim)) != NULL;) {
        assert_ok(platter_survey_choose(survey, claim->number, &place, &error));
        assert_int_equal(place.region.offset_bytes, claim->extent.start);
        assert_true(memcmp(bytes + claim->extent.start, original + claim->extent.start,
                           claim->extent.end - claim->extent.start) == 0);
    }
    platter_survey_free(survey);
    return marked;
}

static void judge_undo(bool finished)
{
    assert_whole_or_marked();
    assert_ok(finished || undo());
    assert_int_equal(assert_whole_or_marked() + count_faults(disk), 0);
    assert_memory_equal(bytes, original, 32 * KIB);
    assert_int_equal(count_undo_steps(&store, disk), 0);
}

static void judge(bool finished)
{
    const size_t marked = assert_whole_or_marked();
    assert_true(marked <= !finished && count_undo_steps(&store, disk) <= 1);
    assert_true(!finished || (count_faults(disk) == 0 && memcmp(bytes, original, DISK_BYTES) != 0));
    fragile_share_power(&fragile);
    fragile.fail_from = random_below(90);
    const bool undone = undo();
    if (!undone)
        assert_refused(false, strerror(EIO));
    fragile_restart(&fragile, undone ? 0 : 50);
    judge_undo(undone);
}

static void lay_out(const char *script)
{
    write_pattern("tree/file", FILE_BYTES, 1);
    fragile_open(&fragile, fill_old(bytes, DISK_BYTES), DISK_BYTES);
    apply_script(disk, script);
}

static void try_cuts(platter_request wanted)
{
    request = wanted;
    memcpy(original, bytes, DISK_BYTES);
    before = must(platter_survey_take(disk, &settings, &error));
    fragile_try_cuts(&fragile, original, &(cut_test){open_store, apply, judge});
    platter_survey_free(before);
}

static platter_request growing(uint32_t number, const char *change)
{
    return (platter_request){PLATTER_DO_RESHAPE, number, .size = change, .is_relative = true,
                             .makes_room = true};
}

static void room_through_an_extended_partition(void **state)
{
    (void)state;
    lay_out(
        "size=1M, from=tree\nsize=4M, type=5\nsize=1M, from=tree\nsize=1M, fs=exfat, from=tree");
    try_cuts(growing(1, "+1M"));
}

static void room_on_both_sides_on_gpt(void **state)
{
    (void)state;
    lay_out("label: gpt\nsize=1M, from=tree\nstart=4M, size=1M, from=tree\nsize=1M, from=tree");
    try_cuts(growing(2, "+3M"));
}

static void room_for_a_new_partition(void **state)
{
    (void)state;
    lay_out("size=1M, from=tree\nstart=4M, size=1M, from=tree\nstart=7M, size=2M, from=tree");
    try_cuts((platter_request){PLATTER_DO_ADD, .size = "4M", .makes_room = true, .formats = true});
}

static void room_for_swap(void **state)
{
    (void)state;
    lay_out("size=1M, type=82\nsize=1M, from=tree");
    memset(bytes + MIB, 0, 4 * KIB);
    put32(bytes + MIB + 1024, 1);
    put32(bytes + MIB + 1028, 255);
    fill_pattern(bytes + MIB + 1036, 16, 2);
    memcpy(bytes + MIB + 4086, "SWAPSPACE2", sizeof "SWAPSPACE2" - 1);
    try_cuts(growing(1, "+1M"));
}

static void room_beside_a_partition_in_use_and_for_it(void **state)
{
    platter_claim claim = {.number = 1, .extent = {MIB, 2 * MIB}, .hold_fd = -1, .user = "used"};
    (void)state;
    for (uint32_t number = 1; number <= 2; number++) {
        lay_out("size=1M, from=tree\nsize=1M, from=tree\nsize=1M, from=tree");
        online.claims.items = &claim;
        online.claims.count = 1;
        try_cuts(growing(number, "+1M"));
        online = (platter_online){0};
    }
}

static void make_download(const char *script, size_t skipped, size_t length)
{
    static uint8_t image[DOWNLOAD_BYTES];
    write_pattern("tree/file", FILE_BYTES, 1);
    platter_disk *source = must(platter_disk_memory(image, sizeof image, &error));
    apply_script(source, script);
    FILE *file = must(fopen("download.img", "wbe"));
    assert_int_equal(fwrite(image + skipped, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
    assert_ok(platter_disk_close(source, &error));
}

static void flashing_to_fit(void **state)
{
    (void)state;
    make_download("label: gpt\nsize=1M, from=tree\nstart=3M, from=tree", 0, DOWNLOAD_BYTES);
    lay_out("size=2M, from=tree");
    try_cuts((platter_request){PLATTER_DO_FLASH, .source = "download.img", .fits = true,
                               .only_used = true});
}

static void flashing_into_a_partition(void **state)
{
    (void)state;
    make_download("size=1M, fs=exfat, from=tree", MIB, MIB);
    lay_out("size=1M, from=tree\nsize=2M, from=tree\nsize=1M, from=tree");
    try_cuts((platter_request){PLATTER_DO_FLASH, 2, .source = "download.img", .grows = true});
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(room_through_an_extended_partition),
                                       cmocka_unit_test(room_on_both_sides_on_gpt),
                                       cmocka_unit_test(room_for_a_new_partition),
                                       cmocka_unit_test(room_for_swap),
                                       cmocka_unit_test(room_beside_a_partition_in_use_and_for_it),
                                       cmocka_unit_test(flashing_to_fit),
                                       cmocka_unit_test(flashing_into_a_partition)};
    return RUN(tests);
}
