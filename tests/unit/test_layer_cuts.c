/* Changes that are stacked, and then written as one. */
#include "fragile.h"
#include "support.h"

enum { DISK_BYTES = 3 << 20, FILE_BYTES = 1500000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;
static platter_undo_store store;

static void open_store(void)
{
    store = scratch_store();
}

static bool apply(void)
{
    const platter_request requests[] = {
        {PLATTER_DO_REMOVE, .paths = (const char *[]){"/old"}, .path_count = 1},
        {PLATTER_DO_PUT, .paths = (const char *[]){"new"}, .path_count = 1, .to = "/"}};
    return run_job(disk, &store, requests, COUNT_OF(requests));
}

static void judge(bool finished)
{
    /* The old file is whole for as long as it is listed. */
    if (!holds_pattern(disk, 1, "/old", FILE_BYTES, 1))
        assert_refused(false, "no such file");
    assert_ok(!finished || holds_pattern(disk, 1, "/new", FILE_BYTES, 2));
    assert_ok(count_undo_steps(&store, disk) == 0 ||
              platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error));
    assert_ok(holds_pattern(disk, 1, "/old", FILE_BYTES, 1));
}

static void a_file_that_takes_the_room_of_a_removed_one_is_safe_and_undone(void **state)
{
    (void)state;
    write_pattern("tree/old", FILE_BYTES, 1);
    write_pattern("new", FILE_BYTES, 2);
    fragile_open(&fragile, fill_old(bytes, DISK_BYTES), DISK_BYTES);
    apply_script(disk, "size=2M, fs=fat12, from=tree");
    memcpy(original, bytes, DISK_BYTES);
    fragile_try_cuts(&fragile, original, &(cut_test){open_store, apply, judge});
}

static void a_chain_of_records_is_verified_whole_and_undone_as_one(void **state)
{
    platter_chain chain = {0};
    (void)state;
    fragile_open(&fragile, fill_old(bytes, DISK_BYTES), DISK_BYTES);
    memcpy(original, bytes, DISK_BYTES);
    open_store();
    for (uint64_t i = 0; i < 3; i++) {
        platter_plan plan;
        platter_plan_init(&plan, disk);
        platter_plan_zero(&plan, i * KIB, 2 * KIB);
        assert_ok(
            platter_plan_apply(&plan, &(platter_apply_options){&chain, .undo = &store}, &error));
        platter_plan_free(&plan);
    }
    assert_int_equal(count_undo_steps(&store, disk), 1);
    bytes[0] = 1; /* which only the first record covers */
    assert_refused(platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error),
                   "something else");
    assert_true(all_zero(bytes + 1, 4 * KIB - 1));
    bytes[0] = 0;
    assert_ok(platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error));
    assert_memory_equal(bytes, original, DISK_BYTES);
    assert_int_equal(count_undo_steps(&store, disk), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chain_of_records_is_verified_whole_and_undone_as_one),
        cmocka_unit_test(a_file_that_takes_the_room_of_a_removed_one_is_safe_and_undone)};
    return RUN(tests);
}
