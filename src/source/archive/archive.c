#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "platter/source/iso.h"
#include "source/archive/reader.h"
#include "source/packing.h"

enum { MOST_MEMBERS = 1000000 };

static bool supply(platter_supplier *self, uint64_t item, uint64_t offset, uint8_t *bytes,
                   size_t length, platter_error *error)
{
    const platter_archive *archive = (platter_archive *)self;
    const platter_member *member = &archive->members.items[item];
    if (member->bytes != NULL)
        return memcpy(bytes, member->bytes + offset, length) != NULL;
    if (member->fd >= 0)
        return platter_io_read(member->fd, offset, bytes, length) == (ssize_t)length ||
               platter_fail_errno(error, _("cannot read %s"), _("the scratch file"));
    return archive->reader->read(archive->reader, item, offset, bytes, length, error);
}

bool platter_archive_clean_path(const char *path, char clean[PLATTER_MEMBER_PATH_BYTES])
{
    char *end = clean;
    size_t depth = 0;
    bool inside = strlen(path) < PLATTER_MEMBER_PATH_BYTES;
    for (const char *name = path; inside && *name != '\0';) {
        const size_t length = strcspn(name, "/");
        inside = !(length == 2 && name[0] == '.' && name[1] == '.') && depth < PLATTER_DEPTH_MAX;
        if (length > 1 || (length == 1 && *name != '.'))
            end = mempcpy(depth++ > 0 ? mempcpy(end, "/", 1) : end, name, length);
        name += length + (name[length] == '/');
    }
    *end = '\0';
    return inside;
}

platter_member *platter_archive_add(platter_archive *archive, const char *path,
                                    platter_error *error)
{
    char clean[PLATTER_MEMBER_PATH_BYTES];
    platter_member *member = NULL;
    if (!platter_archive_clean_path(path, clean))
        platter_error_set(error, _("the name %s leads outside the archive, or too deep into it"),
                          path);
    else if (archive->members.count >= MOST_MEMBERS)
        platter_error_set(error, _("it holds more than %d files"), MOST_MEMBERS);
    else if ((member = PLATTER_APPEND(&archive->members)) == NULL ||
             (*member = (platter_member){.path = strdup(clean), .fd = -1}).path == NULL)
        platter_error_memory(error);
    return member != NULL && member->path != NULL ? member : NULL;
}

/* A disc that has both may keep files, or their true sizes, only in UDF. */
static bool has_udf(platter_disk *file)
{
    uint8_t mark[6];
    platter_error ignored;
    for (uint64_t i = 0;
         i < 16 && platter_disk_read(file, PLATTER_ISO_DESCRIPTORS_AT + i * PLATTER_ISO_BLOCK_BYTES,
                                     mark, sizeof mark, &ignored);
         i++)
        if (memcmp(mark, "\0NSR0", 5) == 0)
            return memcmp(mark + 5, "2", 1) == 0 || memcmp(mark + 5, "3", 1) == 0;
    return false;
}

/* In UDF a link is an empty file to us. Rock Ridge, if the disc has that too, says where it leads.
 */
static void borrow_links(platter_archive *archive, platter_disk *file)
{
    platter_error ignored;
    platter_archive *other = calloc(1, sizeof *other);
    if (other != NULL)
        other->name = archive->name;
    const size_t count = other != NULL && platter_archive_list_serial(other, file, &ignored)
                             ? other->members.count
                             : 0;
    for (size_t i = 0; i < count; i++) {
        platter_member *link = &other->members.items[i];
        for (size_t k = 0; link->link != NULL && k < archive->members.count; k++) {
            platter_member *member = &archive->members.items[k];
            if (member->link == NULL && !member->is_folder &&
                strcmp(member->path, link->path) == 0) {
                member->link = link->link;
                link->link = NULL;
            }
        }
    }
    platter_archive_close(other);
}

