/* What is written is kept as extents. A run of one byte takes no room, and neither does data that
 * was just read from the base, which is how a resizer relocates files. */
#include "disk/overlay.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "platter/base/io.h"

/* So much is stored in memory, and only the rest in a scratch file. */
#define MEMORY_BYTES (16 * MIB)
/* A short read may be written back a block at a time. */
#define SHORT_READ_BYTES (32 * KIB)
enum { SECTOR = PLATTER_SECTOR_MIN, MOST_BUCKETS = 65536, RECENT_READS = 256 };

typedef enum { EXTENT_FILLED, EXTENT_STORED, EXTENT_MOVED } extent_kind;

typedef struct {
    uint64_t start, end;
    uint64_t source; /* the byte, the place in the store, or the offset in the base */
    extent_kind kind;
} extent;

/* The extents of one range of the disk, in order. Many short lists keep an insertion cheap. */
typedef PLATTER_LIST(extent) bucket;

typedef struct {
    uint64_t offset, hash; /* of its first sector */
} recent_read;

typedef struct {
    platter_disk disk;
    platter_region base;
    bucket *buckets;
    uint64_t bucket_bytes;
    int memory_fd, scratch_fd;
    uint64_t stored_bytes, need_bytes;
    recent_read recent[RECENT_READS];
    size_t read_count;
    platter_spans *log;
} overlay_disk;

static extent clip(extent whole, uint64_t start, uint64_t end)
{
    start = MAX(start, whole.start);
    return (extent){start, MIN(end, whole.end),
                    whole.source + (whole.kind != EXTENT_FILLED ? start - whole.start : 0),
                    whole.kind};
}

