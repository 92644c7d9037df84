/* Every kind of change, with the power cut in every way that fragile.h has. */
#include "fragile.h"
#include "support.h"
#include "survey/check.h"

enum { SMALL = 10 << 20, LARGE = 44 << 20 };
static uint8_t bytes[LARGE], original[LARGE];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

#define LOGICALS                                                                                   \
    "start=4096, size=8192, type=5\nstart=8300, size=1000, from=tree\nstart=4200, size=1000, from=tree\nstart=6200, size=1000, from=tree\nstart=14336, size=2100, from=tree\n"

typedef struct {
    const char *script; /* of the disk beforehand */
    size_t size_bytes;
    bool (*plan)(platter_change *change);
    uint64_t bystanders[4]; /* the starts of volumes whose files must survive; 0 ends them */
    bool touches_old;       /* "old.bin" there is replaced or removed */
    const char *harmless;   /* if not NULL, the only faults that a cut may leave */
} scenario;

/* An entry set of exFAT that lies in two sectors can be torn. */
static const char fat_faults[] =
    " lost-clusters fat-copies free-count orphaned-long-name labels backup-boot-sector ";
static const char exfat_faults[] = " lost-clusters dirty bad-entry ";

static bool put_tree(platter_change *change)
{
    return plan_files(disk, 1, 'p', "/sub/", "more/.", change);
}

static bool replace_file(platter_change *change)
{
    return plan_files(disk, 1, 'p', "/sub/old.bin", "new.bin", change);
}

static bool remove_file(platter_change *change)
{
    return plan_files(disk, 1, 'r', "/sub/old.bin", NULL, change);
}

static bool make_folder(platter_change *change)
{
    return plan_files(disk, 1, 'm', "/sub/a/b", NULL, change);
}

static bool relabel(platter_change *change)
{
    return plan_files(disk, 1, 'l', "NEW", NULL, change);
}

static bool to_gpt(platter_change *change)
{
    return plan_script(
        disk,
        "label: gpt\nstart=2048, size=4096, fs=exfat, from=more\nstart=14336, size=2100, type=U\n",
        change);
}

/* The new volume's FAT lies where the chain of logicals started. */
static bool over_the_chain(platter_change *change)
{
    return plan_script(
        disk, "label: dos\nstart=4094, size=2000, fs=fat12\nstart=8300, size=1000, type=1\n",
        change);
}

static bool to_mbr(platter_change *change)
{
    return plan_script(disk, "label: dos\nstart=2048, fs=fat16, from=more\n", change);
}

static bool plan_edit(void (*edit)(platter_draft *draft), platter_change *change)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_draft draft;
    platter_draft_init(&draft, survey);
    platter_change_init(change, disk);
    edit(&draft);
    const bool ok = platter_draft_plan(&draft, survey, &settings, change, &error);
    platter_draft_free(&draft);
    platter_survey_free(survey);
    return ok;
}

static void format_first(platter_draft *draft, platter_fs fs)
{
    const platter_order order = {
        .tag = draft->table.partitions[0].tag,
        .recipe = {.options.fs = fs, .from = fs == PLATTER_FS_NTFS ? NULL : "more"}};
    assert_ok(platter_draft_order(draft, &order, &settings.stamp, &error));
}

static void as_fat(platter_draft *draft)
{
    format_first(draft, draft->table.disk_sectors > 65536 ? PLATTER_FS_FAT32 : PLATTER_FS_FAT12);
}

static void as_exfat(platter_draft *draft)
{
    format_first(draft, PLATTER_FS_EXFAT);
}

static void as_ext4(platter_draft *draft)
{
    format_first(draft, PLATTER_FS_EXT4);
}

static void as_ntfs(platter_draft *draft)
{
    format_first(draft, PLATTER_FS_NTFS);
}

static void drop_first(platter_draft *draft)
{
    platter_draft_remove(draft, draft->table.kind == PLATTER_TABLE_MBR ? 5 : 1);
}

