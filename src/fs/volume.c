/* Recognising and describing one volume. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "fs/kinds.h"

#define SIGNATURES_BYTES                                                                           \
    (68 * KIB) /* at a volume's start; nearly all kinds have theirs in these                       \
                */

const platter_fs_ops *platter_volume_ops(const platter_volume *volume)
{
    static const platter_fs_ops empty = {0};
    return volume->ops != NULL ? volume->ops : &empty;
}

/* A damaged one counts, since its kind says best why it is refused. */
bool platter_volume_can_resize(const platter_volume *volume)
{
    return platter_volume_ops(volume)->resize != NULL &&
           (volume->size_bytes != 0 || volume->fault[0] != '\0');
}

void platter_volume_set_fs(platter_volume *volume, platter_fs fs)
{
    volume->fs = fs;
    volume->ops = platter_fs_ops_of(fs);
    snprintf(volume->type, sizeof volume->type, "%s", platter_fs_name(fs));
}

void platter_volume_set_serial(platter_volume *volume, uint32_t serial)
{
    snprintf(volume->uuid, sizeof volume->uuid, "%04X-%04X", serial >> 16, serial & 0xFFFF);
}

bool platter_volume_read_root(const platter_region *region, uint32_t codepage,
                              platter_volume *volume, platter_error *fault)
{
    const platter_stamp stamp = {0};
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, fault);
    const bool ok = files != NULL && platter_files_label(files, volume->label, fault);
    if (ok)
        volume->usage_known =
            platter_files_usage(files, &volume->used_bytes, &volume->capacity_bytes);
    platter_files_close(files);
    return ok;
}

bool platter_bpb_confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                      uint32_t sector_bytes)
{
    return has_boot_signature(sector) && get16(sector + 11) == sector_bytes &&
           get32(sector + 28) == region->offset_bytes / sector_bytes;
}

bool platter_bpb_layouts_differ(const uint8_t *main, const uint8_t *spare, size_t end)
{
    return memcmp(main + 11, spare + 11, 13) != 0 || memcmp(main + 32, spare + 32, end - 32) != 0;
}

bool platter_volume_confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                         uint32_t sector_bytes)
{
    const platter_fs_ops *ops;
    for (size_t i = 0; (ops = platter_fs_ops_at(i)) != NULL; i++)
        if (ops->confirms_sector_size != NULL &&
            ops->confirms_sector_size(region, sector, sector_bytes))
            return true;
    return false;
}

/* One disc may be several of these at once. */
static bool is_optical(const char *type)
{
    return strcmp(type, "iso9660") == 0 || strcmp(type, "udf") == 0 || strncmp(type, "hfs", 3) == 0;
}

static void find_rival(const platter_signatures *found, const platter_signature *first,
                       platter_volume *volume)
{
    for (const platter_signature *other = first; !first->is_wrapper && other < PLATTER_END(found);
         other++) {
        if (other->is_table || first->is_table || strcmp(other->type, first->type) == 0 ||
            (is_optical(first->type) && is_optical(other->type)))
            continue;
        memcpy(volume->rival_type, other->type, sizeof other->type);
        memcpy(volume->rival_label, other->label, sizeof other->label);
        return;
    }
}

static bool ask_libblkid(const platter_region *region, platter_volume *volume, platter_error *error)
{
    platter_signatures found = {0};
    const bool ok = platter_probe_region(region, &found, error);
    const platter_signature *first = platter_probe_first(&found, false);
    /* A slice with a table of its own is not blank either. An MBR there is a leftover EBR. */
    for (size_t i = 0; first == NULL && region->offset_bytes != 0 && i < found.count; i++)
        if (strcmp(found.items[i].type, "dos") != 0)
            first = &found.items[i];
    if (first != NULL) {
        memcpy(volume->type, first->type, sizeof first->type);
        memcpy(volume->label, first->label, sizeof first->label);
        memcpy(volume->uuid, first->uuid, sizeof first->uuid);
        volume->hibernated_os = strcmp(first->type, "swsuspend") == 0 ? "Linux" : NULL;
        find_rival(&found, first, volume);
    }
    free(found.items);
    return ok;
}

