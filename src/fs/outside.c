#include "fs/outside.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "base/process.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "platter/source/image.h"
#include "platter/table/type.h"

typedef struct {
    const char *words[32];
    platter_word numbers[32];
    size_t count;
} argument_list;

static const char *program_of(platter_fs fs)
{
    return fs == PLATTER_FS_NTFS ? "mkntfs" : "mke2fs";
}

static bool find_program(platter_fs fs, char path[PATH_MAX], platter_error *error)
{
    return platter_process_find(program_of(fs), path, PATH_MAX) ||
           platter_fail(error, _("making %s needs %s; install the package %s"),
                        platter_fs_title(fs), program_of(fs),
                        fs == PLATTER_FS_NTFS ? "ntfs-3g" : "e2fsprogs");
}

bool platter_outside_available(platter_fs fs, platter_error *error)
{
    char path[PATH_MAX];
    return find_program(fs, path, error);
}

bool platter_outside_design(const platter_site *site, const platter_fs_options *options,
                            platter_notes *reasons, platter_error *error)
{
    const bool ntfs = options->fs == PLATTER_FS_NTFS;
    const uint64_t cluster_bytes = (uint64_t)options->cluster_sectors * site->sector_bytes,
                   least = ntfs ? MIB + site->sector_bytes : 256 * KIB;
    uint16_t units[32];
    size_t count;
    if (!platter_outside_available(options->fs, error) ||
        !platter_text_check(options->label, error))
        return false;
    if (ntfs && !platter_text_to_utf16(options->label, units, COUNT_OF(units), &count))
        return platter_fail(error, _("the label '%s' is too long: %s allows %d characters"),
                            options->label, "NTFS", (int)COUNT_OF(units));
    if (!ntfs && strlen(options->label) > 16)
        return platter_fail(error, _("the label '%s' is too long: ext4 allows 16 bytes"),
                            options->label);
    if (cluster_bytes != 0 &&
        (!is_power_of_two(cluster_bytes) || cluster_bytes > (ntfs ? 2 * MIB : 64 * KIB) ||
         (!ntfs && cluster_bytes < KIB)))
        return platter_fail(error, _("%s cannot have clusters of %s"),
                            platter_fs_title(options->fs), platter_size_format(cluster_bytes).text);
    if (site->region.size_bytes < least)
        return platter_fail(error, _("%s needs at least %s and %s has %s"),
                            platter_fs_title(options->fs),
                            platter_size_format(round_up(least, 256 * KIB)).text,
                            site->subject.text, platter_size_format(site->region.size_bytes).text);
    platter_notes_add(reasons, PLATTER_NOTE_DETAIL, _("The layout is left to %s"),
                      program_of(options->fs));
    return true;
}

static void add(argument_list *list, const char *flag, const char *value)
{
    list->words[list->count++] = flag;
    if (value != NULL)
        list->words[list->count++] = value;
}

static void add_word(argument_list *list, const char *flag, platter_word value)
{
    list->numbers[list->count] = value;
    add(list, flag, list->numbers[list->count].text);
}

static void add_number(argument_list *list, const char *flag, uint64_t value)
{
    add_word(list, flag, platter_word_format("%ju", value));
}

