/* What a change does to data that is no partition's. */
#include "base/bytes.h"
#include "base/common.h"
#include "boot/boot.h"
#include "job/preview/parts.h"
#include "platter/table/type.h"

enum { SECTOR = PLATTER_SECTOR_MIN };
/* No board looks further for the later stages of its loader. */
#define LOADER_REACH (16 * MIB)

/* Loaders that a boot ROM or MBR code reads from a fixed place. The mark is somewhere in the
 * first `reach` bytes there. */
static const struct {
    const char *name;
    enum { MBR_CODE, BOOT_ROM } reader;
    uint32_t offsets[3];
    const char *mark;
    size_t length, reach;
} loaders[] = {
    {"GRUB", MBR_CODE, {512}, "loading\0.\0", 10, SECTOR},
    {"Amlogic", BOOT_ROM, {512}, "@AML", 4, 32},
    {"i.MX", BOOT_ROM, {1 * KIB, 32 * KIB, 33 * KIB}, "\xD1\x00\x20\x40", 4, 4},
    {"i.MX", BOOT_ROM, {1 * KIB, 32 * KIB, 33 * KIB}, "\xD1\x00\x20\x41", 4, 4},
    {"Allwinner", BOOT_ROM, {8 * KIB, 128 * KIB}, "eGON.BT0", 8, 12},
    {"Allwinner", BOOT_ROM, {8 * KIB, 128 * KIB}, "TOC0.GLH", 8, 8},
    {"Rockchip", BOOT_ROM, {32 * KIB}, "\x3B\x8C\xDC\xFC", 4, 4},
    {"Rockchip", BOOT_ROM, {32 * KIB}, "RKNS", 4, 4},
    {"TI", BOOT_ROM, {128 * KIB}, "CHSETTINGS", 10, 32},
};

void platter_preview_cut_places(const platter_survey *survey, platter_spans *set)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (place.partition != NULL || place.volume->type[0] != '\0')
            platter_spans_subtract(
                set, PLATTER_ONE_SPAN(place.region.offset_bytes,
                                      place.region.offset_bytes + place.region.size_bytes));
    platter_spans_subtract(set, PLATTER_ONE_SPAN(0, MAX(SECTOR, survey->table.iso.size_bytes)));
}

/* Zeros, a GPT's header, or what passes for its entries, however stale or damaged. */
static bool is_table_matter(const uint8_t *sector)
{
    for (const uint8_t *entry = sector; entry < sector + SECTOR; entry += 128)
        if (!all_zero(entry, 128) &&
            (get64(entry + 32) == 0 || get64(entry + 32) > get64(entry + 40) ||
             get64(entry + 40) >> 48 != 0))
            return memcmp(sector, "EFI PART", 8) == 0;
    return true;
}

/* Whether the sector has foreign bytes and, unless `after` is NULL, whether that has others. */
static bool is_foreign(platter_disk *before, platter_disk *after, uint64_t offset)
{
    uint8_t old[SECTOR], planned[SECTOR];
    platter_error ignored;
    return platter_disk_read(before, offset, old, SECTOR, &ignored) && !is_table_matter(old) &&
           !(after != NULL && platter_disk_read(after, offset, planned, SECTOR, &ignored) &&
             memcmp(old, planned, SECTOR) == 0);
}

/* From the first to the last such sector that is in the set and in `range`; empty if there is none.
 */
static platter_span find_foreign(platter_disk *before, platter_disk *after,
                                 const platter_spans *set, platter_span range)
{
    platter_spans data = platter_spans_copy(PLATTER_ONE_SPAN(range.start, range.end));
    platter_span found = {0};
    platter_spans_intersect(&data, set);
    platter_disk_keep_data(before, &data);
    for (size_t i = 0; found.end == 0 && i < data.count; i++)
        for (uint64_t at = data.items[i].start; found.end == 0 && at < data.items[i].end;
             at += SECTOR)
            if (is_foreign(before, after, at))
                found = (platter_span){at, at + SECTOR};
    for (size_t i = data.count; found.end != 0 && i-- > 0;)
        for (uint64_t end = data.items[i].end; end > MAX(data.items[i].start, found.end);
             end -= SECTOR)
            if (is_foreign(before, after, end - SECTOR))
                found.end = end;
    platter_spans_free(&data);
    return found;
}

/* Where the table's own sector is junk, nothing has been placed with care. */
static bool is_laid_out(const platter_survey *survey)
{
    uint8_t first[SECTOR];
    platter_error ignored;
    return platter_disk_read(survey->disk, 0, first, sizeof first, &ignored) &&
           (all_zero(first, sizeof first) || has_boot_signature(first));
}

