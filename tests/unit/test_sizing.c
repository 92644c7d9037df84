/* The FAT sizing engine. */
#include "support.h"

static platter_fat_layout layout;

static bool solve_sized(uint64_t sectors, uint32_t sector_bytes, platter_fs_options options)
{
    const platter_mkfs_target target = {.region.size_bytes = sectors * sector_bytes,
                                        .sector_bytes = sector_bytes,
                                        .subject = {"it"}};
    return platter_fat_solve(&target, &options, &layout, NULL, &error);
}

#define solve(sectors, ...) solve_sized(sectors, 512, (platter_fs_options){__VA_ARGS__})

/* What must hold of every layout, worked out afresh from its fields. */
static void assert_sound(uint64_t sectors, const platter_fs_options *asked)
{
    const uint64_t data = layout.reserved_sectors +
                          (uint64_t)layout.fat_count * layout.fat_sectors +
                          layout.root_entries * 32 / layout.sector_bytes;
    const uint64_t clusters = (layout.total_sectors - data) / layout.cluster_sectors,
                   bits = clusters < 4085    ? 12
                          : clusters < 65525 ? 16
                                             : 32;
    /* DOS takes no padding, so a volume just over its type's limit ends early instead. */
    const bool ends_early = !asked->aligned && (clusters == 4084 || clusters == 65524);
    assert_in_range(layout.total_sectors, ends_early ? sectors - sectors / 100 : sectors, sectors);
    assert_int_equal(layout.data_sector, data);
    assert_int_equal(layout.cluster_count, clusters);
    assert_int_equal(platter_fat_entry_bits(layout.fs), bits);
    assert_true(clusters != 4085 && clusters != 4086 && clusters >= 1 && clusters <= 268435444);
    assert_true((uint64_t)layout.fat_sectors * layout.sector_bytes * 8 >= (clusters + 2) * bits);
    assert_true(layout.root_entries * 32 % layout.sector_bytes == 0 &&
                (bits == 32) == (layout.root_entries == 0));
    const uint32_t pairs[][2] = {{asked->fs, layout.fs},
                                 {asked->cluster_sectors, layout.cluster_sectors},
                                 {asked->fat_count, layout.fat_count},
                                 {asked->reserved_sectors, layout.reserved_sectors},
                                 {asked->root_entries, layout.root_entries},
                                 {asked->fat_sectors, layout.fat_sectors}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        assert_true(pairs[i][0] == 0 || pairs[i][0] == pairs[i][1]);
    if (!asked->unaligned && asked->reserved_sectors == 0 && (bits == 32 || asked->aligned) &&
        platter_floppy_sized(sectors * layout.sector_bytes) == NULL)
        assert_int_equal(data % layout.cluster_sectors, 0);
    uint8_t sector[512];
    platter_fat_boot read;
    platter_fat_encode(&(platter_fat_boot){.layout = layout, .root_cluster = 2}, sector);
    assert_ok(platter_fat_decode(sector, &read, &error));
    assert_true(read.layout.fs == layout.fs && read.layout.cluster_count == clusters);
}

static void floppies_are_the_standard_ones(void **state)
{
    static const uint32_t rows[][6] = {
        {320, 1, 64, 1, 0xFE, 313},    {360, 1, 64, 2, 0xFC, 351},   {640, 2, 112, 1, 0xFF, 315},
        {720, 2, 112, 2, 0xFD, 354},   {1440, 2, 112, 3, 0xF9, 713}, {2400, 1, 224, 7, 0xF9, 2371},
        {2880, 1, 224, 9, 0xF0, 2847}, {3360, 4, 16, 3, 0xF0, 838},  {5760, 2, 240, 9, 0xF0, 2863},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        assert_ok(solve(rows[i][0], 0));
        assert_memory_equal(
            ((uint32_t[]){layout.total_sectors, layout.cluster_sectors, layout.root_entries,
                          layout.fat_sectors, layout.media, layout.cluster_count}),
            rows[i], sizeof *rows);
        assert_int_equal(layout.reserved_sectors, 1);
    }
    assert_ok(solve(3360, .cluster_sectors = 2));
    assert_true(layout.fat_sectors == 5 && layout.cluster_count == 1674);
}

static void reference_disks_are_reproduced(void **state)
{
    (void)state;
    assert_ok(solve(204561, .unaligned = true));
    assert_true(layout.fs == PLATTER_FS_FAT16 && layout.cluster_sectors == 4 &&
                layout.reserved_sectors == 1 && layout.fat_sectors == 200 &&
                layout.root_entries == 512);
    assert_int_equal((63 + layout.data_sector) * 512, 0x3E000);
    assert_ok(solve(262081, .cluster_sectors = 8, .reserved_sectors = 1, .fat_count = 1,
                    .fat_sectors = 416, .root_entries = 512));
    assert_true(63 + layout.data_sector == 512 && layout.cluster_count == 32704);
}

static void the_volume_tables_hold_at_each_edge(void **state)
{
    static const uint32_t rows[][4] = {
        {8401, 32680, 16, 2},         {32681, 262144, 16, 4},         {262145, 524288, 16, 8},
        {524289, 1048576, 16, 16},    {1048577, 2097152, 16, 32},     {2097153, 4194304, 16, 64},
        {66601, 532480, 32, 1},       {532481, 16777216, 32, 8},      {16777217, 33554432, 32, 16},
        {33554433, 67108864, 32, 32}, {67108865, UINT32_MAX, 32, 64},
    };
    (void)state;
    for (size_t i = 0; i < 2 * COUNT_OF(rows); i++) {
        const platter_fs_options options = {.fs = rows[i / 2][2] == 16 ? PLATTER_FS_FAT16
                                                                       : PLATTER_FS_FAT32};
        assert_ok(solve_sized(rows[i / 2][i % 2], 512, options));
        assert_sound(rows[i / 2][i % 2], &options);
        assert_int_equal(layout.cluster_sectors, rows[i / 2][3]);
    }
    static const uint32_t types[][2] = {{8400, PLATTER_FS_FAT12},
                                        {8401, PLATTER_FS_FAT16},
                                        {1048575, PLATTER_FS_FAT16},
                                        {1048576, PLATTER_FS_FAT32}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        assert_true(solve(types[i][0], 0) && layout.fs == types[i][1]);
    /* Each FAT16 cluster size serves from just over 2 MiB to 32 MiB, times its sectors. */
    for (uint32_t size = 1; size <= 64; size *= 2) {
        assert_ok(solve(4200 * size, .fs = PLATTER_FS_FAT16, .cluster_sectors = size));
        assert_ok(solve(65536 * size, .fs = PLATTER_FS_FAT16, .cluster_sectors = size));
        assert_refused(solve(4000 * size, .fs = PLATTER_FS_FAT16, .cluster_sectors = size),
                       "needs at least");
        assert_refused(solve(70000 * size, .fs = PLATTER_FS_FAT16, .cluster_sectors = size),
                       "holds at most");
    }
}

static void the_traps_of_other_formatters_are_avoided(void **state)
{
    (void)state;
    assert_true(solve(786432, 0) && layout.total_sectors == 786432);
    assert_true(solve(8388608, .cluster_sectors = 64, .reserved_sectors = 32) &&
                layout.reserved_sectors == 32 && layout.data_sector % 64 == 0);
    assert_true(solve(131072, .cluster_sectors = 1) && layout.fs == PLATTER_FS_FAT32);
    assert_true(solve(8769, .unaligned = true) && layout.fat_sectors == 18);
    assert_refused(solve(65536, .fs = PLATTER_FS_FAT32),
                   "FAT32 needs at least 33 MiB and it has 32 MiB; use --fs fat16");
    assert_refused(solve(4194305 + 100000, .fs = PLATTER_FS_FAT16), "use --fs fat32");
    assert_refused(solve(262081, .cluster_sectors = 8, .fat_sectors = 100), "--fat-sectors 128");
    assert_refused(solve(20000, .root_entries = 100), "use 112");
    assert_refused(solve(UINT64_C(1) << 32, 0), "exfat");
}

static void every_size_near_a_limit_has_a_layout(void **state)
{
    static const uint64_t spans[][3] = {{16, 20000, 0},
                                        {4000, 4300, 1},
                                        {65000, 67200, 1},
                                        {130500, 133000, 2},
                                        {1048000, 1049000, 0}};
    (void)state;
    for (uint32_t sector_bytes = 512; sector_bytes <= 4096; sector_bytes *= 2) {
        for (size_t i = 0; i < 2 * COUNT_OF(spans); i++) {
            const platter_fs_options options = {.cluster_sectors = (uint32_t)spans[i / 2][2],
                                                .unaligned = i % 2};
            for (uint64_t sectors = spans[i / 2][0]; sectors < spans[i / 2][1]; sectors++) {
                assert_ok(solve_sized(sectors, sector_bytes, options));
                assert_sound(sectors, &options);
            }
        }
    }
    for (uint64_t sectors = 4194000; sectors <= 4194304; sectors++) {
        assert_ok(solve(sectors, .fs = PLATTER_FS_FAT16));
        assert_sound(sectors, &(platter_fs_options){.fs = PLATTER_FS_FAT16, .cluster_sectors = 64});
    }
}

static uint32_t sometimes(uint64_t value)
{
    return random_below(3) == 0 ? (uint32_t)value : 0;
}

static void random_requests_are_honoured_or_refused(void **state)
{
    size_t solved = 0;
    (void)state;
    seed_random(2);
    for (int round = 0; round < 100000; round++) {
        const uint64_t sectors = 1 + random_below(UINT64_C(1) << (6 + random_below(27)));
        const platter_fs_options options = {.fs = (platter_fs)sometimes(1 + random_below(3)),
                                            .cluster_sectors = sometimes(1U << random_below(8)),
                                            .fat_count = sometimes(1 + random_below(2)),
                                            .reserved_sectors = sometimes(1 + random_below(100)),
                                            .root_entries = sometimes(128 * random_below(9)),
                                            .fat_sectors = sometimes(sometimes(random_below(3000))),
                                            .unaligned = sometimes(1)};
        if (!solve_sized(sectors, 512U << random_below(4), options))
            continue;
        assert_sound(sectors, &options);
        solved++;
    }
    assert_in_range(solved, 40000, 90000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(floppies_are_the_standard_ones),
                                       cmocka_unit_test(reference_disks_are_reproduced),
                                       cmocka_unit_test(the_volume_tables_hold_at_each_edge),
                                       cmocka_unit_test(the_traps_of_other_formatters_are_avoided),
                                       cmocka_unit_test(every_size_near_a_limit_has_a_layout),
                                       cmocka_unit_test(random_requests_are_honoured_or_refused)};
    return RUN(tests);
}
