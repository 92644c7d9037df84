/* Flashing: choosing how, and planning it. */
#include "job/flash.h"

#include <strings.h>
#include <sys/stat.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/disk/container.h"

static bool is_disc(const uint8_t *start)
{
    return memcmp(start + PLATTER_ISO_DESCRIPTORS_AT + 1, "CD001", 5) == 0;
}

static bool has_table(const uint8_t *start)
{
    return has_boot_signature(start) && !all_zero(start + 446, 64);
}

static bool is_named_iso(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL && platter_text_same(dot, ".iso");
}

/* An image that has been flashed holds an ISO too, and is told from one by its name or its size. */
bool platter_flash_suits(const char *path)
{
    struct stat status;
    uint8_t head[128];
    platter_iso iso;
    platter_error ignored;
    platter_disk *file =
        stat(path, &status) == 0 && S_ISREG(status.st_mode)
            ? platter_disk_open(path, &(platter_open_options){.raw = true}, &ignored)
            : NULL;
    bool suits = file != NULL && platter_disk_read(file, 0, head, sizeof head, &ignored);
    const platter_container *kind = suits ? platter_container_identify(head) : NULL;
    suits = kind != NULL
                ? kind->qemu_format == NULL
                : suits && is_named_iso(path) &&
                      (platter_iso_read(file, &iso) ||
                       (platter_disk_read(file, PLATTER_ISO_DESCRIPTORS_AT, head, 6, &ignored) &&
                        memcmp(head + 1, "BEA01", 5) == 0));
    platter_disk_close(file, NULL);
    return suits;
}

static bool check_order(const platter_flash *job, const char *target, platter_error *error)
{
    struct stat from = {0}, to = {0};
    const bool exists = stat(target, &to) == 0;
    (void)stat(job->source, &from);
    if (exists && (S_ISBLK(to.st_mode) ? S_ISBLK(from.st_mode) && from.st_rdev == to.st_rdev
                                       : from.st_dev == to.st_dev && from.st_ino == to.st_ino))
        return platter_fail(error, _("%s is the image that is being written"), job->source);
    if (!platter_flash_suits(target) && (!S_ISBLK(from.st_mode) || S_ISBLK(to.st_mode)))
        return true;
    platter_error_set(
        error,
        _("the arguments look swapped; the disk that is written comes first: platter flash %s %s"),
        job->source, target);
    if (S_ISBLK(from.st_mode))
        platter_error_advise(error, _("'platter save' copies a disk to a file"));
    return false;
}

bool platter_flash_is_cut_short(const platter_flash *job)
{
    const platter_stream *stream = platter_download_stream(job->download);
    const uint8_t *start = stream->start;
    const bool gpt = memcmp(start + 512, "EFI PART", 8) == 0 && get64(start + 512 + 72) == 2 &&
                     get32(start + 512 + 84) == 128;
    uint64_t end = 0;
    for (size_t i = 0; gpt && i < MIN(get32(start + 512 + 80), 128); i++)
        end = MAX(end, get64(start + 1024 + 128 * i + 40));
    /* A volume's boot sector has code or text there, with other flags than these two. */
    bool plausible = has_table(start);
    for (const uint8_t *entry = start + 446; !gpt && entry < start + 510; entry += 16) {
        plausible &= (entry[0] & 0x7F) == 0;
        end = entry[4] != 0 && entry[4] != 0xEE
                  ? MAX(end, (uint64_t)get32(entry + 8) + get32(entry + 12))
                  : end;
    }
    return plausible && !is_disc(start) && stream->size_bytes != PLATTER_SIZE_UNKNOWN &&
           end > divide_up(stream->size_bytes, PLATTER_SECTOR_MIN);
}

/* A download that has failed leaves the first part of the file, or the server's excuse. Some images
 * end early on purpose, so a raw write can be insisted on. */
