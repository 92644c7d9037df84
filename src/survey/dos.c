/* Reading a DOS from a folder or from an image. */
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/paths.h"
#include "survey/dos.h"

/* Where distributions keep COMMAND.COM. */
static const char *const folders[] = {"", "FREEDOS/BIN/", "FDOS/BIN/", "DOS/"};

/* Adds to `path` the name in that folder which is `name` but for its case. */
static bool add_name(char path[PATH_MAX], const char *name)
{
    platter_paths names = {0};
    const int fd = platter_paths_list(&names, AT_FDCWD, path);
    const size_t length = strlen(path);
    for (size_t i = 0; i < names.count && path[length] == '\0'; i++)
        if (platter_text_same(names.items[i], name))
            snprintf(path + length, PATH_MAX - length, "/%s", names.items[i]);
    platter_paths_free(&names);
    if (fd >= 0)
        close(fd);
    return path[length] != '\0';
}

static bool fetch_from_folder(void *context, const char *name, uint8_t **bytes, size_t *length,
                              int64_t *modified, platter_error *error)
{
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        char path[PATH_MAX];
        platter_word parts = platter_word_format("%s%s", folders[i], name);
        struct stat status;
        bool found = true;
        snprintf(path, sizeof path, "%s", *(const char **)context);
        for (char *rest = parts.text; found && rest != NULL;)
            found = add_name(path, strsep(&rest, "/"));
        if (!found || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
            continue;
        *modified = status.st_mtime;
        return (*bytes = platter_io_load(path, PLATTER_DOS_FILE_MAX, length, error)) != NULL;
    }
    return true;
}

static bool collect(void *context, const uint8_t *bytes, size_t length, platter_error *error)
{
    uint8_t **at = context;
    (void)error;
    *at = mempcpy(*at, bytes, length);
    return true;
}

static bool fetch_from_volume(void *context, const char *name, uint8_t **bytes, size_t *length,
                              int64_t *modified, platter_error *error)
{
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        platter_entry entry;
        if (!platter_files_find(context, platter_word_format("%s%s", folders[i], name).text, &entry,
                                error) ||
            platter_entry_is_folder(&entry))
            continue;
        if (entry.size_bytes > PLATTER_DOS_FILE_MAX)
            return platter_fail(error, _("%s is larger than the limit of %s"), name,
                                platter_size_format(PLATTER_DOS_FILE_MAX).text);
        *length = (size_t)entry.size_bytes;
        *modified = platter_files_time(context, &entry);
        uint8_t *at = *bytes = malloc(*length + 1);
        return at != NULL ? platter_files_read(context, &entry, collect, &at, error) ||
                                platter_fail_in(error, "%s", name)
                          : platter_fail_memory(error);
    }
    return true;
}

/* The active partition is tried first, and the first complaint is the one that is kept. */
static platter_dos *load_from_disk(const platter_survey *survey, const platter_settings *settings,
                                   platter_error *error)
{
    platter_dos *dos = NULL;
    platter_place place;
    platter_error later, *complaint = error;
    platter_error_set(error, _("it is neither a folder nor an image with a FAT volume"));
    for (int active = 1; active >= 0; active--) {
        for (size_t cursor = 0;
             dos == NULL && platter_survey_next_place(survey, &cursor, &place);) {
            if (!platter_volume_has_files(place.volume) ||
                (place.partition != NULL && place.partition->bootable) != active)
                continue;
            platter_files *files = platter_place_open(survey, &place, settings, NULL, complaint);
            dos = files != NULL ? platter_dos_recognise(fetch_from_volume, files, &later) : NULL;
            *complaint = files != NULL && dos == NULL ? later : *complaint;
            complaint = &later;
            platter_files_close(files);
        }
    }
    return dos;
}

platter_dos *platter_dos_load(const char *path, const platter_settings *settings,
                              platter_error *error)
{
    struct stat status;
    platter_dos *dos = NULL;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        dos = platter_dos_recognise(fetch_from_folder, &path, error);
    } else {
        platter_disk *disk =
            platter_disk_open(path, &(platter_open_options){.mode = PLATTER_OPEN_READ}, error);
        platter_survey *survey =
            disk != NULL ? platter_survey_take(disk, &(platter_settings){.is_quick = true}, error)
                         : NULL;
        dos = survey != NULL ? load_from_disk(survey, settings, error) : NULL;
        platter_survey_free(survey);
        platter_disk_close(disk, NULL);
    }
    if (dos == NULL)
        platter_error_prefix(error, "%s", path);
    return dos;
}

platter_dos *platter_dos_booted_from(const platter_place *place, const platter_settings *settings)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_entry kernel;
    platter_error ignored;
    if (!platter_volume_has_files(place->volume) || !place->volume->ops->has_bpb ||
        !platter_region_read(&place->region, 0, sector, sizeof sector, &ignored))
        return NULL;
    platter_files *files =
        platter_files_open(&place->region, settings->codepage, &settings->stamp, NULL, &ignored);
    platter_dos *dos =
        files != NULL ? platter_dos_recognise(fetch_from_volume, files, &ignored) : NULL;
    const bool named =
        dos != NULL && platter_files_find(files, dos->files[0].origin.name, &kernel, &ignored) &&
        memmem(sector, sizeof sector, kernel.short_name, sizeof kernel.short_name) != NULL;
    platter_files_close(files);
    if (!named)
        platter_dos_free(dos);
    return named ? dos : NULL;
}
