/* qcow, qcow2 and QED: an L1 table of L2 tables of clusters. */
#include "base/bytes.h"
#include "base/common.h"
#include "source/codec/codec.h"
#include "source/virtual/parts.h"

enum { HAS_DATA_FILE = 1 << 2, HAS_COMPRESSION_TYPE = 1 << 3, HAS_SUBCLUSTERS = 1 << 4 };
#define OFFSET_MASK UINT64_C(0x00FFFFFFFFFFFE00)

typedef struct {
    virtual_disk *disk;
    bool is_version_1, is_zstd, is_qed;
    unsigned cluster_bits;
    uint64_t size_bytes, l2_entries, entry_bytes;
} qcow;

static uint64_t get_offset(const qcow *self, const uint8_t *at)
{
    return self->is_qed ? get64(at) & ~UINT64_C(1)
                        : get_big(at, 8) & (self->is_version_1 ? UINT64_MAX : OFFSET_MASK);
}

/* qcow2 counts a compressed cluster in sectors, and the file need not fill the last. Whether the
 * bytes that are there make a cluster shows only by unpacking them. */
static bool check_last_cluster(const qcow *self, uint64_t offset, platter_error *error)
{
    static const uint8_t gzip_header[10] = {0x1F, 0x8B, 8};
    const size_t cluster_bytes = (size_t)1 << self->cluster_bits,
                 length = (size_t)(self->disk->file->size_bytes - offset);
    uint8_t *packed = platter_virtual_read_table(self->disk, offset, length, error),
            *out = malloc(cluster_bytes);
    codec_state *state = packed != NULL && (out != NULL || platter_fail_memory(error))
                             ? (self->is_zstd ? platter_zstd : platter_gzip).open(false, 0, error)
                             : NULL;
    codec_flow flow = {.in = gzip_header,
                       .in_length = sizeof gzip_header,
                       .out = out,
                       .out_length = cluster_bytes};
    if (state != NULL) {
        if (!self->is_zstd)
            (void)state->step(state, &flow, error);
        flow.in = packed;
        flow.in_length = length;
        (void)state->step(state, &flow, error);
        state->close(state);
    }
    free(packed);
    free(out);
    return state != NULL &&
           (flow.out_length == 0 || platter_codec_fail(self->disk->name, NULL, error));
}

static bool check_compressed(const qcow *self, uint64_t entry, platter_error *error)
{
    const unsigned length_bits = self->is_version_1 ? self->cluster_bits : self->cluster_bits - 8,
                   offset_bits = (self->is_version_1 ? 63 : 62) - length_bits;
    const uint64_t offset = entry & ((UINT64_C(1) << offset_bits) - 1),
                   length = entry >> offset_bits & ((UINT64_C(1) << length_bits) - 1);
    if (self->is_version_1)
        return platter_virtual_has(self->disk, offset, length, error);
    const uint64_t end = round_down(offset, PLATTER_SECTOR_MIN) + (length + 1) * PLATTER_SECTOR_MIN;
    return end <= self->disk->file->size_bytes ||
           (platter_virtual_has(self->disk, offset, 1, error) &&
            check_last_cluster(self, offset, error));
}

static bool check_cluster(const qcow *self, const uint8_t *at, uint64_t rest_bytes,
                          platter_error *error)
{
    const uint64_t entry = self->is_qed ? 0 : get_big(at, 8), offset = get_offset(self, at);
    uint64_t length = UINT64_C(1) << self->cluster_bits;
    if ((entry >> (self->is_version_1 ? 63 : 62) & 1) != 0)
        return check_compressed(self, entry, error);
    if (self->entry_bytes > 8) {
        const uint64_t subcluster_bytes = length / 32;
        length = 0;
        for (uint64_t allocated = get_big(at + 12, 4); allocated != 0; allocated >>= 1)
            length += subcluster_bytes;
    }
    const bool reads_as_zeros =
        offset == 0 || length == 0 || (!self->is_version_1 && (entry & 1) != 0);
    return reads_as_zeros ||
           platter_virtual_has(self->disk, offset, MIN(length, rest_bytes), error);
}

