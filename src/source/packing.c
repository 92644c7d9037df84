#include "source/packing.h"

#include <fnmatch.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"
#include "source/archive/cursor.h"
#include "source/archive/zip.h"
#include "source/virtual/virtual.h"

enum { HEAD_BYTES = 4096, MOST_COMPRESSIONS = 4 };

bool platter_packing_is(const packing *found, const char *name)
{
    return found->kind != PACKING_NONE && strcmp(found->name, name) == 0;
}

bool platter_packing_is_compression(const packing *found)
{
    return found->kind == PACKING_CODEC || found->kind == PACKING_FILTER;
}

static packing_kind kind_of(const char *name)
{
    static const struct {
        const char *name;
        packing_kind kind;
    } kinds[] = {{"lz4", PACKING_FILTER},  {"lzip", PACKING_FILTER},
                 {"tar", PACKING_ARCHIVE}, {"zip", PACKING_ARCHIVE},
                 {"7z", PACKING_ARCHIVE},  {"Android sparse", PACKING_SPARSE}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(name, kinds[i].name) == 0)
            return kinds[i].kind;
    return platter_codec_named(name) != NULL ? PACKING_CODEC : PACKING_FOREIGN;
}

/* zstd and lz4 have the same skippable frames, so what follows those decides. */
static size_t skip_frames(const uint8_t *head)
{
    size_t at = 0;
    while (get32(head + at) >> 4 == 0x184D2A5 &&
           (uint64_t)get32(head + at + 4) + at + 8 <= HEAD_BYTES - PLATTER_SECTOR_MIN)
        at += 8 + get32(head + at + 4);
    return at;
}

/* libarchive knows neither virtual disks nor every lzma, and a build may be without it. */
static packing identify(const uint8_t *head, size_t length)
{
    const size_t skipped = skip_frames(head);
    const platter_container *container = platter_container_identify(head + skipped);
    if (container != NULL && container->qemu_format != NULL && skipped == 0)
        return (packing){PACKING_VIRTUAL, container->name, container->qemu_format, 0};
    if (container == NULL && platter_vmdk_is_descriptor(head, length))
        return (packing){PACKING_VIRTUAL, "VMDK", "vmdk", 0};
    if (container != NULL && strcmp(container->name, "lz4") == 0)
        return (packing){PACKING_FILTER, container->name, NULL, skipped};
    const char *name = skipped != 0        ? "zstd"
                       : container != NULL ? container->name
                                           : platter_cursor_recognise(head, length);
    if (name == NULL && platter_lzma_recognise(head, length))
        name = "lzma";
    return (packing){.kind = name != NULL ? kind_of(name) : PACKING_NONE, .name = name};
}

/* Its first header says where its last ends. */
static bool is_whole_7z(const input *top)
{
    const uint64_t offset = get64(top->ahead + 12), length = get64(top->ahead + 20);
    return offset < top->size_bytes && length < top->size_bytes &&
           32 + offset + length <= top->size_bytes;
}

bool platter_packing_may_be_part(const input *peeked)
{
    return memcmp(peeked->ahead, "PK\7\10", 4) == 0;
}

/* A part from the middle has no header at all, and only its name tells. Without a zip's directory
 * libarchive would read on, and take links for files; it looks for that only near the end. */
