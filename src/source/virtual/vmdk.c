/* VMDK: a sparse extent with a directory of tables of grains, or a text that names extents. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "source/codec/codec.h"
#include "source/virtual/parts.h"
#include "source/virtual/virtual.h"

enum { SECTOR = PLATTER_SECTOR_MIN, MARKER_BYTES = 12 };
#define MOST_SECTORS (UINT64_C(1) << 48)
static const char parent_key[] = "parentFileNameHint";

typedef struct {
    uint64_t sectors, grain_sectors, table_entries, directory_sector;
    bool is_compressed;
} extent_layout;

static bool check_no_parent(virtual_disk *disk, uint64_t sector, uint64_t count,
                            platter_error *error)
{
    const uint64_t size = disk->file->size_bytes,
                   offset = MIN(MIN(sector, MOST_SECTORS) * SECTOR, size),
                   length = MIN(MIN(count, MIB / SECTOR) * SECTOR, size - offset);
    uint8_t *text = platter_virtual_read_table(disk, offset, length, error);
    const bool ok =
        text != NULL && (memmem(text, (size_t)length, parent_key, strlen(parent_key)) == NULL ||
                         platter_virtual_fail_parent(disk, error));
    free(text);
    return ok;
}

/* A compressed grain starts with a marker that has its length. */
static bool check_marker(virtual_disk *disk, uint64_t offset, platter_error *error)
{
    uint8_t marker[MARKER_BYTES];
    return platter_virtual_has(disk, offset, sizeof marker, error) &&
           platter_disk_read(disk->file, offset, marker, sizeof marker, error) &&
           platter_virtual_has(disk, offset + sizeof marker, get32(marker + 8), error);
}

static bool check_grains(virtual_disk *disk, const extent_layout *layout, platter_error *error)
{
    const uint64_t span = layout->grain_sectors * layout->table_entries,
                   count = divide_up(layout->sectors, span);
    uint8_t *directory =
        platter_virtual_read_table(disk, layout->directory_sector * SECTOR, count * 4, error);
    uint64_t last = 0;
    bool ok = directory != NULL;
    for (uint64_t i = 0; ok && i < count; i++) {
        if (get32(directory + i * 4) == 0)
            continue;
        uint8_t *table = platter_virtual_read_table(
            disk, (uint64_t)get32(directory + i * 4) * SECTOR, layout->table_entries * 4, error);
        ok = table != NULL;
        for (uint64_t k = 0, at = i * span; ok && k < layout->table_entries && at < layout->sectors;
             k++, at += layout->grain_sectors) {
            const uint64_t sector = get32(table + k * 4); /* 0 and 1 stand for zeros */
            last = MAX(last, sector);
            ok = sector <= 1 || layout->is_compressed ||
                 platter_virtual_has(disk, sector * SECTOR,
                                     MIN(layout->grain_sectors, layout->sectors - at) * SECTOR,
                                     error);
        }
        free(table);
    }
    free(directory);
    return ok && (!layout->is_compressed || last <= 1 || check_marker(disk, last * SECTOR, error));
}

/* One that was written as a stream has its true header a KiB before its end. */
static bool read_layout(virtual_disk *disk, extent_layout *layout, platter_error *error)
{
    uint8_t header[SECTOR];
    memcpy(header, disk->head, sizeof header);
    if (memcmp(header, "COWD", 4) == 0) {
        *layout = (extent_layout){get32(header + 12), get32(header + 16), 4096, get32(header + 20),
                                  false};
        return true;
    }
    if (get64(header + 56) == UINT64_MAX &&
        !(platter_virtual_has(disk, 0, 2 * KIB, error) &&
          platter_disk_read(disk->file, disk->file->size_bytes - KIB, header, sizeof header,
                            error)))
        return false;
    *layout = (extent_layout){get64(header + 12), get64(header + 20), get32(header + 44),
                              get64(header + 56), get16(header + 77) != 0};
    return memcmp(header, "KDMV", 4) == 0 || platter_codec_fail(disk->name, NULL, error);
}

static bool vet_sparse(virtual_disk *disk, extent_layout *layout, platter_error *error)
{
    const bool is_hosted = memcmp(disk->head, "KDMV", 4) == 0;
    /* Without a capacity, qemu-img takes it for a descriptor and opens what that names. */
    if (is_hosted && get64(disk->head + 12) == 0)
        return platter_fail(
            error,
            _("this %s keeps its data in another file, and a download may not read other files; if you trust it, make one image of them with qemu-img convert"),
            disk->name);
    /* It looks for a parent in these 20 sectors, wherever the header says the descriptor is. */
    if (!check_no_parent(disk, 1, 20, error) ||
        (is_hosted &&
         !check_no_parent(disk, get64(disk->head + 28), get64(disk->head + 36), error)) ||
        !read_layout(disk, layout, error))
        return false;
    return layout->sectors <= MOST_SECTORS && layout->directory_sector <= MOST_SECTORS &&
                   layout->grain_sectors != 0 && layout->grain_sectors <= GIB / SECTOR &&
                   layout->table_entries != 0 && layout->table_entries <= 4096
               ? check_grains(disk, layout, error)
               : platter_virtual_fail_header(disk, error);
}

