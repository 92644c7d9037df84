#include "fs/ntfs/mft.h"

#include "base/bytes.h"
#include "base/common.h"

static bool damaged(platter_error *error)
{
    return platter_fail(error, _("the master file table is damaged"));
}

bool platter_ntfs_read(const ntfs_volume *volume, const ntfs_stream *stream, uint64_t offset,
                       uint8_t *bytes, size_t length, platter_error *error)
{
    for (size_t i = 0; i < stream->runs.count && length > 0; i++) {
        const platter_span run = stream->runs.items[i];
        const uint64_t skip = MIN(offset, run.end - run.start);
        const size_t part = (size_t)MIN(length, run.end - run.start - skip);
        if (part > 0 && !platter_region_read(&volume->region, run.start + skip, bytes, part, error))
            return false;
        offset -= skip;
        bytes += part;
        length -= part;
    }
    return length == 0 || damaged(error);
}

bool platter_ntfs_unfix(uint8_t *block, size_t length)
{
    const size_t array = get16(block + 4), count = get16(block + 6);
    if (count != length / PLATTER_SECTOR_MIN + 1 || array + 2 * count > PLATTER_SECTOR_MIN - 2)
        return false;
    for (size_t i = 1; i < count; i++) {
        uint8_t *mark = block + i * PLATTER_SECTOR_MIN - 2;
        if (get16(mark) != get16(block + array))
            return false;
        memcpy(mark, block + array + 2 * i, 2);
    }
    return true;
}

bool platter_ntfs_read_record(const ntfs_volume *volume, uint64_t number,
                              uint8_t bytes[NTFS_RECORD_MAX], platter_error *error)
{
    const size_t length = (size_t)volume->boot.record_bytes;
    return platter_ntfs_read(volume, &volume->mft, number * length, bytes, length, error) &&
           ((memcmp(bytes, "FILE", 4) == 0 && platter_ntfs_unfix(bytes, length)) || damaged(error));
}

const uint8_t *platter_ntfs_next_attribute(const ntfs_volume *volume, const uint8_t *bytes,
                                           const uint8_t *last)
{
    const uint64_t at = last == NULL ? get16(bytes + 20)
                                     : (uint64_t)(last - bytes) + get32(last + 4),
                   end = volume->boot.record_bytes;
    if (at + 24 > end || get32(bytes + at) == UINT32_MAX)
        return NULL;
    const uint32_t length = get32(bytes + at + 4);
    return length >= (bytes[at + 8] != 0 ? 64 : 24) && length <= end - at ? bytes + at : NULL;
}

const uint8_t *platter_ntfs_find_attribute(const ntfs_volume *volume, const uint8_t *bytes,
                                           uint32_t type)
{
    const uint8_t *at = NULL;
    do
        at = platter_ntfs_next_attribute(volume, bytes, at);
    while (at != NULL && (get32(at) != type || at[9] != 0));
    return at;
}

/* Little-endian, of up to eight bytes, and signed. */
static uint64_t get_varying(const uint8_t *at, size_t length)
{
    uint8_t bytes[8];
    memset(bytes, length > 0 && at[length - 1] >= 0x80 ? 0xFF : 0, sizeof bytes);
    return get64(memcpy(bytes, at, length));
}

bool platter_ntfs_decode_runs(const ntfs_volume *volume, const uint8_t *attribute,
                              ntfs_stream *stream, platter_error *error)
{
    const size_t end = get32(attribute + 4);
    const uint64_t unit = volume->boot.cluster_bytes;
    uint64_t cluster = 0, total = 0;
    for (size_t at = get16(attribute + 32); at < end && attribute[at] != 0;) {
        const size_t count_bytes = attribute[at] & 15U, step_bytes = attribute[at] >> 4U;
        if (count_bytes > 8 || step_bytes > 8 || ++at + count_bytes + step_bytes > end)
            return damaged(error);
        const uint64_t count = get_varying(attribute + at, count_bytes);
        cluster += get_varying(attribute + at + count_bytes, step_bytes);
        at += count_bytes + step_bytes;
        if (step_bytes == 0) /* a hole */
            continue;
        if (cluster > volume->cluster_count || count > volume->cluster_count - cluster)
            return damaged(error);
        platter_span *run = PLATTER_APPEND(&stream->runs);
        if (run == NULL)
            return platter_fail_memory(error);
        *run = (platter_span){cluster * unit, (cluster + count) * unit};
        total += count * unit;
    }
    stream->size_bytes = get64(attribute + 56);
    stream->is_partial = total < stream->size_bytes;
    stream->size_bytes = MIN(stream->size_bytes, total);
    return true;
}

