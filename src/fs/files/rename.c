/* Changing entries and not their contents: moving, renaming and attributes. */
#include "base/bytes.h"
#include "base/common.h"
#include "base/compose.h"
#include "fs/files/engine.h"

static bool locate(platter_files *files, const char *path, folder **parent, platter_entry *entry,
                   platter_error *error)
{
    return platter_files_locate(files, path, parent, entry, error) &&
           (*parent != NULL || platter_fail(error, _("the root directory cannot be changed"))) &&
           platter_entry_check_sound(entry, path, error) && platter_entry_check_known(entry, error);
}

bool platter_files_set_attributes(platter_files *files, const char *path, uint8_t set,
                                  uint8_t clear, platter_error *error)
{
    folder *parent;
    platter_entry entry;
    if (!locate(files, path, &parent, &entry, error))
        return false;
    uint8_t *slots = platter_folder_slot(parent, entry.slot);
    files->ops->inherit(slots, entry.slot_count, slots, entry.slot_count,
                        (uint8_t)((entry.attributes | set) & ~clear));
    return true;
}

/* Only a file is replaced, and only by a file. */
static bool clear_place(platter_files *files, const platter_entry *moving, bool same_folder,
                        folder *in, const char *to, const char *name, platter_error *error)
{
    platter_entry old;
    name_key *key;
    char *path = NULL;
    if (!platter_name_find(files, in, name, &old, &key, error))
        return false;
    if (key == NULL || (same_folder && old.slot == moving->slot))
        return true;
    if (!platter_text_equivalent(name, old.name))
        return platter_fail(error, _("this name is the short alias of '%s' on the volume"),
                            old.name);
    if (key->fresh)
        return platter_fail(error, _("two sources have this name"));
    if (platter_entry_is_folder(&old) || platter_entry_is_folder(moving))
        return platter_fail(error, _("%s is there already"), old.name);
    const bool ok = asprintf(&path, "%s/%s", to, old.name) >= 0
                        ? platter_files_remove(files, path, false, error)
                        : platter_fail_memory(error);
    free(path);
    return ok;
}

/* On FAT a folder's second entry leads to its parent. */
static void reparent(const platter_files *files, folder *moved, folder *in, uint32_t slot)
{
    const uint32_t cluster = in->is_root || in->runs.count == 0 ? 0 : in->runs.items[0].first;
    moved->parent = in;
    moved->slot_in_parent = slot;
    if (files->ops->dot_slots == 0 || moved->end < 2 ||
        memcmp(platter_folder_slot(moved, 1), ".. ", 3) != 0)
        return;
    put16(platter_folder_slot(moved, 1) + 20, cluster >> 16);
    put16(platter_folder_slot(moved, 1) + 26, cluster);
}

bool platter_files_move(platter_files *files, const char *path, const char *to, const char *name,
                        platter_error *error)
{
    folder *parent, *moved = NULL, *in;
    platter_entry entry, extra;
    size_t depth;
    uint32_t slot;
    if (!locate(files, path, &parent, &entry, error) ||
        (platter_entry_is_folder(&entry) &&
         (moved = platter_folder_open(files, parent, &entry, error)) == NULL) ||
        (in = platter_folder_reach(files, to, &depth, error)) == NULL)
        return false;
    name = name != NULL ? name : entry.name;
    if (in == parent && strcmp(name, entry.name) == 0)
        return true;
    for (const folder *above = in; above != NULL; above = above->parent)
        if (above == moved)
            return platter_fail(error, _("%s cannot be moved into itself"), path);
    for (uint32_t i = 0; files->ops->extra_at != NULL && i < entry.slot_count; i++)
        entry.is_foreign |=
            files->ops->extra_at(platter_folder_slot(parent, entry.slot + i), &extra);
    if (!platter_entry_check_known(&entry, error) ||
        !clear_place(files, &entry, in == parent, in, to, name, error) ||
        !platter_folder_add(files, in, name, &(entry_fields){.attributes = entry.attributes}, &slot,
                            error))
        return platter_fail_in(error, "%s", path);
    files->ops->decode(files, in, &(uint32_t){slot}, &extra);
    files->ops->inherit(platter_folder_slot(in, slot), extra.slot_count,
                        platter_folder_slot(parent, entry.slot), entry.slot_count,
                        entry.attributes);
    platter_folder_erase(files, parent, &entry);
    if (moved != NULL)
        reparent(files, moved, in, slot);
    return true;
}
