/* Flashing: choosing how, and planning it. */
#include "job/flash.h"

#include <strings.h>
#include <sys/stat.h>

#include "base/common.h"
#include "disk/container.h"
#include "source/packing.h"
#include "source/sums.h"

static bool is_disc(const uint8_t *start)
{
    return memcmp(start + PLATTER_ISO_DESCRIPTORS_AT + 1, "CD001", 5) == 0;
}

static bool is_named_iso(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL && platter_text_same(dot, ".iso");
}

/* These have no magic number that is sure by itself, or none at their start. */
static bool is_named_and_packed(platter_disk *file, const char *path)
{
    static const char *const endings[] = {".lz", ".lz4", ".lzma", ".dmg"};
    const char *dot = strrchr(path, '.');
    platter_error ignored;
    input *top = NULL;
    packing found;
    bool is_named = false;
    for (size_t i = 0; dot != NULL && i < COUNT_OF(endings); i++)
        is_named |= platter_text_same(dot, endings[i]);
    const bool is_packed =
        is_named && platter_input_disk(&top, file, &ignored) &&
        platter_packing_find(top, path, &found, &ignored) &&
        (platter_packing_is_compression(&found) || platter_packing_is(&found, "dmg"));
    platter_input_close(top);
    return is_packed;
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
    suits = suits || (file != NULL && is_named_and_packed(file, path));
    platter_disk_close(file, NULL);
    return suits;
}

bool platter_flash_find_checksums(const char *path, char *out, size_t capacity)
{
    return platter_sums_find_beside(path, out, capacity);
}

static bool check_order(const flashing *flash, const char *target, platter_error *error)
{
    struct stat from = {0}, to = {0};
    const bool exists = stat(target, &to) == 0;
    (void)stat(flash->request.source, &from);
    if (exists && (S_ISBLK(to.st_mode) ? S_ISBLK(from.st_mode) && from.st_rdev == to.st_rdev
                                       : from.st_dev == to.st_dev && from.st_ino == to.st_ino))
        return platter_fail(error, _("%s is the image that is being written"),
                            flash->request.source);
    if (!platter_flash_suits(target) && (!S_ISBLK(from.st_mode) || S_ISBLK(to.st_mode)))
        return true;
    platter_error_set(
        error,
        _("the arguments look swapped; the disk that is written comes first: platter flash %s %s"),
        flash->request.source, target);
    if (S_ISBLK(from.st_mode))
        platter_error_advise(error, _("'platter save' copies a disk to a file"));
    return false;
}

bool platter_flash_is_cut_short(const flashing *flash, const platter_survey *survey,
                                uint64_t image_bytes)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    uint64_t end = 0;
    const platter_table *table = &survey->table;
    /* An ISO's entry may be rounded up to a cylinder. Its own size is checked instead, but does not
     * count an appended EFI image. */
    for (const platter_partition *each = table->partitions; each < table->partitions + table->count;
         each++)
        if (!each->in_iso || (each->start_lba != 0 &&
                              each->start_lba * table->sector_bytes == table->iso.efi_offset))
            end = MAX(end, platter_partition_last(each) + 1);
    return flash->request.number == 0 && platter_mbr_has_entries(stream->start) &&
           image_bytes != PLATTER_SIZE_UNKNOWN && end > divide_up(image_bytes, PLATTER_SECTOR_MIN);
}

void platter_flash_warn_of_cut(platter_notes *notes)
{
    platter_notes_add(notes, PLATTER_NOTE_WARNING,
                      _("the image ends before its last partition does, so it may be cut short"));
}

/* A download that has failed leaves the server's excuse. */
static bool check_download(const flashing *flash, platter_error *error)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    const char *text = (const char *)stream->start;
    return flash->request.mode != PLATTER_FLASH_AUTO ||
           (strncasecmp(text, "<!doctype html", 14) != 0 && strncasecmp(text, "<html", 5) != 0) ||
           platter_fail(error, _("%s is a web page, so the download has failed"), stream->name);
}

