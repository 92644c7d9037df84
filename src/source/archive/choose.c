/* Which member of an archive is the image, if any is. A root file system may hold a floppy image or
 * an ISO, and a release of one image may hold a folder of manuals. */
#include <fnmatch.h>

#include "base/common.h"
#include "source/archive/member.h"
#include "source/archive/names.h"

enum { FEW_FILES = 16, MOST_IMAGES = 1000, MOST_NAMED = 20 };
/* Beyond so many files, small ones are not unpacked to see whether they are compressed images. */
enum { MOST_SMALL_EXAMINED = 64, SMALL_BYTES = 64 * 1024 };

typedef struct {
    char *path;
    uint64_t place, size_bytes;
    member_contents contents;
} candidate;

typedef PLATTER_LIST(candidate) candidates;

typedef struct {
    const member_query *query;
    candidates images; /* and what is named as one; or those that have the wanted name */
    candidates firsts; /* the first few files, whatever they are */
    uint64_t file_count, total_bytes;
    bool is_system;                      /* it has a system's folders, boot menu or device nodes */
    int link_match;                      /* of the link that is nearest to the wanted name, */
    platter_error link_error;            /* and what to say of it */
    char top[PLATTER_MEMBER_PATH_BYTES]; /* the folder that all files are in, with its slash */
} census;

static bool matches_any(const char *text, const char *const *patterns)
{
    while (*patterns != NULL && fnmatch(*patterns, text, FNM_CASEFOLD) != 0)
        patterns++;
    return *patterns != NULL;
}

static bool is_named_as_image(const char *path)
{
    static const char *const endings[] = {"img", "iso", "wic", "raw",    "vhd",
                                          "ima", "dd",  "hdd", "sdcard", "simg"};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (matches_any(platter_text_last_name(path),
                        (const char *const[]){platter_word_format("*.%s", endings[i]).text,
                                              platter_word_format("*.%s.*", endings[i]).text,
                                              NULL}))
            return true;
    return false;
}

static bool is_paperwork(const char *path)
{
    static const char *const names[] = {
        ".*",    "readme*",     "licen[cs]e*", "copying*", "change*",   "*.md",
        "*.pdf", "*sums",       "*sum",        "*sum.txt", "*sums.txt", "*.md5",
        "*.sha", "*.sha[0-9]*", "*.asc",       "*.sig",    "*.bmap",    NULL};
    const char *name = platter_text_last_name(path);
    return matches_any(name, names) && fnmatch("[!.]*.img", name, FNM_CASEFOLD) != 0;
}

static bool is_in_system_folder(const char *path)
{
    static const char *const paths[] = {"etc/*", "*/etc/*", "usr/*", "*/usr/*",
                                        "efi/*", "*/efi/*", NULL};
    return matches_any(path, paths);
}

static bool is_boot_menu(const char *path)
{
    static const char *const names[] = {"syslinux.cfg", "isolinux.cfg", "extlinux.conf", "grub.cfg",
                                        NULL};
    return matches_any(platter_text_last_name(path), names);
}

/* Of two with one path the later counts, so this takes the earlier out. */
static bool forget(candidates *list, const char *path)
{
    for (size_t i = 0; i < list->count; i++) {
        if (strcmp(list->items[i].path, path) == 0) {
            free(list->items[i].path);
            memmove(list->items + i, list->items + i + 1,
                    (--list->count - i) * sizeof *list->items);
            return true;
        }
    }
    return false;
}

static bool enter(candidates *list, const char *path, const cursor_entry *entry,
                  member_contents contents, platter_error *error)
{
    candidate *added = PLATTER_APPEND(list);
    if (added != NULL)
        *added = (candidate){strdup(path), entry->place,
                             entry->size_bytes != PLATTER_SIZE_UNKNOWN ? entry->size_bytes : 0,
                             contents};
    if (added != NULL && added->path == NULL)
        list->count--;
    return (added != NULL && added->path != NULL) || platter_fail_memory(error);
}

static void release(candidates *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i].path);
    free(list->items);
}

/* The whole path beats its end, and exact letters beat those of another case. 0 is no match. */
static int match(const char *path, const char *wanted)
{
    char clean[PLATTER_MEMBER_PATH_BYTES];
    if (!platter_archive_clean_path(wanted, clean))
        return 0;
    for (const char *tail = path; tail != NULL;
         tail = strchr(tail, '/') != NULL ? strchr(tail, '/') + 1 : NULL)
        if (platter_text_same(tail, clean))
            return 1 + (strcmp(tail, clean) == 0) + 2 * (tail == path);
    return 0;
}