/* Only a tar is sure to be readable in order. Without scratch room the others are tried so. */
static bool unpack(platter_archive *archive, platter_disk **file, platter_error *error)
{
    input *top = NULL;
    packing found;
    bool ok = platter_input_disk(&top, *file, error) &&
              platter_packing_decode_all(&top, archive->name, &found, error) &&
              platter_input_peek(top, PLATTER_ISO_DESCRIPTORS_AT + 6, error);
    const uint8_t *mark = ok ? top->ahead + PLATTER_ISO_DESCRIPTORS_AT + 1 : NULL;
    if (ok && top->disk == NULL && !platter_packing_is(&found, "tar") &&
        (found.kind == PACKING_ARCHIVE || memcmp(mark, "CD001", 5) == 0 ||
         memcmp(mark, "BEA01", 5) == 0)) {
        const int fd = platter_io_scratch(error);
        archive->scratch_path = platter_io_fd_path(fd);
        if (fd >= 0 && platter_input_copy(top, fd, error))
            archive->unpacked = platter_disk_open(archive->scratch_path.text,
                                                  &(platter_open_options){.raw = true}, error);
        if (fd >= 0)
            close(fd);
        platter_input_note_trailing(top, archive->name, &archive->notes);
        *file = archive->unpacked != NULL ? archive->unpacked : *file;
        ok = archive->unpacked != NULL || !platter_packing_is(&found, "7z");
    }
    platter_input_close(top);
    return ok;
}

static bool list(platter_archive *archive, platter_disk *file, platter_error *error)
{
    uint8_t first[512] = {0};
    if (!unpack(archive, &file, error) ||
        !platter_disk_read(file, 0, first, (size_t)MIN(sizeof first, file->size_bytes), error))
        return false;
    if (memcmp(first + 257, "ustar", 5) == 0 || !has_udf(file))
        return platter_archive_list_serial(archive, file, error);
    if (!platter_archive_list_udf(archive, file, error))
        return false;
    borrow_links(archive, file);
    return true;
}

platter_archive *platter_archive_open(platter_disk *file, const char *name, uint32_t codepage,
                                      platter_error *error)
{
    platter_archive *archive = calloc(1, sizeof *archive);
    if (archive == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    archive->supplier = (platter_supplier){supply, platter_archive_close};
    archive->name = name;
    archive->codepage = codepage;
    if (file == NULL)
        file = archive->own_file =
            platter_disk_open(name, &(platter_open_options){.raw = true}, error);
    if (file != NULL && list(archive, file, error))
        return archive;
    platter_error_prefix(error, "%s", name);
    platter_archive_close(archive);
    return NULL;
}

void platter_archive_close(void *archive)
{
    platter_archive *self = archive;
    if (self == NULL)
        return;
    for (size_t i = 0; i < self->members.count; i++) {
        const platter_member *member = &self->members.items[i];
        free(member->path);
        free(member->link);
        free(member->bytes);
        if (member->fd >= 0)
            close(member->fd);
    }
    for (size_t i = 0; i < self->blocks.count; i++)
        free(self->blocks.items[i]);
    if (self->reader != NULL)
        self->reader->close(self->reader);
    platter_disk_close(self->own_file, NULL);
    platter_disk_close(self->unpacked, NULL);
    platter_notes_free(&self->notes);
    free(self->members.items);
    free(self->blocks.items);
    free(self);
}

platter_source *platter_source_open(const char *path, const char *image,
                                    const char *const *excludes, uint32_t codepage,
                                    platter_notes *notes, platter_error *error)
{
    struct stat status;
    platter_source *source = platter_source_scan(path, image, excludes, error);
    if (source == NULL || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return source;
    platter_source_free(source);
    platter_archive *archive = platter_archive_open(NULL, path, codepage, error);
    if (archive != NULL)
        archive->excludes = excludes;
    source = archive != NULL ? platter_archive_tree(archive, notes, error) : NULL;
    if (source == NULL)
        platter_archive_close(archive);
    return source;
}
