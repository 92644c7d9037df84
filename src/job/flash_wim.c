/* Splitting a Windows image with wimlib-imagex, which takes only files, and so needs scratch room.
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "base/process.h"
#include "job/flash.h"
#include "platter/base/io.h"

static bool extract(platter_flash *job, size_t index, int fd, platter_error *error)
{
    platter_supplier *from = &job->archive->supplier;
    const uint64_t size_bytes = job->archive->members.items[index].size_bytes;
    uint8_t *block = malloc(MIB);
    bool ok = block != NULL || platter_fail_memory(error);
    for (uint64_t at = 0; ok && at < size_bytes; at += MIB) {
        const size_t length = (size_t)MIN(MIB, size_bytes - at);
        ok = from->read(from, index, at, block, length, error) &&
             platter_watcher_tell(&job->watcher, PLATTER_PHASE_READING, at, size_bytes, error) &&
             ((at + length < size_bytes && all_zero(block, length)) ||
              platter_io_write(fd, at, block, length) ||
              platter_fail_errno(error, _("cannot write %s"), _("the scratch file")));
    }
    free(block);
    return ok;
}

/* The parts are named part.swm, part2.swm and so on. They lose their names even if all is not `ok`.
 */
static bool collect(platter_archive *archive, size_t index, const char *folder, bool ok,
                    platter_error *error)
{
    const platter_member whole = archive->members.items[index];
    char path[PATH_MAX + 64];
    for (unsigned number = 1;; number++) {
        snprintf(path, sizeof path, "%s/part%.0u.swm", folder, number > 1 ? number : 0);
        const int fd = open(path, O_RDONLY | O_CLOEXEC);
        if (fd < 0)
            return ok && ((errno == ENOENT && number > 1) ||
                          platter_fail_errno(error, _("cannot read %s"), path));
        unlink(path);
        snprintf(path, sizeof path, "%.*s%.0u.swm", (int)strlen(whole.path) - 4, whole.path,
                 number > 1 ? number : 0);
        platter_member *part = ok ? platter_archive_add(archive, path, error) : NULL;
        ok = part != NULL;
        if (ok)
            *part = (platter_member){.path = part->path,
                                     .fd = fd,
                                     .size_bytes = (uint64_t)lseek(fd, 0, SEEK_END),
                                     .modified = whole.modified};
        else
            close(fd);
    }
}

static bool split(platter_flash *job, size_t index, platter_error *error)
{
    platter_member *member = &job->archive->members.items[index];
    char program[PATH_MAX], folder[PATH_MAX], first[PATH_MAX + 16];
    struct statvfs room;
    if (!platter_process_need("wimlib-imagex", "wimtools", program, error))
        return false;
    if (statvfs(platter_io_scratch_folder(), &room) != 0 ||
        (uint64_t)room.f_bavail * room.f_frsize / 2 < member->size_bytes)
        return platter_fail(
            error, _("that needs %s of scratch room in %s; set TMPDIR to a folder that has it"),
            platter_size_format(2 * member->size_bytes).text, platter_io_scratch_folder());
    platter_notes_add(&job->notes, PLATTER_NOTE_ACTION, _("Split %s, which is too large for FAT32"),
                      member->path);
    member->is_dropped = true;
    if (job->dry_run)
        return true;
    snprintf(folder, sizeof folder, "%s/platter-XXXXXX", platter_io_scratch_folder());
    const int fd = platter_io_named_scratch(error);
    bool ok = fd >= 0 && extract(job, index, fd, error);
    /* A signal must not leave gigabytes behind. */
    sigset_t all, old;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &old);
    ok = ok && (mkdtemp(folder) != NULL || platter_fail_errno(error, _("cannot write %s"), folder));
    if (ok) {
        snprintf(first, sizeof first, "%s/part.swm", folder);
        /* A part can come out larger than asked. */
        ok = platter_process_run(
            &(process){.arguments =
                           (const char *const[]){program, "split", platter_io_fd_path(fd).text,
                                                 first, "3800", NULL},
                       .shared_fd = fd},
            error);
        ok = collect(job->archive, index, folder, ok, error);
        rmdir(folder);
    }
    platter_io_unname_scratch();
    sigprocmask(SIG_SETMASK, &old, NULL);
    if (fd >= 0)
        close(fd);
    return ok;
}

bool platter_flash_split_wims(platter_flash *job, platter_error *error)
{
    for (size_t i = 0, count = job->archive->members.count; i < count; i++) {
        const char *path = job->archive->members.items[i].path, *ending = strrchr(path, '.');
        if (job->archive->members.items[i].size_bytes > UINT32_MAX && ending != NULL &&
            platter_text_same(ending, ".wim") && !split(job, i, error))
            return platter_fail_in(error, _("%s must be split to fit FAT32"), path);
    }
    return true;
}