static bool check_all_there(input *top, const char *name, packing *found, platter_error *error)
{
    static const char *const patterns[] = {"*.z[0-9][0-9]", "*.zip.[0-9][0-9][0-9]",
                                           "*.7z.[0-9][0-9][0-9]"};
    uint64_t zip_bytes = 0;
    const zip_end end = platter_zip_end(top->disk, &zip_bytes);
    bool is_part = end == ZIP_END_LAST_PART || platter_packing_may_be_part(top);
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        is_part |= fnmatch(patterns[i], name, FNM_CASEFOLD) == 0;
    /* One that unpacks itself starts with a program. */
    if (!is_part && end == ZIP_END_WHOLE && zip_bytes == top->size_bytes &&
        found->kind == PACKING_NONE && !has_boot_signature(top->ahead))
        *found = (packing){.kind = PACKING_ARCHIVE, .name = "zip"};
    const bool is_7z = platter_packing_is(found, "7z"), is_zip = platter_packing_is(found, "zip");
    if (is_zip && end == ZIP_END_WHOLE)
        top->size_bytes = MAX(zip_bytes, top->offset);
    if (is_7z ? is_whole_7z(top) : is_zip && end == ZIP_END_WHOLE)
        return true;
    if (is_part)
        return platter_fail(
            error,
            _("this is one part of a split archive, and the rest is missing from it; with all parts in one folder, '7z x' unpacks them"));
    return !(is_7z || is_zip) || platter_codec_fail(found->name, NULL, error);
}

/* Most start with a chunk in zlib's format. */
static bool starts_as_dmg(const uint8_t *head)
{
    return head[0] == 0x78 && get_big(head, 2) % 31 == 0 && (head[1] & 0x20) == 0 &&
           !has_boot_signature(head);
}

bool platter_packing_may_be_dmg(const input *peeked, const char *name, const packing *found)
{
    return (found->kind == PACKING_NONE && starts_as_dmg(peeked->ahead)) ||
           ((found->kind == PACKING_NONE ||
             (platter_packing_is(found, "bzip2") && fnmatch("*.bz2", name, FNM_CASEFOLD) != 0)) &&
            strcasestr(platter_text_last_name(name), ".dmg") != NULL);
}

bool platter_packing_is_dmg_trailer(const uint8_t *sector)
{
    return memcmp(sector, "koly\0\0\0\4\0\0\2\0", 12) == 0;
}

/* It is known by its end. Its start may be that of a raw image or of bzip2. */
static bool find_dmg(const input *top, const char *name, packing *found, platter_error *error)
{
    uint8_t trailer[PLATTER_SECTOR_MIN] = {0};
    if (top->size_bytes > sizeof trailer &&
        !platter_disk_read(top->disk, top->size_bytes - sizeof trailer, trailer, sizeof trailer,
                           error))
        return false;
    if (platter_packing_is_dmg_trailer(trailer))
        *found = (packing){PACKING_VIRTUAL, "dmg", "dmg", 0};
    else if (memcmp(top->ahead, "encrcdsa", 8) == 0)
        return platter_fail(error, _("this %s is protected by a password; unpack it first"), "dmg");
    return found->kind != PACKING_NONE || !starts_as_dmg(top->ahead) ||
           fnmatch("*.dmg", name, FNM_CASEFOLD) != 0 || platter_codec_fail("dmg", NULL, error);
}

bool platter_packing_find(input *top, const char *name, packing *found, platter_error *error)
{
    if (!platter_input_peek(top, HEAD_BYTES, error))
        return false;
    *found = identify(top->ahead, MIN(HEAD_BYTES, top->ahead_end));
    return top->disk == NULL || top->disk->is_device ||
           (find_dmg(top, name, found, error) && check_all_there(top, name, found, error));
}

bool platter_packing_decode(input **top, const packing *found, platter_error *error)
{
    (*top)->ahead_start = found->skip_bytes;
    return found->kind == PACKING_CODEC
               ? platter_input_decode(top, platter_codec_named(found->name), error)
               : platter_input_filter(top, found->name, error);
}

bool platter_packing_decode_all(input **top, const char *name, packing *found, platter_error *error)
{
    for (int depth = 0; platter_packing_find(*top, name, found, error); depth++) {
        if (!platter_packing_is_compression(found))
            return true;
        if (!(depth < MOST_COMPRESSIONS ? platter_packing_decode(top, found, error)
                                        : platter_packing_refuse(found, error)))
            return false;
    }
    return false;
}

bool platter_packing_refuse(const packing *found, platter_error *error)
{
    return platter_fail(
        error, _("it holds %s data, which platter cannot read in this form; unpack it first"),
        found->name);
}