static bool check_tables(const qcow *self, platter_error *error)
{
    const uint64_t l2_span = self->l2_entries << self->cluster_bits,
                   count = divide_up(self->size_bytes, l2_span);
    uint8_t *l1 = platter_virtual_read_table(self->disk, get_offset(self, self->disk->head + 40),
                                             count * 8, error);
    bool ok = l1 != NULL;
    for (uint64_t i = 0; ok && i < count; i++) {
        const uint64_t offset = get_offset(self, l1 + i * 8);
        if (offset == 0)
            continue;
        uint8_t *l2 = platter_virtual_read_table(self->disk, offset,
                                                 self->l2_entries * self->entry_bytes, error);
        ok = l2 != NULL;
        for (uint64_t k = 0, at = i * l2_span; ok && k < self->l2_entries && at < self->size_bytes;
             k++, at += UINT64_C(1) << self->cluster_bits)
            ok = check_cluster(self, l2 + k * self->entry_bytes, self->size_bytes - at, error);
        free(l2);
    }
    free(l1);
    return ok;
}

bool platter_vet_qcow(virtual_disk *disk, platter_error *error)
{
    const uint8_t *head = disk->head;
    const uint64_t version = get_big(head + 4, 4),
                   features = version >= 3 ? get_big(head + 72, 8) : 0;
    qcow self = {.disk = disk,
                 .is_version_1 = version == 1,
                 .is_zstd = (features & HAS_COMPRESSION_TYPE) != 0 && head[104] == 1,
                 .cluster_bits = version == 1 ? head[32] : (unsigned)get_big(head + 20, 4),
                 .size_bytes = get_big(head + 24, 8),
                 .entry_bytes = (features & HAS_SUBCLUSTERS) != 0 ? 16 : 8};
    if (get_big(head + 8, 8) != 0)
        return platter_virtual_fail_parent(disk, error);
    if ((features & HAS_DATA_FILE) != 0)
        return platter_fail(
            error,
            _("this %s keeps its data in another file, and a download may not read other files; if you trust it, make one image of them with qemu-img convert"),
            disk->name);
    if (get_big(head + (version == 1 ? 36 : 32), 4) != 0)
        return platter_fail(error, _("this %s is protected by a password; unpack it first"),
                            disk->name);
    if (self.cluster_bits < 9 || self.cluster_bits > 21 || self.size_bytes > INT64_MAX ||
        (version == 1 && (head[33] < 6 || head[33] > 13)))
        return platter_virtual_fail_header(disk, error);
    self.l2_entries = version == 1 ? UINT64_C(1) << head[33]
                                   : (UINT64_C(1) << self.cluster_bits) / self.entry_bytes;
    return check_tables(&self, error);
}

bool platter_vet_qed(virtual_disk *disk, platter_error *error)
{
    enum { HAS_BACKING_FILE = 1 };
    const uint64_t cluster_bytes = get32(disk->head + 4), table_clusters = get32(disk->head + 8);
    qcow self = {.disk = disk,
                 .is_qed = true,
                 .size_bytes = get64(disk->head + 48),
                 .l2_entries = cluster_bytes * table_clusters / 8,
                 .entry_bytes = 8};
    if ((disk->head[16] & HAS_BACKING_FILE) != 0)
        return platter_virtual_fail_parent(disk, error);
    if (!is_power_of_two(cluster_bytes) || cluster_bytes < 4 * KIB || cluster_bytes > 64 * MIB ||
        table_clusters == 0 || table_clusters > 16 || self.size_bytes > INT64_MAX)
        return platter_virtual_fail_header(disk, error);
    while (UINT64_C(1) << self.cluster_bits < cluster_bytes)
        self.cluster_bits++;
    return check_tables(&self, error);
}