static void choose_mode(flashing *flash)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    const bool disc = is_disc(stream->start) ||
                      (is_named_iso(flash->request.source) &&
                       memcmp(stream->start + PLATTER_ISO_DESCRIPTORS_AT + 1, "BEA01", 5) == 0),
               hybrid = platter_mbr_has_entries(stream->start);
    if (flash->request.mode == PLATTER_FLASH_RAW && disc && !hybrid)
        platter_notes_add(
            &flash->notes, PLATTER_NOTE_WARNING,
            _("this ISO is made only for discs, and most machines will not boot it when it is written raw"));
    if (flash->request.mode != PLATTER_FLASH_AUTO)
        return;
    flash->has_chosen_mode = true;
    flash->request.mode = disc && !hybrid && flash->request.bmap_path == NULL ? PLATTER_FLASH_FILES
                                                                              : PLATTER_FLASH_RAW;
    if (disc)
        platter_notes_add(&flash->notes, PLATTER_NOTE_ACTION, "%s",
                          flash->request.mode == PLATTER_FLASH_RAW
                              ? _("Write it raw, since this ISO is made for sticks too")
                              : _("Unpack its files, since this ISO is made only for discs"));
}

static bool open_files(flashing *flash, platter_error *error)
{
    if (!platter_download_spool(flash->download, error))
        return false;
    platter_disk *file = platter_download_plain(flash->download);
    platter_iso_read(file, &flash->iso);
    platter_download_take_notes(flash->download, &flash->notes);
    return (flash->archive = platter_archive_open(file, flash->request.source,
                                                  flash->job->settings.codepage, error)) != NULL &&
           platter_flash_unpack(flash, error);
}

static bool open_download(flashing *flash, bool as_it_is, platter_error *error)
{
    const platter_request *request = &flash->request;
    const platter_download_options options = {.checksum = request->checksum,
                                              .only_sha256 = request->only_sha256,
                                              .bmap_path = request->bmap_path,
                                              .member = request->member,
                                              .codepage = flash->job->settings.codepage,
                                              .offers = &flash->job->members,
                                              .watcher = flash->job->watcher,
                                              .as_it_is = as_it_is};
    platter_download_close(flash->download);
    return (flash->download = platter_download_open(request->source, &options, error)) != NULL;
}

/* The files are those of the ISO that the source unpacks to, or else those of the source itself. */
static bool open_tree(flashing *flash, platter_error *error)
{
    if (flash->request.member != NULL)
        return open_download(flash, false, error);
    if (!platter_download_is_pipe(flash->request.source)) {
        if (open_download(flash, false, error)
                ? is_disc(platter_download_stream(flash->download)->start)
                : error->kind == PLATTER_ERROR_CANCELLED)
            return flash->download != NULL;
    }
    platter_paths_free(&flash->job->members);
    return open_download(flash, true, error);
}

static bool open_source(flashing *flash, const char *target, platter_error *error)
{
    if (!check_order(flash, target, error) ||
        !(flash->request.mode == PLATTER_FLASH_FILES ? open_tree(flash, error)
                                                     : open_download(flash, false, error)))
        return false;
    if (!check_download(flash, error))
        return false;
    choose_mode(flash);
    return flash->request.mode != PLATTER_FLASH_FILES || open_files(flash, error);
}

static void close_flash(void *object)
{
    flashing *flash = object;
    platter_archive_close(flash->archive);
    platter_download_close(flash->download);
    platter_layers_drop(&flash->fitting, NULL);
    platter_survey_free(flash->source);
    platter_notes_free(&flash->notes);
    platter_notes_free(&flash->contents.lines);
    free(flash);
}

bool platter_prepare_flash(task *self, platter_error *error)
{
    platter_job *job = self->job;
    flashing *flash = self->step.flash = calloc(1, sizeof *flash);
    struct stat status;
    if (flash == NULL)
        return platter_fail_memory(error);
    flash->job = job;
    flash->request = *self->request;
    if (!platter_plan_own(&self->step.owner, flash, close_flash, error) ||
        !open_source(flash, job->name, error))
        return false;
    const bool is_new = stat(job->name, &status) == 0
                            ? S_ISREG(status.st_mode) && status.st_size == 0
                            : errno == ENOENT && strncmp(job->name, "/dev/", 5) != 0;
    if (job->disk != NULL || !is_new || flash->request.number != 0)
        return true;
    if (flash->request.mode == PLATTER_FLASH_FILES)
        return platter_creation_fit(&flash->creation, job->name, PLATTER_SECTOR_MIN, &job->settings,
                                    &self->image_bytes, error);
    if (!platter_download_measure(flash->download, false, error))
        return false;
    self->image_bytes =
        round_up(platter_download_stream(flash->download)->size_bytes, PLATTER_SECTOR_MIN);
    return true;
}

