/* Checking a volume against the table. */
#include "base/common.h"
#include "platter/table/type.h"
#include "survey/check/parts.h"
#include "survey/mend.h"

static bool holds_code(const platter_place *place)
{
    platter_code code;
    return platter_check_read_code(place, &code) && code.kind > PLATTER_CODE_STUB;
}

/* What only booting suffers from is a fault here, and a note anywhere else. */
static bool is_meant_to_boot(const examination *state, const platter_place *place)
{
    return place->partition == NULL
               ? holds_code(place)
               : place->partition->bootable ||
                     (state->has_mbr_code && platter_table_ops_of(state->table.kind)->has_chs &&
                      holds_code(place));
}

/* DOS reads floppies and the CHS types by the boot sector's geometry. mkfs.fat and mkntfs guess one
 * without a look at the table, and nothing minds. */
static bool is_read_by_chs(const platter_place *place)
{
    platter_code code;
    return place->partition == NULL ||
           (platter_type_for_lba(place->partition->type.code) != place->partition->type.code &&
            place->volume->hidden_sectors != 0 && platter_check_read_code(place, &code) &&
            !code.is_foreign_stub);
}

bool platter_check_bios_agrees(const platter_table *table, platter_geometry geometry)
{
    bool agrees = platter_geometry_same(geometry, platter_table_guess_geometry(table));
    for (platter_translation mode = 0; mode < PLATTER_TRANSLATION_COUNT; mode++) {
        platter_geometry logical;
        platter_error ignored;
        agrees |= platter_geometry_translate(platter_geometry_physical(table->disk_sectors), mode,
                                             &logical, &ignored) &&
                  platter_geometry_same(geometry, logical);
    }
    return agrees;
}

/* MS-DOS's SYS writes the BIOS's geometry into the boot sector, and its code reads by that. */
static bool relies_on_geometry(const examination *state, const platter_place *place)
{
    platter_code code;
    return state->survey->geometry_source != PLATTER_GEOMETRY_GIVEN && place->partition != NULL &&
           platter_check_read_code(place, &code) && code.kind == PLATTER_CODE_OTHER &&
           platter_check_bios_agrees(&state->survey->table, place->volume->geometry);
}

static void check_for_dos(const examination *state, const platter_place *place)
{
    const platter_volume *volume = place->volume;
    const platter_partition *partition = place->partition;
    const platter_geometry geometry = state->table.geometry;
    platter_error why;
    if (!volume->ops->has_bpb || !platter_fs_has_fixed_root(volume->fs) || volume->fat.is_atari ||
        platter_table_ops_of(state->table.kind)->has_guids ||
        (partition != NULL && partition->type.code == PLATTER_TYPE_ESP))
        return;
    if (!platter_fat_suits_ms_dos(&volume->fat.layout, &why))
        platter_findings_add(state->findings, PLATTER_FINDING_DOS_LAYOUT, false, "%s", why.message);
    if (partition != NULL && !platter_fat_is_trusted(&volume->fat))
        platter_findings_add(state->findings, PLATTER_FINDING_DOS_OEM, false,
                             _("its OEM name is \"%.8s\", which MS-DOS does not trust"),
                             (const char *)volume->fat.oem);
    if (partition != NULL && partition->logical &&
        partition->ebr_lba % ((uint64_t)geometry.heads * geometry.sectors) != 0)
        platter_findings_add(state->findings, PLATTER_FINDING_DOS_EBR, false,
                             _("its EBR, in sector %ju, is not at the start of a cylinder"),
                             partition->ebr_lba);
}

