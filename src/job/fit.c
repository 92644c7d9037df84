/* Sizing an image to its contents. */
#include <fts.h>
#include <sys/stat.h>

#include "base/common.h"
#include "platter/job/create.h"

/* ext4 keeps links and device nodes, which a platter_source cannot hold, so its tree is measured
 * apart. mke2fs decides the layout, and this is an estimate: blocks of 4 KiB, the journal, the
 * blocks reserved for root, and a share of the volume for each inode. */
static bool estimate_ext4(const char *from, uint64_t *bytes, platter_error *error)
{
    char *paths[] = {strdup(from), NULL};
    FTS *tree =
        paths[0] != NULL ? fts_open(paths, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL) : NULL;
    uint64_t data = 0, inodes = 16;
    bool ok = tree != NULL || platter_fail_errno(error, _("cannot read %s"), from);
    for (const FTSENT *entry; ok && (entry = fts_read(tree)) != NULL;) {
        errno = entry->fts_errno;
        ok = errno == 0 || platter_fail_errno(error, _("cannot read %s"), entry->fts_path);
        if (!ok || entry->fts_info == FTS_DP)
            continue;
        data += round_up((uint64_t)entry->fts_statp->st_size, 4 * KIB);
        inodes++;
    }
    if (tree != NULL)
        fts_close(tree);
    free(paths[0]);
    *bytes = data + data / 6 + 8 * MIB + (data > 200 * MIB ? 32 * MIB : 0);
    *bytes = MAX(*bytes, inodes * (MAX(*bytes, inodes * 5 * KIB) < 450 * MIB ? 5 : 17) * KIB);
    return ok;
}

/* The bytes that the contents take on this volume. */
static uint64_t measure(platter_creation *creation, const platter_volume *volume)
{
    const bool exfat = volume->fs == PLATTER_FS_EXFAT;
    const uint32_t cluster_bytes =
        volume->sector_bytes *
        (exfat ? volume->exfat.cluster_sectors : volume->fat.layout.cluster_sectors);
    uint64_t root_slots;
    uint64_t clusters =
        platter_files_need(creation->recipe.source, volume->fs, cluster_bytes, &root_slots);
    if (exfat || volume->fs == PLATTER_FS_FAT32)
        clusters +=
            divide_up(root_slots * 32, cluster_bytes) + (exfat ? volume->exfat.root_cluster : 0);
    else if (root_slots > volume->fat.layout.root_entries)
        creation->recipe.options.root_entries =
            (uint32_t)MIN(round_up(root_slots + root_slots / 10, 128), 65408);
    return clusters * cluster_bytes;
}

/* How many bytes the image lacks at this size: UINT64_MAX if the volume cannot be made at all. */
static bool try_size(platter_creation *creation, platter_draft *draft, uint64_t size_bytes,
                     uint64_t ext4_bytes, const platter_settings *settings, uint64_t *lacking,
                     platter_error *error)
{
    platter_site site;
    platter_volume volume;
    platter_fs_options *options = &creation->recipe.options;
    if (!platter_draft_renew(draft, size_bytes, settings, error))
        return false;
    /* The first round finds how many root entries are needed, and the second makes room for them.
     */
    options->root_entries = 0;
    for (int round = 0; round < 2; round++) {
        *lacking = UINT64_MAX;
        if (!platter_creation_draft(creation, draft, &settings->stamp, NULL, error) ||
            !platter_draft_site(draft, &draft->orders.items[0], &site, error) ||
            !platter_format_preview(&site, &draft->orders.items[0].recipe, &settings->stamp,
                                    &volume, NULL, error))
            return true;
        const uint64_t used =
                           volume.fs == PLATTER_FS_EXT4 ? ext4_bytes : measure(creation, &volume),
                       wanted = used + used / 10;
        *lacking = wanted - MIN(wanted, volume.capacity_bytes);
    }
    return true;
}

bool platter_creation_fit(platter_creation *creation, const char *name, uint32_t sector_bytes,
                          const platter_settings *settings, uint64_t *size_bytes,
                          platter_error *error)
{
    const platter_recipe *recipe = &creation->recipe;
    uint64_t ext4_bytes = 0, lacking = UINT64_MAX;
    if (recipe->options.fs == PLATTER_FS_EXT4 && !estimate_ext4(recipe->from, &ext4_bytes, error))
        return false;
    platter_disk shape = {.name = name, .sector_bytes = sector_bytes};
    platter_draft draft = {.disk = &shape};
    platter_error first = {0};
    bool ok = true;
    *size_bytes = MAX(recipe->source != NULL
                          ? platter_files_need(recipe->source, PLATTER_FS_FAT32, 512, NULL) * 512
                          : ext4_bytes,
                      128 * KIB);
    while (ok && lacking != 0) {
        /* Multiples of 64 KiB, less the floppy sizes, which would change the layout. */
        *size_bytes = round_up(*size_bytes, *size_bytes > 16 * MIB ? MIB : 64 * KIB);
        *size_bytes += platter_floppy_sized(*size_bytes) != NULL ? 64 * KIB : 0;
        ok = try_size(creation, &draft, *size_bytes, ext4_bytes, settings, &lacking, error);
        /* No file system needs over 512 MiB to exist, so beyond that a refusal is final. */
        if (lacking == UINT64_MAX && (first.message[0] == '\0' || *size_bytes < 8 * MIB))
            first = *error;
        if (lacking == UINT64_MAX && *size_bytes > 512 * MIB)
            ok = platter_fail(error, "%s", first.message);
        /* In steps, since a larger volume may have another cluster size and need less. */
        *size_bytes += lacking == UINT64_MAX ? *size_bytes / 32 : MIN(lacking, *size_bytes / 8);
    }
    platter_draft_free(&draft);
    return ok;
}
