/* Holding the disk that an undo would give against the manifest, and naming what differs. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "survey/undo/housekeeping.h"

enum { MOST_NAMED = 20 };

typedef PLATTER_LIST(uint64_t) hash_list;

typedef struct {
    const platter_trial *trial;
    platter_notes *notes;
    platter_judgement *verdict;
    size_t losses;
    platter_spans spoilt;
    manifest_entry entry;
    platter_word place;      /* the volume at hand */
    hash_list named;         /* its paths that have been named, in order once that is done */
    hash_list old, current;  /* the paths that it had before the change, and has now; in order */
    platter_region region;   /* of it, on the disk as it is */
    bool has_current;        /* which is found only if it is needed */
    bool has_garbage;        /* a folder of it has entries that are neither */
    platter_spans explained; /* of what is spoilt */
    bool incomplete;
} judging;

static void remember(judging *state, hash_list *list, uint64_t hash)
{
    uint64_t *added = PLATTER_APPEND(list);
    if (added != NULL)
        *added = hash;
    state->incomplete |= added == NULL;
}

static bool has(const hash_list *list, size_t sorted_count, uint64_t hash)
{
    return sorted_count > 0 &&
           bsearch(&hash, list->items, sorted_count, sizeof hash, compare_first_fields) != NULL;
}

static uint64_t hash_path(const char *path)
{
    path += *path == '/';
    return platter_checksum_hash(0, path, strlen(path));
}

static void blame_extent(void *context, const char *path, const platter_entry *entry, uint64_t hash,
                         platter_span extent)
{
    judging *state = context;
    (void)entry;
    (void)hash;
    if (!platter_spans_touch(&state->spoilt, extent.start, extent.end))
        return;
    platter_spans_add(&state->explained, extent.start, extent.end);
    if (state->named.count > 0 && state->named.items[state->named.count - 1] == hash_path(path))
        return;
    remember(state, &state->named, hash_path(path));
    state->verdict->wrong++;
    platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                      _("/%s on %s cannot be restored: its data has been overwritten"), path,
                      state->place.text);
}

/* Lists a volume as one of the two disks has it. The caller frees the manifest's bytes. */
static manifest_volume list_volume(judging *state, platter_disk *disk, platter_region region,
                                   manifest_writer *writer)
{
    manifest_volume listed = {0};
    size_t at = 0;
    region.disk = disk;
    writer->context = state;
    platter_manifest_add_volume(writer, &region, 0);
    state->incomplete |=
        writer->incomplete || !platter_manifest_next_volume(&writer->manifest, &at, &listed);
    return listed;
}

/* Replaces the list by the hashes of a volume's paths, or of its entries. */
static void collect(judging *state, const manifest_volume *volume, bool paths, hash_list *list)
{
    list->count = 0;
    for (const uint8_t *at = volume->entries;
         platter_manifest_next_entry(volume, &at, &state->entry);)
        remember(state, list, paths ? hash_path(state->entry.path) : state->entry.hash);
    PLATTER_SORT(list, compare_first_fields);
}

/* A folder whose cluster has been overwritten holds names that nobody gave. So only those count
 * that the volume had before the change, or has now. */
static bool is_real(void *context, const char *path, const platter_entry *entry)
{
    judging *state = context;
    const uint64_t hash = hash_path(path);
    if (has(&state->old, state->old.count, hash))
        return true;
    if (!state->has_current) {
        manifest_writer writer = {0};
        const manifest_volume now = list_volume(state, state->trial->now, state->region, &writer);
        collect(state, &now, true, &state->current);
        state->has_current = true;
        free(writer.manifest.bytes);
    }
    const bool is_current = has(&state->current, state->current.count, hash),
               is_folder = platter_entry_is_folder(entry),
               is_chore = is_current &&
                          platter_is_housekeeping(path, !is_folder && entry->size_bytes != 0);
    state->has_garbage |= !is_current;
    state->verdict->chores += is_chore;
    /* A bin is entered, for what the user may have put there. */
    return is_current && (!is_chore || is_folder);
}

