/* Which names are allowed, and finding one in a folder without reading all the others. */
#include "base/common.h"
#include "base/compose.h"
#include "fs/files/engine.h"

enum { NO_SLOT = 0x7FFFFFFF };

bool platter_name_check(const char *name, size_t *units, platter_error *error)
{
    uint32_t character = '.';
    *units = 0;
    for (const char *at = name; *at != '\0'; *units += character > 0xFFFF ? 2 : 1) {
        character = platter_text_next(&at);
        if (character == PLATTER_TEXT_INVALID)
            return platter_fail(error, _("the name is not valid UTF-8"));
        if (character < 0x20 || (character < 0x80 && strchr("\"*/:<>?\\|", (int)character) != NULL))
            return platter_fail(error, _("FAT forbids '%c' in a name"), (char)character);
    }
    if (character == '.' || character == ' ')
        return platter_fail(error, _("FAT forbids a name that ends in a dot or a space"));
    return *units <= PLATTER_NAME_UNITS ||
           platter_fail(error, _("the name is longer than %d characters"), PLATTER_NAME_UNITS);
}

bool platter_name_is_device(const char *name)
{
    const size_t length = strcspn(name, ".");
    char base[8] = {0};
    for (size_t i = 0; i < length && length <= 6; i++)
        base[i] = (char)(name[i] >= 'a' && name[i] <= 'z' ? name[i] - 'a' + 'A' : name[i]);
    if (length == 4 && base[3] >= '1' && base[3] <= '9')
        return strncmp(base, "COM", 3) == 0 || strncmp(base, "LPT", 3) == 0;
    return strcmp(base, "CON") == 0 || strcmp(base, "PRN") == 0 || strcmp(base, "AUX") == 0 ||
           strcmp(base, "NUL") == 0 || strcmp(base, "CLOCK$") == 0;
}

uint64_t platter_name_hash(const char *name)
{
    uint64_t hash = UINT64_C(14695981039346656037); /* FNV-1a */
    while (*name != '\0') {
        const uint8_t byte = (uint8_t)*name;
        const uint32_t upper = byte >= 0x80 ? platter_text_upper(platter_text_next(&name))
                               : byte >= 'a' && byte <= 'z' ? byte - 32U
                                                            : byte;
        name += byte < 0x80;
        hash = (hash ^ upper) * UINT64_C(1099511628211);
    }
    return hash;
}

static uint32_t hash_name(const char *name)
{
    platter_compose_room room;
    const uint64_t hash = platter_name_hash(platter_text_compose(name, &room));
    return (uint32_t)(hash ^ hash >> 32) | 0x80000000U;
}

static void place_key(folder *in, name_key key)
{
    size_t at = key.hash & (in->key_capacity - 1);
    while (in->keys[at].hash != 0)
        at = (at + 1) & (in->key_capacity - 1);
    in->keys[at] = key;
}

static bool make_room(folder *in, platter_error *error)
{
    name_key *old = in->keys;
    if (old != NULL && in->key_count * 2 < in->key_capacity)
        return true;
    const size_t old_capacity = old != NULL ? in->key_capacity : 0,
                 capacity = MAX(old_capacity * 2, 64);
    name_key *keys = calloc(capacity, sizeof *keys);
    if (keys == NULL)
        return platter_fail_memory(error);
    in->keys = keys;
    in->key_capacity = capacity;
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].hash != 0)
            place_key(in, old[i]);
    free(old);
    return true;
}

static bool add_key(folder *in, const char *name, uint32_t slot, bool fresh, platter_error *error)
{
    if (!make_room(in, error))
        return false;
    const uint32_t hash = hash_name(name);
    /* A damaged folder may repeat one name without end, and a few keys for it are enough. */
    size_t twins = 0;
    for (size_t at = hash & (in->key_capacity - 1); in->keys[at].hash != 0;
         at = (at + 1) & (in->key_capacity - 1))
        twins += in->keys[at].hash == hash;
    if (twins >= 16)
        return true;
    place_key(in, (name_key){hash, slot & NO_SLOT, fresh});
    in->key_count++;
    return true;
}

static bool add_entry(folder *in, const platter_entry *entry, bool fresh, platter_error *error)
{
    return add_key(in, entry->name, entry->slot, fresh, error) &&
           (entry->alias[0] == '\0' || entry->slot_count == 1 ||
            add_key(in, entry->alias, entry->slot, fresh, error));
}

static bool build_index(const platter_files *files, folder *in, platter_error *error)
{
    if (in->keys != NULL)
        return true;
    platter_entry entry;
    bool ok = make_room(in, error);
    for (uint32_t slot = 0; ok && files->ops->decode(files, in, &slot, &entry);)
        ok = add_entry(in, &entry, false, error);
    return ok;
}

/* Another system may fold case differently, and FAT knows nothing of composing, so several names
 * that we take as equal can exist. The closest counts. */
static int closeness(const platter_entry *entry, const char *name)
{
    if (strcmp(entry->name, name) == 0)
        return 3;
    if (platter_text_same(entry->name, name) || platter_text_same(entry->alias, name))
        return 2;
    return platter_text_equivalent(entry->name, name);
}

bool platter_name_find(const platter_files *files, folder *in, const char *name,
                       platter_entry *entry, name_key **key, platter_error *error)
{
    *key = NULL;
    if (!build_index(files, in, error))
        return false;
    const uint32_t hash = hash_name(name);
    int best = 0;
    for (size_t at = hash & (in->key_capacity - 1); in->keys[at].hash != 0;
         at = (at + 1) & (in->key_capacity - 1)) {
        uint32_t slot = in->keys[at].slot;
        platter_entry found;
        /* The entry may have been erased since. */
        if (in->keys[at].hash != hash || slot == NO_SLOT ||
            !files->ops->decode(files, in, &slot, &found) || found.slot != in->keys[at].slot)
            continue;
        const int rank = closeness(&found, name);
        if (rank > best) {
            best = rank;
            *entry = found;
            *key = &in->keys[at];
        }
    }
    return true;
}

bool platter_name_enter(const platter_files *files, folder *in, uint32_t slot, platter_error *error)
{
    platter_entry entry;
    return !files->ops->decode(files, in, &slot, &entry) || add_entry(in, &entry, true, error);
}

bool platter_name_reserve(const platter_files *files, folder *in, const char *name,
                          platter_error *error)
{
    return build_index(files, in, error) && add_key(in, name, NO_SLOT, false, error);
}

bool platter_name_may_exist(const folder *in, const char *name)
{
    const uint32_t hash = hash_name(name);
    for (size_t at = hash & (in->key_capacity - 1); in->keys[at].hash != 0;
         at = (at + 1) & (in->key_capacity - 1))
        if (in->keys[at].hash == hash)
            return true;
    return false;
}
