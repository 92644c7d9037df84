/* Gathering free space by moving partitions, which keep their order, numbers and sizes. */
#ifndef PLATTER_TABLE_ROOM_H
#define PLATTER_TABLE_ROOM_H

#include "table/table.h"

typedef struct {
    const platter_table *table; /* a sound one; what moves takes its alignment */
    uint32_t number;            /* of the partition that is to grow; with 0 a new one, which: */
    bool may_be_primary, may_be_logical;
    uint64_t first_lba;                     /* nothing moves below this */
    bool is_pinned[PLATTER_PARTITIONS_MAX]; /* beside the table's partitions */
    /* Of moving the partition at this index. NULL where only sizes are asked. */
    uint64_t (*cost)(void *context, size_t index);
    void *context;
} platter_room_request;

typedef struct {
    uint32_t number;
    uint64_t start_lba;
} platter_room_move;

typedef struct {
    platter_room_move moves[PLATTER_PARTITIONS_MAX]; /* each has room once those before are made */
    size_t move_count;
    uint64_t start_lba; /* of the partition that gets the room */
    bool logical;
    uint64_t cost;
} platter_room;

/* The cheapest way to so many sectors; false if there is none. */
bool platter_room_find(const platter_room_request *request, uint64_t sector_count,
                       platter_room *room);
/* The most that there is a way to. */
uint64_t platter_room_most(const platter_room_request *request);
/* Where the last partition would end if all closed up. These two take no partition's number. */
uint64_t platter_room_least_end(const platter_room_request *request);
/* The moves by which all end at `end_lba` or before; false if they cannot. */
bool platter_room_close_up(const platter_room_request *request, uint64_t end_lba,
                           platter_room *room);

/* Takes the free ends of the extended partition, and any EBR, out of the way of a partition that is
 * to lie so; with number 0 a new one. An empty extended partition is itself moved. Says whether the
 * table has changed. */
bool platter_table_make_way(platter_table *table, const platter_partition *wanted);

#endif