/* Names what `one` has and `other` lacks, unless it has been named. */
static size_t name_missing(judging *state, const manifest_volume *one, const manifest_volume *other,
                           const char *format, size_t most)
{
    hash_list hashes = {0};
    size_t count = 0;
    collect(state, other, false, &hashes);
    PLATTER_SORT(&state->named, compare_first_fields);
    const size_t named_count = state->named.count;
    for (const uint8_t *at = one->entries; platter_manifest_next_entry(one, &at, &state->entry);) {
        const uint64_t path = hash_path(state->entry.path);
        if (has(&hashes, hashes.count, state->entry.hash) || has(&state->named, named_count, path))
            continue;
        remember(state, &state->named, path);
        const bool is_folder =
            state->entry.hash ==
            platter_checksum_hash(1, state->entry.path + 1, strlen(state->entry.path + 1));
        if (platter_is_housekeeping(state->entry.path, !is_folder))
            state->verdict->chores++;
        else if (count++ < most)
            platter_notes_add(state->notes, PLATTER_NOTE_WARNING, format, state->entry.path,
                              state->place.text);
    }
    free(hashes.items);
    return count;
}

static void start_volume(judging *state, uint32_t number, platter_region region)
{
    state->place = platter_place_name(number != 0 ? &(platter_partition){.number = number} : NULL);
    state->named.count = state->old.count = 0;
    state->region = region;
    state->has_current = state->has_garbage = false;
}

static void judge_volume(judging *state, const manifest_volume *before)
{
    manifest_writer writer = {.accept = is_real, .watch = blame_extent};
    start_volume(state, before->number, before->region);
    collect(state, before, true, &state->old);
    const manifest_volume then = list_volume(state, state->trial->then, before->region, &writer);
    state->verdict->wrong += name_missing(
        state, before, &then,
        _("%s on %s cannot be restored: it has been changed or removed since"), SIZE_MAX);
    const size_t added = name_missing(state, &then, before,
                                      _("%s on %s was not there before the change"), MOST_NAMED);
    if (added > MOST_NAMED)
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                          _("%zu files and folders on %s were not there before the change"), added,
                          state->place.text);
    if (state->has_garbage)
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                          _("a folder on %s has been overwritten"), state->place.text);
    state->verdict->wrong += added + state->has_garbage;
    free(writer.manifest.bytes);
}

static void note_newcomer(void *context, const char *path, const platter_entry *entry,
                          uint64_t hash, platter_span extent)
{
    judging *state = context;
    (void)path;
    if (!entry->is_root && !has(&state->old, state->old.count, hash))
        platter_spans_add(&state->explained, extent.start, extent.end);
}

/* Where only a sample is verified, the files that others have added show what they overwrote. */
static bool find_newcomers(judging *state, platter_error *error)
{
    const platter_trial *trial = state->trial;
    platter_survey *survey =
        platter_survey_take(trial->now, &(platter_settings){.is_quick = true}, error);
    platter_place place;
    manifest_volume before;
    for (size_t cursor = 0; survey != NULL && platter_survey_next_place(survey, &cursor, &place);) {
        manifest_writer writer = {.watch = note_newcomer};
        if (!platter_volume_has_files(place.volume))
            continue;
        state->old.count = 0;
        for (size_t at = MANIFEST_HEADER_BYTES;
             platter_manifest_next_volume(trial->manifest, &at, &before);)
            if (before.region.offset_bytes == place.region.offset_bytes)
                collect(state, &before, false, &state->old);
        (void)list_volume(state, trial->now, place.region, &writer);
        free(writer.manifest.bytes);
    }
    platter_spans_normalise(&state->explained);
    platter_spans_intersect(&state->explained, trial->unverified);
    platter_spans_join(&state->spoilt, &state->explained);
    platter_spans_free(&state->explained);
    const bool ok = survey != NULL;
    platter_survey_free(survey);
    return ok;
}

/* Names damaged ranges that belong to no file: a volume's metadata, or a volume whose files platter
 * does not read. */
static bool name_other_data(judging *state, platter_error *error)
{
    platter_spans rest = platter_spans_copy(&state->spoilt);
    platter_spans_normalise(&state->explained);
    platter_spans_subtract(&rest, &state->explained);
    platter_survey *survey =
        rest.count > 0
            ? platter_survey_take(state->trial->then, &(platter_settings){.is_quick = true}, error)
            : NULL;
    const bool ok = survey != NULL || rest.count == 0;
    platter_place place;
    for (size_t cursor = 0; survey != NULL && platter_survey_next_place(survey, &cursor, &place);) {
        const platter_span extent = {place.region.offset_bytes,
                                     place.region.offset_bytes + place.region.size_bytes};
        if (place.volume->type[0] == '\0' || !platter_spans_touch(&rest, extent.start, extent.end))
            continue;
        state->verdict->wrong++;
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING, _("part of %s on %s has been overwritten"),
            platter_volume_name(place.volume).text, platter_place_name(place.partition).text);
        platter_spans_subtract(&rest, PLATTER_ONE_SPAN(extent.start, extent.end));
    }
    state->verdict->wrong += rest.count > 0;
    if (rest.count > 0)
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                          _("data of no known kind has been overwritten, from byte %ju to %ju"),
                          rest.items[0].start, rest.items[rest.count - 1].end - 1);
    state->incomplete |= rest.incomplete;
    platter_survey_free(survey);
    platter_spans_free(&rest);
    return ok;
}