static bool check_geometry(examination *state, const platter_place *place, platter_error *error)
{
    const platter_survey *survey = state->survey;
    const platter_volume *volume = place->volume;
    const platter_geometry own = volume->geometry;
    platter_geometry right = survey->table.geometry;
    if (!volume->boot.has_geometry)
        return true;
    if (survey->geometry_source != PLATTER_GEOMETRY_GIVEN) {
        const platter_floppy *floppy =
            place->partition == NULL ? platter_floppy_sized(place->region.size_bytes) : NULL;
        if (floppy != NULL && floppy->media == volume->layout.media && !survey->disk->is_partition)
            right = floppy->geometry;
        /* Otherwise only an MBR's CHS fields can contradict the boot sector. */
        else if (!platter_table_ops_of(survey->table.kind)->has_chs ||
                 (platter_geometry_fits_bios(own) && platter_table_agrees(&survey->table, own)))
            return true;
    }
    if (platter_geometry_same(own, right))
        return true;
    if (relies_on_geometry(state, place)) {
        platter_findings_add(
            state->findings, PLATTER_FINDING_TWO_GEOMETRIES, false,
            _("the table is written for the geometry %u/%u, and the boot sector for %u/%u, which a BIOS may well present"),
            right.heads, right.sectors, own.heads, own.sectors);
        return true;
    }
    const platter_finding_kind kind = is_meant_to_boot(state, place) || is_read_by_chs(place)
                                          ? PLATTER_FINDING_GEOMETRY
                                          : PLATTER_FINDING_GEOMETRY_UNUSED;
    if (survey->geometry_source == PLATTER_GEOMETRY_TABLE && place->partition != NULL)
        platter_findings_add(
            state->findings, kind, true,
            _("the boot sector's geometry has %u heads and %u sectors per track, but the entry ends at CHS %s, which is right for %u heads and %u sectors"),
            own.heads, own.sectors,
            platter_chs_format(platter_chs_unpack(place->partition->chs[1])).text, right.heads,
            right.sectors);
    else
        platter_findings_add(
            state->findings, kind, true,
            _("the boot sector's geometry has %u heads and %u sectors per track, and the disk's has %u heads and %u sectors"),
            own.heads, own.sectors, right.heads, right.sectors);
    return platter_mend_geometry(place, right, state->repairs, error);
}

static bool check_hidden(examination *state, const platter_place *place, platter_error *error)
{
    const platter_disk *disk = state->survey->disk;
    const platter_partition *partition = place->partition;
    const platter_volume *volume = place->volume;
    const uint64_t own = volume->hidden_sectors,
                   right = (place->region.offset_bytes + disk->start_lba * disk->sector_bytes) /
                           volume->sector_bytes;
    const uint32_t bits = 8 * volume->boot.hidden_bytes;
    /* DOS counts a logical's from its EBR, and on exFAT 0 means unknown. */
    if (own == right || bits == 0 || right > UINT64_MAX >> (64 - bits) ||
        (partition != NULL && partition->logical &&
         own == partition->start_lba - partition->ebr_lba) ||
        (volume->boot.hidden_optional && own == 0))
        return true;
    const bool mendable = partition != NULL, matters = mendable && is_meant_to_boot(state, place);
    platter_findings_add(
        state->findings, matters ? PLATTER_FINDING_HIDDEN_SECTORS : PLATTER_FINDING_HIDDEN_UNUSED,
        mendable,
        _("the boot sector gives %ju hidden sectors, and the volume starts at sector %ju"), own,
        right);
    return !mendable || platter_mend_hidden(place, right, state->repairs, error);
}

static void check_type(examination *state, const platter_place *place)
{
    platter_table *table = &state->table;
    platter_partition *partition =
        &table->partitions[place->partition - state->survey->table.partitions];
    const platter_fs fs = place->volume->fs;
    const platter_type old = partition->type;
    const uint8_t code = platter_fs_type_code(fs, partition->sector_count,
                                              platter_partition_beyond_chs(table, partition));
    if (platter_table_ops_of(table->kind)->has_chs
            ? platter_fs_suits_code(old.code, fs, partition->sector_count)
            : code == PLATTER_TYPE_LINUX || code == PLATTER_TYPE_SWAP ||
                  !platter_type_is(old, PLATTER_TYPE_LINUX))
        return;
    const uint8_t hidden = old.code < 0x20 && code < 0x20 ? old.code & 0x10 : 0;
    partition->type = platter_type_of(table->kind, hidden | code);
    state->table_changed = true;
    /* Most people give type 0c to whatever mkfs.fat makes. */
    const bool tolerated =
        platter_fs_of_code(old.code) != PLATTER_FS_NONE && place->volume->ops->has_bpb;
    platter_findings_add(state->findings,
                         tolerated ? PLATTER_FINDING_TYPE_TOLERATED : PLATTER_FINDING_TYPE, true,
                         _("its type is %s, but it holds %s, which takes %s"),
                         platter_type_title(place->partition->type).text, platter_fs_title(fs),
                         platter_type_title(partition->type).text);
}

