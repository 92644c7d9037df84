#include "survey/undo/housekeeping.h"

#include <fnmatch.h>

#include "base/checksum.h"
#include "base/common.h"

typedef enum {
    SYSTEM_FOLDER, /* in the root; all that is in it counts */
    BIN,           /* in the root; a file in it may be one that the user wants back */
    SYSTEM_FILE,   /* anywhere */
} chore;

static const struct {
    const char *pattern;
    chore kind;
} names[] = {
    {"System Volume Information", SYSTEM_FOLDER},
    {".fseventsd", SYSTEM_FOLDER},
    {".Spotlight-V100", SYSTEM_FOLDER},
    {".TemporaryItems", BIN},
    {".Trashes", BIN},
    {".Trash", BIN},
    {".Trash-[0-9]*", BIN},
    {"$RECYCLE.BIN", BIN},
    {"RECYCLE[DR]", BIN},
    {"LOST.DIR", BIN},
    {"Android", BIN},
    {".android_secure", BIN},
    {".DS_Store", SYSTEM_FILE},
    {"._.*", SYSTEM_FILE}, /* macOS's attributes of the root and of the folders above */
    {"._[0-9][0-9][0-9]", SYSTEM_FILE},
    {".metadata_never_index", SYSTEM_FILE},
    {".nomedia", SYSTEM_FILE},
    {".directory", SYSTEM_FILE},
    {"desktop.ini", SYSTEM_FILE},
    {"Thumbs.db", SYSTEM_FILE},
};

bool platter_is_housekeeping(const char *path, bool holds_data)
{
    char top[32];
    path += *path == '/';
    const char *slash = strrchr(path, '/'), *last = slash != NULL ? slash + 1 : path;
    const size_t length = strcspn(path, "/");
    snprintf(top, sizeof top, "%.*s", length < sizeof top ? (int)length : 0, path);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *name = names[i].kind == SYSTEM_FILE ? last : top, first = names[i].pattern[0];
        /* Nearly every name is ruled out by its first letter, which is much quicker. */
        if ((*name | 0x20) == (first | 0x20) && (names[i].kind != BIN || !holds_data) &&
            fnmatch(names[i].pattern, name, FNM_CASEFOLD) == 0)
            return true;
    }
    return false;
}

static bool is_the_users(void *context, const char *path, const platter_entry *entry)
{
    platter_census *census = context;
    const bool is_chore =
        platter_is_housekeeping(path, !platter_entry_is_folder(entry) && entry->size_bytes != 0);
    if (is_chore && strchr(path, '/') == NULL)
        platter_notes_add(&census->names, PLATTER_NOTE_DETAIL, "%s", path);
    return !is_chore;
}

static bool count_volume(const platter_place *place, platter_census *census)
{
    const platter_volume *volume = place->volume;
    manifest_writer writer = {.accept = is_the_users, .looks_inside = true, .context = census};
    platter_manifest_add_volume(&writer, &place->region, 0);
    census->hash = platter_checksum_hash(census->hash, volume->uuid, strlen(volume->uuid));
    census->hash = platter_checksum_hash(census->hash, volume->label, strlen(volume->label));
    census->hash = platter_checksum_hash(census->hash, writer.manifest.bytes,
                                         writer.incomplete ? 0 : writer.manifest.length);
    platter_spans_add(&census->volumes, place->region.offset_bytes,
                      place->region.offset_bytes + place->region.size_bytes);
    free(writer.manifest.bytes);
    return !writer.incomplete;
}

bool platter_census_take(platter_disk *disk, const platter_spans *written, platter_census *census,
                         platter_error *error)
{
    const uint32_t sector_bytes = disk->sector_bytes;
    platter_survey *survey =
        platter_survey_take(disk, &(platter_settings){.is_quick = true}, error);
    platter_place place;
    bool ok = survey != NULL;
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);) {
        if (!platter_spans_touch(written, place.region.offset_bytes,
                                 place.region.offset_bytes + place.region.size_bytes))
            continue;
        census->volume_bytes += platter_volume_own_size(&place.region, place.volume);
        ok = !platter_volume_has_files(place.volume) || count_volume(&place, census) ||
             platter_fail_memory(error);
    }
    platter_spans_normalise(&census->volumes);
    platter_survey_free(survey);
    disk->sector_bytes = sector_bytes;
    return ok;
}
