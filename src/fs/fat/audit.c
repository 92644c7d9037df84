/* What an audit asks of FAT's entries. */
#include "fs/files/audit.h"
#include "base/common.h"
#include "fs/fat/entries.h"

/* The second byte of a double-byte character may look like any of those that are forbidden. */
static bool is_bad_name(const platter_codepage *page, const platter_entry *entry)
{
    uint8_t field[sizeof entry->short_name];
    size_t units;
    platter_error why;
    memcpy(field, entry->short_name, sizeof field);
    if (field[0] == 0x05)
        field[0] = FAT_DELETED;
    for (size_t i = 0; i < sizeof field;
         i += platter_codepage_step(page, field + i, sizeof field - i))
        if (field[i] < 0x20 || field[i] == 0x7F || strchr("*?<>|\"\\/:.", field[i]) != NULL)
            return true;
    return field[0] == ' ' || !platter_name_check(entry->name, &units, &why);
}

void platter_fat_audit_entry(audit *state, const folder *in, const platter_entry *entry)
{
    (void)in;
    if (state->thorough && is_bad_name(&fat_of(state->files)->page, entry))
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_NAME, false,
                             _("%s has a name that FAT forbids"), state->path);
}

static bool has_sound_dots(const audit *state, const folder *in, uint32_t parent_cluster)
{
    if (in->end < 2)
        return false;
    const uint8_t *dot = platter_folder_slot(in, 0), *dots = platter_folder_slot(in, 1);
    const uint32_t up = platter_fat_slot_cluster(state->files, dots);
    return platter_fat_is_dot_slot(dot) && dot[1] == ' ' && platter_fat_is_dot_slot(dots) &&
           dots[1] == '.' && (dot[11] & dots[11] & PLATTER_FOLDER) &&
           platter_fat_slot_cluster(state->files, dot) == in->runs.items[0].first &&
           up == parent_cluster;
}

bool platter_fat_audit_folder(audit *state, const folder *in, uint32_t parent_cluster,
                              uint32_t further_slots, platter_error *error)
{
    uint32_t long_slots = 0;
    (void)error;
    if (!in->is_root && !has_sound_dots(state, in, parent_cluster))
        platter_findings_add(state->findings, PLATTER_FINDING_DOT_ENTRIES, false,
                             _("the dot entries of %s are missing or wrong"), state->path);
    for (uint32_t slot = 0; state->thorough && slot < in->end; slot++)
        long_slots += platter_fat_is_long_slot(platter_folder_slot(in, slot));
    if (long_slots > further_slots)
        platter_findings_add(state->findings, PLATTER_FINDING_ORPHANED_NAME, false,
                             _("%s has an orphaned long name, which belongs to no entry"),
                             platter_audit_path(state));
    return true;
}
