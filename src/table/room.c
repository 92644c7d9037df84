/* Partitions that keep their order push each other like beads on a string, so those that move are a
 * run around the one that grows. For each last member of that run, it is best to push as far up as
 * that allows, and only the rest down. The cheapest of these few ways is the cheapest of all. */
#include "table/room.h"

#include "base/common.h"
#include "table/label.h"

#define IS_NEW SIZE_MAX

typedef struct {
    uint64_t start_lba, sector_count;
    uint64_t lead_sectors; /* that its EBR takes while it stays */
    size_t index;          /* in the table, or IS_NEW */
    bool logical, is_pinned;
    bool is_extended; /* an empty one stands for its first grain, and is free to move */
} bead;

/* In the order of the disk. */
typedef struct {
    const platter_room_request *request;
    bead beads[PLATTER_PARTITIONS_MAX + 1];
    size_t count;
    uint64_t starts[PLATTER_PARTITIONS_MAX + 1]; /* in the way that is being tried */
} row;

/* The head of the extended partition may need a sector beside a logical's own EBR. */
static uint64_t usual_lead(const platter_table *table, const bead *one)
{
    return one->logical ? MAX(platter_table_first_offset(table), 2) : 0;
}

static uint64_t front_of(const row *all, size_t at, uint64_t start_lba)
{
    const bead *one = &all->beads[at];
    return start_lba - MIN(start_lba, start_lba == one->start_lba
                                          ? one->lead_sectors
                                          : usual_lead(all->request->table, one));
}

static uint64_t first_start_from(const platter_table *table, const bead *one, uint64_t lba)
{
    const uint64_t first_offset = platter_table_first_offset(table), lead = usual_lead(table, one);
    if (!table->alignment.by_cylinder)
        return platter_table_align_up(table, MAX(lba + lead, first_offset));
    return !one->logical && lba <= first_offset ? first_offset
                                                : platter_table_align_up(table, lba) + lead;
}

/* The last aligned start at which it ends by `end_lba`, or 0. */
static uint64_t last_start_before(const platter_table *table, const bead *one, uint64_t end_lba)
{
    const uint64_t most = end_lba - MIN(end_lba, one->sector_count),
                   first_offset = platter_table_first_offset(table),
                   lead = table->alignment.by_cylinder ? usual_lead(table, one) : 0,
                   boundary = platter_table_align_down(table, most - MIN(most, lead));
    if (boundary >= first_offset)
        return boundary + lead;
    return table->alignment.by_cylinder && !one->logical && most >= first_offset ? first_offset : 0;
}

static bool has_logicals(const platter_table *table)
{
    return table->count > 0 && table->partitions[table->count - 1].logical;
}

static void find_leads(row *all)
{
    const platter_table *table = all->request->table;
    for (size_t at = 0; at < all->count; at++) {
        bead *one = &all->beads[at];
        if (!one->logical)
            continue;
        const uint64_t floor = at > 0 ? one[-1].start_lba + one[-1].sector_count : 0,
                       ebr = at > 0 && one[-1].logical
                                 ? platter_table_ebr_of(table, &table->partitions[one->index])
                                 : platter_table_extended(table)->start_lba;
        one->lead_sectors =
            MIN(usual_lead(table, one), one->start_lba - MIN(one->start_lba, MAX(floor, ebr)));
    }
}

/* An extended partition that is to grow stays where it is, and stands for its logicals. */
static void line_up(const platter_room_request *request, row *all)
{
    const platter_table *table = request->table;
    const platter_partition *extended = platter_table_extended(table);
    const bool grows_extended = extended != NULL && extended->number == request->number;
    all->request = request;
    all->count = 0;
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *each = &table->partitions[i];
        const bool is_extended = each == extended;
        if (each->in_iso || (grows_extended ? each->logical : is_extended && has_logicals(table)))
            continue;
        all->beads[all->count++] = (bead){
            .start_lba = each->start_lba,
            .sector_count = is_extended && !grows_extended
                                ? MIN(each->sector_count, platter_table_grain(table))
                                : each->sector_count,
            .index = i,
            .logical = each->logical,
            .is_pinned = request->is_pinned[i] ||
                         (is_extended ? grows_extended : platter_partition_is_extended(each)),
            .is_extended = is_extended};
    }
    platter_list_sort(all->beads, all->count, sizeof *all->beads, compare_first_fields);
    find_leads(all);
}

static uint64_t end_of_disk(const platter_table *table)
{
    return MIN(table->last_lba + 1,
               table->kind == PLATTER_TABLE_MBR ? UINT64_C(1) << 32 : UINT64_MAX);
}

/* Makes the first `count` end by `end_lba`. */
static bool push_down(row *all, size_t count, uint64_t end_lba)
{
    for (size_t at = count; at-- > 0; end_lba = front_of(all, at, all->starts[at])) {
        const bead *one = &all->beads[at];
        all->starts[at] = one->start_lba;
        if (one->start_lba + one->sector_count <= end_lba)
            continue;
        all->starts[at] = last_start_before(all->request->table, one, end_lba);
        if (one->is_pinned || all->starts[at] == 0 ||
            front_of(all, at, all->starts[at]) < all->request->first_lba)
            return false;
    }
    return true;
}

/* Makes those from `first` on start at `lba` or later. */
static bool push_up(row *all, size_t first, uint64_t lba)
{
    for (size_t at = first; at < all->count; at++) {
        const bead *one = &all->beads[at];
        const bool stays = front_of(all, at, one->start_lba) >= lba;
        if (!stays && one->is_pinned)
            return false;
        all->starts[at] = stays ? one->start_lba : first_start_from(all->request->table, one, lba);
        lba = all->starts[at] + one->sector_count;
    }
    return lba <= end_of_disk(all->request->table);
}

