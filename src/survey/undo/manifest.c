#include "survey/undo/manifest.h"

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"

enum { VOLUME_HEADER_BYTES = 24, ENTRY_HEADER_BYTES = 11 };

typedef struct {
    manifest_writer *writer;
    platter_files *files;
    platter_runs runs;
    uint32_t count;
} listing;

static uint64_t hash_numbers(uint64_t hash, uint64_t first, uint64_t second)
{
    uint8_t bytes[16];
    put64(bytes, first);
    put64(bytes + 8, second);
    return platter_checksum_hash(hash, bytes, sizeof bytes);
}

bool platter_manifest_hash_table(platter_disk *disk, uint64_t *hash, platter_error *error)
{
    platter_table table;
    if (!platter_table_read(&table, disk, NULL, error))
        return false;
    *hash = platter_checksum_hash(hash_numbers(0, table.count, table.count > 0 ? table.disk_id : 0),
                                  table.gpt.id.bytes, sizeof table.gpt.id);
    for (const platter_partition *partition = table.partitions;
         partition < table.partitions + table.count; partition++) {
        *hash = hash_numbers(*hash, partition->start_lba, partition->sector_count);
        *hash = hash_numbers(*hash,
                             partition->number << 9 | (uint32_t)partition->bootable << 8 |
                                 partition->type.code,
                             partition->attributes);
        *hash =
            platter_checksum_hash(*hash, partition->type.guid.bytes, sizeof partition->type.guid);
        *hash = platter_checksum_hash(*hash, partition->uuid.bytes, sizeof partition->uuid);
        for (size_t i = 0; i < COUNT_OF(partition->name) && partition->name[i] != 0; i++)
            *hash = hash_numbers(*hash, i, partition->name[i]);
    }
    return true;
}

static void append(manifest_writer *writer, const void *bytes, size_t length)
{
    platter_manifest *manifest = &writer->manifest;
    if (manifest->bytes == NULL || manifest->length + length > writer->capacity) {
        const size_t capacity = 2 * (manifest->length + length) + 1024;
        uint8_t *grown = realloc(manifest->bytes, capacity);
        writer->incomplete |= grown == NULL;
        if (grown == NULL)
            return;
        manifest->bytes = grown;
        writer->capacity = capacity;
    }
    memcpy(manifest->bytes + manifest->length, bytes, length);
    manifest->length += length;
}

void platter_manifest_add_head(manifest_writer *writer, uint32_t sector_bytes, uint64_t table_hash)
{
    uint8_t head[MANIFEST_HEADER_BYTES];
    put64(head, sector_bytes);
    put64(head + 8, table_hash);
    append(writer, head, sizeof head);
}

/* Gives the entry's hash. */
static uint64_t look_at(listing *state, const char *path, const platter_entry *entry)
{
    const manifest_writer *writer = state->writer;
    const bool is_folder = platter_entry_is_folder(entry);
    uint64_t hash = platter_checksum_hash(is_folder, path, strlen(path));
    platter_error ignored;
    state->runs.count = 0;
    (void)platter_files_runs(state->files, entry, &state->runs, &ignored); /* as far as it goes */
    if (!is_folder)
        hash = hash_numbers(hash_numbers(hash, entry->size_bytes, entry->valid_bytes),
                            entry->packed_time, entry->attributes);
    for (size_t i = 0; !is_folder && i < state->runs.count; i++)
        hash = hash_numbers(hash, state->runs.items[i].first, state->runs.items[i].count);
    for (size_t i = 0; writer->watch != NULL && i < state->runs.count; i++) {
        const platter_region region = platter_files_run_region(state->files, state->runs.items[i]);
        writer->watch(writer->context, path, entry, hash,
                      (platter_span){region.offset_bytes, region.offset_bytes + region.size_bytes});
    }
    return hash;
}

static bool add_entry(void *context, const char *path, const platter_entry *entry,
                      platter_error *error)
{
    listing *state = context;
    const manifest_writer *writer = state->writer;
    /* A walk does not enter a folder whose visit has failed. */
    if (writer->accept != NULL && !writer->accept(writer->context, path, entry))
        return writer->looks_inside || !platter_entry_is_folder(entry) ||
               platter_fail(error, "%s", path);
    const uint64_t hash = look_at(state, path, entry);
    uint8_t head[ENTRY_HEADER_BYTES] = {0};
    const size_t length = strlen(entry->name);
    put64(head, hash);
    for (const char *at = path + strlen(path) - length; at > path && head[8] < PLATTER_DEPTH_MAX;
         at--)
        if (at[-1] == '/')
            head[8]++;
    put16(head + 9, length);
    append(state->writer, head, sizeof head);
    append(state->writer, entry->name, length);
    state->count++;
    return true;
}

void platter_manifest_add_volume(manifest_writer *writer, const platter_region *region,
                                 uint32_t number)
{
    const platter_stamp stamp = {0};
    const size_t head_at = writer->manifest.length;
    uint8_t head[VOLUME_HEADER_BYTES] = {0};
    platter_notes problems = {0};
    platter_error ignored;
    platter_entry root;
    put64(head, region->offset_bytes);
    put64(head + 8, region->size_bytes);
    put32(head + 16, number);
    append(writer, head, sizeof head);
    listing state = {.writer = writer,
                     .files = platter_files_open(region, 0, &stamp, NULL, &ignored)};
    const bool has_root =
        state.files != NULL && platter_files_find(state.files, "/", &root, &ignored);
    if (has_root && writer->watch != NULL)
        (void)look_at(&state, "", &root);
    if (has_root)
        (void)platter_files_walk(
            state.files, &root,
            &(platter_walk){
                .visit = add_entry, .context = &state, .recursive = true, .problems = &problems},
            &ignored);
    if (!writer->incomplete)
        put32(writer->manifest.bytes + head_at + 20, state.count);
    platter_notes_free(&problems);
    platter_files_close(state.files);
    free(state.runs.items);
}

bool platter_manifest_next_volume(const platter_manifest *manifest, size_t *at,
                                  manifest_volume *volume)
{
    if (*at + VOLUME_HEADER_BYTES > manifest->length)
        return false;
    const uint8_t *head = manifest->bytes + *at;
    *at += VOLUME_HEADER_BYTES;
    *volume = (manifest_volume){{NULL, get64(head), get64(head + 8)},
                                get32(head + 16),
                                get32(head + 20),
                                manifest->bytes + *at,
                                NULL};
    for (uint32_t i = 0; i < volume->count; i++) {
        if (*at + ENTRY_HEADER_BYTES > manifest->length)
            return false;
        *at += ENTRY_HEADER_BYTES + (size_t)get16(manifest->bytes + *at + 9);
    }
    volume->end = manifest->bytes + MIN(*at, manifest->length);
    return *at <= manifest->length &&
           (volume->region.offset_bytes | volume->region.size_bytes) <= INT64_MAX;
}

bool platter_manifest_next_entry(const manifest_volume *volume, const uint8_t **at,
                                 manifest_entry *entry)
{
    if (*at >= volume->end)
        return false;
    const size_t depth = MIN((*at)[8], PLATTER_DEPTH_MAX), length = get16(*at + 9),
                 start = entry->ends[depth],
                 kept = MIN(length, sizeof((platter_entry *)NULL)->name - 1);
    entry->hash = get64(*at);
    entry->path[start] = '/';
    memcpy(entry->path + start + 1, *at + ENTRY_HEADER_BYTES, kept);
    entry->path[entry->ends[depth + 1] = start + 1 + kept] = '\0';
    *at += ENTRY_HEADER_BYTES + length;
    return true;
}