static bool check_size(const flashing *flash, uint64_t room, platter_error *error)
{
    const platter_stream *stream = platter_download_stream(flash->download);
    const platter_partition partition = {.number = flash->request.number};
    if (stream->size_bytes == PLATTER_SIZE_UNKNOWN || stream->size_bytes <= room)
        return true;
    platter_error_set(error, _("%s is too large: it needs %s (%ju bytes), and %s has %s (%ju)"),
                      stream->name, platter_size_format(stream->size_bytes).text,
                      stream->size_bytes,
                      platter_place_name(partition.number != 0 ? &partition : NULL).text,
                      platter_size_format(room).text, room);
    if ((flash->job->may_fit = !flash->request.fits))
        platter_error_advise(error, _("--fit shrinks it on the way"));
    return false;
}

static bool check_source_unused(const flashing *flash, platter_error *error)
{
    const platter_disk *from = platter_download_plain(flash->download);
    if (from == NULL || !from->is_device || platter_disk_check_unused(from, error))
        return true;
    error->message[strcspn(error->message, ";")] =
        '\0'; /* its advice is for the disk that is written */
    return platter_fail_in(error, "%s", platter_download_stream(flash->download)->name);
}

/* Settles what is to be written into so much room. */
static bool ready_source(flashing *flash, uint64_t room, platter_notes *notes, platter_error *error)
{
    const platter_request *request = &flash->request;
    const platter_stream *stream = platter_download_stream(flash->download);
    const bool is_just_over =
        stream->size_bytes > room && stream->size_bytes - room <= PLATTER_VHD_FOOTER_BYTES;
    if (!check_source_unused(flash, error) ||
        (is_just_over && !platter_download_measure(flash->download, true, error)) ||
        (request->fits && !platter_flash_fit(flash, room, notes, error)) ||
        !check_size(flash, room, error) ||
        (request->only_used &&
         !(platter_flash_keep_to_used(flash, notes, error) && check_size(flash, room, error))) ||
        !platter_flash_describe_source(flash, notes, error))
        return false;
    /* Only unpacking tells whether it really goes on so far, and that is better done first. */
    if (flash->contents.least_bytes > room && stream->rewind != NULL &&
        !(platter_download_measure(flash->download, false, error) &&
          check_size(flash, room, error)))
        return false;
    if (request->number != 0 && flash->has_chosen_mode && flash->contents.has_table)
        return platter_fail(
            error,
            _("%s is the image of a whole disk, with a table of its own; leave out -p, or --mode raw writes it there all the same"),
            stream->name);
    return !request->grows || !is_disc(stream->start) || flash->contents.has_own_partition ||
           platter_fail(
               error,
               _("an ISO cannot grow; 'platter add' makes a partition in the room behind it"));
}

/* The disk, the image that is to be made, or the partition. */
static bool find_target(const flashing *flash, const platter_draft *draft,
                        const platter_survey *survey, platter_place *place, platter_error *error)
{
    platter_mkfs_target target;
    *place =
        (platter_place){.region = {survey->disk, 0,
                                   draft->image_bytes != 0
                                       ? draft->image_bytes
                                       : round_down(survey->disk->size_bytes, PLATTER_SECTOR_MIN)}};
    return flash->request.number == 0 ||
           (platter_survey_choose(survey, flash->request.number, place, error) &&
            platter_draft_mkfs_target(draft, &(platter_order){.tag = place->partition->tag},
                                      &target, error));
}

/* A table counts in the disk's sectors, and a volume cannot be mounted with smaller ones. */
static void warn_of_sectors(const flashing *flash, const platter_disk *disk, platter_notes *notes)
{
    const image_contents *contents = &flash->contents;
    if ((disk->is_device || flash->request.number != 0) && contents->sector_bytes != 0 &&
        (contents->has_table ? contents->sector_bytes != disk->sector_bytes
                             : contents->sector_bytes < disk->sector_bytes))
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("this disk has sectors of %u bytes, and the image seems made for %u, so it may not be usable here"),
            disk->sector_bytes, contents->sector_bytes);
}