/* No bead after `last` is to move. */
static bool try_way(row *all, size_t target, size_t last)
{
    const platter_table *table = all->request->table;
    uint64_t end_lba = last + 1 < all->count
                           ? front_of(all, last + 1, all->beads[last + 1].start_lba)
                           : end_of_disk(table);
    for (size_t at = last; at > target; at--) {
        const bead *one = &all->beads[at];
        end_lba =
            front_of(all, at,
                     one->is_pinned ? one->start_lba
                                    : MAX(one->start_lba, last_start_before(table, one, end_lba)));
    }
    return push_down(all, target + 1, end_lba) &&
           push_up(all, target + 1, all->starts[target] + all->beads[target].sector_count);
}

static void add_move(const row *all, size_t at, platter_room *room)
{
    const platter_room_request *request = all->request;
    const bead *one = &all->beads[at];
    if (one->index == IS_NEW)
        return;
    room->moves[room->move_count++] =
        (platter_room_move){request->table->partitions[one->index].number, all->starts[at]};
    room->cost +=
        one->is_extended || request->cost == NULL ? 0 : request->cost(request->context, one->index);
}

static void list_moves(const row *all, platter_room *room)
{
    room->move_count = 0;
    room->cost = 0;
    for (size_t at = all->count; at-- > 0;)
        if (all->starts[at] > all->beads[at].start_lba)
            add_move(all, at, room);
    for (size_t at = 0; at < all->count; at++)
        if (all->starts[at] < all->beads[at].start_lba)
            add_move(all, at, room);
}

/* Of two that cost the same the later wins, which leaves more of the disk's start alone. */
static void try_ways(row *all, size_t target, bool *found, platter_room *best)
{
    platter_room room;
    for (size_t last = target; last < all->count && !(*found && all->request->cost == NULL);
         last++) {
        if (!try_way(all, target, last))
            continue;
        list_moves(all, &room);
        room.start_lba = all->starts[target];
        room.logical = all->beads[target].logical;
        if (!*found || room.cost <= best->cost)
            *best = room;
        *found = true;
    }
}

/* The logicals lie together, with no other partition among them. */
static bool may_insert(const row *all, size_t at, bool logical)
{
    const bead *before = at > 0 ? &all->beads[at - 1] : NULL,
               *after = at < all->count ? &all->beads[at] : NULL;
    const bool follows = before != NULL && (before->logical || before->is_extended),
               precedes = after != NULL && after->logical;
    return logical
               ? all->request->may_be_logical &&
                     (follows || precedes || platter_table_extended(all->request->table) == NULL)
               : all->request->may_be_primary && !(follows && precedes);
}

static void try_new(row *all, size_t at, bead one, bool *found, platter_room *best)
{
    const platter_table *table = all->request->table;
    bead *place = &all->beads[at];
    one.start_lba = first_start_from(table, &one,
                                     at > 0 ? place[-1].start_lba + place[-1].sector_count
                                            : all->request->first_lba);
    one.lead_sectors = usual_lead(table, &one);
    memmove(place + 1, place, (all->count++ - at) * sizeof *place);
    *place = one;
    try_ways(all, at, found, best);
    memmove(place, place + 1, (--all->count - at) * sizeof *place);
}

bool platter_room_find(const platter_room_request *request, uint64_t sector_count,
                       platter_room *room)
{
    row all;
    bool found = false;
    line_up(request, &all);
    if (sector_count > request->table->disk_sectors)
        return false;
    for (size_t at = 0; at < all.count && request->number != 0; at++) {
        if (request->table->partitions[all.beads[at].index].number == request->number) {
            all.beads[at].sector_count = sector_count;
            try_ways(&all, at, &found, room);
        }
    }
    for (int logical = 1; logical >= 0 && request->number == 0; logical--)
        for (size_t at = 0; at <= all.count; at++)
            if (may_insert(&all, at, logical))
                try_new(&all, at,
                        (bead){.sector_count = sector_count, .index = IS_NEW, .logical = logical},
                        &found, room);
    return found;
}

uint64_t platter_room_most(const platter_room_request *request)
{
    platter_room_request unpriced = *request;
    platter_room room = {0};
    uint64_t fits = 0, start_lba = 0;
    unpriced.cost = NULL;
    for (uint64_t too_many = request->table->disk_sectors + 1; too_many - fits > 1;) {
        const uint64_t middle = fits + (too_many - fits) / 2;
        if (platter_room_find(&unpriced, middle, &room)) {
            fits = middle;
            start_lba = room.start_lba;
        } else {
            too_many = middle;
        }
    }
    const uint64_t end = platter_table_align_down(request->table, start_lba + fits);
    return request->table->alignment.by_cylinder && end > start_lba
               ? end - start_lba
               : platter_table_aligned_room(request->table, start_lba, fits);
}

uint64_t platter_room_least_end(const platter_room_request *request)
{
    row all;
    uint64_t end_lba = request->first_lba;
    line_up(request, &all);
    for (const bead *one = all.beads; one < all.beads + all.count; one++)
        end_lba = one->sector_count +
                  (one->is_pinned
                       ? one->start_lba
                       : MIN(one->start_lba, first_start_from(request->table, one,
                                                              MAX(end_lba, request->first_lba))));
    return end_lba;
}

bool platter_room_close_up(const platter_room_request *request, uint64_t end_lba,
                           platter_room *room)
{
    row all;
    line_up(request, &all);
    if (!push_down(&all, all.count, end_lba))
        return false;
    list_moves(&all, room);
    return true;
}
