/* Editing tables, and reading back what was written. */
#include "platter/table/type.h"
#include "support.h"

enum { DISK_BYTES = 8 << 20 };
static uint8_t bytes[DISK_BYTES], before[DISK_BYTES];
static platter_table table, read_back;

static void write_table(platter_disk *disk)
{
    platter_plan plan;
    platter_notes damage = {0};
    platter_plan_init(&plan, disk);
    assert_ok(platter_table_plan(&table, &plan, NULL, &error) &&
              platter_plan_apply(&plan, &(platter_apply_options){0}, &error));
    platter_plan_free(&plan);
    assert_ok(platter_table_read(&read_back, disk, &damage, &error));
    if (damage.lines.count > 0)
        fail_msg("%s", damage.lines.items[0].text);
    assert_int_equal(read_back.count, table.count);
    for (size_t i = 0; i < table.count; i++) {
        const platter_partition *a = &table.partitions[i], *b = &read_back.partitions[i];
        assert_true(a->number == b->number && a->start_lba == b->start_lba &&
                    a->sector_count == b->sector_count && a->bootable == b->bootable &&
                    a->logical == b->logical && platter_type_equal(a->type, b->type));
    }
    read_back.alignment = table.alignment;
    read_back.geometry = table.geometry;
    table = read_back;
}

static void add_at_random(void)
{
    platter_gap gaps[PLATTER_GAPS_MAX], room;
    const size_t count = platter_table_gaps(&table, gaps);
    if (count == 0)
        return;
    const platter_gap *gap = &gaps[random_below(count)];
    const bool logical =
        (gap->logical || random_below(2)) && platter_table_logical_gap(&table, gap, &room);
    if (!logical && platter_table_free_slot(&table) == 0)
        return;
    if (!logical)
        room = *gap;
    platter_partition partition = {.start_lba = room.start_lba,
                                   .type = platter_type_of(table.kind, PLATTER_TYPE_LINUX)};
    partition.sector_count = platter_table_round_size(
        &table, room.start_lba, 1 + random_below(MIN(room.sector_count, 2000)), room.sector_count);
    /* Whatever is offered as a gap must really take a partition. */
    assert_ok(logical ? platter_table_add_logical(&table, &partition, gap, &error)
                      : platter_table_add(&table, &partition, &error));
}

static void edit_at_random(void)
{
    const platter_partition chosen = table.partitions[random_below(table.count)];
    const uint64_t what = table.count == 0 ? 0 : random_below(10);
    if (what < 5)
        add_at_random();
    else if (what < 7)
        platter_table_remove(
            &table, platter_partition_is_extended(&chosen) && random_below(4) ? 5 : chosen.number);
    else if (what == 7 && !platter_partition_is_extended(&chosen))
        assert_ok(platter_table_resize(
            &table, chosen.number, 1 + random_below(platter_table_room(&table, &chosen)), &error));
    else if (what == 7)
        (void)platter_table_resize(&table, chosen.number, 1 + random_below(16000), &error);
    else if (what == 8)
        platter_table_set_bootable(&table, chosen.number, true);
    else
        assert_ok(platter_table_sort(&table, &error));
}

static void random_edits_always_read_back(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 120; seed++) {
        seed_random(seed);
        fill_old(bytes, sizeof bytes);
        platter_disk *disk = must(platter_disk_memory(bytes, sizeof bytes, &error));
        disk->sector_bytes = seed % 5 == 4 ? 4096 : 512;
        platter_table_init(&table, disk);
        table.geometry = (platter_geometry){0, 4, 17};
        table.alignment = (platter_alignment){.by_cylinder = seed % 3 == 0,
                                              .grain_sectors = UINT64_C(1) << random_below(7)};
        assert_ok(platter_table_start(&table, seed % 8 == 7 ? PLATTER_TABLE_GPT : PLATTER_TABLE_MBR,
                                      &settings.stamp, &error));
        for (int round = 0; round < 60; round++) {
            edit_at_random();
            if (random_below(3) == 0)
                write_table(disk);
        }
        platter_disk_close(disk, NULL);
    }
}

