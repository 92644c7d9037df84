/* Repairs and rescues, with the power cut in every way that fragile.h has. */
#include "fragile.h"
#include "support.h"
#include "survey/check.h"
#include "survey/lost.h"

enum { DISK_BYTES = 36 << 20, FILE_BYTES = 9000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES], *const volume = bytes + MIB;
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

static bool commit(platter_change *change)
{
    const bool ok = platter_plan_apply(&change->plan, &(platter_apply_options){0}, &error);
    platter_change_free(change);
    return ok;
}

static bool repair(void)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_report report;
    platter_change change;
    platter_change_init(&change, disk);
    assert_ok(platter_check_plan(survey, &settings, &report, &change, &error));
    platter_report_free(&report);
    platter_survey_free(survey);
    return commit(&change);
}

static bool rescue(void)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_search *search =
        must(platter_search_run(survey, &settings, NULL, &(platter_watcher){0}, &error));
    platter_draft draft;
    platter_change change;
    bool changed;
    platter_draft_init(&draft, survey);
    platter_change_init(&change, disk);
    assert_ok(platter_draft_rescue(&draft, survey, search, PLATTER_TABLE_NONE, &settings.stamp,
                                   &changed, &error) &&
              platter_draft_plan(&draft, survey, &settings, &change, &error));
    const bool ok = commit(&change);
    platter_draft_free(&draft);
    platter_search_free(search);
    platter_survey_free(survey);
    return ok;
}

static void make_volume(const char *script)
{
    write_pattern("tree/folder/file", FILE_BYTES, 1);
    fragile_open(&fragile, fill_old(bytes, DISK_BYTES), DISK_BYTES);
    apply_script(disk, script);
}

static void try_cuts(bool (*work)(void), void (*judge)(bool finished))
{
    memcpy(original, bytes, DISK_BYTES);
    fragile_try_cuts(&fragile, original, &(cut_test){NULL, work, judge});
}

static void judge_repair(bool finished)
{
    assert_ok((finished || repair()) && count_faults(disk) == 0 &&
              holds_pattern(disk, 1, "/folder/file", FILE_BYTES, 1));
}

static const uint8_t *dirty_flag;

static void judge_flag(bool finished)
{
    assert_ok((*dirty_flag & 3) != 0 || count_faults(disk) == 0);
    judge_repair(finished);
}

static void the_dirty_flag_is_cleared_last(void **state)
{
    (void)state;
    make_volume("fs=fat32, from=tree");
    put32(volume + 512 + 488, 5); /* the free count */
    volume[65] |= 1;
    dirty_flag = volume + 65;
    try_cuts(repair, judge_flag);
    make_volume("size=4M, fs=exfat, from=tree");
    volume[get32(volume + 88) * 512 + 20] = 1; /* a lost cluster, in the bitmap */
    volume[106] |= 2;
    dirty_flag = volume + 106;
    try_cuts(repair, judge_flag);
}

static void one_of_exfats_boot_regions_stays_whole(void **state)
{
    (void)state;
    make_volume("size=4M, fs=exfat, from=tree");
    for (size_t copy = 0; copy < 2; copy++) {
        uint8_t *region = volume + copy * PLATTER_EXFAT_BOOT_SECTORS * 512;
        put64(region + 64, 63); /* where it says that it lies */
        platter_fs_ops_of(PLATTER_FS_EXFAT)->seal(region, 512);
    }
    for (uint64_t seed = 0; seed < 12; seed++) {
        seed_random(seed);
        try_cuts(repair, judge_repair);
    }
}

static void judge_rescue(bool finished)
{
    const bool is_back = has_boot_signature(volume);
    assert_true(is_back || !finished);
    assert_ok(!is_back || (memcmp(volume + 11, volume + 6 * 512 + 11, 79) == 0 &&
                           holds_pattern(disk, 1, "/folder/file", FILE_BYTES, 1)));
}

static void a_boot_sector_that_is_rebuilt_comes_after_its_backup(void **state)
{
    (void)state;
    make_volume("fs=fat32, from=tree");
    memset(volume, 0, 8 * 512);
    try_cuts(rescue, judge_rescue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_dirty_flag_is_cleared_last),
        cmocka_unit_test(one_of_exfats_boot_regions_stays_whole),
        cmocka_unit_test(a_boot_sector_that_is_rebuilt_comes_after_its_backup)};
    return RUN(tests);
}
