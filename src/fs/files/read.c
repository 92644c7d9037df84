/* Opening a volume, and all that only reads it. */
#include "base/common.h"
#include "fs/files/engine.h"

platter_files *platter_files_start(const files_ops *ops, const platter_region *region,
                                   uint32_t codepage, const platter_stamp *stamp,
                                   platter_plan *plan, platter_error *error)
{
    platter_files *files = calloc(1, sizeof *files + ops->state_bytes);
    if (files == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    *files = (platter_files){.ops = ops,
                             .own = files + 1,
                             .codepage = codepage,
                             .region = *region,
                             .stamp = stamp,
                             .plan = plan,
                             .next_free = 2,
                             .next_avoided = 2,
                             .table.region = *region,
                             .bitmap.region = *region};
    bool ok = ops->open(files, error);
    const uint64_t end = platter_cluster_offset(files, files->cluster_count + 2);
    if (ok && plan != NULL && end > region->size_bytes)
        ok = platter_fail(error, _("the volume is cut short: it needs byte %ju and ends at %ju"),
                          end, region->size_bytes);
    if (ok)
        return files;
    platter_files_close(files);
    return NULL;
}

void platter_files_close(platter_files *files)
{
    if (files == NULL)
        return;
    for (size_t i = 0; i < files->folders.count; i++) {
        platter_folder_free(files->folders.items[i]);
        free(files->folders.items[i]);
    }
    platter_alloc_table_free(&files->table);
    platter_alloc_table_free(&files->bitmap);
    free(files->folders.items);
    free(files->bad.items);
    platter_spans_free(&files->taken);

    free(files);
}

bool platter_entry_is_folder(const platter_entry *entry)
{
    return entry->attributes & PLATTER_FOLDER;
}

platter_word platter_attributes_text(uint8_t attributes)
{
    static const uint8_t bits[] = {PLATTER_FOLDER, PLATTER_READ_ONLY, PLATTER_HIDDEN,
                                   PLATTER_SYSTEM, PLATTER_ARCHIVE};
    platter_word word = {"drhsa"};
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        if (!(attributes & bits[i]))
            word.text[i] = '-';
    return word;
}

int64_t platter_files_time(const platter_files *files, const platter_entry *entry)
{
    return platter_dos_seconds((dos_time){entry->packed_time, entry->centiseconds, entry->zone},
                               files->stamp);
}

bool platter_path_next(const char **path, char *name, size_t capacity)
{
    do {
        *path += strspn(*path, "/\\");
        const size_t length = strcspn(*path, "/\\");
        snprintf(name, capacity, "%.*s", (int)MIN(length, capacity - 1), *path);
        *path += length;
    } while (strcmp(name, ".") == 0);
    return *name != '\0';
}

bool platter_folder_check_readable(const platter_files *files, const folder *in,
                                   platter_error *error)
{
    const uint32_t count =
        files->ops->count_unreadable != NULL ? files->ops->count_unreadable(in) : 0;
    return count == 0 || platter_fail(error,
                                      P_("%u entry in it is too damaged to read",
                                         "%u entries in it are too damaged to read", count),
                                      count);
}

bool platter_entry_check_name(const char *name, bool on_host, platter_error *error)
{
    const size_t dots = strspn(name, ".");
    return (strpbrk(name, on_host ? "/" : "/\\") == NULL &&
            (name[dots] != '\0' || (on_host && dots > 2))) ||
           platter_fail(
               error, _("the volume has an entry named '%s', which is not a safe file name"), name);
}

bool platter_entry_check_sound(const platter_entry *entry, const char *path, platter_error *error)
{
    return !entry->is_damaged ||
           platter_fail(
               error,
               _("%s: the checksum of its entry is wrong, so its name, size or contents may be"),
               path);
}

static bool not_found(bool result, platter_error *error)
{
    error->kind = PLATTER_ERROR_NOT_FOUND;
    return result;
}

bool platter_files_locate(platter_files *files, const char *path, folder **parent,
                          platter_entry *entry, platter_error *error)
{
    char name[sizeof entry->name];
    *parent = NULL;
    *entry = platter_root_entry;
    for (const char *rest = path; platter_path_next(&rest, name, sizeof name);) {
        name_key *key;
        if (!platter_entry_is_folder(entry))
            return not_found(platter_fail(error, _("%s is a file, not a folder"), entry->name),
                             error);
        *parent = platter_folder_open(files, *parent, entry, error);
        if (*parent == NULL || !platter_name_find(files, *parent, name, entry, &key, error))
            return false;
        if (key == NULL &&
            ((*parent)->cut_short || !platter_folder_check_readable(files, *parent, error)))
            return platter_fail(
                error, _("%.*s is not in what can be read of its folder, which is damaged"),
                (int)(rest - path), path);
        if (key == NULL)
            return not_found(platter_fail(error, _("%.*s: no such file or folder on the volume"),
                                          (int)(rest - path), path),
                             error);
    }
    return true;
}

bool platter_files_find(platter_files *files, const char *path, platter_entry *entry,
                        platter_error *error)
{
    folder *parent;
    return platter_files_locate(files, path, &parent, entry, error);
}

static void put_path(const platter_files *files, const folder *in, FILE *out)
{
    platter_entry entry;
    uint32_t slot = in->slot_in_parent;
    if (in->parent != NULL)
        put_path(files, in->parent, out);
    fprintf(out, "%s/",
            in->parent != NULL && files->ops->decode(files, in->parent, &slot, &entry) ? entry.name
                                                                                       : "");
}

char *platter_files_folder_path(platter_files *files, const char *path, platter_error *error)
{
    folder *in;
    platter_entry entry;
    if (!platter_files_locate(files, path, &in, &entry, error) ||
        (platter_entry_is_folder(&entry) &&
         (in = platter_folder_open(files, in, &entry, error)) == NULL))
        return NULL;
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (out != NULL && in != NULL)
        put_path(files, in, out);
    if (out != NULL && fclose(out) == 0)
        return text;
    free(text);
    platter_error_memory(error);
    return NULL;
}

bool platter_files_read(platter_files *files, const platter_entry *file, platter_sink *sink,
                        void *context, platter_error *error)
{
    const size_t capacity = (size_t)MIN(file->size_bytes + 1, MIB);
    platter_runs runs = {0};
    bool ok = file->size_bytes == 0 || platter_files_runs(files, file, &runs, error);
    uint8_t *buffer = ok && capacity > 0 ? malloc(capacity) : NULL;
    ok = ok && (buffer != NULL || platter_fail_memory(error));
    uint64_t done = 0;
    for (size_t i = 0; ok && i < runs.count; i++) {
        uint64_t offset = platter_cluster_offset(files, runs.items[i].first);
        const uint64_t end =
            MIN(file->size_bytes, done + (uint64_t)runs.items[i].count * files->cluster_bytes);
        while (ok && done < end) {
            const size_t length = (size_t)MIN(capacity, end - done);
            const size_t valid =
                done < file->valid_bytes ? (size_t)MIN(length, file->valid_bytes - done) : 0;
            memset(buffer + valid, 0, length - valid);
            ok = platter_region_read(&files->region, offset, buffer, valid, error) &&
                 sink(context, buffer, length, error);
            offset += length;
            done += length;
        }
    }
    free(buffer);
    free(runs.items);
    return ok;
}

bool platter_files_label(platter_files *files, char label[PLATTER_LABEL_BYTES],
                         platter_error *error)
{
    const folder *root = platter_folder_open(files, NULL, &platter_root_entry, error);
    *label = '\0';
    if (root != NULL)
        files->ops->get_label(files, root, label);
    return root != NULL;
}

bool platter_files_usage(platter_files *files, uint64_t *used_bytes, uint64_t *capacity_bytes)
{
    uint64_t free_clusters;
    platter_error ignored;
    *capacity_bytes = (uint64_t)files->cluster_count * files->cluster_bytes;
    if (!files->ops->count_free(files, &free_clusters, &ignored))
        return false;
    *used_bytes = *capacity_bytes - free_clusters * files->cluster_bytes;
    return true;
}

platter_region platter_files_run_region(const platter_files *files, platter_run run)
{
    return (platter_region){files->region.disk,
                            files->region.offset_bytes + platter_cluster_offset(files, run.first),
                            (uint64_t)run.count * files->cluster_bytes};
}

bool platter_files_slot_offset(platter_files *files, const char *path, uint32_t slot,
                               uint64_t *offset, platter_error *error)
{
    folder *parent;
    platter_entry entry;
    if (!platter_files_locate(files, path, &parent, &entry, error))
        return false;
    *offset = parent != NULL ? platter_folder_slot_offset(files, parent, slot) : 0;
    return true;
}

void platter_files_warn_into(platter_files *files, platter_notes *notes)
{
    if (files != NULL)
        files->notes = notes;
}