static void the_chain_holds_252_logicals(void **state)
{
    platter_disk *disk =
        must(platter_disk_memory(fill_old(bytes, sizeof bytes), sizeof bytes, &error));
    (void)state;
    platter_table_init(&table, disk);
    assert_ok(platter_table_start(&table, PLATTER_TABLE_MBR, &settings.stamp, &error));
    assert_ok(platter_table_add(
        &table, &(platter_partition){.start_lba = 10, .sector_count = 10000, .type.code = 5},
        &error));
    for (uint64_t i = 0; i < 252; i++)
        assert_ok(platter_table_add(
            &table,
            &(platter_partition){
                .start_lba = 11 + 8 * i, .sector_count = 7, .type.code = 6, .logical = true},
            &error));
    assert_refused(platter_table_add(
                       &table,
                       &(platter_partition){
                           .start_lba = 9000, .sector_count = 7, .type.code = 6, .logical = true},
                       &error),
                   "at most");
    write_table(disk);
    assert_int_equal(table.partitions[252].number, 256);
    platter_disk_close(disk, NULL);
}

static void an_edit_changes_only_its_own_bytes(void **state)
{
    platter_disk *disk =
        must(platter_disk_memory(fill_old(bytes, sizeof bytes), sizeof bytes, &error));
    (void)state;
    apply_script(disk, "63,1000,6\n2000,9000,5\n2063,1000,6\n4063,1000,6\n");
    /* Boot code, odd CHS fields, the reserved word, and a boot manager's notes in an EBR. */
    fill_pattern(bytes, 440, 1);
    fill_pattern(bytes + 444, 2, 2);
    fill_pattern(bytes + 447, 3, 3);
    fill_pattern(bytes + 2000 * 512, 440, 4);
    fill_pattern(bytes + 2000 * 512 + 463, 3, 5);
    memcpy(before, bytes, sizeof bytes);
    assert_ok(platter_table_read(&table, disk, NULL, &error) &&
              platter_table_set_type(&table, 5, (platter_type){.code = 0x0E}, &error));
    write_table(disk);
    before[2000 * 512 + 450] = 0x0E;
    assert_memory_equal(bytes, before, sizeof bytes);
    platter_disk_close(disk, NULL);
}

static void bad_edits_are_refused_with_the_reason(void **state)
{
    static const char *const cases[][2] = {
        {"100,100\n150,100\n", "line 2: partition 2 overlaps partition 1"},
        {"\n# note\nstart=100,size=99999999999\n", "line 3: partition 1 ends at sector"},
        {"2048,4294967296\n", "32 bits"},
        {"4294967296,2048\n", "32 bits"},
        {",3T\n", "32 bits"},
        {",1M\n,1M\n,1M\n,1M\n,1M\n", "line 5: all four primary"},
        {",1M,E\n,1M,E\n", "only one extended"},
        {",1M,L,*\n,1M,L,*\n", "only one"},
        {"100,1000,E\n101,100\n201,100\n", "no sector for the EBR"},
        {"x5: size=1M\n", "extended partition must come before"},
        {"0,100\n", "runs into the table"},
        {"size=1M, colour=red\n", "'colour' is not a field"},
        {",1M,zz\n", "not an MBR partition type"},
        {"label: sun\n", "line 1: 'sun'"},
        {"lable: dos\n", "not a header"},
        {",1M\nlabel: dos\n", "must come before"},
        {"# nothing\n", "empty"},
    };
    platter_disk *disk = must(platter_disk_memory(NULL, 4 * TIB, &error));
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        platter_change change;
        assert_refused(plan_script(disk, cases[i][0], &change), cases[i][1]);
        platter_change_free(&change);
    }
    platter_disk_close(disk, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_edits_always_read_back),
                                       cmocka_unit_test(the_chain_holds_252_logicals),
                                       cmocka_unit_test(an_edit_changes_only_its_own_bytes),
                                       cmocka_unit_test(bad_edits_are_refused_with_the_reason)};
    return RUN(tests);
}
