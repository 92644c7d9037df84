/* The ways to room, on tables of every odd shape: each step can be taken, and is read back. */
#include "support.h"

#include "platter/table/type.h"
#include "table/label.h"
#include "table/room.h"

enum { DISK_SECTORS = 4000, LAYOUTS = 3000 };

static uint8_t bytes[DISK_SECTORS * 512];

static uint64_t random_gap(void)
{
    return random_below(2) * random_below(300);
}

static void write_and_read(platter_disk *disk, platter_table *table)
{
    const platter_table planned = *table;
    platter_notes damage = {0};
    platter_plan plan;
    platter_plan_init(&plan, disk);
    assert_ok(platter_table_plan(table, &plan, NULL, &error) &&
              platter_plan_apply(&plan, &(platter_apply_options){0}, &error) &&
              platter_table_read(table, disk, &damage, &error));
    platter_plan_free(&plan);
    assert_string_equal(damage.lines.count > 0 ? damage.lines.items[0].text : "", "");
    assert_int_equal(table->count, planned.count);
    for (size_t i = 0; i < table->count; i++) {
        assert_int_equal(table->partitions[i].start_lba, planned.partitions[i].start_lba);
        assert_int_equal(table->partitions[i].sector_count, planned.partitions[i].sector_count);
    }
    table->alignment = planned.alignment;
    table->geometry = planned.geometry;
}

/* Nothing is aligned, the chain is in any order, and an EBR lies anywhere before its logical. */
static void lay_out(platter_disk *disk, platter_table *table)
{
    platter_partition logicals[4];
    const size_t count = random_below(5), extended_at = random_below(5);
    uint64_t lba = 8;
    memset(bytes, 0, sizeof bytes);
    platter_table_init(table, disk);
    assert_ok(platter_table_start(table, PLATTER_TABLE_MBR, &settings.stamp, &error));
    table->geometry = (platter_geometry){125, 4, 8};
    table->alignment = (platter_alignment){.by_cylinder = random_below(3) == 0,
                                           .grain_sectors = 1 + 15 * random_below(3)};
    for (size_t slot = 0; slot < 3; slot++) {
        platter_partition primary = {.start_lba = lba += random_gap(),
                                     .type.code = slot == extended_at % 4 ? 5 : 0x83};
        for (size_t i = 0; primary.type.code == 5 && i < count; i++) {
            const uint64_t ebr_lba = lba += 1 + random_gap() / 4;
            logicals[i] = (platter_partition){.start_lba = lba += 1 + random_gap() / 4,
                                              .sector_count = 1 + random_below(200),
                                              .ebr_lba = ebr_lba,
                                              .type.code = 0x83,
                                              .logical = true};
            lba += logicals[i].sector_count;
        }
        lba += 1 + random_below(200);
        primary.sector_count = lba - primary.start_lba;
        assert_ok(platter_table_add(table, &primary, &error));
    }
    for (size_t i = 0, first = random_below(2) * random_below(4);
         platter_table_extended(table) != NULL && i < count; i++) {
        platter_partition *logical = &logicals[(first + i) % count];
        logical->ebr_lba = i == 0 ? 0 : logical->ebr_lba;
        assert_ok(platter_table_add(table, logical, &error));
    }
    write_and_read(disk, table);
}

static void place(platter_disk *disk, platter_table *table, platter_partition wanted, bool is_move)
{
    if (platter_table_make_way(table, &wanted))
        write_and_read(disk, table);
    const uint64_t lead = MAX(platter_table_first_offset(table), 2);
    const platter_gap gap = {wanted.start_lba - lead, wanted.sector_count + lead,
                             platter_table_extended(table) != NULL};
    if (wanted.number == 0)
        assert_ok(wanted.logical ? platter_table_add_logical(table, &wanted, &gap, &error)
                                 : platter_table_add(table, &wanted, &error));
    else if (!is_move || !platter_partition_is_extended(&wanted))
        assert_ok(platter_table_place(table, wanted.number, wanted.start_lba, wanted.sector_count,
                                      &error));
    write_and_read(disk, table);
}

static void make_moves(platter_disk *disk, platter_table *table,
                       const platter_room_request *request, const platter_room *room)
{
    for (const platter_room_move *move = room->moves; move < room->moves + room->move_count;
         move++) {
        platter_partition wanted = *platter_table_find(table, move->number);
        assert_false(
            request->is_pinned[platter_table_find(table, move->number) - table->partitions]);
        assert_true(move->start_lba >= request->first_lba);
        wanted.start_lba = move->start_lba;
        place(disk, table, wanted, true);
    }
}

static uint64_t by_size(void *context, size_t index)
{
    return ((const platter_table *)context)->partitions[index].sector_count;
}

static void every_way_can_be_gone(void **state)
{
    platter_disk *disk = must(platter_disk_memory(bytes, sizeof bytes, &error));
    size_t moves = 0;
    (void)state;
    for (uint64_t seed = 0; seed < LAYOUTS; seed++) {
        platter_table table;
        platter_room room;
        seed_random(seed);
        lay_out(disk, &table);
        const size_t index = random_below(table.count + 1);
        platter_partition wanted =
            index < table.count ? table.partitions[index] : (platter_partition){.type.code = 0x83};
        platter_room_request request = {&table,          wanted.number,    true, true, 8,
                                        .cost = by_size, .context = &table};
        request.may_be_primary = random_below(2) == 0;
        request.is_pinned[random_below(3 * table.count)] = true;
        const uint64_t most = platter_room_most(&request);
        if (most <= wanted.sector_count)
            continue;
        wanted.sector_count = most - random_below(2) * random_below(most - wanted.sector_count);
        assert_true(platter_room_find(&request, wanted.sector_count, &room));
        make_moves(disk, &table, &request, &room);
        wanted.start_lba = room.start_lba;
        wanted.logical = room.logical;
        place(disk, &table, wanted, false);
        moves += room.move_count;
    }
    assert_true(moves > LAYOUTS);
    platter_disk_close(disk, NULL);
}

static void closing_up_reaches_the_least_end_and_no_less(void **state)
{
    platter_disk *disk = must(platter_disk_memory(bytes, sizeof bytes, &error));
    (void)state;
    for (uint64_t seed = 0; seed < LAYOUTS; seed++) {
        platter_table table;
        platter_room room;
        seed_random(seed);
        lay_out(disk, &table);
        const platter_room_request request = {&table, .first_lba = 8};
        const uint64_t end_lba = platter_room_least_end(&request);
        assert_false(platter_room_close_up(&request, end_lba - 1, &room));
        assert_true(platter_room_close_up(&request, end_lba, &room));
        make_moves(disk, &table, &request, &room);
        assert_true(platter_partition_last(platter_table_last(&table)) < end_lba);
    }
    platter_disk_close(disk, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_can_be_gone),
        cmocka_unit_test(closing_up_reaches_the_least_end_and_no_less)};
    return RUN(tests);
}
