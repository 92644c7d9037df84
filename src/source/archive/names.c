#include "source/archive/names.h"

#include "base/common.h"
#include "base/compose.h"

bool platter_names_start(name_reader *names, const input *from, const char *kind, uint32_t codepage,
                         platter_error *error)
{
    /* A zip that does not say otherwise has its names in the code page of the IBM PC. */
    const bool is_zip = strcmp(kind, "zip") == 0;
    *names = (name_reader){
        .has_page = is_zip || codepage != 0, .was_told = codepage != 0, .file = from->disk};
    return platter_codepage_load(&names->page, codepage != 0 ? codepage : 437, error) &&
           (!is_zip || from->disk == NULL ||
            platter_zip_list(from->disk, &names->directory, error));
}

const zip_entry *platter_names_listed(const name_reader *names, const cursor_entry *entry)
{
    return entry->place <= names->directory.count ? &names->directory.items[entry->place - 1]
                                                  : NULL;
}

/* libarchive composes a name that is marked as UTF-8, and unzip does not. */
static void restore_spelling(const name_reader *names, const zip_entry *listed,
                             char name[PLATTER_MEMBER_PATH_BYTES])
{
    char stored[PLATTER_MEMBER_PATH_BYTES];
    platter_error ignored;
    if (listed->name_length >= sizeof stored ||
        !platter_disk_read(names->file, listed->name_at, stored, listed->name_length, &ignored))
        return;
    stored[listed->name_length] = '\0';
    if (!platter_text_same(stored, name) && platter_text_equivalent(stored, name))
        memcpy(name, stored, listed->name_length + 1U);
}

const char *platter_names_decode(const name_reader *names, const cursor_entry *entry,
                                 const char *name, char out[PLATTER_MEMBER_PATH_BYTES])
{
    const zip_entry *listed = platter_names_listed(names, entry);
    const bool is_from_dos = listed != NULL && listed->is_from_dos;
    const size_t length = strlen(name);
    platter_error ignored;
    if (length >= PLATTER_MEMBER_PATH_BYTES / 3)
        return name;
    /* Many zips have UTF-8 without saying so, and a name in a code page can pass for that. */
    if (names->has_page && (!platter_text_check(name, &ignored) ||
                            (names->was_told && is_from_dos && !listed->has_unicode_name)))
        platter_codepage_decode(&names->page, (const uint8_t *)name, length, out);
    else
        memcpy(out, name, length + 1);
    if (listed != NULL && listed->has_unicode_name && name == entry->path)
        restore_spelling(names, listed, out);
    /* Only now, since the second byte of a character may be a backslash. */
    if (is_from_dos && strchr(out, '/') == NULL)
        for (char *at = out; (at = strchr(at, '\\')) != NULL;)
            *at = '/';
    return out;
}
