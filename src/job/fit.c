/* Sizing an image to its contents. */
#include <sys/stat.h>

#include "base/common.h"
#include "job/task.h"

/* The bytes that the contents take on this volume. */
static uint64_t measure(platter_creation *creation, const platter_volume *volume)
{
    const platter_layout *layout = &volume->layout;
    const uint32_t cluster_bytes = volume->sector_bytes * layout->cluster_sectors;
    uint64_t root_slots;
    uint64_t clusters =
        platter_files_need(volume->ops->files, creation->recipe.source, cluster_bytes, &root_slots);
    const platter_dos *dos = creation->recipe.boot.dos;
    for (size_t i = 0; dos != NULL && i < dos->count; i++, root_slots++)
        clusters += divide_up(dos->files[i].origin.size_bytes, cluster_bytes);
    if (layout->root_entries == 0)
        clusters += divide_up(root_slots * 32, cluster_bytes) + layout->system_clusters;
    else if (root_slots > layout->root_entries)
        creation->recipe.options.root_entries =
            (uint32_t)MIN(round_up(root_slots + root_slots / 10, 128), 65408);
    return clusters * cluster_bytes;
}

/* How many bytes the image lacks at this size: UINT64_MAX if the volume cannot be made at all. */
static bool try_size(platter_creation *creation, platter_draft *draft, uint64_t size_bytes,
                     uint64_t estimated_bytes, const platter_settings *settings, uint64_t *lacking,
                     platter_error *error)
{
    platter_mkfs_target target;
    platter_volume volume;
    platter_fs_options *options = &creation->recipe.options;
    if (!platter_draft_renew(draft, size_bytes, settings, error))
        return false;
    /* The first round finds how many root entries are needed, and the second makes room for them.
     */
    options->root_entries = 0;
    for (int round = 0; round < 2; round++) {
        *lacking = UINT64_MAX;
        if (!platter_creation_draft(creation, draft, settings, NULL, error) ||
            !platter_draft_mkfs_target(draft, &draft->orders.items[0], &target, error) ||
            !platter_format_design(&target, &draft->orders.items[0].recipe, &settings->stamp,
                                   &volume, NULL, error))
            return true;
        const uint64_t used = volume.ops->estimate != NULL ? estimated_bytes
                                                           : measure(creation, &volume),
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
    if (!platter_fs_can_fill(recipe->options.fs))
        return platter_fail(error, _("%s is not available for %s"), "--from",
                            platter_fs_title(recipe->options.fs));
    uint64_t estimated_bytes = 0, lacking = UINT64_MAX;
    const platter_fs_ops *ops = platter_fs_ops_of(recipe->options.fs);
    if (ops->estimate != NULL && !ops->estimate(recipe->from, &estimated_bytes, error))
        return false;
    platter_disk shape = {.name = name, .sector_bytes = sector_bytes};
    platter_draft draft = {.disk = &shape};
    platter_error first = {0};
    bool ok = true;
    *size_bytes =
        MAX(recipe->source != NULL ? platter_files_need(platter_fs_ops_of(PLATTER_FS_NONE)->files,
                                                        recipe->source, 512, NULL) *
                                         512
                                   : estimated_bytes,
            128 * KIB);
    while (ok && lacking != 0) {
        /* Multiples of 64 KiB, less the floppy sizes, which would change the layout. */
        *size_bytes = round_up(*size_bytes, *size_bytes > 16 * MIB ? MIB : 64 * KIB);
        *size_bytes += platter_floppy_sized(*size_bytes) != NULL ? 64 * KIB : 0;
        ok = try_size(creation, &draft, *size_bytes, estimated_bytes, settings, &lacking, error);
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
