/* The files of undo records, on a machine that loses power. The Makefile wraps these functions. */
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fragile.h"
#include "platter/base/io.h"
#include "support.h"

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
bool __real_platter_io_write(int fd, uint64_t offset, const void *buffer, size_t length);
bool __wrap_platter_io_write(int fd, uint64_t offset, const void *buffer, size_t length);
int __wrap_fdatasync(int fd);
int __wrap_fsync(int fd);
int __real_rename(const char *from, const char *to);
int __wrap_rename(const char *from, const char *to);
int __real_unlink(const char *path);
int __wrap_unlink(const char *path);
int __real_mkdir(const char *path, mode_t mode);
int __wrap_mkdir(const char *path, mode_t mode);

typedef struct {
    int fd; /* our own */
    ino_t inode;
    uint64_t offset, old_size;
    size_t length;
    uint8_t *before, *after;
} unflushed_write;

/* Taking it back renames `now` to `before`. A file that is removed or was never made is parked. */
typedef struct {
    ino_t folder;
    char now[PATH_MAX], before[PATH_MAX];
} unflushed_name;

static fragile_disk *powered;
static PLATTER_LIST(unflushed_write) writes;
static PLATTER_LIST(unflushed_name) names;

void fragile_share_power(fragile_disk *fragile)
{
    powered = fragile;
}

static bool is_record(const char *path)
{
    return powered != NULL && strstr(path, "/undo-") != NULL;
}

static bool is_open_record(int fd)
{
    char path[PATH_MAX] = "";
    return powered != NULL && readlink(platter_io_fd_path(fd).text, path, sizeof path - 1) > 0 &&
           is_record(path);
}

bool __wrap_platter_io_write(int fd, uint64_t offset, const void *buffer, size_t length)
{
    struct stat status;
    if (!is_open_record(fd))
        return __real_platter_io_write(fd, offset, buffer, length);
    if (powered->operations <= powered->fail_from && length > 0) {
        assert_int_equal(fstat(fd, &status), 0);
        unflushed_write *added = must(PLATTER_APPEND(&writes));
        *added =
            (unflushed_write){dup(fd), status.st_ino,           offset, (uint64_t)status.st_size,
                              length,  must(calloc(2, length)), NULL};
        added->after = memcpy(added->before + length, buffer, length);
        assert_true(platter_io_read(fd, offset, added->before, length) >= 0 &&
                    __real_platter_io_write(fd, offset, buffer, length));
    }
    return fragile_count(powered, RECORD_WRITE);
}

static void forget_write(unflushed_write *write)
{
    close(write->fd);
    free(write->before);
}

/* Nothing is really flushed, which no test could tell. */
static int flush(int fd)
{
    struct stat status;
    size_t kept = 0;
    if (powered == NULL || fstat(fd, &status) != 0 ||
        !(S_ISDIR(status.st_mode) || is_open_record(fd)))
        return 0;
    if (!fragile_count(powered, RECORD_FLUSH))
        return -1;
    for (size_t i = 0; i < writes.count; i++) {
        if (writes.items[i].inode == status.st_ino)
            forget_write(&writes.items[i]);
        else
            writes.items[kept++] = writes.items[i];
    }
    writes.count = kept;
    kept = 0;
    for (size_t i = 0; i < names.count; i++)
        if (names.items[i].folder != status.st_ino)
            memmove(&names.items[kept++], &names.items[i], sizeof *names.items);
    names.count = kept;
    return 0;
}

int __wrap_fdatasync(int fd)
{
    return flush(fd);
}

int __wrap_fsync(int fd)
{
    return flush(fd);
}

static const char *parking_place(void)
{
    static unsigned count;
    static platter_word place;
    place = platter_word_format("parked-%u", count++);
    return place.text;
}

static void note_name(const char *in_folder, const char *now, const char *before)
{
    char folder[PATH_MAX];
    struct stat status;
    snprintf(folder, sizeof folder, "%.*s", (int)(strrchr(in_folder, '/') - in_folder), in_folder);
    assert_int_equal(stat(folder, &status), 0);
    unflushed_name *added = must(PLATTER_APPEND(&names));
    added->folder = status.st_ino;
    snprintf(added->now, sizeof added->now, "%s", now);
    snprintf(added->before, sizeof added->before, "%s", before);
}

static int rename_unflushed(const char *in_folder, const char *from, const char *to)
{
    if (!fragile_count(powered, RECORD_WRITE) || __real_rename(from, to) != 0)
        return -1;
    note_name(in_folder, to, from);
    return 0;
}

int __wrap_rename(const char *from, const char *to)
{
    return is_record(from) ? rename_unflushed(from, from, to) : __real_rename(from, to);
}

int __wrap_unlink(const char *path)
{
    return is_record(path) ? rename_unflushed(path, path, parking_place()) : __real_unlink(path);
}

int __wrap_mkdir(const char *path, mode_t mode)
{
    if (!is_record(path))
        return __real_mkdir(path, mode);
    if (!fragile_count(powered, RECORD_WRITE) || __real_mkdir(path, mode) != 0)
        return -1;
    note_name(path, path, parking_place());
    return 0;
}

/* A sector that was being written may hold anything, as far as the write reached in it. */
static void land(const unflushed_write *write, unsigned percent)
{
    for (size_t at = 0, part; at < write->length; at += part) {
        part = MIN(512 - (write->offset + at) % 512, write->length - at);
        if (random_below(100) >= percent)
            continue;
        if (percent < 100 && random_below(8) == 0)
            fill_pattern(write->after + at, part, random_below(1000));
        assert_true(
            __real_platter_io_write(write->fd, write->offset + at, write->after + at, part));
    }
}

void fragile_restart_files(unsigned percent)
{
    for (size_t i = writes.count; i > 0 && percent < 100; i--) {
        const unflushed_write *write = &writes.items[i - 1];
        assert_true(
            __real_platter_io_write(write->fd, write->offset, write->before, write->length) &&
            ftruncate(write->fd, (off_t)write->old_size) == 0);
    }
    while (writes.count > 0) {
        unflushed_write *next = &writes.items[random_below(writes.count--)];
        if (percent < 100)
            land(next, percent);
        forget_write(next);
        *next = writes.items[writes.count];
    }
    for (; names.count > 0; names.count--)
        if (random_below(100) >= percent)
            (void)__real_rename(names.items[names.count - 1].now,
                                names.items[names.count - 1].before);
    powered = NULL;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
