#include "platter/survey/guard.h"

#include "base/bytes.h"
#include "base/common.h"

enum { SECTOR = PLATTER_SECTOR_MIN, MBR_CODE_BYTES = 440 };
/* No board looks further for the later stages of its loader. */
#define LOADER_REACH (16 * MIB)

/* Loaders that a boot ROM or MBR code reads from a fixed place. The mark is somewhere in the
 * first `reach` bytes there. */
static const struct {
    const char *name;
    uint32_t offsets[3];
    const char *mark;
    size_t length, reach;
} loaders[] = {
    {"GRUB", {512}, "loading\0.\0", 10, SECTOR},
    {"Amlogic", {512}, "@AML", 4, 32},
    {"i.MX", {1 * KIB, 32 * KIB, 33 * KIB}, "\xD1\x00\x20\x40", 4, 4},
    {"i.MX", {1 * KIB, 32 * KIB, 33 * KIB}, "\xD1\x00\x20\x41", 4, 4},
    {"Allwinner", {8 * KIB, 128 * KIB}, "eGON.BT0", 8, 12},
    {"Allwinner", {8 * KIB, 128 * KIB}, "TOC0.GLH", 8, 8},
    {"Rockchip", {32 * KIB}, "\x3B\x8C\xDC\xFC", 4, 4},
    {"Rockchip", {32 * KIB}, "RKNS", 4, 4},
    {"TI", {128 * KIB}, "CHSETTINGS", 10, 32},
};

/* Leaves in the set only what lies outside the partitions and any volume on the whole disk. */
static void cut_places(const platter_survey *survey, platter_spans *set)
{
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);)
        if (place.partition != NULL || place.volume->type[0] != '\0')
            platter_spans_cut(
                set, PLATTER_ONE_SPAN(place.region.offset_bytes,
                                      place.region.offset_bytes + place.region.size_bytes));
    platter_spans_cut(set, PLATTER_ONE_SPAN(0, MAX(SECTOR, survey->table.iso.size_bytes)));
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

/* The first and the last of these sectors whose foreign bytes the plan changes. */
static bool find_foreign(const platter_plan *plan, const platter_spans *set, bool first_only,
                         platter_span *found, platter_error *error)
{
    uint8_t old[SECTOR], planned[SECTOR];
    *found = (platter_span){0};
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++) {
        for (uint64_t at = span->start, end;
             platter_disk_find_data(plan->disk, &at, span->end, &end); at = end) {
            for (; at + SECTOR <= MIN(end, plan->disk->size_bytes) &&
                   !(first_only && found->end != 0);
                 at += SECTOR) {
                if (!platter_disk_read(plan->disk, at, old, SECTOR, error) ||
                    (!is_table_matter(old) && !platter_plan_read(plan, at, planned, SECTOR, error)))
                    return false;
                if (!is_table_matter(old) && memcmp(old, planned, SECTOR) != 0)
                    *found = (platter_span){found->end != 0 ? found->start : at, at + SECTOR};
            }
        }
    }
    return !set->incomplete || platter_fail_memory(error);
}

bool platter_guard_table(const platter_survey *survey, const platter_table *table,
                         size_t first_step, platter_change *change, platter_error *error)
{
    const uint64_t unit = table->sector_bytes;
    uint8_t first[SECTOR];
    if (!platter_table_ops_of(table->kind)->has_backup)
        return true;
    if (!platter_disk_read(survey->disk, 0, first, sizeof first, error))
        return false;
    /* Where even the table's own sector is junk, nothing has been placed with care. */
    if (!all_zero(first, sizeof first) && !has_boot_signature(first))
        return true;
    platter_spans written = {0};
    platter_plan_spans(&change->plan, first_step, &written);
    cut_places(survey, &written);
    bool ok = true;
    for (int backup = 0; ok && backup < 2; backup++) {
        platter_spans part = {0};
        platter_span found;
        platter_spans_add(&part, backup ? table->last_lba * unit : 0,
                          backup ? UINT64_MAX : table->first_lba * unit);
        platter_spans_keep(&part, &written);
        ok = find_foreign(&change->plan, &part, false, &found, error);
        if (ok && found.end != 0)
            platter_notes_add(
                &change->notes, PLATTER_NOTE_WARNING,
                _("the table overwrites data in sectors %ju to %ju that belongs to no partition"),
                found.start / unit, (found.end - 1) / unit);
        platter_spans_free(&part);
    }
    platter_spans_free(&written);
    return ok;
}

/* The loader that starts first, if there is any outside the partitions. */
static const char *find_loader(const platter_survey *survey, uint64_t *offset)
{
    platter_spans room = {0};
    platter_spans_add(&room, 0, LOADER_REACH);
    cut_places(survey, &room);
    const char *name = NULL;
    for (size_t i = 0; i < COUNT_OF(loaders); i++) {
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

static bool guard_loader(const platter_survey *survey, platter_spans *written,
                         platter_change *change, platter_error *error)
{
    uint64_t offset = 0, end = LOADER_REACH;
    platter_span found;
    cut_places(survey, written);
    const char *name = platter_spans_touch(written, 0, end) ? find_loader(survey, &offset) : NULL;
    if (name == NULL)
        return true;
    for (size_t i = 0; i < survey->table.count; i++)
        if (survey->table.partitions[i].start_lba * survey->table.sector_bytes > offset)
            end = MIN(end, survey->table.partitions[i].start_lba * survey->table.sector_bytes);
    platter_spans_keep(written, PLATTER_ONE_SPAN(offset, end));
    if (!find_foreign(&change->plan, written, true, &found, error))
        return false;
    if (found.end != 0)
        platter_notes_add(&change->notes, PLATTER_NOTE_LOSS, _("the %s boot loader at byte %ju"),
                          name, offset);
    return true;
}

static bool guard_iso(const platter_survey *survey, const platter_spans *written,
                      platter_change *change, platter_error *error)
{
    const platter_iso *iso = &survey->table.iso;
    uint8_t old[MBR_CODE_BYTES], planned[MBR_CODE_BYTES];
    platter_spans body = {0}, table = {0};
    platter_spans_add(&body, 0, iso->size_bytes);
    platter_table_spans(&survey->table, &table);
    platter_spans_cut(&body, &table);
    const bool hit = body.incomplete || platter_spans_meet(&body, written) ||
                     change->plan.size_bytes < MIN(iso->size_bytes, survey->disk->size_bytes);
    platter_spans_free(&body);
    platter_spans_free(&table);
    if (!platter_disk_read(survey->disk, 0, old, sizeof old, error) ||
        !platter_plan_read(&change->plan, 0, planned, sizeof planned, error))
        return false;
    if (hit || memcmp(old, planned, sizeof old) != 0)
        platter_notes_add(&change->notes, PLATTER_NOTE_LOSS,
                          hit ? _("the %s, in part or whole") : _("the boot code of the %s"),
                          platter_iso_title(iso).text);
    return true;
}

bool platter_guard_change(const platter_survey *survey, platter_change *change,
                          platter_error *error)
{
    platter_spans written = {0};
    platter_plan_spans(&change->plan, 0, &written);
    const bool ok =
        (survey->table.iso.size_bytes == 0 || guard_iso(survey, &written, change, error)) &&
        guard_loader(survey, &written, change, error) &&
        (!written.incomplete || platter_fail_memory(error));
    platter_spans_free(&written);
    return ok;
}
