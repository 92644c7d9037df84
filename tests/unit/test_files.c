/* Files on FAT and exFAT, against a model. */
#include "support.h"

enum { DISK_BYTES = 36 << 20, NAMES = 60, FOLDERS = 4 };
static uint8_t bytes[DISK_BYTES];

typedef struct {
    bool present;
    size_t length;
    uint64_t seed;
} model_file;

static const char *const folders[FOLDERS] = {"", "/A", "/A/deep folder", "/Ωμέγα"};

static const char *path_of(size_t folder, size_t name)
{
    static const char *const shapes[] = {
        "%s/F%zu.TXT",           "%s/f%zu.c",  "%s/a rather long name %zu.jpeg", "%s/😀%zu",
        "%s/.hidden.%zu.tar.gz", "%s/MiXed%zu"};
    static char path[200];
    snprintf(path, sizeof path, shapes[name % COUNT_OF(shapes)], folders[folder], name);
    return path;
}

static void step_at_random(platter_disk *disk, model_file model[FOLDERS][NAMES], uint64_t round)
{
    const size_t folder = random_below(FOLDERS), name = random_below(NAMES);
    model_file *file = &model[folder][name];
    const uint64_t what = random_below(100);
    if (what < 65) {
        const model_file successor = {
            true, random_below(4) == 0 ? 512 * random_below(3) : random_below(40000), round};
        write_pattern("source", successor.length, successor.seed);
        if (change_files(disk, 1, 'p', path_of(folder, name), "source"))
            *file = successor;
        else
            assert_refused(false, "room");
    } else if (what < 99) {
        assert_int_equal(change_files(disk, 1, 'r', path_of(folder, name), NULL), file->present);
        file->present = false;
    } else if (change_files(disk, 1, 'r', "/a", NULL)) {
        memset(model[1], 0, 2 * sizeof *model);
    }
}

static void random_changes_match_a_model(void **state)
{
    static const char *const scripts[] = {"size=1500K, fs=fat12", "size=3M, fs=fat16", "fs=fat32",
                                          "size=2M, fs=exfat", "fs=exfat"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(scripts); i++) {
        static model_file model[FOLDERS][NAMES];
        memset(model, 0, sizeof model);
        platter_disk *disk =
            must(platter_disk_memory(fill_old(bytes, sizeof bytes), sizeof bytes, &error));
        seed_random(i);
        apply_script(disk, scripts[i]);
        for (uint64_t round = 1; round <= 400; round++) {
            step_at_random(disk, model, round);
            if (round % 200 != 0)
                continue;
            assert_ok(count_faults(disk) == 0);
            for (size_t k = 0; k < (size_t)FOLDERS * NAMES; k++) {
                const model_file *file = &model[k / NAMES][k % NAMES];
                assert_int_equal(
                    holds_pattern(disk, 1, path_of(k / NAMES, k % NAMES), file->length, file->seed),
                    file->present);
            }
        }
        platter_disk_close(disk, NULL);
    }
}

static platter_disk *make_floppy(void)
{
    platter_disk *disk =
        must(platter_disk_memory(fill_old(bytes, sizeof bytes), 1440 * KIB, &error));
    platter_change change;
    platter_change_init(&change, disk);
    const platter_mkfs_target target = {.region = platter_region_whole(disk), .sector_bytes = 512};
    assert_ok(platter_format_plan(&target, &(platter_recipe){0}, &settings, &change, &error) &&
              platter_plan_apply(&change.plan, &(platter_apply_options){0}, &error));
    platter_change_free(&change);
    return disk;
}

static void the_reference_floppy_is_reproduced(void **state)
{
    platter_disk *disk = make_floppy();
    const uint8_t *root = bytes + 19 * 512;
    (void)state;
    write_pattern("one", 15, 1);
    write_pattern("four", 2048, 2);
    assert_ok(change_files(disk, 0, 'p', "longfilename0123456789.txt", "one") &&
              change_files(disk, 0, 'p', "four.bin", "four"));
    assert_memory_equal(root + 64, "LONGFI~1TXT", 11);
    assert_true(root[0] == 0x42 && root[13] == 0xD4 && get16(root + 30) == 't' && root[32] == 1);
    assert_memory_equal(root + 96, "FOUR    BIN\x20\x18", 13);
    assert_ok(change_files(disk, 0, 'r', "LONGFI~1.TXT", NULL));
    assert_true(root[0] == 0xE5 && root[32] == 0xE5 && root[64] == 0xE5);
    assert_memory_equal(bytes + 512, "\xF0\xFF\xFF\x00\x40\x00\x05\x60\x00", 9);
    assert_memory_equal(bytes + 512, bytes + 10 * 512, 9 * 512);
    uint8_t expected[2048];
    fill_pattern(expected, sizeof expected, 2);
    assert_memory_equal(bytes + (3 + 31) * 512, expected, sizeof expected);
    platter_disk_close(disk, NULL);
}

static void an_alias_never_takes_a_real_name(void **state)
{
    platter_disk *disk = make_floppy();
    (void)state;
    write_pattern("tree/a long name.txt", 10, 1);
    write_pattern("tree/alongn~1.txt", 20, 2);
    assert_ok(change_files(disk, 0, 'p', "/", "tree/."));
    assert_ok(holds_pattern(disk, 0, "ALONGN~1.TXT", 20, 2) &&
              holds_pattern(disk, 0, "ALONGN~2.TXT", 10, 1));
    assert_refused(change_files(disk, 0, 'p', "ALONGN~2.TXT", "tree/alongn~1.txt"),
                   "short alias of 'a long name.txt'");
    platter_disk_close(disk, NULL);
}

static void old_bytes_after_the_end_mark_stay_dead(void **state)
{
    platter_disk *disk = make_floppy();
    (void)state;
    put_padded(bytes + 19 * 512 + 32, 12, "GHOST");
    write_pattern("one", 15, 1);
    assert_ok(change_files(disk, 0, 'p', "ONE", "one"));
    assert_false(holds_pattern(disk, 0, "GHOST", 0, 0));
    platter_disk_close(disk, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_changes_match_a_model),
                                       cmocka_unit_test(the_reference_floppy_is_reproduced),
                                       cmocka_unit_test(an_alias_never_takes_a_real_name),
                                       cmocka_unit_test(old_bytes_after_the_end_mark_stay_dead)};
    return RUN(tests);
}
