/* What an audit asks of exFAT's entries. */
#include "fs/files/audit.h"
#include "base/bytes.h"
#include "base/common.h"
#include "fs/exfat/entries.h"

void platter_exfat_audit_entry(audit *state, const folder *in, const platter_entry *entry)
{
    (void)in;
    if (entry->valid_bytes > entry->size_bytes)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             _("%s has %ju valid bytes, and a size of only %ju"), state->path,
                             entry->valid_bytes, entry->size_bytes);
}

static bool is_known_primary(const folder *in, uint8_t type)
{
    return type == EXFAT_FILE || (in->is_root && type >= EXFAT_BITMAP && type <= EXFAT_LABEL);
}

bool platter_exfat_audit_folder(audit *state, const folder *in, uint32_t parent_cluster,
                                uint32_t further_slots, platter_error *error)
{
    (void)parent_cluster;
    (void)further_slots;
    (void)error;
    for (uint32_t slot = 0; slot < in->end; slot++) {
        const uint8_t type = *platter_folder_slot(in, slot);
        if ((type & (EXFAT_IN_USE | EXFAT_SECONDARY | EXFAT_BENIGN)) == EXFAT_IN_USE &&
            !is_known_primary(in, type))
            platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                                 _("%s has a critical entry of the unknown type %02x"),
                                 platter_audit_path(state), type);
    }
    const uint32_t broken = platter_exfat_count_broken(in);
    if (broken > 0)
        platter_findings_add(state->findings, PLATTER_FINDING_BAD_ENTRY, false,
                             P_("%s has %u entry that cannot be read",
                                "%s has %u entries that cannot be read", broken),
                             platter_audit_path(state), broken);
    return true;
}
