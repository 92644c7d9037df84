/* From an archive's list of paths to a tree, with its links followed. */
#include "base/common.h"
#include "platter/base/text.h"
#include "source/archive.h"

enum { MOST_HOPS = 40, MOST_NODES = 2000000 };

/* A member, or a folder that only its contents imply. Keys sort by folder and then by name. */
typedef struct {
    const char *path;
    size_t length, name_at;
    const platter_member *member; /* NULL if implied */
    int64_t modified;
} key;

typedef struct ancestor {
    const struct ancestor *parent;
    const key *folder;
    size_t depth;
} ancestor;

typedef struct {
    platter_archive *archive;
    platter_notes *notes;
    PLATTER_LIST(key) keys;
    size_t nodes;
} builder;

static const key top = {.path = ""};

static int compare_parts(const char *left, size_t left_length, const char *right,
                         size_t right_length)
{
    const int order = memcmp(left, right, MIN(left_length, right_length));
    return order != 0 ? order : (left_length > right_length) - (left_length < right_length);
}

static size_t folder_length(const key *of)
{
    return of->name_at - (of->name_at > 0);
}

static int compare_to(const key *left, const char *folder, size_t length, const char *name,
                      size_t name_length)
{
    const int order = compare_parts(left->path, folder_length(left), folder, length);
    return order != 0 ? order
                      : compare_parts(left->path + left->name_at, left->length - left->name_at,
                                      name, name_length);
}

static int compare_paths(const key *left, const key *right)
{
    return compare_to(left, right->path, folder_length(right), right->path + right->name_at,
                      right->length - right->name_at);
}

/* Of those with one path, the one that counts comes first. */
static int compare_keys(const void *a, const void *b)
{
    const key *left = a, *right = b;
    const uintptr_t one = (uintptr_t)left->member, other = (uintptr_t)right->member;
    const int order = compare_paths(left, right);
    return order != 0     ? order
           : one != other ? (one < other) - (one > other)
                          : (left->modified < right->modified) - (left->modified > right->modified);
}

/* A hard link stands for what had its target's name when it was added, whatever has that later. The
 * keys still have every member. */
static const platter_member *linked_member(const builder *state, const platter_member *link)
{
    char path[PLATTER_MEMBER_PATH_BYTES];
    if (!platter_archive_clean_path(link->link, path))
        return NULL;
    const char *name = platter_text_last_name(path);
    const key wanted = {path, strlen(path), (size_t)(name - path), link, 0},
              *keys = state->keys.items;
    size_t low = 0, high = state->keys.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const int order = compare_paths(&keys[middle], &wanted);
        if (order < 0 || (order == 0 && (uintptr_t)keys[middle].member >= (uintptr_t)link))
            low = middle + 1;
        else
            high = middle;
    }
    return low < state->keys.count && compare_paths(&keys[low], &wanted) == 0 ? keys[low].member
                                                                              : NULL;
}

static bool resolve_hard_links(builder *state, platter_error *error)
{
    const platter_member *members = state->archive->members.items;
    size_t *real = malloc((state->archive->members.count + 1) * sizeof *real);
    if (real == NULL)
        return platter_fail_memory(error);
    for (size_t i = 0; i < state->archive->members.count; i++) {
        const platter_member *target =
            members[i].is_hard_link ? linked_member(state, &members[i]) : NULL;
        real[i] = target != NULL && target < &members[i] && !target->is_folder
                      ? real[target - members]
                      : i;
    }
    for (key *each = state->keys.items; each < PLATTER_END(&state->keys); each++) {
        if (each->member != NULL) {
            each->member = &members[real[each->member - members]];
            each->modified = each->member->modified;
        }
    }
    free(real);
    return true;
}

static bool make_keys(builder *state, platter_error *error)
{
    const char *before = "";
    for (size_t i = 0; i < state->archive->members.count; i++) {
        const platter_member *member = &state->archive->members.items[i];
        const char *path = member->path;
        for (size_t at = 0, end = 0; *path != '\0' && path[end] != '\0'; at = end + 1) {
            end = at + strcspn(path + at, "/");
            if (path[end] != '\0' && strncmp(before, path, end + 1) == 0)
                continue;
            key *added = PLATTER_APPEND(&state->keys);
            if (added == NULL)
                return platter_fail_memory(error);
            *added = (key){path, end, at, path[end] == '\0' ? member : NULL, member->modified};
        }
        before = path;
    }
    PLATTER_SORT(&state->keys, compare_keys);
    if (!resolve_hard_links(state, error))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < state->keys.count; i++)
        if (kept == 0 || compare_paths(&state->keys.items[kept - 1], &state->keys.items[i]) != 0)
            state->keys.items[kept++] = state->keys.items[i];
    state->keys.count = kept;
    return true;
}