static bool check_download(const platter_flash *job, platter_error *error)
{
    const platter_stream *stream = platter_download_stream(job->download);
    const char *text = (const char *)stream->start;
    if (job->mode != PLATTER_FLASH_AUTO)
        return true;
    if (strncasecmp(text, "<!doctype html", 14) == 0 || strncasecmp(text, "<html", 5) == 0)
        return platter_fail(error, _("%s is a web page, so the download has failed"), stream->name);
    return platter_download_plain(job->download) == NULL || !platter_flash_is_cut_short(job) ||
           platter_fail(
               error,
               _("%s ends before its last partition does, so it may be cut short; --mode raw writes it all the same"),
               stream->name);
}

static void choose_mode(platter_flash *job)
{
    const platter_stream *stream = platter_download_stream(job->download);
    const bool disc = is_disc(stream->start) ||
                      (is_named_iso(job->source) &&
                       memcmp(stream->start + PLATTER_ISO_DESCRIPTORS_AT + 1, "BEA01", 5) == 0),
               hybrid = has_table(stream->start);
    if (job->mode == PLATTER_FLASH_RAW && disc && !hybrid)
        platter_notes_add(
            &job->notes, PLATTER_NOTE_WARNING,
            _("this ISO is made only for discs, and most machines will not boot it when it is written raw"));
    if (job->mode != PLATTER_FLASH_AUTO)
        return;
    job->mode = disc && !hybrid && job->bmap_path == NULL ? PLATTER_FLASH_FILES : PLATTER_FLASH_RAW;
    if (disc)
        platter_notes_add(&job->notes, PLATTER_NOTE_ACTION, "%s",
                          job->mode == PLATTER_FLASH_RAW
                              ? _("Write it raw, since this ISO is made for sticks too")
                              : _("Unpack its files, since this ISO is made only for discs"));
}

static bool open_files(platter_flash *job, platter_error *error)
{
    platter_disk *file = NULL;
    if (job->download != NULL) {
        if (!platter_download_spool(job->download, error))
            return false;
        file = platter_download_plain(job->download);
        platter_iso_read(file, &job->iso);
    }
    return (job->archive = platter_archive_open(file, job->source, error)) != NULL &&
           platter_flash_unpack(job, error);
}

bool platter_flash_open(platter_flash *job, const char *target, platter_error *error)
{
    const bool pipe = platter_download_is_pipe(job->source);
    if (!check_order(job, target, error) ||
        (job->sha256 != NULL &&
         !(platter_sha256_choose(job->sha256, job->source, job->digest, error) &&
           (pipe || platter_sha256_check(job->source, job->digest, &job->watcher, error)))))
        return false;
    job->download = platter_download_open(
        job->source,
        &(platter_download_options){job->sha256 != NULL ? job->digest : NULL, job->bmap_path,
                                    job->watcher, pipe && job->mode == PLATTER_FLASH_FILES, false},
        error);
    /* An archive of many files is no download. */
    if (job->download == NULL)
        return job->mode == PLATTER_FLASH_FILES && !pipe && open_files(job, error);
    const platter_stream *stream = platter_download_stream(job->download);
    const bool disc = is_disc(stream->start);
    if (!check_download(job, error))
        return false;
    choose_mode(job);
    if (job->mode == PLATTER_FLASH_FILES && !disc && !pipe) {
        platter_download_close(job->download);
        job->download = NULL;
    }
    if (job->mode == PLATTER_FLASH_FILES)
        return open_files(job, error);
    if (all_zero(stream->start, stream->start_length))
        platter_notes_add(
            &job->notes, PLATTER_NOTE_WARNING,
            _("%s starts with nothing but zeros; see that the arguments are not swapped"),
            stream->name);
    return !(disc && job->grow) ||
           platter_fail(
               error,
               _("an ISO cannot grow; 'platter add' makes a partition in the room behind it"));
}

bool platter_flash_size(platter_flash *job, const char *target, uint64_t *size_bytes,
                        platter_error *error)
{
    if (job->mode == PLATTER_FLASH_FILES)
        return platter_creation_fit(&job->creation, target, PLATTER_SECTOR_MIN, job->settings,
                                    size_bytes, error);
    if (!platter_download_measure(job->download, error))
        return false;
    *size_bytes = round_up(platter_download_stream(job->download)->size_bytes, PLATTER_SECTOR_MIN);
    return true;
}

