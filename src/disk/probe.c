#include "disk/probe.h"

#include <blkid.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "platter/base/io.h"
#include "platter/base/size.h"

/* ZFS alone has over a hundred. */
enum { MOST_SIGNATURES = 1024 };

static void copy_value(blkid_probe probe, const char *name, char *out, size_t capacity)
{
    const char *value;
    snprintf(out, capacity, "%s",
             blkid_probe_lookup_value(probe, name, &value, NULL) == 0 ? value : "");
}

static uint64_t number_value(blkid_probe probe, const char *name)
{
    char text[32];
    uint64_t value;
    copy_value(probe, name, text, sizeof text);
    return platter_number_parse(text, 10, UINT64_MAX, &value) ? value : 0;
}

static void describe(blkid_probe probe, platter_signature *signature)
{
    const bool table = !blkid_probe_has_value(probe, "TYPE");
    const char *magic;
    size_t length = 0;
    signature->is_table = table;
    char usage[16];
    copy_value(probe, "USAGE", usage, sizeof usage);
    signature->is_wrapper = strcmp(usage, "raid") == 0 || strcmp(usage, "crypto") == 0;
    copy_value(probe, table ? "PTTYPE" : "TYPE", signature->type, sizeof signature->type);
    copy_value(probe, "LABEL", signature->label, sizeof signature->label);
    copy_value(probe, "UUID", signature->uuid, sizeof signature->uuid);

    signature->magic_offset = number_value(probe, table ? "PTMAGIC_OFFSET" : "SBMAGIC_OFFSET");
    if (blkid_probe_lookup_value(probe, table ? "PTMAGIC" : "SBMAGIC", &magic, &length) == 0)
        signature->magic_length = (uint32_t)length;
}

static bool collect(blkid_probe probe, platter_signatures *found, platter_error *error)
{
    blkid_probe_enable_superblocks(probe, 1);
    blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_LABEL |
                                                 BLKID_SUBLKS_UUID | BLKID_SUBLKS_MAGIC |
                                                 BLKID_SUBLKS_USAGE | BLKID_SUBLKS_BADCSUM);
    blkid_probe_enable_partitions(probe, 1);
    blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
    for (int result; found->count < MOST_SIGNATURES && (result = blkid_do_probe(probe)) != 1;) {
        if (result < 0)
            return platter_fail_errno(error, _("cannot find out what is on the disk"));
        if (!blkid_probe_has_value(probe, "TYPE") && !blkid_probe_has_value(probe, "PTTYPE"))
            continue;
        platter_signature *signature = PLATTER_APPEND(found);
        if (signature == NULL)
            return platter_fail_memory(error);
        describe(probe, signature);
        /* Hide the magic from libblkid's buffers and ask the same prober again: many formats
         * have a second one that would take over. */
        if (signature->magic_length != 0 &&
            blkid_probe_hide_range(probe, signature->magic_offset, signature->magic_length) == 0)
            blkid_probe_step_back(probe);
    }
    return true;
}

