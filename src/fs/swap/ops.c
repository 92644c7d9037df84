/* Linux's swap space, for pages of 4 KiB. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/kinds.h"
#include "platter/table/type.h"

enum { PAGE_BYTES = 4096, FEWEST_PAGES = 10, HEADER_AT = 1024, LABEL_BYTES = 16 };

static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    (void)region;
    (void)sector;
    (void)fault;
    if (strcmp(volume->type, "swap") != 0)
        return PLATTER_NOT_THIS;
    platter_volume_set_fs(volume, PLATTER_FS_SWAP);
    return PLATTER_SOUND;
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    const char *label = request->options->label;
    (void)reasons;
    if (request->options->cluster_sectors != 0)
        return platter_fail(error, _("%s is not available for %s"), "-s", "swap");
    if (target->region.size_bytes < (uint64_t)FEWEST_PAGES * PAGE_BYTES)
        return platter_fail(error, _("%s needs at least %s and %s has %s"), "swap",
                            platter_size_format((uint64_t)FEWEST_PAGES * PAGE_BYTES).text,
                            target->subject.text,
                            platter_size_format(target->region.size_bytes).text);
    platter_volume_set_fs(volume, PLATTER_FS_SWAP);
    return platter_text_check(label, error) &&
           (strlen(label) < LABEL_BYTES ||
            platter_fail(error, _("the label '%s' is too long: %s allows %d characters"), label,
                         "swap", LABEL_BYTES - 1));
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    static const char magic[10] = "SWAPSPACE2";
    platter_guid id = platter_guid_make(
        request->stamp, "swap", platter_fs_serial(target, request->options, request->stamp));
    uint8_t page[PAGE_BYTES] = {0}, *header = page + HEADER_AT;
    (void)error;
    id.bytes[6] =
        (id.bytes[6] & 0x0F) | 0x40; /* the version, where a UUID that is not a GUID has it */
    put32(header, 1);
    put32(header + 4, MIN(target->region.size_bytes / PAGE_BYTES - 1, UINT32_MAX));
    memcpy(header + 12, id.bytes, sizeof id.bytes);
    snprintf((char *)header + 28, LABEL_BYTES, "%.15s", volume->label);
    memcpy(page + PAGE_BYTES - sizeof magic, magic, sizeof magic);
    platter_plan_write(plan, target->region.offset_bytes, page, sizeof page);
    return true;
}

const platter_fs_ops platter_swap_ops = {.signature = "swap",
                                         .head_bytes = PAGE_BYTES,
                                         .recognise = recognise,
                                         .design = design,
                                         .format = format};