static bool plan_raw(flashing *flash, const platter_draft *draft, const platter_planner *planner,
                     platter_error *error)
{
    platter_change *change = planner->change;
    const platter_disk *disk = planner->survey->disk;
    platter_stream *stream = platter_download_stream(flash->download);
    platter_place place;
    if (!find_target(flash, draft, planner->survey, &place, error) ||
        !ready_source(flash, place.region.size_bytes, &change->notes, error))
        return false;
    const uint64_t start = place.region.offset_bytes, room = place.region.size_bytes;
    const bool known = stream->size_bytes != PLATTER_SIZE_UNKNOWN;
    if (draft->image_bytes != 0 &&
        !platter_draft_plan(draft, planner->survey, planner->settings, change, error))
        return false;
    warn_of_sectors(flash, disk, &change->notes);
    platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Write %s (%s) to %s"), stream->name,
                      known ? platter_size_format(stream->size_bytes).text : _("size unknown"),
                      platter_place_name(place.partition).text);
    if (flash->request.only_used && stream->ranges != NULL)
        platter_notes_add(
            &change->notes, PLATTER_NOTE_ACTION, _("Leave out its %s of free space"),
            platter_size_format(stream->size_bytes -
                                MIN(stream->size_bytes, platter_spans_total(stream->ranges)))
                .text);
    stream->whole =
        flash->request.bmap_path == NULL ? platter_download_plain(flash->download) : NULL;
    platter_plan_add(
        &change->plan,
        (platter_step){.kind = PLATTER_STEP_STREAM,
                       .offset = start,
                       .length = known ? round_up(stream->size_bytes, PLATTER_SECTOR_MIN) : room,
                       .stream = stream});
    platter_change_give_up(change, start,
                           place.partition != NULL ? start + room : disk->size_bytes);
    if (place.partition != NULL)
        platter_spans_add(&change->formatted, start, start + room);
    change->flashed_at = start;
    change->moves_partitions = change->drops_table = change->drops_disk = place.partition == NULL;
    flash->has_follow_up = draft->image_bytes == 0; /* a new image ends where its source does */
    return true;
}

static bool draft_files(task *self, platter_error *error)
{
    flashing *flash = self->step.flash;
    const platter_settings *settings = &self->job->settings;
    platter_draft *draft = platter_task_edit(self);
    const platter_partition *partition = NULL;
    if (flash->request.number != 0 && (partition = platter_task_partition(self, error)) == NULL)
        return false;
    /* FAT32 needs 33 MiB. Firmware reads the smaller kinds too. */
    flash->creation.recipe.options.fs =
        (partition != NULL ? partition->sector_count : draft->table.disk_sectors) >= 70000
            ? PLATTER_FS_FAT32
            : PLATTER_FS_NONE;
    platter_notes_join(&self->step.remarks, &flash->notes);
    return partition != NULL
               ? platter_draft_order(
                     draft,
                     &(platter_order){.tag = partition->tag, .recipe = flash->creation.recipe},
                     &settings->stamp, error)
               : platter_creation_draft(&flash->creation, draft, settings, &self->step.remarks,
                                        error);
}

bool platter_task_flash(task *self, platter_error *error)
{
    flashing *flash = self->step.flash;
    const platter_settings *settings = &self->job->settings;
    platter_draft *draft = &self->step.draft;
    platter_planner planner;
    if (flash->request.mode == PLATTER_FLASH_FILES)
        return draft_files(self, error);
    if (!platter_task_push(self, &planner, error))
        return false;
    platter_download_take_notes(flash->download, &flash->notes);
    platter_notes_join(&planner.change->notes, &flash->notes);
    if (!plan_raw(flash, draft, &planner, error) ||
        !platter_layer_seal(self->step.layers, settings, error))
        return false;
    if (flash->has_follow_up && platter_download_plain(flash->download) != NULL)
        platter_flash_hint_at_used(flash, self->step.layers->after, &planner.change->notes);
    if (!platter_flash_is_cut_short(flash, self->step.layers->after,
                                    platter_download_stream(flash->download)->size_bytes))
        return true;
    if (!flash->has_follow_up) /* which would say so once the size is certain */
        platter_flash_warn_of_cut(&planner.change->notes);
    /* Some images end early on purpose, so a raw write can be insisted on. */
    return !flash->has_chosen_mode || platter_download_plain(flash->download) == NULL ||
           platter_fail(
               error,
               _("%s ends before its last partition does, so it may be cut short; --mode raw writes it all the same"),
               platter_download_stream(flash->download)->name);
}