bool platter_vet_vmdk(virtual_disk *disk, platter_error *error)
{
    extent_layout layout;
    uint8_t descriptor[SECTOR] = {1};
    const uint64_t sector = memcmp(disk->head, "KDMV", 4) == 0 ? get64(disk->head + 28) : 0;
    if (!vet_sparse(disk, &layout, error) ||
        (sector != 0 && sector < disk->file->size_bytes / SECTOR &&
         !platter_disk_read(disk->file, sector * SECTOR, descriptor, sizeof descriptor, error)))
        return false;
    return descriptor[0] != 0 ||
           platter_fail(
               error,
               _("this is one part of a VMDK; put all of its files into one folder, and give the small one that lists the others"));
}

bool platter_vmdk_is_sparse(const uint8_t *head)
{
    return memcmp(head, "KDMV", 4) == 0 || memcmp(head, "COWD", 4) == 0;
}

/* It may be padded with zeros, and may have been saved by any editor. The caller frees it. */
static char *decode_descriptor(const uint8_t *bytes, size_t length, platter_error *error)
{
    size_t end = length;
    while (end > 0 && bytes[end - 1] == 0)
        end--;
    const bool is_wide = end > 3 && (bytes[3] == 0 || bytes[2] == 0);
    return platter_text_decode_file(
        bytes, is_wide ? MIN(round_up(end, 2), length) : strnlen((const char *)bytes, end), error);
}

bool platter_vmdk_is_descriptor(const uint8_t *head, size_t length)
{
    platter_error ignored;
    char *text = decode_descriptor(head, length, &ignored);
    const bool is_one = text != NULL && strstr(text, "\ncreateType") != NULL;
    free(text);
    return is_one;
}

/* RW 4192256 FLAT "disk-f001.vmdk" 0 */
typedef struct {
    uint64_t sectors, offset_sectors;
    const char *type, *name;
} extent;

static bool parse_extent(char *line, extent *out)
{
    char *open = strchr(line, '"'), *close = strrchr(line, '"'), *rest = NULL;
    *out = (extent){.name = ""};
    if (open != close) {
        *open = *close = '\0';
        out->name = open + 1;
        const char *offset = platter_text_trim(close + 1);
        if (*offset != '\0' &&
            !platter_number_parse(offset, 10, MOST_SECTORS, &out->offset_sectors))
            return false;
    }
    (void)strtok_r(line, " \t", &rest);
    const char *size = strtok_r(NULL, " \t", &rest);
    out->type = strtok_r(NULL, " \t", &rest);
    return out->type != NULL && platter_number_parse(size, 10, MOST_SECTORS, &out->sectors);
}

/* It stays open in qemu-img. */
static int open_extent(const char *path, const char *name, platter_error *error)
{
    char whole[PATH_MAX];
    struct stat status = {0};
    name += strncmp(name, "./", 2) == 0 ? 2 : 0;
    const bool is_beside =
        strchr(name, '/') == NULL &&
        snprintf(whole, sizeof whole, "%.*s%s", (int)(platter_text_last_name(path) - path), path,
                 name) < (int)sizeof whole;
    if (is_beside && lstat(whole, &status) != 0) {
        platter_error_errno(error, _("a part of this VMDK is missing: %s"), name);
        return -1;
    }
    const bool is_plain = S_ISREG(status.st_mode);
    const int fd = is_plain ? open(whole, O_RDONLY | O_NOFOLLOW | O_NONBLOCK) : -1;
    if (!is_plain)
        platter_error_set(
            error,
            _("this VMDK names %s, which is no plain file in its own folder, and a download may not read others"),
            name);
    else if (fd < 0)
        platter_error_errno(error, _("cannot read %s"), name);
    return fd;
}

/* qemu-img passes over a ZERO extent, so it gets a file of holes. */
static int open_zeros(uint64_t sectors, platter_error *error)
{
    const int fd = platter_io_scratch(error);
    if (fd < 0 || (ftruncate(fd, (off_t)(sectors * SECTOR)) == 0 && fcntl(fd, F_SETFD, 0) == 0))
        return fd;
    (void)platter_io_fail_scratch(0, 0, error);
    close(fd);
    return -1;
}