static void sort(platter_draft *draft)
{
    assert_ok(platter_table_sort(&draft->table, &error));
}

static void grow_leftwards(platter_draft *draft)
{
    assert_ok(platter_draft_add(
        draft, &(platter_gap){2048, 2048, false},
        &(platter_partition){.start_lba = 2100, .sector_count = 500, .logical = true},
        &settings.stamp, &error));
}

static void retranslate_and_boot(platter_draft *draft)
{
    draft->table.geometry = (platter_geometry){0, 4, 17};
    draft->retranslate = true;
    assert_ok(platter_draft_make_bootable(draft, 2, true, &error));
}

#define EDIT(name)                                                                                 \
    static bool plan_##name(platter_change *change)                                                \
    {                                                                                              \
        return plan_edit(name, change);                                                            \
    }
EDIT(as_fat)
EDIT(as_exfat)
EDIT(as_ext4)
EDIT(as_ntfs)
EDIT(drop_first)
EDIT(sort)
EDIT(grow_leftwards)
EDIT(retranslate_and_boot)

static uint32_t number_at(const platter_survey *survey, uint64_t start_lba)
{
    for (size_t i = 0; i < survey->table.count; i++)
        if (survey->table.partitions[i].start_lba == start_lba)
            return survey->table.partitions[i].number;
    return 0;
}

static const scenario *current;
static platter_change planned;
static platter_undo_store store;

static void assert_safe_without_undo(const scenario *test)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    for (const uint64_t *start = test->bystanders; *start != 0; start++) {
        const uint32_t number = number_at(survey, *start);
        assert_int_not_equal(number, 0);
        assert_ok(holds_pattern(disk, number, "/sub/keep me please.bin", 5000, 1));
        assert_ok(holds_pattern(disk, number, "/sub/old.bin", 3000, 2) ||
                  (test->touches_old && (holds_pattern(disk, number, "/sub/old.bin", 7000, 3) ||
                                         test->plan == remove_file)));
    }
    /* A volume that is recognised at all is whole: the old one, or the new. */
    const uint32_t first = number_at(survey, 2048);
    if (first != 0 && platter_volume_has_files(&survey->volumes[0]))
        assert_ok(holds_pattern(disk, first, "/sub/keep me please.bin", 5000, 1) ||
                  holds_pattern(disk, first, "/a file with a long name 29", 900, 29));
    platter_survey_free(survey);
}

static void open_store(void)
{
    store = scratch_store();
}

static bool apply(void)
{
    return platter_plan_apply(&planned.plan, &(platter_apply_options){.undo = &store}, &error);
}

static bool undo(void)
{
    return platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error);
}

static void assert_undo_restores(void)
{
    /* The undo is cut off too, and run again. */
    fragile_share_power(&fragile);
    fragile.fail_from = random_below(10);
    if (count_undo_steps(&store, disk) > 0 && !undo()) {
        assert_refused(false, strerror(EIO));
        fragile_restart(&fragile, 50);
        assert_safe_without_undo(current);
        assert_ok(count_undo_steps(&store, disk) == 0 || undo());
    }
    fragile_restart(&fragile, 0);
    platter_spans spare = {0};
    for (const platter_step *step = planned.plan.steps.items;
         step < PLATTER_END(&planned.plan.steps); step++)
        if (step->into_free_space)
            platter_spans_add(&spare, step->offset, step->offset + step->length);
    platter_spans_normalise(&spare);
    assert_true(fragile_is_restored(&fragile, original, &spare));
    assert_int_equal(count_undo_steps(&store, disk), 0);
    platter_spans_free(&spare);
}

static void judge(bool finished)
{
    assert_safe_without_undo(current);
    if (finished && current->plan != plan_retranslate_and_boot)
        assert_ok(count_faults(disk) == 0);
    else if (current->harmless != NULL)
        assert_ok(count_faults_except(disk, current->harmless) == 0);
    /* exFAT has a flag that makes systems check the volume, which must cover every fault. */
    if (current->harmless == exfat_faults && !(bytes[MIB + 106] & 2))
        assert_ok(count_faults(disk) == 0);
    assert_undo_restores();
}