/* Names the files that the undo would remove. Their author is unknown, so the change's own are
 * included. */
static bool name_losses(judging *state, platter_error *error)
{
    const platter_trial *trial = state->trial;
    platter_survey *survey =
        platter_survey_take(trial->now, &(platter_settings){.is_quick = true}, error);
    platter_place place;
    for (size_t cursor = 0; survey != NULL && platter_survey_next_place(survey, &cursor, &place);) {
        manifest_writer writers[2] = {{.accept = NULL}, {.accept = is_real}};
        if (place.volume->type[0] == '\0' || place.volume->under_way ||
            !platter_spans_touch(trial->restored, place.region.offset_bytes,
                                 place.region.offset_bytes + place.region.size_bytes))
            continue;
        if (!platter_volume_has_files(place.volume)) {
            platter_notes_add(
                state->notes, PLATTER_NOTE_WARNING,
                _("undoing removes whatever has been written since to %s on %s, whose files platter does not read"),
                platter_volume_name(place.volume).text, platter_place_name(place.partition).text);
            continue;
        }
        start_volume(state, place.partition != NULL ? place.partition->number : 0, place.region);
        const manifest_volume now = list_volume(state, trial->now, place.region, &writers[0]),
                              then = list_volume(state, trial->then, place.region, &writers[1]);
        state->losses += name_missing(state, &now, &then, _("undoing removes or replaces %s on %s"),
                                      MOST_NAMED - MIN(state->losses, MOST_NAMED));
        free(writers[0].manifest.bytes);
        free(writers[1].manifest.bytes);
    }
    if (state->losses > MOST_NAMED)
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                          _("undoing removes or replaces %zu files and folders in all"),
                          state->losses);
    const bool ok = survey != NULL;
    platter_survey_free(survey);
    return ok;
}

static bool judge_table(judging *state, platter_error *error)
{
    const platter_manifest *manifest = state->trial->manifest;
    platter_disk *then = state->trial->then;
    uint64_t hash;
    if (manifest->length < MANIFEST_HEADER_BYTES)
        return true;
    if (!platter_disk_check_sector_size(get64(manifest->bytes), error))
        return false;
    then->sector_bytes = get32(manifest->bytes);
    then->sector_size_known = true;
    if (!platter_manifest_hash_table(then, &hash, error))
        return false;
    state->verdict->wrong += hash != get64(manifest->bytes + 8);
    if (hash != get64(manifest->bytes + 8))
        platter_notes_add(state->notes, PLATTER_NOTE_WARNING,
                          _("the partition table has been changed since"));
    return true;
}

bool platter_manifest_judge(const platter_trial *trial, platter_notes *notes,
                            platter_judgement *verdict, platter_error *error)
{
    judging *state = calloc(1, sizeof *state);
    manifest_volume before;
    if (state == NULL)
        return platter_fail_memory(error);
    state->trial = trial;
    state->notes = notes;
    state->verdict = verdict;
    state->spoilt = platter_spans_copy(trial->spoilt);
    bool ok =
        judge_table(state, error) && platter_aftermath_find_cuts(trial, notes, verdict, error) &&
        (trial->restored == NULL || trial->unverified->count == 0 || find_newcomers(state, error));
    for (size_t at = MANIFEST_HEADER_BYTES;
         ok && platter_manifest_next_volume(trial->manifest, &at, &before);)
        judge_volume(state, &before);
    ok = ok && name_other_data(state, error) &&
         (trial->restored == NULL || name_losses(state, error)) &&
         (!state->incomplete || platter_fail_memory(error));
    platter_spans_free(&state->spoilt);
    free(state->old.items);
    free(state->current.items);
    platter_spans_free(&state->explained);
    free(state->named.items);
    free(state);
    return ok;
}