static bool vet_extent(const extent *entry, bool is_flat, int fd, platter_error *error)
{
    const platter_word path = platter_io_fd_path(fd);
    platter_disk *file = platter_disk_open(path.text, &(platter_open_options){.raw = true}, error);
    virtual_disk disk;
    extent_layout layout;
    bool ok = file != NULL && platter_virtual_start(&disk, file, "VMDK", error);
    if (ok && is_flat)
        ok = platter_virtual_has(&disk, entry->offset_sectors * SECTOR, entry->sectors * SECTOR,
                                 error);
    else if (ok)
        ok = (platter_vmdk_is_sparse(disk.head) || platter_virtual_fail_header(&disk, error)) &&
             vet_sparse(&disk, &layout, error) &&
             (layout.sectors == entry->sectors || platter_virtual_fail_header(&disk, error));
    platter_disk_close(file, NULL);
    return ok || platter_fail_in(error, "%s", entry->name);
}

static bool take_extent(const extent *entry, const char *path, int out_fd, descriptors *extents,
                        platter_error *error)
{
    const bool is_zeros = platter_text_same(entry->type, "ZERO"),
               is_flat = is_zeros || platter_text_same(entry->type, "FLAT") ||
                         platter_text_same(entry->type, "VMFS");
    if (!is_flat && !platter_text_same(entry->type, "SPARSE") &&
        !platter_text_same(entry->type, "VMFSSPARSE"))
        return platter_fail(
            error, _("this %s is packed in a way that platter cannot open (%s); unpack it first"),
            "VMDK", entry->type);
    if (path == NULL && !is_zeros)
        return platter_fail(
            error,
            _("this VMDK is only a list of other files, such as %s; unpack them all into one folder first"),
            entry->name);
    int *fd = PLATTER_APPEND(extents);
    if (fd == NULL)
        return platter_fail_memory(error);
    return (*fd = is_zeros ? open_zeros(entry->sectors, error)
                           : open_extent(path, entry->name, error)) >= 0 &&
           vet_extent(entry, is_flat, *fd, error) &&
           ((is_flat ? dprintf(out_fd, "RW %ju FLAT \"%s\" %ju\n", entry->sectors,
                               platter_io_fd_path(*fd).text, entry->offset_sectors)
                     : dprintf(out_fd, "RW %ju SPARSE \"%s\"\n", entry->sectors,
                               platter_io_fd_path(*fd).text)) > 0 ||
            platter_io_fail_scratch(0, 0, error));
}

/* A descriptor of our own leaves qemu-img no way to read the text otherwise than we do. */
bool platter_vmdk_rewrite(virtual_disk *disk, const char *path, int fd, descriptors *extents,
                          platter_notes *notes, platter_error *error)
{
    const size_t length = (size_t)MIN(disk->file->size_bytes, MIB);
    uint8_t *bytes = platter_virtual_read_table(disk, 0, length, error);
    char *text = bytes != NULL ? decode_descriptor(bytes, length, error) : NULL, *rest = text;
    const char *before = NULL;
    extent entry;
    bool ok =
        text != NULL &&
        (strstr(text, parent_key) == NULL || platter_virtual_fail_parent(disk, error)) &&
        (length < MIB || get16(bytes + length - 2) == 0 ||
         platter_virtual_fail_header(disk, error)) &&
        (dprintf(
             fd,
             "# Disk DescriptorFile\nversion=1\nCID=1\nparentCID=ffffffff\ncreateType=\"twoGbMaxExtentFlat\"\n") >
             0 ||
         platter_io_fail_scratch(0, 0, error));
    for (char *line; ok && (line = strsep(&rest, "\r\n")) != NULL;) {
        line = platter_text_trim(line);
        if (strncasecmp(line, "RW", 2) != 0 && strncasecmp(line, "RDONLY", 6) != 0 &&
            strncasecmp(line, "NOACCESS", 8) != 0)
            continue;
        ok = (parse_extent(line, &entry) || platter_virtual_fail_header(disk, error)) &&
             take_extent(&entry, path, fd, extents, error);
        if (ok && entry.name[0] != '\0' && (before == NULL || strcmp(before, entry.name) != 0))
            platter_notes_add(
                notes, PLATTER_NOTE_FACT,
                _("It takes data from %s beside it, which no checksum of the descriptor covers."),
                entry.name);
        before = ok ? entry.name : NULL;
    }
    free(bytes);
    free(text);
    return ok && (extents->count > 0 || platter_codec_fail(disk->name, NULL, error));
}