/* The first key that is not before this name in this folder. */
static size_t seek(const builder *state, const char *folder, size_t length, const char *name,
                   size_t name_length)
{
    size_t low = 0, high = state->keys.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (compare_to(&state->keys.items[middle], folder, length, name, name_length) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const key *find(const builder *state, const char *folder, size_t length, const char *name,
                       size_t name_length)
{
    const size_t at = seek(state, folder, length, name, name_length);
    return at < state->keys.count &&
                   compare_to(&state->keys.items[at], folder, length, name, name_length) == 0
               ? &state->keys.items[at]
               : NULL;
}

static const key *parent_of(const builder *state, const key *child)
{
    if (child->name_at == 0)
        return child == &top ? NULL : &top;
    const size_t length = folder_length(child);
    const char *slash = memrchr(child->path, '/', length);
    const size_t at = slash != NULL ? (size_t)(slash - child->path) + 1 : 0;
    return find(state, child->path, at - (at > 0), child->path + at, length - at);
}

static bool is_folder(const key *node)
{
    return node->member == NULL || node->member->is_folder;
}

/* What a key stands for in the end, or NULL. */
static const key *follow(const builder *state, const key *node, int *hops)
{
    if (node == NULL || node->member == NULL || node->member->link == NULL)
        return node;
    const char *name = node->member->link;
    node = ++*hops > MOST_HOPS ? NULL : *name == '/' ? &top : parent_of(state, node);
    while (node != NULL && *name != '\0') {
        const size_t length = strcspn(name, "/");
        if (length == 2 && name[0] == '.' && name[1] == '.')
            node = parent_of(state, node);
        else if (length > 1 || (length == 1 && *name != '.'))
            node = follow(state, find(state, node->path, node->length, name, length), hops);
        name += length + (name[length] == '/');
    }
    return node;
}

static void *reserve(builder *state, size_t size, platter_error *error)
{
    void **block = PLATTER_APPEND(&state->archive->blocks);
    if (block == NULL || (*block = calloc(1, size)) == NULL)
        platter_error_memory(error);
    return block != NULL ? *block : NULL;
}

static const key *choose(const builder *state, const key *child, const ancestor *in)
{
    int hops = 0;
    const key *real = follow(state, child, &hops);
    for (; real != NULL && in != NULL; in = in->parent)
        real = in->folder == real ? NULL : real;
    if (real == NULL)
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("the link %s loops or leads to nothing in the archive, and is left out"),
            child->path);
    return real != NULL && real->member != NULL && real->member->is_dropped ? NULL : real;
}

static bool build(builder *state, platter_source *folder, const ancestor *self,
                  platter_error *error)
{
    const key *own = self->folder, *keys = state->keys.items;
    const size_t first = seek(state, own->path, own->length, "", 0);
    size_t end = first, text_bytes = strlen(state->archive->name) + own->length + 2;
    for (; end < state->keys.count &&
           compare_parts(keys[end].path, folder_length(&keys[end]), own->path, own->length) == 0;
         end++)
        text_bytes += keys[end].length - keys[end].name_at + 1;
    if ((state->nodes += end - first) > MOST_NODES || self->depth > PLATTER_DEPTH_MAX)
        return platter_fail(error, _("it holds more than %d files"), MOST_NODES);
    if ((folder->children =
             reserve(state, (end - first) * sizeof *folder->children + text_bytes, error)) == NULL)
        return false;
    char *path = (char *)(folder->children + (end - first));
    char *text = path + 1 +
                 snprintf(path, text_bytes, "%s%s%.*s", state->archive->name,
                          own->length > 0 ? "/" : "", (int)own->length, own->path);
    for (size_t i = first; i < end; i++) {
        const size_t length = keys[i].length - keys[i].name_at;
        *(char *)mempcpy(text, keys[i].path + keys[i].name_at, length) = '\0';
        const key *real = platter_source_is_excluded(state->archive->excludes, path, text)
                              ? NULL
                              : choose(state, &keys[i], self);
        if (real == NULL)
            continue;
        platter_source *child = &folder->children[folder->child_count++];
        *child = (platter_source){.origin = {.folder = path, .name = text},
                                  .modified = real->modified,
                                  .attributes = real->member != NULL ? real->member->attributes : 0,
                                  .is_folder = is_folder(real)};
        text += length + 1;
        if (child->is_folder &&
            !build(state, child, &(ancestor){self, real, self->depth + 1}, error))
            return false;
        if (child->is_folder || real->member == NULL)
            continue;
        child->origin.size_bytes = real->member->size_bytes;
        child->origin.supplier = &state->archive->supplier;
        child->origin.item = (uint64_t)(real->member - state->archive->members.items);
    }
    return true;
}

/* Contents under a name that is a file or a link would be lost without a word. */
static bool check_parents(const builder *state, platter_error *error)
{
    for (size_t i = 0; i < state->keys.count; i++) {
        const key *parent = parent_of(state, &state->keys.items[i]);
        if (parent != NULL && !is_folder(parent))
            return platter_fail(error, _("%s is a file, not a folder"), parent->path);
    }
    return true;
}

platter_source *platter_archive_tree(platter_archive *archive, platter_notes *notes,
                                     platter_error *error)
{
    builder state = {.archive = archive, .notes = notes};
    platter_source *tree = reserve(&state, sizeof *tree, error);
    if (tree != NULL)
        *tree = (platter_source){.origin = {.name = archive->name, .supplier = &archive->supplier},
                                 .is_folder = true};
    const bool ok = tree != NULL && make_keys(&state, error) && check_parents(&state, error) &&
                    build(&state, tree, &(ancestor){.folder = &top}, error);
    free(state.keys.items);
    if (notes != NULL)
        platter_notes_join(notes, &archive->notes);
    if (!ok)
        platter_error_prefix(error, "%s", archive->name);
    return ok ? tree : NULL;
}