/* The first extent that ends after `offset`, or the count. */
static size_t seek(const bucket *list, uint64_t offset)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (list->items[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The stretch from `offset` on, up to `limit` at most, that has one source. False if it has not
 * been written. */
static bool look_up(const overlay_disk *self, uint64_t offset, uint64_t limit, extent *found)
{
    const bucket *list = &self->buckets[offset / self->bucket_bytes];
    const size_t index = seek(list, offset);
    if (index < list->count && list->items[index].start <= offset) {
        *found = clip(list->items[index], offset, limit);
        return true;
    }
    limit = MIN(limit, index < list->count ? list->items[index].start
                                           : round_up(offset + 1, self->bucket_bytes));
    *found = offset < self->base.size_bytes
                 ? (extent){offset, MIN(limit, self->base.size_bytes), offset, EXTENT_MOVED}
                 : (extent){offset, limit, 0, EXTENT_FILLED};
    return false;
}

static bool continues(const extent *before, const extent *after)
{
    return before->end == after->start && before->kind == after->kind &&
           clip(*before, before->end, before->end).source == after->source;
}

static bool insert(bucket *list, extent added, platter_error *error)
{
    const size_t count = list->count;
    size_t first = seek(list, added.start), last = first, used = 0;
    extent pieces[3];
    while (last < count && list->items[last].start < added.end)
        last++;
    if (first < last && list->items[first].start < added.start) {
        pieces[used++] = clip(list->items[first], 0, added.start);
    } else if (first > 0 && continues(&list->items[first - 1], &added)) {
        added.start = list->items[--first].start;
        added.source = list->items[first].source;
    }
    pieces[used++] = added;
    if (first < last && list->items[last - 1].end > added.end)
        pieces[used++] = clip(list->items[last - 1], added.end, UINT64_MAX);
    while (list->items == NULL || list->count < count - (last - first) + used)
        if (PLATTER_APPEND(list) == NULL)
            return platter_fail_memory(error);
    memmove(list->items + first + used, list->items + last, (count - last) * sizeof(extent));
    memcpy(list->items + first, pieces, used * sizeof(extent));
    list->count = count - (last - first) + used;
    return true;
}

static bool record(overlay_disk *self, extent added, platter_error *error)
{
    for (uint64_t at = added.start, end; at < added.end; at = end) {
        end = round_up(at + 1, self->bucket_bytes);
        if (!insert(&self->buckets[at / self->bucket_bytes], clip(added, at, end), error))
            return false;
    }
    return true;
}

/* How much of the store from `place` on lies in one file, and where. */
static size_t locate(const overlay_disk *self, uint64_t *place, size_t length, int *fd)
{
    const bool in_memory = *place < MEMORY_BYTES;
    *fd = in_memory ? self->memory_fd : self->scratch_fd;
    *place -= in_memory ? 0 : MEMORY_BYTES;
    return in_memory ? (size_t)MIN(length, MEMORY_BYTES - *place) : length;
}

static bool load(const overlay_disk *self, uint64_t source, uint8_t *bytes, size_t length,
                 platter_error *error)
{
    for (size_t done = 0, part; done < length; done += part) {
        uint64_t place = source + done;
        int fd;
        part = locate(self, &place, length - done, &fd);
        if (platter_io_read(fd, place, bytes + done, part) != (ssize_t)part)
            return platter_fail_errno(error, _("cannot read %s"), _("the scratch file"));
    }
    return true;
}

static bool store(overlay_disk *self, uint64_t source, const uint8_t *bytes, size_t length,
                  platter_error *error)
{
    if (source + length > MEMORY_BYTES && self->scratch_fd < 0 &&
        (self->scratch_fd = platter_io_scratch(error)) < 0)
        return false;
    for (size_t done = 0, part; done < length; done += part) {
        uint64_t place = source + done;
        int fd;
        part = locate(self, &place, length - done, &fd);
        if (!platter_io_write(fd, place, bytes + done, part))
            return platter_io_fail_scratch(MAX(self->need_bytes, 2 * place + part), place, error);
    }
    return true;
}

static void remember(overlay_disk *self, uint64_t offset, const uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at + SECTOR <= length;
         at += length <= SHORT_READ_BYTES ? 2 * SECTOR : length)
        self->recent[self->read_count++ % RECENT_READS] =
            (recent_read){offset + at, platter_checksum_hash(0, bytes + at, SECTOR)};
}

static bool overlay_read(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                         platter_error *error)
{
    overlay_disk *self = (overlay_disk *)disk;
    extent part;
    for (uint64_t at = offset; at < offset + length; at = part.end) {
        const bool written = look_up(self, at, offset + length, &part);
        uint8_t *into = bytes + (at - offset);
        const size_t count = (size_t)(part.end - at);
        if (part.kind == EXTENT_FILLED)
            memset(into, (int)part.source, count);
        else if (part.kind == EXTENT_STORED
                     ? !load(self, part.source, into, count, error)
                     : !platter_region_read(&self->base, part.source, into, count, error))
            return false;
        if (part.kind == EXTENT_MOVED && self->log != NULL)
            platter_spans_add(self->log, part.source, part.source + count);
        if (part.kind == EXTENT_MOVED)
            remember(self, part.source, into, count);
        const extent sectors = {round_down(at, SECTOR), round_up(part.end, SECTOR), 0,
                                EXTENT_FILLED};
        if (!written && part.kind == EXTENT_FILLED && !record(self, sectors, error))
            return false;
    }
    return true;
}

static bool base_has(const overlay_disk *self, uint64_t offset, const uint8_t *bytes, size_t length)
{
    uint8_t block[64 * KIB];
    platter_error ignored; /* then the bytes are stored */
    for (size_t at = 0, part; at < length; at += part) {
        part = MIN(sizeof block, length - at);
        if (!platter_region_read(&self->base, offset + at, block, part, &ignored) ||
            memcmp(block, bytes + at, part) != 0)
            return false;
    }
    return true;
}

static bool find_source(const overlay_disk *self, const uint8_t *bytes, size_t length,
                        uint64_t *source)
{
    const uint64_t hash = platter_checksum_hash(0, bytes, SECTOR);
    for (size_t age = 1; age <= MIN(self->read_count, RECENT_READS); age++) {
        const recent_read *read = &self->recent[(self->read_count - age) % RECENT_READS];
        *source = read->offset;
        if (read->hash == hash && *source % SECTOR == 0 && base_has(self, *source, bytes, length))
            return true;
    }
    return false;
}

static bool overlay_write(platter_disk *disk, uint64_t offset, const uint8_t *bytes, size_t length,
                          platter_error *error)
{
    overlay_disk *self = (overlay_disk *)disk;
    extent added = {offset, offset + length, bytes[0], EXTENT_FILLED}, part;
    if (memcmp(bytes, bytes + 1, length - 1) == 0)
        return record(self, added, error);
    added.kind = EXTENT_MOVED;
    if (find_source(self, bytes, length, &added.source))
        return record(self, added, error);
    /* A block that is written again keeps its place in the store. */
    for (uint64_t at = offset; at < offset + length; at = part.end) {
        if (!look_up(self, at, offset + length, &part) || part.kind != EXTENT_STORED) {
            part = (extent){at, part.end, self->stored_bytes, EXTENT_STORED};
            self->stored_bytes += part.end - at;
        }
        if (!store(self, part.source, bytes + (at - offset), (size_t)(part.end - at), error) ||
            !record(self, part, error))
            return false;
    }
    return true;
}

static bool overlay_zero(platter_disk *disk, uint64_t offset, uint64_t length, platter_error *error)
{
    return record((overlay_disk *)disk, (extent){offset, offset + length, 0, EXTENT_FILLED}, error);
}

static size_t bucket_count(const overlay_disk *self)
{
    return (size_t)(self->disk.size_bytes / self->bucket_bytes + 1);
}

static bool overlay_close(platter_disk *disk, platter_error *error)
{
    overlay_disk *self = (overlay_disk *)disk;
    (void)error;
    for (size_t i = 0; self->buckets != NULL && i < bucket_count(self); i++)
        free(self->buckets[i].items);
    if (self->memory_fd >= 0)
        close(self->memory_fd);
    if (self->scratch_fd >= 0)
        close(self->scratch_fd);
    free(self->buckets);
    free(self);
    return true;
}

platter_disk *platter_overlay_open(const platter_region *base, uint64_t size_bytes,
                                   uint64_t need_bytes, platter_error *error)
{
    static const platter_disk_ops ops = {
        .read = overlay_read, .write = overlay_write, .zero = overlay_zero, .close = overlay_close};
    overlay_disk *self = calloc(1, sizeof *self);
    if (self == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    self->disk = (platter_disk){.ops = &ops,
                                .name = base->disk->name,
                                .fd = -1,
                                .size_bytes = size_bytes,
                                .sector_bytes = SECTOR};
    self->base = *base;
    self->need_bytes = need_bytes;
    self->bucket_bytes = round_up(size_bytes / MOST_BUCKETS + 1, 16 * MIB);
    self->buckets = calloc(bucket_count(self), sizeof *self->buckets);
    self->scratch_fd = -1;
    self->memory_fd = memfd_create("platter-overlay", MFD_CLOEXEC);
    if (self->buckets != NULL && self->memory_fd >= 0)
        return &self->disk;
    platter_error_errno(error, _("cannot write %s"), _("the scratch file"));
    overlay_close(&self->disk, error);
    return NULL;
}

bool platter_overlay_visit(platter_disk *overlay, overlay_visitor *visit, void *context,
                           platter_error *error)
{
    const overlay_disk *self = (overlay_disk *)overlay;
    for (const bucket *list = self->buckets; list < self->buckets + bucket_count(self); list++) {
        for (size_t i = 0; i < list->count; i++) {
            const extent *each = &list->items[i];
            const bool moved = each->kind == EXTENT_MOVED,
                       zero = each->kind == EXTENT_FILLED && each->source == 0;
            if (!visit(context,
                       (platter_step){.kind = moved  ? PLATTER_STEP_MOVE
                                              : zero ? PLATTER_STEP_ZERO
                                                     : PLATTER_STEP_COPY,
                                      .offset = each->start,
                                      .length = each->end - each->start,
                                      .source_offset = moved ? each->source : each->start},
                       error))
                return false;
        }
    }
    return true;
}

void platter_overlay_log_reads(platter_disk *overlay, platter_spans *set)
{
    ((overlay_disk *)overlay)->log = set;
}