static void open_and_apply(void)
{
    open_store();
    assert_ok(apply());
}

static void judge_cut_undo(bool finished)
{
    assert_safe_without_undo(current);
    if (current->harmless != NULL)
        assert_ok(count_faults_except(disk, finished ? " " : current->harmless) == 0);
}

static void run_scenario(const scenario *test)
{
    fragile_open(&fragile, fill_old(bytes, test->size_bytes), test->size_bytes);
    apply_script(disk, test->script);
    memcpy(original, bytes, test->size_bytes);
    assert_ok(test->plan(&planned));
    current = test;
    fragile_try_cuts(&fragile, original, &(cut_test){open_store, apply, judge});
    fragile_try_cuts(&fragile, original, &(cut_test){open_and_apply, undo, judge_cut_undo});
    platter_change_free(&planned);
}

static void make_sources(void)
{
    write_pattern("tree/sub/keep me please.bin", 5000, 1);
    write_pattern("tree/sub/old.bin", 3000, 2);
    write_pattern("new.bin", 7000, 3);
    for (uint64_t i = 10; i < 30; i++)
        write_pattern(platter_word_format("more/a file with a long name %ju", i).text, 900, i);
    seed_random(4);
}

static void file_changes(void **state)
{
    static const char *const scripts[] = {"size=1M, fs=fat12, from=tree", "fs=fat16, from=tree",
                                          "fs=fat32, from=tree", "size=2M, fs=exfat, from=tree"};
    bool (*const plans[])(platter_change *) = {replace_file, remove_file, put_tree, make_folder,
                                               relabel};
    (void)state;
    make_sources();
    for (size_t i = 0; i < COUNT_OF(scripts); i++)
        for (size_t k = 0; k < COUNT_OF(plans); k++)
            run_scenario(&(scenario){scripts[i],
                                     i == 2 ? LARGE : SMALL,
                                     plans[k],
                                     {2048},
                                     k < 2,
                                     i == 3 ? exfat_faults : fat_faults});
}

static void formats(void **state)
{
    static const char script[] = "size=2M, from=tree\nstart=14336, size=2100, from=tree";
    bool (*const plans[])(platter_change *) = {plan_as_fat, plan_as_exfat, plan_as_ext4,
                                               plan_as_ntfs};
    (void)state;
    make_sources();
    for (size_t k = 0; k < COUNT_OF(plans); k++)
        run_scenario(&(scenario){script, SMALL, plans[k], {14336}, false, NULL});
    run_scenario(&(scenario){"fs=fat32, from=tree", LARGE, plan_as_fat, {0}, false, NULL});
}

static void table_changes(void **state)
{
    static const char gpt[] = "label: gpt\nsize=2M, from=tree\nstart=14336, size=2100, from=tree";
    static const scenario tests[] = {
        {LOGICALS, SMALL, plan_drop_first, {4200, 6200, 14336}, false, NULL},
        {LOGICALS, SMALL, plan_sort, {8300, 4200, 6200}, false, NULL},
        {LOGICALS, SMALL, plan_grow_leftwards, {8300, 4200, 6200}, false, NULL},
        {LOGICALS, SMALL, plan_retranslate_and_boot, {8300, 6200, 14336}, false, NULL},
        {LOGICALS, SMALL, over_the_chain, {8300}, false, NULL},
        {LOGICALS, SMALL, to_gpt, {14336}, false, NULL},
        {gpt, SMALL, plan_drop_first, {14336}, false, NULL},
        {gpt, SMALL, to_gpt, {14336}, false, NULL},
        {gpt, SMALL, to_mbr, {0}, false, NULL},
    };
    (void)state;
    make_sources();
    for (size_t i = 0; i < COUNT_OF(tests); i++)
        run_scenario(&tests[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(file_changes), cmocka_unit_test(formats),
                                       cmocka_unit_test(table_changes)};
    return RUN(tests);
}
