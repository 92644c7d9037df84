/* Linux's swap space. It is made for pages of 4 KiB, and resized whatever its pages. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/kinds.h"
#include "platter/table/type.h"

enum { PAGE_BYTES = 4096, FEWEST_PAGES = 10, HEADER_AT = 1024, LABEL_BYTES = 16 };

enum { MOST_PAGE_BYTES = 65536, LAST_PAGE_AT = 1028, BAD_COUNT_AT = 1032, BAD_PAGES_AT = 1536 };

static const char magic[10] = "SWAPSPACE2";

/* Its first page, in the byte order of the machine that made it. */
typedef struct {
    uint8_t page[MOST_PAGE_BYTES];
    uint32_t page_bytes;
    bool is_big_endian;
} swap_header;

static uint32_t get_field(const swap_header *header, size_t at)
{
    return header->is_big_endian ? __builtin_bswap32(get32(header->page + at))
                                 : get32(header->page + at);
}

static void put_field(swap_header *header, size_t at, uint32_t value)
{
    put32(header->page + at, header->is_big_endian ? __builtin_bswap32(value) : value);
}

static bool read_header(const platter_region *region, swap_header *header, platter_error *error)
{
    for (uint32_t size = PAGE_BYTES; size <= MIN(MOST_PAGE_BYTES, region->size_bytes); size *= 2) {
        if (!platter_region_read(region, 0, header->page, size, error))
            return false;
        header->page_bytes = size;
        header->is_big_endian = get32(header->page + HEADER_AT) != 1;
        if (memcmp(header->page + size - sizeof magic, magic, sizeof magic) == 0 &&
            get_field(header, HEADER_AT) == 1 &&
            get_field(header, BAD_COUNT_AT) <= (size - sizeof magic - BAD_PAGES_AT) / 4)
            return true;
    }
    return platter_fail(error, _("the header of the swap space is damaged"));
}

/* One whose header is odd, or reaches past its partition, is left without a size. */
static platter_recognition recognise(const platter_region *region, const uint8_t *sector,
                                     platter_volume *volume, platter_error *fault)
{
    swap_header header;
    (void)sector;
    if (strcmp(volume->type, "swap") != 0)
        return PLATTER_NOT_THIS;
    platter_volume_set_fs(volume, PLATTER_FS_SWAP);
    const uint64_t size_bytes =
        read_header(region, &header, fault)
            ? (get_field(&header, LAST_PAGE_AT) + UINT64_C(1)) * header.page_bytes
            : 0;
    volume->size_bytes = size_bytes <= region->size_bytes ? size_bytes : 0;
    return PLATTER_SOUND;
}

/* Swap that is not in use holds nothing; with a hibernated system in it, it has another signature.
 */
static bool resize(const platter_resizing *job, platter_plan *plan, uint64_t *least_bytes,
                   platter_error *error)
{
    swap_header header;
    uint32_t kept = 0;
    if (!read_header(&job->region, &header, error))
        return false;
    const uint64_t pages = job->size_bytes / header.page_bytes;
    if (pages < FEWEST_PAGES) {
        *least_bytes = (uint64_t)FEWEST_PAGES * header.page_bytes;
        return platter_fail(error, _("%s needs at least %s and %s has %s"), "swap",
                            platter_size_format(*least_bytes).text, _("the volume"),
                            platter_size_format(job->size_bytes).text);
    }
    /* Linux refuses a list of bad pages that reaches past the last. */
    for (size_t i = 0; i < get_field(&header, BAD_COUNT_AT); i++)
        if (get_field(&header, BAD_PAGES_AT + 4 * i) < pages)
            put_field(&header, BAD_PAGES_AT + 4 * (size_t)kept++,
                      get_field(&header, BAD_PAGES_AT + 4 * i));
    put_field(&header, BAD_COUNT_AT, kept);
    put_field(&header, LAST_PAGE_AT, (uint32_t)MIN(pages - 1, UINT32_MAX));
    platter_plan_write(plan, job->region.offset_bytes, header.page, header.page_bytes);
    return true;
}

static bool design(const platter_mkfs_input *request, platter_volume *volume,
                   platter_notes *reasons, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    const char *label = request->options->label;
    (void)reasons;
    if (request->options->cluster_sectors != 0)
        return platter_fail(error, _("%s is not available for %s"), "-s", "swap");
    if (target->region.size_bytes < (uint64_t)FEWEST_PAGES * PAGE_BYTES)
        return platter_fail(error, _("%s needs at least %s and %s has %s"), "swap",
                            platter_size_format((uint64_t)FEWEST_PAGES * PAGE_BYTES).text,
                            target->subject.text,
                            platter_size_format(target->region.size_bytes).text);
    platter_volume_set_fs(volume, PLATTER_FS_SWAP);
    return platter_text_check(label, error) &&
           (strlen(label) < LABEL_BYTES ||
            platter_fail(error, _("the label '%s' is too long: %s allows %d characters"), label,
                         "swap", LABEL_BYTES - 1));
}

static bool format(const platter_mkfs_input *request, const platter_volume *volume,
                   platter_plan *plan, platter_error *error)
{
    const platter_mkfs_target *target = request->target;
    platter_guid id = platter_guid_make(
        request->stamp, "swap", platter_fs_serial(target, request->options, request->stamp));
    uint8_t page[PAGE_BYTES] = {0}, *header = page + HEADER_AT;
    (void)error;
    id.bytes[6] =
        (id.bytes[6] & 0x0F) | 0x40; /* the version, where a UUID that is not a GUID has it */
    put32(header, 1);
    put32(header + 4, MIN(target->region.size_bytes / PAGE_BYTES - 1, UINT32_MAX));
    memcpy(header + 12, id.bytes, sizeof id.bytes);
    snprintf((char *)header + 28, LABEL_BYTES, "%.15s", volume->label);
    memcpy(page + PAGE_BYTES - sizeof magic, magic, sizeof magic);
    platter_plan_write(plan, target->region.offset_bytes, page, sizeof page);
    return true;
}

const platter_fs_ops platter_swap_ops = {.signature = "swap",
                                         .head_bytes = PAGE_BYTES,
                                         .recognise = recognise,
                                         .design = design,
                                         .format = format,
                                         .resize = resize};