static void note_table(const comparison *state, const platter_spans *written)
{
    const platter_table *table = &state->after->table;
    const uint64_t unit = table->sector_bytes;
    const platter_span ends[] = {{0, table->first_lba * unit},
                                 {(table->last_lba + 1) * unit, UINT64_MAX}};
    if (!platter_table_ops_of(table->kind)->has_backup || state->drops_disk ||
        written->count == 0 || !is_laid_out(state->before))
        return;
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        const platter_span found =
            find_foreign(state->before->disk, state->after->disk, written, ends[i]);
        if (found.end != 0)
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("the table overwrites data in sectors %ju to %ju that belongs to no partition"),
                found.start / unit, (found.end - 1) / unit);
    }
}

/* The loader that starts first, if there is any outside the partitions. With `of_board`, one that a
 * boot ROM reads, which may have a partition of its own. */
static const char *find_loader(const platter_survey *survey, bool of_board, uint64_t *offset)
{
    platter_spans room = {0};
    platter_spans_add(&room, 0, LOADER_REACH);
    if (!of_board)
        platter_preview_cut_places(survey, &room);
    const char *name = NULL;
    for (size_t i = 0; i < COUNT_OF(loaders); i++) {
        if (of_board && loaders[i].reader != BOOT_ROM)
            continue;
        for (const uint32_t *at = loaders[i].offsets; at < loaders[i].offsets + 3 && *at != 0;
             at++) {
            uint8_t sector[SECTOR];
            platter_error ignored;
            if ((name == NULL || *at < *offset) && platter_spans_touch(&room, *at, *at + 1) &&
                platter_disk_read(survey->disk, *at, sector, sizeof sector, &ignored) &&
                memmem(sector, loaders[i].reach, loaders[i].mark, loaders[i].length) != NULL) {
                name = loaders[i].name;
                *offset = *at;
            }
        }
    }
    platter_spans_free(&room);
    return name;
}

/* From `start` to the next partition, as far as a loader may reach. */
static platter_span front_from(const platter_table *table, uint64_t start)
{
    platter_span front = {start, LOADER_REACH};
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].start_lba * table->sector_bytes >= start)
            front.end = MIN(front.end, table->partitions[i].start_lba * table->sector_bytes);
    return front;
}

uint64_t platter_preview_front_bytes(const platter_survey *survey, bool *is_loader)
{
    uint64_t offset = 0;
    platter_spans outside =
        platter_spans_copy(PLATTER_ONE_SPAN(0, MIN(LOADER_REACH, survey->disk->size_bytes)));
    platter_preview_cut_places(survey, &outside);
    *is_loader = find_loader(survey, false, &offset) != NULL;
    const platter_span found =
        find_foreign(survey->disk, NULL, &outside, front_from(&survey->table, 0));
    platter_spans_free(&outside);
    return found.end;
}

const char *platter_preview_loader_of(const platter_survey *survey, const platter_place *place)
{
    uint64_t offset = 0;
    return place->partition != NULL && place->volume != NULL && place->volume->type[0] == '\0' &&
                   place->region.offset_bytes < LOADER_REACH &&
                   place->region.size_bytes <= LOADER_REACH
               ? find_loader(survey, true, &offset)
               : NULL;
}

static void note_moved_stages(const comparison *state)
{
    for (const fate *of = state->fates; of < state->fates + state->fate_count; of++) {
        const char *name = platter_fate_is_reshaped(of)
                               ? platter_preview_loader_of(state->before, &of->old)
                               : NULL;
        if (name != NULL)
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("%s may hold a stage of the %s boot loader, which the board would no longer find"),
                platter_place_name(of->old.partition).text, name);
    }
}

/* A known loader is a loss where it is overwritten. Other data there may be one. */
static void note_front(const comparison *state, const platter_spans *written)
{
    const platter_survey *before = state->before;
    uint64_t offset = 0;
    platter_place place;
    const char *name = platter_spans_touch(&state->written, 0, LOADER_REACH)
                           ? find_loader(before, false, &offset)
                           : NULL;
    const platter_span front = front_from(&before->table, offset);
    if (name != NULL &&
        find_foreign(state->before->disk, state->after->disk, written, front).end != 0) {
        platter_notes_add(state->notes, PLATTER_NOTE_LOSS, _("the %s boot loader at byte %ju"),
                          name, offset);
        return;
    }
    for (size_t cursor = 0; (name != NULL || before->table.count > 0) && !state->drops_disk &&
                            platter_survey_next_place(state->after, &cursor, &place);) {
        const uint64_t start = place.region.offset_bytes;
        platter_spans taken =
            platter_spans_copy(PLATTER_ONE_SPAN(start, start + place.region.size_bytes));
        platter_spans_intersect(&taken, PLATTER_ONE_SPAN(front.start, front.end));
        platter_preview_cut_places(before, &taken);
        /* A disk that is left blank takes nothing. */
        if ((place.partition != NULL || place.volume->type[0] != '\0') &&
            !platter_preview_is_adopted(state, &place) &&
            find_foreign(state->before->disk, NULL, &taken, front).end != 0) {
            platter_spans_intersect(&taken, written);
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                find_foreign(state->before->disk, state->after->disk, &taken, front).end != 0
                    ? _("%s overwrites data in front of the first partition, which may be a boot loader")
                    : _("%s takes over data in front of the first partition, which may be a boot loader"),
                place.partition != NULL ? platter_place_name(place.partition).text
                                        : platter_volume_title(place.volume));
        }
        platter_spans_free(&taken);
    }
}

