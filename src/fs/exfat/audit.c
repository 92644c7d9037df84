/* What an audit asks of exFAT's entries. */
#include "fs/files/audit.h"
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/entries.h"

static void audit_name(audit *state, const uint8_t *set, const platter_entry *entry)
{
    size_t units;
    platter_error why;
    if (!platter_exfat_has_right_length(set))
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_NAME, false,
                             _("the length of the name of %s is wrong"), state->path);
    else if (!platter_name_check(entry->name, &units, &why))
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_NAME, false,
                             _("%s has a name that FAT forbids"), state->path);
    else if (exfat_of(state->files)->has_upcase && !platter_exfat_has_right_hash(state->files, set))
        platter_findings_add(state->findings, PLATTER_FINDING_NAME_HASH, false,
                             _("the hash of the name of %s is wrong"), state->path);
}

void platter_exfat_audit_entry(audit *state, const folder *in, const platter_entry *entry)
{
    platter_error why;
    if (!platter_entry_check_sound(entry, state->path, &why))
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false, "%s", why.message);
    else if (entry->valid_bytes > entry->size_bytes)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             _("%s has %ju valid bytes, and a size of only %ju"), state->path,
                             entry->valid_bytes, entry->size_bytes);
    else if (platter_entry_is_folder(entry) && entry->size_bytes % state->files->cluster_bytes != 0)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             _("the size of the folder %s is no whole number of clusters"),
                             state->path);
    else if (state->thorough && entry->contiguous && entry->size_bytes == 0)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             _("%s is empty, and is marked as one run of clusters"), state->path);
    else if (state->thorough)
        audit_name(state, platter_folder_slot(in, entry->slot), entry);
}

static void audit_primaries(audit *state, const folder *in)
{
    for (uint32_t slot = 0; slot < in->end; slot++) {
        const uint8_t *at = platter_folder_slot(in, slot), type = at[0];
        const bool known =
            type == EXFAT_FILE || (in->is_root && type >= EXFAT_BITMAP && type <= EXFAT_LABEL);
        if ((type & (EXFAT_IN_USE | EXFAT_SECONDARY | EXFAT_BENIGN)) == EXFAT_IN_USE && !known)
            platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                                 _("%s has a critical entry of the unknown type %02x"),
                                 platter_audit_path(state), type);
        if (state->thorough && known && type == EXFAT_LABEL && at[1] > EXFAT_LABEL_UNITS)
            platter_findings_add(state->findings, PLATTER_FINDING_BAD_NAME, false,
                                 _("the label has a length of %u"), at[1]);
    }
}

/* No system looks past the end mark, so a whole entry there is a file that has been cut off. */
static bool audit_tail(audit *state, const folder *in, platter_error *error)
{
    const size_t length = (size_t)in->disk_slots * SLOT_BYTES;
    uint8_t *slots = malloc(length + 1);
    const bool ok = slots != NULL ? platter_runs_read(state->files, &in->runs, slots, length, error)
                                  : platter_fail_memory(error);
    uint32_t count = 0;
    for (uint32_t slot = in->end; ok && slot < in->disk_slots; slot++)
        count +=
            platter_exfat_is_sound_set(slots + (size_t)slot * SLOT_BYTES, in->disk_slots - slot);
    if (count > 0)
        platter_findings_add(
            state->findings, PLATTER_FINDING_BAD_ENTRY, false,
            P_("%s has %u entry after its end mark", "%s has %u entries after its end mark", count),
            platter_audit_path(state), count);
    free(slots);
    return ok;
}

bool platter_exfat_audit_folder(audit *state, const folder *in, uint32_t parent_cluster,
                                uint32_t further_slots, platter_error *error)
{
    uint32_t slot = 0, counts[LEFTOVER_NAME + 1] = {0};
    (void)parent_cluster;
    (void)further_slots;
    audit_primaries(state, in);
    for (exfat_leftover found; (found = platter_exfat_next_leftover(in, &slot)) != LEFTOVER_NONE;)
        counts[found]++;
    /* A power cut can leave the rest of a set without its first slot. That need not stop a change,
     * since the clusters are claimed before it and released after it. */
    const uint32_t broken =
        counts[LEFTOVER_BROKEN_SET] + (state->thorough ? counts[LEFTOVER_STREAM] : 0);
    if (broken > 0)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             P_("%s has %u entry that cannot be read",
                                "%s has %u entries that cannot be read", broken),
                             platter_audit_path(state), broken);
    if (state->thorough && counts[LEFTOVER_NAME] > 0)
        platter_findings_add(state->findings, PLATTER_FINDING_ORPHANED_NAME, false,
                             _("%s has an orphaned long name, which belongs to no entry"),
                             platter_audit_path(state));
    return !state->thorough || audit_tail(state, in, error);
}