static void check_size(examination *state, const platter_place *place)
{
    const uint64_t own = place->volume->size_bytes, room = place->region.size_bytes;
    if (own > room)
        platter_findings_add(state->findings, PLATTER_FINDING_VOLUME_TOO_LARGE, false,
                             _("the volume's size is %ju bytes, and there is room for only %ju"),
                             own, room);
    else if (own != 0 && room - own > MIB)
        platter_findings_add(state->findings, PLATTER_FINDING_VOLUME_SMALLER, false,
                             _("the volume takes %s of %s"), platter_size_format(own).text,
                             platter_size_format(room).text);
}

static bool check_signatures(examination *state, const platter_place *place, platter_error *error)
{
    platter_signatures found = {0};
    const bool ok = platter_probe_region(&place->region, &found, error);
    const char *own = place->volume->ops->signature;
    for (size_t i = 0; i < found.count; i++) {
        const platter_signature *signature = &found.items[i];
        const bool is_stale = signature->is_table
                                  ? place->partition == NULL && strcmp(signature->type, "gpt") == 0
                                  : strcmp(signature->type, own) != 0;
        if (is_stale && (i == 0 || strcmp(signature->type, found.items[i - 1].type) != 0))
            platter_findings_add(state->findings, PLATTER_FINDING_SIGNATURE, false,
                                 _("a leftover %s signature lies at byte %ju"), signature->type,
                                 place->region.offset_bytes + signature->magic_offset);
    }
    free(found.items);
    return ok;
}

/* A damaged table may list one volume hundreds of times. */
static bool is_listed_before(const examination *state, const platter_place *place)
{
    for (const platter_partition *other = state->survey->table.partitions;
         place->partition != NULL && other < place->partition; other++)
        if (other->start_lba == place->partition->start_lba)
            return true;
    return false;
}

static bool check_contents(examination *state, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    if (!check_geometry(state, place, error) || !check_hidden(state, place, error) ||
        !check_signatures(state, place, error))
        return false;
    check_for_dos(state, place);
    platter_error why;
    const bool readable = volume->ops->check == NULL || is_listed_before(state, place) ||
                          volume->ops->check(&place->region, state->settings->codepage,
                                             state->findings, state->repairs, &why);
    if (!readable)
        platter_findings_add(state->findings, PLATTER_FINDING_UNREADABLE, false, "%s", why.message);
    return true;
}

bool platter_check_volume(examination *state, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    platter_findings *findings = state->findings;
    const size_t first_finding = findings->list.count, first_step = state->repairs->steps.count;
    bool trusted;
    if (place->partition != NULL && place->partition->in_iso)
        return true;
    if (!platter_check_backup(state, place, &trusted, error))
        return false;
    if (!trusted)
        return true;
    check_size(state, place);
    if (volume->sector_bytes != 0 && !check_contents(state, place, error))
        return false;
    /* With two file systems here, or a FAT that is not where the boot sector says, a repair could
     * land in someone's data. */
    const bool doubtful = findings->seen[PLATTER_FINDING_SIGNATURE] > 0 ||
                          (findings->seen[PLATTER_FINDING_RESERVED_ENTRIES] > 0 &&
                           platter_findings_incoherent(findings));
    if (doubtful) {
        platter_findings_withhold(findings, first_finding,
                                  _("mend the other faults of this volume first"));
        platter_plan_truncate(state->repairs, first_step);
    } else if (place->partition != NULL && volume->fs != PLATTER_FS_NONE) {
        check_type(state, place);
    }
    return true;
}
