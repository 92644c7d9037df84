#include "disk/mark.h"

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "platter/base/size.h"

enum { VERSION = 2, VERSION_AT = 128, FIELDS_AT = 136, HASH_AT = 248 };
enum { FIELD_COUNT = sizeof(platter_mark) / 8 };
_Static_assert(FIELDS_AT + 8 * FIELD_COUNT <= HASH_AT, "the fields must fit in the mark");

static const char words[] =
    "PLATTER: a change to this volume is under way. If it was cut off, 'platter undo' restores it.\r\n";

bool platter_is_under_way(const uint8_t *sector)
{
    return memcmp(sector, words, sizeof words) == 0;
}

void platter_mark_encode(const platter_mark *mark, uint8_t *sector)
{
    uint64_t fields[FIELD_COUNT];
    memcpy(fields, mark, sizeof fields);
    memset(sector, 0, PLATTER_MARK_BYTES);
    memcpy(sector, words, sizeof words);
    put64(sector + VERSION_AT, VERSION);
    for (size_t i = 0; i < FIELD_COUNT; i++)
        put64(sector + FIELDS_AT + 8 * i, fields[i]);
    put64(sector + HASH_AT, platter_checksum_hash(0, sector, HASH_AT));
}

bool platter_mark_decode(const uint8_t *sector, platter_mark *mark)
{
    uint64_t fields[FIELD_COUNT] = {0};
    const bool is_mark = platter_is_under_way(sector),
               has_fields = is_mark && get64(sector + VERSION_AT) == VERSION &&
                            get64(sector + HASH_AT) == platter_checksum_hash(0, sector, HASH_AT);
    for (size_t i = 0; has_fields && i < FIELD_COUNT; i++)
        fields[i] = get64(sector + FIELDS_AT + 8 * i);
    memcpy(mark, fields, sizeof fields);
    if ((mark->from | mark->to | mark->size_bytes | mark->log_offset | mark->log_bytes) >> 62 != 0)
        *mark = (platter_mark){0};
    return is_mark;
}

bool platter_mark_read(platter_disk *disk, uint64_t offset, platter_mark *mark)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    return platter_disk_read(disk, offset, sector, sizeof sector, &ignored) &&
           platter_mark_decode(sector, mark);
}

platter_mark platter_mark_of_log(const platter_move_log *log, bool complete)
{
    const uint64_t end = complete && log->to < log->from ? UINT64_MAX : 0;
    return (platter_mark){.kind = PLATTER_MARK_MOVE,
                          .from = log->from,
                          .to = log->to,
                          .size_bytes = log->size_bytes,
                          .log_id = log->id,
                          .log_offset = complete ? log->last : log->first,
                          .log_bytes = log->log_bytes,
                          .sequence = complete,
                          .window = {end, end},
                          .done_bytes = complete ? log->total_bytes : 0,
                          .total_bytes = log->total_bytes};
}

bool platter_mark_is_in_place(const platter_mark *mark, uint64_t offset)
{
    return mark->kind == PLATTER_MARK_MOVE && (offset == mark->from || offset == mark->to);
}

/* A mark of version 1 on a whole disk is nearly always a flash's. */
bool platter_mark_holds_files(const platter_mark *mark, bool is_on_partition)
{
    return mark->kind != PLATTER_MARK_FLASH &&
           (mark->kind != PLATTER_MARK_CHANGE || is_on_partition);
}

int platter_mark_urgency(const platter_mark *mark, bool is_on_partition)
{
    return 1 + platter_mark_holds_files(mark, is_on_partition) + (mark->log_id != 0);
}

void platter_mark_describe(const platter_mark *mark, char *text, size_t capacity)
{
    if (mark->kind == PLATTER_MARK_MOVE && mark->log_id != 0)
        snprintf(
            text, capacity,
            _("its move was cut off after %s of %s, or is under way; 'platter undo' brings it back"),
            platter_size_format(mark->done_bytes).text,
            platter_size_format(mark->total_bytes).text);
    else
        snprintf(
            text, capacity, "%s",
            mark->kind == PLATTER_MARK_MOVE
                ? _("its move was cut off, or is under way; 'platter undo' brings it back")
            : mark->kind == PLATTER_MARK_RESIZE
                ? _("its resize was cut off, or is under way; 'platter undo' brings it back")
            : mark->kind == PLATTER_MARK_TEST
                ? _("a test of it was cut off, or is under way; 'platter undo' brings it back")
            : mark->kind == PLATTER_MARK_FLASH
                ? _("a flash to it was cut off, or is under way; 'platter undo' brings it back")
                : _("a change to it was cut off, or is under way; 'platter undo' brings it back"));
}
