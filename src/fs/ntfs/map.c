/* The free space of an NTFS volume, from its bitmap. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/ntfs/mft.h"

#define CHUNK_BYTES (256 * KIB)

/* Counts the free clusters, and lists them if `free_space` is not NULL. */
static bool read_bitmap(const ntfs_volume *volume, uint64_t *free_count, platter_spans *free_space,
                        platter_error *error)
{
    const uint64_t unit = volume->boot.cluster_bytes;
    ntfs_stream bitmap = {0};
    uint8_t *chunk = malloc(CHUNK_BYTES);
    bool ok = (chunk != NULL || platter_fail_memory(error)) &&
              platter_ntfs_open_stream(volume, NTFS_BITMAP, &bitmap, error) &&
              ((!bitmap.is_partial && bitmap.size_bytes >= divide_up(volume->cluster_count, 8)) ||
               platter_fail(error, "%s: %s", _("the allocation bitmap"), _("it is damaged")));
    *free_count = volume->cluster_count;
    for (uint64_t first = 0; ok && first < volume->cluster_count; first += 8 * CHUNK_BYTES) {
        const uint64_t bits = MIN(8 * CHUNK_BYTES, volume->cluster_count - first);
        memset(chunk + round_down(bits - 1, 64) / 8, 0, 8);
        ok =
            platter_ntfs_read(volume, &bitmap, first / 8, chunk, (size_t)divide_up(bits, 8), error);
        *free_count -= ok ? platter_bitmap_count(chunk, bits) : 0;
        if (ok && free_space != NULL)
            platter_bitmap_add_free(chunk, bits, volume->region.offset_bytes + first * unit, unit,
                                    free_space);
    }
    free(bitmap.runs.items);
    free(chunk);
    return ok;
}

static bool has_dirty_flag(const ntfs_volume *volume, bool *dirty, platter_error *error)
{
    uint8_t bytes[NTFS_RECORD_MAX];
    if (!platter_ntfs_read_record(volume, NTFS_VOLUME, bytes, error))
        return false;
    const uint8_t *found = platter_ntfs_find_attribute(volume, bytes, NTFS_VOLUME_INFORMATION);
    *dirty = found == NULL || found[8] != 0 || get16(found + 20) + 12U > get32(found + 4) ||
             (found[get16(found + 20) + 10] & 1) != 0;
    return true;
}

/* Windows leaves the flag clear when it hibernates or starts fast, and only its log tells. The log
 * has two restart pages, of which the later counts. chkdsk gives them a mark of its own. */
static bool has_open_log(const ntfs_volume *volume, bool *open, platter_error *error)
{
    enum { PAGE_BYTES = 4096, NO_CLIENT = 0xFFFF, CLEAN = 2 };
    uint8_t pages[2 * PAGE_BYTES];
    ntfs_stream log = {0};
    const bool ok = platter_ntfs_open_stream(volume, NTFS_LOG, &log, error) &&
                    platter_ntfs_read(volume, &log, 0, pages, sizeof pages, error);
    free(log.runs.items);
    uint64_t latest = 0;
    for (uint8_t *page = pages; ok && page < pages + sizeof pages; page += PAGE_BYTES) {
        const uint8_t *area = page + MIN(get16(page + 24), PLATTER_SECTOR_MIN - 18);
        if (get32(page) == UINT32_MAX) /* never used, or emptied */
            continue;
        if (memcmp(page, "RSTR", 4) != 0 && memcmp(page, "CHKD", 4) != 0) {
            *open |= latest == 0;
        } else if (get64(area) >= latest) {
            latest = get64(area);
            *open = get16(page + 28) >= 2 ||
                    (get16(area + 12) != NO_CLIENT && !(get16(area + 14) & CLEAN));
        }
    }
    return ok;
}

/* Whether a part of the root's index lists a hiberfil.sys that holds a session. An entry has its
 * file's number 82 bytes before its name, which follows its length and its namespace. */
static bool lists_session(const ntfs_volume *volume, const uint8_t *index, size_t length)
{
    static const char name[] = "h\0i\0b\0e\0r\0f\0i\0l\0.\0s\0y\0s";
    bool found = false;
    for (const uint8_t *at = index + 82;
         !found && at < index + length &&
         (at = memmem(at, (size_t)(index + length - at), name, sizeof name)) != NULL;
         at++) {
        ntfs_stream file = {0};
        uint8_t magic[4];
        platter_error ignored;
        found = at[-2] == sizeof name / 2 &&
                platter_ntfs_open_stream(volume, get32(at - 82), &file, &ignored) &&
                platter_ntfs_read(volume, &file, 0, magic, sizeof magic, &ignored) &&
                strncasecmp((const char *)magic, "hibr", sizeof magic) == 0;
        free(file.runs.items);
    }
    return found;
}