bool platter_ntfs_open_stream(const ntfs_volume *volume, uint64_t number, ntfs_stream *stream,
                              platter_error *error)
{
    uint8_t bytes[NTFS_RECORD_MAX] = {0};
    if (!platter_ntfs_read_record(volume, number, bytes, error))
        return false;
    const uint8_t *data = platter_ntfs_find_attribute(volume, bytes, NTFS_DATA);
    return data != NULL && data[8] != 0 ? platter_ntfs_decode_runs(volume, data, stream, error)
                                        : damaged(error);
}

bool platter_ntfs_open(const platter_region *region, ntfs_volume *volume, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    const ntfs_boot *boot = &volume->boot;
    *volume = (ntfs_volume){.region = *region};
    if (!platter_region_read(region, 0, sector, sizeof sector, error) ||
        !platter_ntfs_decode(sector, &volume->boot, error))
        return false;
    volume->cluster_count = boot->total_sectors * boot->sector_bytes / boot->cluster_bytes;
    if (!is_power_of_two(boot->record_bytes) || boot->record_bytes < PLATTER_SECTOR_MIN ||
        boot->record_bytes > NTFS_RECORD_MAX || boot->mft_cluster >= volume->cluster_count ||
        volume->cluster_count > UINT32_MAX)
        return damaged(error);
    /* The first record says where all the others are. */
    const uint64_t start = boot->mft_cluster * boot->cluster_bytes;
    ntfs_volume first = *volume;
    first.mft.runs.items = &(platter_span){start, start + boot->record_bytes};
    first.mft.runs.count = 1;
    return platter_ntfs_open_stream(&first, 0, &volume->mft, error);
}

static bool visit_record(const ntfs_volume *volume, uint8_t *bytes, ntfs_attribute *attribute,
                         ntfs_visitor *visit, void *context, platter_error *error)
{
    if (memcmp(bytes, "BAAD", 4) != 0 && (memcmp(bytes, "FILE", 4) != 0 || !(bytes[22] & 1)))
        return true;
    if (bytes[0] == 'B' || !platter_ntfs_unfix(bytes, (size_t)volume->boot.record_bytes))
        return damaged(error);
    attribute->record = bytes;
    attribute->owner = get64(bytes + 32) != 0 ? get32(bytes + 32) : attribute->owner;
    for (const uint8_t *at = NULL; (at = platter_ntfs_next_attribute(volume, bytes, at)) != NULL;) {
        attribute->stream.runs.count = 0;
        attribute->type = get32(at);
        if (at[8] != 0 && !(platter_ntfs_decode_runs(volume, at, &attribute->stream, error) &&
                            visit(context, volume, attribute, error)))
            return false;
    }
    return true;
}

bool platter_ntfs_visit(const ntfs_volume *volume, ntfs_visitor *visit, void *context,
                        platter_error *error)
{
    const uint64_t most = 256 * KIB, unit = volume->boot.record_bytes,
                   end = round_down(volume->mft.size_bytes, unit);
    ntfs_attribute attribute = {0};
    uint8_t *chunk = malloc(most);
    bool ok = chunk != NULL || platter_fail_memory(error);
    for (uint64_t at = 0; ok && at < end; at += unit) {
        attribute.owner = at / unit;
        ok = (at % most != 0 || platter_ntfs_read(volume, &volume->mft, at, chunk,
                                                  (size_t)MIN(most, end - at), error)) &&
             visit_record(volume, chunk + at % most, &attribute, visit, context, error);
    }
    free(attribute.stream.runs.items);
    free(chunk);
    return ok;
}