/* Tables that libblkid does not know, or like BSD's only inside an MBR partition that it found. */
static bool find_other_tables(const platter_region *region, platter_signatures *found,
                              platter_error *error)
{
    static const struct {
        const char *type, *magic;
        uint32_t offsets[3];
    } tables[] = {{"bsd", "WEV\x82", {64, 128, 512}},
                  {"bsd", "\x82VEW", {64, 128, 512}},
                  {"pc98", "IPL1", {4}},
                  {"amiga", "RDSK", {0, 512, 1024}}};
    uint8_t head[1536];
    if (region->size_bytes < sizeof head)
        return true;
    if (!platter_region_read(region, 0, head, sizeof head, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (size_t k = 0; k < COUNT_OF(tables->offsets) && (k == 0 || tables[i].offsets[k] != 0);
             k++) {
            if (memcmp(head + tables[i].offsets[k], tables[i].magic, 4) != 0)
                continue;
            platter_signature *signature = PLATTER_APPEND(found);
            if (signature == NULL)
                return platter_fail_memory(error);
            *signature = (platter_signature){
                .is_table = true, .magic_offset = tables[i].offsets[k], .magic_length = 4};
            snprintf(signature->type, sizeof signature->type, "%s", tables[i].type);
        }
    }
    return true;
}

/* libblkid reads only from a descriptor, so a disk that has none lends it a sparse copy. */
static int copy_ends(const platter_region *region, platter_error *error)
{
    const size_t length = (size_t)MIN(region->size_bytes, PLATTER_PROBE_BYTES);
    const uint64_t starts[] = {0, region->size_bytes - length};
    uint8_t *bytes = malloc(length);
    const int fd = memfd_create("platter-probe", MFD_CLOEXEC);
    bool ok = (bytes != NULL && fd >= 0 && ftruncate(fd, (off_t)region->size_bytes) == 0) ||
              platter_fail_errno(error, _("cannot find out what is on the disk"));
    for (size_t i = 0; ok && i < COUNT_OF(starts); i++) {
        uint64_t data = region->offset_bytes + starts[i], end;
        ok = !platter_disk_find_data(region->disk, &data, data + length, &end) ||
             (platter_region_read(region, starts[i], bytes, length, error) &&
              (all_zero(bytes, length) || platter_io_write(fd, starts[i], bytes, length) ||
               platter_fail_errno(error, _("cannot find out what is on the disk"))));
    }
    free(bytes);
    if (!ok && fd >= 0)
        close(fd);
    return ok ? fd : -1;
}

static bool probe_region(const platter_region *region, bool direct, platter_signatures *found,
                         platter_error *error)
{
    platter_disk *disk = region->disk;
    const int fd = direct ? disk->fd : copy_ends(region, error);
    if (fd < 0)
        return false;
    blkid_probe probe = blkid_new_probe();
    bool ok = probe != NULL || platter_fail_memory(error);
    if (ok && blkid_probe_set_device(probe, fd, direct ? (blkid_loff_t)region->offset_bytes : 0,
                                     (blkid_loff_t)region->size_bytes) != 0)
        ok = platter_fail_errno(error, _("cannot find out what is on the disk"));
    if (ok) {
        blkid_probe_set_sectorsize(probe, disk->sector_bytes);
        ok = collect(probe, found, error) && find_other_tables(region, found, error);
    }
    blkid_free_probe(probe);
    /* libblkid has turned readahead off. */
    if (direct)
        (void)posix_fadvise(fd, 0, 0, POSIX_FADV_NORMAL);
    else
        close(fd);
    return ok;
}

/* At a sector that it cannot read, libblkid gives up, often without a word. */
bool platter_probe_region(const platter_region *region, platter_signatures *found,
                          platter_error *error)
{
    platter_disk *disk = region->disk;
    platter_signatures again = {0};
    uint64_t data = region->offset_bytes, end;
    if (!platter_disk_find_data(disk, &data, data + region->size_bytes, &end))
        return true;
    const platter_tolerance before = platter_disk_tolerate(disk, PLATTER_BAD_IS_ZEROS);
    if (!disk->is_device)
        platter_disk_tolerate(disk, before);
    const bool direct =
        disk->fd >= 0 &&
        !platter_spans_touch(platter_disk_bad_sectors(disk), region->offset_bytes,
                             region->offset_bytes + MIN(region->size_bytes, PLATTER_PROBE_BYTES));
    bool ok = probe_region(region, direct, found, error);
    if (direct && disk->is_device && (!ok || platter_probe_first(found, false) == NULL) &&
        probe_region(region, false, &again, error) && (!ok || again.count > found->count)) {
        const platter_signatures first = *found;
        *found = again;
        again = first;
        ok = true;
    }
    platter_disk_tolerate(disk, before);
    free(again.items);
    return ok;
}

bool platter_probe_head(const uint8_t *head, size_t length, uint64_t size_bytes)
{
    const int fd = memfd_create("platter-probe", MFD_CLOEXEC);
    blkid_probe probe = blkid_new_probe();
    const bool found =
        fd >= 0 && probe != NULL && ftruncate(fd, (off_t)size_bytes) == 0 &&
        platter_io_write(fd, 0, head, length) &&
        blkid_probe_set_device(probe, fd, 0, (blkid_loff_t)size_bytes) == 0 &&
        blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_BADCSUM) == 0 &&
        blkid_do_probe(probe) == 0;
    blkid_free_probe(probe);
    if (fd >= 0)
        close(fd);
    return found;
}

const platter_signature *platter_probe_first(const platter_signatures *found, bool table)
{
    for (size_t i = 0; i < found->count; i++)
        if (found->items[i].is_table == table)
            return &found->items[i];
    return NULL;
}
