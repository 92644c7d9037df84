/* Listing every name of a tree that FAT forbids, so that they can be mended in one go. */
#include "base/common.h"
#include "fs/files/engine.h"

static int compare_sources(const void *left, const void *right)
{
    const char *one = ((const platter_source *)left)->origin.name,
               *other = ((const platter_source *)right)->origin.name;
    const int order = platter_text_compare(one, other);
    return order != 0 ? order : strcmp(one, other);
}

static void collect(const platter_source *tree, platter_notes *found)
{
    platter_source *sorted = calloc(tree->child_count + 1, sizeof *sorted);
    found->incomplete |= sorted == NULL;
    if (sorted != NULL && tree->child_count > 0)
        qsort(memcpy(sorted, tree->children, tree->child_count * sizeof *sorted), tree->child_count,
              sizeof *sorted, compare_sources);
    for (uint32_t i = 0; sorted != NULL && i < tree->child_count; i++) {
        platter_error why;
        size_t units;
        const bool allowed =
            platter_name_check(sorted[i].origin.name, &units, &why) &&
            (i == 0 || !platter_text_same(sorted[i].origin.name, sorted[i - 1].origin.name) ||
             platter_fail(&why,
                          _("this name and '%s' differ only in case, so FAT takes them for one"),
                          sorted[i - 1].origin.name));
        if (!allowed && !platter_source_blame(&sorted[i], &why))
            platter_notes_add(found, PLATTER_NOTE_OBSTACLE, "%s", why.message);
        collect(&sorted[i], found);
    }
    free(sorted);
}

bool platter_names_list_forbidden(const platter_files *files, const platter_source *source,
                                  platter_error *error)
{
    platter_notes found = {0};
    collect(source, &found);
    if (found.lines.count > 1 && files->notes != NULL) {
        platter_notes_join(files->notes, &found);
        platter_error_set(
            error,
            _("%zu names are not allowed on FAT; rename them, or leave them out with --exclude"),
            found.lines.count);
    }
    platter_notes_free(&found);
    return false;
}