static void count_file(census *state, const char *path, const cursor_entry *entry)
{
    size_t length = 0;
    if (state->file_count == 0)
        snprintf(state->top, sizeof state->top, "%s", path);
    for (size_t i = 0; path[i] != '\0' && path[i] == state->top[i]; i++)
        length = path[i] == '/' ? i + 1 : length;
    state->top[length] = '\0';
    state->file_count += !forget(&state->firsts, path);
    state->total_bytes += entry->size_bytes != PLATTER_SIZE_UNKNOWN ? entry->size_bytes : 0;
}

static bool take_entry(census *state, cursor *at, const cursor_entry *entry, const char *path,
                       platter_error *error)
{
    const char *wanted = state->query->wanted;
    member_contents contents = MEMBER_OTHER;
    state->is_system |= entry->type == ENTRY_SPECIAL;
    if (wanted != NULL && (entry->type == ENTRY_HARD_LINK || entry->type == ENTRY_SOFT_LINK) &&
        match(path, wanted) > state->link_match) {
        state->link_match = match(path, wanted);
        platter_error_set(&state->link_error, _("%s is a link to %s; give that to --member"), path,
                          entry->link);
    }
    if (entry->type != ENTRY_FILE)
        return true;
    state->is_system |= is_in_system_folder(path) || is_boot_menu(path);
    /* A large file is looked into under any name, but what cannot be read of a manual is no matter.
     */
    const bool is_paper = is_paperwork(path), is_small = entry->size_bytes < SMALL_BYTES;
    forget(&state->images, path);
    if (wanted == NULL && !(is_small && (is_paper || state->file_count >= MOST_SMALL_EXAMINED)) &&
        !platter_member_examine(at, entry, &contents, error) &&
        (!is_paper || error->kind != PLATTER_ERROR_FAILED))
        return false;
    const bool is_candidate =
        wanted != NULL
            ? match(path, wanted) > 0
            : contents != MEMBER_OTHER || (!is_small && !is_paper && is_named_as_image(path));
    if (is_candidate && state->images.count < MOST_IMAGES &&
        !enter(&state->images, path, entry, contents, error))
        return false;
    if (is_paper && !is_candidate)
        return true;
    count_file(state, path, entry);
    return state->firsts.count >= MOST_NAMED || enter(&state->firsts, path, entry, contents, error);
}

static bool take_census(census *state, input *from, platter_error *error)
{
    char decoded[PLATTER_MEMBER_PATH_BYTES], path[PLATTER_MEMBER_PATH_BYTES];
    const member_query *query = state->query;
    const cursor_entry *entry = NULL;
    name_reader names;
    cursor *at = platter_names_start(&names, from, query->kind, query->codepage, error)
                     ? platter_cursor_open(from, query->kind, error)
                     : NULL;
    bool ok = at != NULL;
    while (ok && !(query->only_first && state->file_count > 0) &&
           (ok = platter_cursor_next(at, &entry, error)) && entry != NULL) {
        const char *name =
            entry->path != NULL ? platter_names_decode(&names, entry, entry->path, decoded) : "?";
        /* Nothing is made under this name, so it may lead anywhere. */
        if (!platter_archive_clean_path(name, path))
            snprintf(path, sizeof path, "%s", name);
        ok = take_entry(state, at, entry, path, error);
    }
    platter_cursor_close(at);
    free(names.directory.items);
    return ok;
}

/* Of the members that have a table or a volume. */
typedef struct {
    size_t count, named_count, disk_count;
    uint64_t bytes, largest_bytes;
    const candidate *disk;
} tally;

static tally count_images(const candidates *images)
{
    tally all = {0};
    for (const candidate *image = images->items; image < PLATTER_END(images); image++) {
        if (image->contents == MEMBER_OTHER)
            continue;
        all.count++;
        all.named_count += is_named_as_image(image->path);
        all.disk_count += image->contents == MEMBER_DISK;
        all.disk = image->contents == MEMBER_DISK ? image : all.disk;
        all.bytes += image->size_bytes;
        all.largest_bytes = MAX(all.largest_bytes, image->size_bytes);
    }
    return all;
}

static bool is_the_point(const census *state, const candidate *image, const tally *all)
{
    const bool is_on_top =
                   strchr(image->path + MIN(strlen(state->top), strlen(image->path)), '/') == NULL,
               has_few_others = state->file_count - all->count <= FEW_FILES,
               is_most = all->bytes > state->total_bytes / 2;
    if (image->contents == MEMBER_DISK && state->is_system)
        return (is_on_top || has_few_others) && is_most && !is_in_system_folder(image->path) &&
               !matches_any(image->path, (const char *const[]){"boot/*", "*/boot/*", NULL});
    if (image->contents == MEMBER_DISK)
        return is_on_top || has_few_others || is_most;
    /* A bare volume may well be a part of a boot tree, as efi.img is. */
    return image->contents == MEMBER_VOLUME && !state->is_system &&
           (is_on_top ? has_few_others || is_most : has_few_others && is_most);
}