static bool plan_raw(platter_flash *job, const platter_draft *draft, const platter_survey *survey,
                     platter_error *error)
{
    platter_change *change = job->change;
    platter_stream *stream = platter_download_stream(job->download);
    const platter_disk *from = platter_download_plain(job->download);
    const uint64_t room = draft->image_bytes != 0
                              ? draft->image_bytes
                              : round_down(survey->disk->size_bytes, PLATTER_SECTOR_MIN);
    const bool known = stream->size_bytes != PLATTER_SIZE_UNKNOWN;
    if (known && stream->size_bytes > room)
        return platter_fail(
            error, _("%s is too large: it needs %s (%ju bytes), and the disk has %s (%ju)"),
            stream->name, platter_size_format(stream->size_bytes).text, stream->size_bytes,
            platter_size_format(room).text, room);
    if (from != NULL && from->is_device && !platter_disk_check_unused(from, error))
        return platter_fail_in(error, "%s", stream->name);
    if (draft->image_bytes != 0 && !platter_draft_plan(draft, survey, job->settings, change, error))
        return false;
    if (survey->disk->is_device && survey->disk->sector_bytes != PLATTER_SECTOR_MIN &&
        has_table(stream->start))
        platter_notes_add(&change->notes, PLATTER_NOTE_WARNING,
                          _("this disk has sectors of %u bytes, and most images are made for 512"),
                          survey->disk->sector_bytes);
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Write %s (%s) to the disk"),
                      stream->name,
                      known ? platter_size_format(stream->size_bytes).text : _("size unknown"));
    if (job->grow && job->dry_run)
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Grow the last partition"));
    stream->verify = job->verify;
    platter_plan_add(
        &change->plan,
        (platter_step){.kind = PLATTER_STEP_STREAM,
                       .length = known ? round_up(stream->size_bytes, PLATTER_SECTOR_MIN) : room,
                       .stream = stream});
    platter_change_give_up(change, 0, survey->disk->size_bytes);
    /* A new image ends where its source does. */
    if (draft->image_bytes == 0)
        change->plan.sequel = (platter_sequel){platter_flash_follow_up, job};
    change->moves_partitions = change->drops_table = change->drops_disk = true;
    return true;
}

bool platter_flash_plan(platter_flash *job, platter_draft *draft, const platter_survey *survey,
                        platter_change *change, platter_error *error)
{
    job->change = change;
    platter_notes_join(&change->notes, &job->notes);
    if (job->mode == PLATTER_FLASH_RAW)
        return plan_raw(job, draft, survey, error);
    /* FAT32 needs 33 MiB. Firmware reads the smaller kinds too. */
    const uint64_t size_bytes = draft->table.disk_sectors * draft->table.sector_bytes;
    job->creation.recipe.options.fs =
        size_bytes / draft->table.sector_bytes >= 70000 ? PLATTER_FS_FAT32 : PLATTER_FS_NONE;
    return platter_creation_draft(&job->creation, draft, job->settings, &change->notes, error) &&
           platter_draft_plan(draft, survey, job->settings, change, error);
}

void platter_flash_sum_up(const platter_flash *job, const char *reclaiming, platter_notes *lines)
{
    const platter_stream *stream =
        job->mode == PLATTER_FLASH_RAW ? platter_download_stream(job->download) : NULL;
    if (stream != NULL && !job->dry_run)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                          job->verify
                              ? _("%s of %s differed and was written; all is verified.")
                              : _("%s of %s differed and was written; nothing is verified."),
                          platter_size_format(MIN(stream->written_bytes, stream->size_bytes)).text,
                          platter_size_format(stream->size_bytes).text);
    if (!job->dry_run)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                          _("To use the whole disk for files again: %s"), reclaiming);
    if (job->verdict != NULL)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "%s", job->verdict);
}

void platter_flash_close(platter_flash *job)
{
    platter_archive_close(job->archive);
    platter_download_close(job->download);
    platter_notes_free(&job->notes);
}