static bool run_formatter(const platter_site *site, const platter_fs_options *options,
                          const char *from, const platter_stamp *stamp,
                          const platter_image *scratch, platter_error *error)
{
    char program[PATH_MAX], extended[160];
    argument_list list = {.words = {program, "-q", "-F"}, .count = 3};
    if (!find_program(options->fs, program, error))
        return false;
    const uint64_t cluster_bytes = (uint64_t)options->cluster_sectors * site->sector_bytes;
    const platter_word time = platter_word_format("E2FSPROGS_FAKE_TIME=%jd", MAX(stamp->now, 1)),
                       sector =
                           platter_word_format("MKE2FS_DEVICE_SECTSIZE=%u", site->sector_bytes);
    /* mke2fs zeroes by punching holes unless told not to, and a hole would leave the old bytes. */
    const char *settings[] = {"UNIX_IO_NOZEROOUT=1", sector.text, stamp->fixed ? time.text : NULL,
                              NULL};
    if (options->label[0] != '\0')
        add(&list, "-L", options->label);
    if (cluster_bytes != 0)
        add_number(&list, options->fs == PLATTER_FS_NTFS ? "-c" : "-b", cluster_bytes);
    if (options->fs == PLATTER_FS_NTFS) {
        add(&list, "-Q", NULL);
        if (stamp->fixed)
            add(&list, "-T", NULL);
        add_number(&list, "-s", site->sector_bytes);
        add_number(&list, "-p",
                   options->has_hidden                  ? options->hidden_sectors
                   : site->hidden_sectors <= UINT32_MAX ? site->hidden_sectors
                                                        : 0);
        add_number(&list, "-H", site->geometry.heads);
        add_number(&list, "-S", site->geometry.sectors);
    } else {
        const uint32_t serial = platter_fs_serial(site, options, stamp);
        snprintf(extended, sizeof extended,
                 "nodiscard,lazy_itable_init=1,root_owner=0:0,hash_seed=%s",
                 platter_guid_format(platter_guid_make(stamp, "ext4 hash", serial)).text);
        add(&list, "-t", "ext4");
        add(&list, "-E", extended);
        add_word(&list, "-U", platter_guid_format(platter_guid_make(stamp, "ext4", serial)));
        if (from != NULL)
            add(&list, "-d", from);
    }
    add(&list, scratch->path, NULL);
    return platter_process_run(list.words, settings, scratch->fd, error);
}

/* The file has no name, so nobody else can open it and it cannot be left behind. `faithful` says
 * whether zeros written to it stay data: a compressing file system turns them into holes. */
static bool make_scratch(platter_image *scratch, uint64_t size_bytes, bool *faithful,
                         platter_error *error)
{
    static const uint8_t zeros[64 * 1024];
    const char *folder = getenv("TMPDIR");
    if (folder == NULL || *folder == '\0')
        folder = access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
    snprintf(scratch->path, sizeof scratch->path, "%s/platter-XXXXXX", folder);
    scratch->fd = mkostemp(scratch->path, O_CLOEXEC);
    uint64_t start = 0, end;
    bool ok = scratch->fd >= 0 && unlink(scratch->path) == 0 &&
              platter_io_write(scratch->fd, 0, zeros, sizeof zeros) && fdatasync(scratch->fd) == 0;
    if (ok)
        platter_io_find_data(scratch->fd, 0, &start, &end);
    *faithful = start == 0;
    if (!ok || ftruncate(scratch->fd, 0) != 0 || ftruncate(scratch->fd, (off_t)size_bytes) != 0)
        return platter_fail_errno(
            error, _("cannot make a scratch file in %s (TMPDIR chooses the folder)"), folder);
    snprintf(scratch->path, sizeof scratch->path, "/proc/self/fd/%d", scratch->fd);
    scratch->origin.size_bytes = size_bytes;
    return true;
}

static bool lies_within(const char *path, const char *folder)
{
    char *inner = realpath(path, NULL), *outer = realpath(folder, NULL);
    const bool within = inner != NULL && outer != NULL &&
                        strncmp(inner, outer, strlen(outer)) == 0 && inner[strlen(outer)] == '/';
    free(inner);
    free(outer);
    return within;
}

bool platter_outside_format(const platter_site *site, const platter_fs_options *options,
                            const char *from, const platter_stamp *stamp, platter_plan *plan,
                            platter_error *error)
{
    if (from != NULL && lies_within(plan->disk->name, from))
        return platter_fail(
            error, _("this is the image that is being written; keep it outside the folder"));
    bool faithful;
    platter_image *scratch = platter_image_hold(plan, error);
    if (scratch == NULL || !make_scratch(scratch, site->region.size_bytes, &faithful, error) ||
        !run_formatter(site, options, from, stamp, scratch, error))
        return false;
    platter_image_plan(&site->region, scratch, !faithful, plan);
    return true;
}
