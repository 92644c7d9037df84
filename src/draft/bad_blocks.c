/* Bad blocks, in the units of badblocks(8) and mkfs.fat: kibibytes from the volume's start. */
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "draft/format.h"
#include "platter/base/io.h"

typedef PLATTER_LIST(uint64_t) block_list;

static bool add_block(block_list *blocks, uint64_t block, platter_error *error)
{
    uint64_t *added = PLATTER_APPEND(blocks);
    if (added != NULL)
        *added = block;
    return added != NULL || platter_fail_memory(error);
}

static bool read_list(const char *path, uint64_t block_count, block_list *blocks,
                      platter_error *error)
{
    char *text = platter_io_load_text(path, 4 * MIB, error), *rest = text;
    bool ok = text != NULL;
    for (size_t line = 1; ok && rest != NULL; line++) {
        const char *word = platter_text_trim(strsep(&rest, "\n"));
        uint64_t block;
        if (*word == '\0')
            continue;
        ok = platter_number_parse(word, 10, block_count - 1, &block)
                 ? add_block(blocks, block, error)
                 : platter_fail(error, _("%s: line %zu: '%s' is not a block number from 0 to %ju"),
                                path, line, word, block_count - 1);
    }
    free(text);
    return ok;
}

static bool test_surface(const platter_region *region, block_list *blocks, platter_error *error)
{
    platter_disk *disk = region->disk;
    const uint64_t limit =
        MIN(region->offset_bytes + round_down(region->size_bytes, KIB), disk->size_bytes);
    uint8_t *chunk = malloc(MIB);
    bool ok = chunk != NULL || platter_fail_memory(error);
    const platter_tolerance before = platter_disk_tolerate(disk, PLATTER_BAD_FAILS);
    for (uint64_t at = region->offset_bytes, end;
         ok && platter_disk_find_data(disk, &at, limit, &end); at = end) {
        end = MIN(end, at + MIB);
        if (platter_disk_read(disk, at, chunk, (size_t)(end - at), error))
            continue;
        for (; ok && at < end; at += KIB)
            ok = platter_disk_read(disk, at, chunk, (size_t)MIN(KIB, end - at), error) ||
                 add_block(blocks, (at - region->offset_bytes) / KIB, error);
    }
    platter_disk_tolerate(disk, before);
    free(chunk);
    return ok;
}

bool platter_format_mark_bad(const platter_mkfs_target *target, const platter_recipe *recipe,
                             platter_files *files, platter_notes *notes, platter_error *error)
{
    block_list blocks = {0};
    bool ok =
        (recipe->bad_blocks_path == NULL ||
         read_list(recipe->bad_blocks_path, target->region.size_bytes / KIB, &blocks, error)) &&
        (!recipe->test_surface || test_surface(&target->region, &blocks, error));
    PLATTER_SORT(&blocks, compare_first_fields);
    /* A block is two clusters where those have 512 bytes. */
    for (size_t i = 0; ok && i < blocks.count; i++)
        ok = platter_files_mark_bad(files, blocks.items[i] * KIB, error) &&
             platter_files_mark_bad(files, blocks.items[i] * KIB + 512, error);
    if (blocks.count > 0)
        platter_notes_add(notes, PLATTER_NOTE_ACTION,
                          P_("Mark %zu bad block", "Mark %zu bad blocks", blocks.count),
                          blocks.count);
    free(blocks.items);
    return ok;
}
