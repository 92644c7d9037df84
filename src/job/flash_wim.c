/* Splitting a Windows image with wimlib-imagex, which takes only files, and so needs scratch room.
 */
#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "base/process.h"
#include "job/flash.h"
#include "platter/base/io.h"

static bool extract(flashing *flash, size_t index, int fd, platter_error *error)
{
    platter_supplier *from = &flash->archive->supplier;
    const uint64_t size_bytes = flash->archive->members.items[index].size_bytes;
    uint8_t *block = malloc(MIB);
    bool ok = block != NULL || platter_fail_memory(error);
    for (uint64_t at = 0; ok && at < size_bytes; at += MIB) {
        const size_t length = (size_t)MIN(MIB, size_bytes - at);
        ok = from->read(from, index, at, block, length, error) &&
             platter_watcher_tell(&flash->job->watcher, PLATTER_PHASE_READING, at, size_bytes,
                                  error) &&
             ((at + length < size_bytes && all_zero(block, length)) ||
              platter_io_write(fd, at, block, length) ||
              platter_io_fail_scratch(2 * size_bytes, at, error));
    }
    free(block);
    return ok;
}

enum { PART_MEBIBYTES = 3800 }; /* a part can come out larger than asked */

/* The parts are named install.swm, install2.swm and so on. It closes `fd` if it fails. */
static bool add_part(platter_archive *archive, size_t index, unsigned number, int fd,
                     uint64_t size_bytes, platter_error *error)
{
    const platter_member whole = archive->members.items[index];
    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%.*s%.0u.swm", (int)strlen(whole.path) - 4, whole.path,
             number > 1 ? number : 0);
    platter_member *part = platter_archive_add(archive, path, error);
    if (part != NULL)
        *part = (platter_member){
            .path = part->path, .fd = fd, .size_bytes = size_bytes, .modified = whole.modified};
    else if (fd >= 0)
        close(fd);
    return part != NULL;
}

static bool collect(platter_archive *archive, size_t index, const char *folder,
                    platter_error *error)
{
    char path[PATH_MAX + 64];
    for (unsigned number = 1;; number++) {
        snprintf(path, sizeof path, "%s/part%.0u.swm", folder, number > 1 ? number : 0);
        const int fd = open(path, O_RDONLY | O_CLOEXEC);
        if (fd < 0)
            return (errno == ENOENT && number > 1) ||
                   platter_fail_errno(error, _("cannot read %s"), path);
        if (!add_part(archive, index, number, fd, (uint64_t)lseek(fd, 0, SEEK_END), error))
            return false;
    }
}

/* A dry run splits nothing, but must find room for parts of zeros that are as large. */
static bool stand_in(platter_archive *archive, size_t index, platter_error *error)
{
    uint64_t left = archive->members.items[index].size_bytes;
    for (unsigned number = 1; left > 0; number++) {
        const uint64_t size_bytes = MIN(left, PART_MEBIBYTES * MIB);
        const int fd = open("/dev/zero", O_RDONLY | O_CLOEXEC);
        if (!(fd >= 0 || platter_fail_errno(error, _("cannot read %s"), "/dev/zero")) ||
            !add_part(archive, index, number, fd, size_bytes, error))
            return false;
        left -= size_bytes;
    }
    return true;
}

static bool split(flashing *flash, size_t index, platter_error *error)
{
    platter_member *member = &flash->archive->members.items[index];
    char program[PATH_MAX], whole[PATH_MAX + 16], first[PATH_MAX + 16];
    platter_scratch_folder folder;
    if (!platter_process_need("wimlib-imagex", "wimtools", program, error) ||
        !platter_io_check_scratch(2 * member->size_bytes, error))
        return false;
    platter_notes_add(&flash->notes, PLATTER_NOTE_ACTION,
                      _("Split %s, which is too large for FAT32"), member->path);
    member->is_dropped = true;
    if (flash->job->dry_run)
        return stand_in(flash->archive, index, error);
    if (!platter_io_open_folder(&folder, platter_io_scratch_folder(), error))
        return false;
    snprintf(whole, sizeof whole, "%s/whole.wim", folder.path);
    snprintf(first, sizeof first, "%s/part.swm", folder.path);
    const platter_word size = platter_word_format("%d", PART_MEBIBYTES);
    process splitter = {.arguments =
                            (const char *const[]){program, "split", whole, first, size.text, NULL}};
    const int fd = open(whole, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
    const bool ok = (fd >= 0 || platter_io_fail_scratch(0, 0, error)) &&
                    extract(flash, index, fd, error) && platter_process_run(&splitter, error) &&
                    collect(flash->archive, index, folder.path, error);
    if (fd >= 0)
        close(fd);
    platter_io_close_folder(&folder);
    return ok;
}

bool platter_flash_split_wims(flashing *flash, platter_error *error)
{
    for (size_t i = 0, count = flash->archive->members.count; i < count; i++) {
        const char *path = flash->archive->members.items[i].path, *ending = strrchr(path, '.');
        if (flash->archive->members.items[i].size_bytes > UINT32_MAX && ending != NULL &&
            platter_text_same(ending, ".wim") && !split(flash, i, error))
            return platter_fail_in(error, _("%s must be split to fit FAT32"), path);
    }
    return true;
}
