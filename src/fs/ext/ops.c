/* ext2, ext3 and ext4, of which mke2fs makes the last. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "fs/ext/parts.h"
#include "fs/kinds.h"
#include "fs/outside.h"
#include "platter/base/paths.h"
#include "platter/table/type.h"

static const formatter maker = {PLATTER_FS_EXT4,   "mke2fs", &platter_ext_tools,
                                platter_ext_check, KIB,      4 * KIB};

static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    ext_super super;
    (void)sector;
    (void)fault;
    if (volume->type[0] == '\0' || !platter_ext_read_super(region, &super))
        return PLATTER_NOT_THIS;
    volume->size_bytes = super.size_bytes;
    volume->block_bytes = (uint32_t)super.block_bytes;
    volume->ops = &platter_ext_ops;
    volume->written_time = super.written_time;
    volume->dirty = super.unclean;
    volume->fs = strcmp(volume->type, "ext4") == 0 ? PLATTER_FS_EXT4 : PLATTER_FS_NONE;
    volume->usage_known = volume->size_bytes != 0;
    volume->capacity_bytes = volume->size_bytes;
    volume->used_bytes = volume->size_bytes - super.free_bytes;
    return PLATTER_SOUND;
}

static bool confirms_sector_size(const platter_region *region, const uint8_t *sector,
                                 uint32_t sector_bytes)
{
    ext_super super;
    (void)sector;
    return platter_ext_read_super(region, &super) &&
           (sector_bytes == PLATTER_SECTOR_MIN ||
            (super.size_bytes > region->size_bytes / 2 && super.size_bytes <= region->size_bytes));
}

static bool available(platter_error *error)
{
    return platter_outside_available(&maker, error);
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    const char *label = request->options->label;
    const uint64_t block_bytes =
        (uint64_t)request->options->cluster_sectors * request->target->sector_bytes;
    if (block_bytes > 4 * KIB)
        return platter_fail(
            error,
            _("Linux on a PC cannot mount ext4 with blocks of %s; they can be of 4 KiB at most"),
            platter_size_format(block_bytes).text);
    return available(error) && platter_text_check(label, error) &&
           (strlen(label) <= 16 ||
            platter_fail(error, _("the label '%s' is too long: ext4 allows 16 bytes"), label)) &&
           platter_outside_design(&maker, request, 256 * KIB, volume, reasons, error);
}

static bool lies_within(const char *path, const char *folder)
{
    char *inner = realpath(path, NULL), *outer = realpath(folder, NULL);
    const bool within = inner != NULL && outer != NULL &&
                        strncmp(inner, outer, strlen(outer)) == 0 && inner[strlen(outer)] == '/';
    free(inner);
    free(outer);
    return within;
}

static bool add_up(int parent_fd, const char *name, uint64_t *data, uint64_t *inodes,
                   platter_error *error)
{
    struct stat status;
    platter_paths names = {0};
    const int fd = platter_paths_list(&names, parent_fd, name);
    bool ok = fd >= 0 || platter_fail_errno(error, _("cannot read %s"), name);
    for (size_t i = 0; ok && i < names.count; i++) {
        ok = (fstatat(fd, names.items[i], &status, AT_SYMLINK_NOFOLLOW) == 0 ||
              platter_fail_errno(error, _("cannot read %s"), names.items[i])) &&
             (!S_ISDIR(status.st_mode) || add_up(fd, names.items[i], data, inodes, error));
        *data += ok ? round_up((uint64_t)status.st_size, 4 * KIB) : 0;
        ++*inodes;
    }
    platter_paths_free(&names);
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    const platter_stamp *stamp = request->stamp;
    const uint32_t serial = platter_fs_serial(target, request->options, stamp);
    (void)volume;
    struct stat status;
    if (request->from != NULL && stat(request->from, &status) == 0 && S_ISREG(status.st_mode))
        return platter_fail(error, _("ext4 is filled only from a folder, and %s is a file"),
                            request->from);
    if (request->from != NULL && lies_within(plan->disk->name, request->from))
        return platter_fail(
            error, _("this is the image that is being written; keep it outside the folder"));

    const platter_word time = platter_word_format("E2FSPROGS_FAKE_TIME=%jd", MAX(stamp->now, 1)),
                       sector =
                           platter_word_format("MKE2FS_DEVICE_SECTSIZE=%u", target->sector_bytes);
    const char *settings[] = {sector.text, stamp->fixed ? time.text : NULL, NULL};
    char extended[200];
    snprintf(extended, sizeof extended,
             "nodiscard,lazy_itable_init=1,lazy_journal_init=0,root_owner=0:0,hash_seed=%s",
             platter_guid_format(platter_guid_make(stamp, "ext4 hash", serial)).text);
    argument_list list = {.words = {"-t", "ext4", "-E", extended}, .count = 4};
    if (request->options->cluster_sectors != 0)
        platter_outside_add_number(
            &list, "-b", (uint64_t)request->options->cluster_sectors * target->sector_bytes);
    platter_outside_add_word(&list, "-U",
                             platter_guid_format(platter_guid_make(stamp, "ext4", serial)));
    if (request->from != NULL)
        platter_outside_add(&list, "-d", request->from);
    uint64_t data_bytes = 0, inodes = 0;
    if (request->from != NULL && !add_up(AT_FDCWD, request->from, &data_bytes, &inodes, error))
        return false;
    return platter_outside_format(&maker, request, &(format_run){&list, settings, data_bytes, NULL},
                                  plan, error);
}

/* ext4 keeps links and device nodes, which a platter_source cannot hold, so its tree is measured
 * apart. mke2fs decides the layout, and this is an estimate: blocks of 4 KiB, the journal, the
 * blocks reserved for root, and a share of the volume for each inode. */
static bool estimate(const char *from, uint64_t *bytes, platter_error *error)
{
    uint64_t data = 0, inodes = 17;
    const bool ok = add_up(AT_FDCWD, from, &data, &inodes, error);
    *bytes = data + data / 6 + 8 * MIB + (data > 200 * MIB ? 32 * MIB : 0);
    *bytes = MAX(*bytes, inodes * (MAX(*bytes, inodes * 5 * KIB) < 450 * MIB ? 5 : 17) * KIB);
    return ok;
}

const platter_fs_ops platter_ext_ops = {
    .signature = "ext",
    .checker = "e2fsck -f",
    .head_bytes = 4096, /* the superblock is in the second kibibyte */
    .recognise = recognise,
    .map = platter_ext_map,
    .confirms_sector_size = confirms_sector_size,
    .available = available,
    .design = design,
    .format = format,
    .estimate = estimate,
    .recover = platter_ext_recover,
    .resize = platter_ext_resize,
    .grow_mounted = platter_ext_grow_mounted,
    .trace = platter_ext_trace,
    .add_remnants = platter_ext_add_remnants,
    .sample = platter_ext_sample,
};