/* What could not be read may have been a volume's head, so the place is not called empty. */
static bool is_unreadable(const platter_region *region, uint64_t length, platter_volume *volume)
{
    platter_error why;
    if (platter_disk_check_readable(region->disk, region->offset_bytes,
                                    region->offset_bytes + MIN(length, region->size_bytes), &why))
        return false;
    snprintf(volume->type, sizeof volume->type, "unreadable");
    snprintf(volume->fault, sizeof volume->fault, "%.199s", why.message);
    return true;
}

bool platter_volume_probe(const platter_region *region, uint32_t codepage, bool thorough,
                          platter_volume *volume, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    *volume = (platter_volume){0};
    if (region->size_bytes < sizeof sector)
        return true;
    if (!platter_region_read(region, 0, sector, sizeof sector, error))
        return is_unreadable(region, sizeof sector, volume);
    platter_mark mark;
    if (platter_mark_decode(sector, &mark)) {
        volume->under_way = true;
        snprintf(volume->type, sizeof volume->type, "unfinished");
        platter_mark_describe(&mark, volume->fault, sizeof volume->fault);
        return true;
    }
    if (!ask_libblkid(region, volume, error))
        return false;

    platter_error fault;
    platter_recognition found = PLATTER_NOT_THIS;
    const platter_fs_ops *ops;
    for (size_t i = 0; found == PLATTER_NOT_THIS && (ops = platter_fs_ops_at(i)) != NULL; i++)
        if (volume->type[0] == '\0' ||
            strncmp(volume->type, ops->signature, strlen(ops->signature)) == 0)
            found = ops->recognise(region, sector, volume, &fault);
    if (volume->type[0] == '\0' && is_unreadable(region, SIGNATURES_BYTES, volume))
        return true;
    ops = platter_volume_ops(volume);
    if (found == PLATTER_DAMAGED ||
        (thorough && ops->measure != NULL && !ops->measure(region, codepage, volume, &fault)))
        snprintf(volume->fault, sizeof volume->fault, "%.199s", fault.message);
    /* A partition may be too short for the spare that its volume has. */
    if (volume->boot.backup_offset + volume->sector_bytes > region->size_bytes)
        volume->boot.backup_offset = 0;
    return true;
}

const char *platter_volume_title(const platter_volume *volume)
{
    return strcmp(volume->type, platter_fs_name(volume->fs)) == 0 ? platter_fs_title(volume->fs)
                                                                  : volume->type;
}

bool platter_volume_has_files(const platter_volume *volume)
{
    return volume->sector_bytes != 0 && platter_volume_ops(volume)->files != NULL;
}

platter_phrase platter_volume_name(const platter_volume *volume)
{
    platter_phrase own, rival, both;
    snprintf(own.text, sizeof own.text, volume->label[0] != '\0' ? "%s \"%s\"" : "%s%s",
             platter_volume_title(volume), volume->label);
    if (volume->rival_type[0] == '\0')
        return own;
    snprintf(rival.text, sizeof rival.text, volume->rival_label[0] != '\0' ? "%s \"%s\"" : "%s%s",
             volume->rival_type, volume->rival_label);
    snprintf(both.text, sizeof both.text, _("%.280s or %.280s"), own.text, rival.text);
    return both;
}

platter_phrase platter_volume_summary(const platter_volume *volume)
{
    platter_phrase phrase;
    const platter_fs_ops *ops = platter_volume_ops(volume);
    if (volume->fault[0] == '\0' && ops->describe != NULL)
        return ops->describe(volume);
    snprintf(phrase.text, sizeof phrase.text, volume->fault[0] != '\0' ? "%s: %s" : "%s %s",
             platter_volume_title(volume), volume->fault[0] != '\0' ? volume->fault : volume->uuid);
    return phrase;
}