/* What cannot be read counts as changed. */
static bool changes_bytes(const comparison *state, uint64_t offset, size_t length)
{
    uint8_t old[SECTOR], planned[SECTOR];
    platter_error ignored;
    length = MIN(length, SECTOR);
    return platter_spans_touch(&state->written, offset, offset + length) &&
           !(platter_disk_read(state->before->disk, offset, old, length, &ignored) &&
             platter_disk_read(state->after->disk, offset, planned, length, &ignored) &&
             memcmp(old, planned, length) == 0);
}

static void note_iso(const comparison *state)
{
    const platter_iso *iso = &state->before->table.iso;
    platter_spans body = {0}, table = {0};
    platter_spans_add(&body, 0, iso->size_bytes);
    platter_table_spans(&state->before->table, &table);
    platter_spans_subtract(&body, &table);
    const bool hit = body.incomplete || platter_spans_meet(&body, &state->written) ||
                     state->after->disk->size_bytes < MIN(iso->size_bytes, state->old_bytes);
    platter_spans_free(&body);
    platter_spans_free(&table);
    if (hit || changes_bytes(state, 0, PLATTER_MBR_CODE_BYTES))
        platter_notes_add(state->notes, PLATTER_NOTE_LOSS,
                          hit ? _("the %s, in part or whole") : _("the boot code of the %s"),
                          platter_iso_title(iso).text);
}

/* Under a table: a RAID's superblock, or a file system that the table was written over. */
static void note_signatures(const comparison *state)
{
    const platter_survey *before = state->before;
    const uint64_t size_bytes = state->old_bytes;
    for (const platter_signature *each = before->signatures.items;
         each < PLATTER_END(&before->signatures); each++) {
        const bool is_stranded = state->after->disk->size_bytes != size_bytes && each->is_wrapper &&
                                 each->magic_offset > size_bytes / 2;
        /* What a boot sector or an ISO has left of itself is of no use to anyone. */
        const bool is_remnant = each->magic_offset < SECTOR || strcmp(each->type, "iso9660") == 0 ||
                                strcmp(each->type, "udf") == 0;
        if (!each->is_table &&
            (state->drops_table ||
             (!is_remnant && (is_stranded || changes_bytes(state, each->magic_offset,
                                                           MAX(each->magic_length, 1)))))) {
            platter_notes_add(state->notes, PLATTER_NOTE_LOSS, _("%s on %s"), each->type,
                              platter_place_name(NULL).text);
            return;
        }
    }
}

/* Its database repeats the table. On an MBR it lies in the last mebibyte, and sector 6 points at
 * it. */
static bool upsets_dynamic_disk(const comparison *state)
{
    const platter_table *old = &state->before->table, *table = &state->after->table;
    const uint64_t size_bytes = state->old_bytes, database = size_bytes - MIN(size_bytes, MIB);
    const platter_partition *last = platter_table_last(table), *old_last = platter_table_last(old);
    bool upsets = table->kind != old->kind || table->disk_sectors < old->disk_sectors;
    for (const fate *of = state->fates; of < state->fates + state->fate_count; of++)
        upsets |= platter_type_is_dynamic(of->old.partition->type) &&
                  (!of->stays || platter_fate_is_reshaped(of) ||
                   of->now.region.size_bytes != of->old.region.size_bytes ||
                   !platter_type_is_dynamic(of->now.partition->type));
    return upsets ||
           (platter_table_ops_of(old->kind)->has_chs &&
            (changes_bytes(state, UINT64_C(6) * old->sector_bytes, SECTOR) ||
             platter_spans_touch(&state->written, database, size_bytes) ||
             (last != NULL && platter_partition_last(last) > MAX(platter_partition_last(old_last),
                                                                 database / old->sector_bytes))));
}

void platter_preview_outside(const comparison *state)
{
    const platter_table *table = &state->before->table;
    platter_spans written = platter_spans_copy(&state->written);
    platter_preview_cut_places(state->before, &written);
    if (table->iso.size_bytes != 0)
        note_iso(state);
    else if (table->kind != PLATTER_TABLE_NONE)
        note_signatures(state);
    if (state->before->is_dynamic && upsets_dynamic_disk(state))
        platter_notes_add(
            state->notes, PLATTER_NOTE_LOSS,
            _("the volumes of the Windows dynamic disk, whose database would no longer be found or fit"));
    note_table(state, &written);
    note_front(state, &written);
    note_moved_stages(state);
    state->notes->incomplete |= written.incomplete;
    platter_spans_free(&written);
}