static bool is_hibernated(const ntfs_volume *volume)
{
    enum { ROOT = 5, INDEX_ALLOCATION = 0xA0, BLOCK_BYTES = 4096, MOST_BYTES = 4 << 20 };
    uint8_t root[NTFS_RECORD_MAX], block[BLOCK_BYTES];
    ntfs_stream index = {0};
    platter_error ignored;
    if (!platter_ntfs_read_record(volume, ROOT, root, &ignored))
        return false;
    for (const uint8_t *at = NULL; (at = platter_ntfs_next_attribute(volume, root, at)) != NULL;)
        if (get32(at) == INDEX_ALLOCATION && at[8] != 0 && index.runs.count == 0)
            (void)platter_ntfs_decode_runs(volume, at, &index, &ignored);
    bool found = lists_session(volume, root, (size_t)volume->boot.record_bytes);
    for (uint64_t at = 0; !found && at < MIN(index.size_bytes, MOST_BYTES) &&
                          platter_ntfs_read(volume, &index, at, block, sizeof block, &ignored);
         at += sizeof block)
        found =
            platter_ntfs_unfix(block, sizeof block) && lists_session(volume, block, sizeof block);
    free(index.runs.items);
    return found;
}

static bool check_runs(void *context, const ntfs_volume *volume, const ntfs_attribute *attribute,
                       platter_error *error)
{
    const uint64_t base = volume->region.offset_bytes;
    for (size_t i = 0; i < attribute->stream.runs.count; i++)
        if (platter_spans_touch(context, base + attribute->stream.runs.items[i].start,
                                base + attribute->stream.runs.items[i].end))
            return platter_fail(error, _("the bitmap calls clusters free that are in use"));
    return true;
}

/* What cannot be read here is for NTFS's own tools to judge, so it is no fault. */
bool platter_ntfs_measure(const platter_region *region, uint32_t codepage, platter_volume *volume,
                          platter_error *fault)
{
    ntfs_volume own;
    uint64_t free_count = 0;
    (void)codepage;
    volume->usage_known = platter_ntfs_open(region, &own, fault) &&
                          has_dirty_flag(&own, &volume->dirty, fault) &&
                          read_bitmap(&own, &free_count, NULL, fault);
    if (volume->usage_known) {
        volume->hibernated_os = is_hibernated(&own) ? "Windows" : NULL;
        (void)has_open_log(&own, &volume->log_is_open, fault);
    }
    volume->capacity_bytes = own.cluster_count * own.boot.cluster_bytes;
    volume->used_bytes = volume->capacity_bytes - free_count * own.boot.cluster_bytes;
    free(own.mft.runs.items);
    return true;
}

bool platter_ntfs_check_clean(const ntfs_volume *volume, platter_error *error)
{
    bool dirty = false, open = false;
    if (!has_dirty_flag(volume, &dirty, error) || !has_open_log(volume, &open, error))
        return false;
    const bool asleep = is_hibernated(volume);
    if (!dirty && !open && !asleep)
        return true;
    platter_error_set(error, asleep ? _("Windows is hibernated on it")
                                    : _("the dirty flag is set: the volume was not unmounted"));
    platter_error_advise(
        error, dirty && !asleep
                   ? _("run 'chkdsk /f' on it in Windows")
                   : _("start Windows with it, and shut down fully, without Fast Startup"));
    return false;
}

bool platter_ntfs_map(const platter_region *region, const platter_volume *volume,
                      platter_spans *free_space, platter_error *why)
{
    ntfs_volume own;
    uint64_t free_count;
    (void)volume;
    const bool ok =
        platter_ntfs_open(region, &own, why) && platter_ntfs_check_clean(&own, why) &&
        (!own.mft.is_partial ||
         platter_fail(why, _("its file table is too scattered for the bitmap to be verified"))) &&
        read_bitmap(&own, &free_count, free_space, why) &&
        platter_ntfs_visit(&own, check_runs, free_space, why);
    free(own.mft.runs.items);
    return ok;
}