/* A build leaves sdcard.img, perhaps compressed, beside the boot.vfat and rootfs.ext4 that it was
 * made of. */
static bool has_its_parts(const tally *all)
{
    return all->disk_count == 1 && all->named_count == 1 && is_named_as_image(all->disk->path) &&
           (all->disk->size_bytes == all->largest_bytes ||
            matches_any(all->disk->path, (const char *const[]){"*.img.*", "*.wic.*", NULL}));
}

/* Once an archive is about an image, every other disk in it is a rival. So is, to a bare volume,
 * whatever else is named as an image: Android's boot.img lies beside its system.img. */
static void narrow(census *state)
{
    candidates *images = &state->images;
    const char *wanted = state->query->wanted;
    const tally all = count_images(images);
    const bool only_disk = has_its_parts(&all);
    bool has_point = false;
    size_t kept = 0;
    int best = 0;
    for (const candidate *image = images->items; image < PLATTER_END(images); image++) {
        has_point |= is_the_point(state, image, &all);
        best = MAX(best, wanted != NULL ? match(image->path, wanted) : 0);
    }
    for (candidate *image = images->items; image < PLATTER_END(images); image++) {
        if (wanted != NULL                    ? match(image->path, wanted) == best
            : image->contents == MEMBER_DISK  ? has_point
            : image->contents == MEMBER_OTHER ? has_point && all.disk_count == 0
                                              : !only_disk && is_the_point(state, image, &all))
            images->items[kept++] = *image;
        else
            free(image->path);
    }
    images->count = kept;
}

static void join_names(const candidates *list, uint64_t count, char *out, size_t capacity)
{
    size_t used = 0, i = 0;
    for (*out = '\0';
         i < MIN(list->count, MOST_NAMED) && used + strlen(list->items[i].path) + 8 < capacity; i++)
        used += (size_t)snprintf(out + used, capacity - used, "%s%s", i > 0 ? ", " : "",
                                 list->items[i].path);
    if (i < count)
        snprintf(out + used, capacity - used, ", ...");
}

static bool explain(const census *state, platter_error *error)
{
    const member_query *query = state->query;
    const candidates *images = &state->images;
    char names[1400];
    if (images->count > 1) {
        for (size_t i = 0; query->offers != NULL && i < images->count; i++)
            if (!platter_paths_add(query->offers, images->items[i].path, "", error))
                return false;
        join_names(images, images->count, names, sizeof names);
        return platter_fail(
            error, _("this archive does not hold exactly one image, but %zu: %s; --member chooses"),
            images->count, names);
    }
    join_names(&state->firsts, state->file_count, names,
               query->wanted != NULL ? sizeof names : 120);
    if (query->wanted != NULL)
        return platter_fail(error, _("this archive has no file %s; it has: %s"), query->wanted,
                            names);
    return platter_fail(
        error,
        _("this archive is a tree of files (%s), and not exactly one image; 'platter flash --mode files' copies them to a new volume, and --member writes one of them as the disk"),
        names);
}

bool platter_member_choose(input *from, const member_query *query, member_choice *choice,
                           platter_error *error)
{
    census state = {.query = query};
    bool ok = take_census(&state, from, error);
    const candidate *chosen = NULL;
    narrow(&state);
    if (ok && state.link_match > (state.images.count > 0 && query->wanted != NULL
                                      ? match(state.images.items[0].path, query->wanted)
                                      : 0)) {
        *error = state.link_error;
        ok = false;
    }
    if (ok && query->only_first)
        chosen = state.images.count == 1 && state.images.items[0].contents == MEMBER_DISK &&
                         !state.is_system
                     ? state.images.items
                     : NULL;
    else if (ok && (state.images.count == 1 ||
                    (state.file_count == 1 &&
                     (!state.is_system || state.firsts.items[0].contents != MEMBER_OTHER))))
        chosen = state.images.count == 1 ? state.images.items : state.firsts.items;
    else if (ok)
        ok = explain(&state, error);
    for (size_t i = 0; ok && chosen != NULL && query->wanted == NULL && i < state.firsts.count; i++)
        ok = platter_member_check_whole(chosen->path, state.firsts.items[i].path, error);
    if (ok && chosen != NULL) {
        *choice = (member_choice){.place = chosen->place,
                                  .is_first = query->only_first,
                                  .is_wanted = query->wanted != NULL && state.images.count == 1};
        snprintf(choice->path, sizeof choice->path, "%s", chosen->path);
    }
    release(&state.images);
    release(&state.firsts);
    return ok;
}
