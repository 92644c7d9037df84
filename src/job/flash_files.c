/* What an ISO's files need before they boot from FAT: an EFI loader, and a label that they know. */
#include <ctype.h>
#include <strings.h>

#include "base/common.h"
#include "job/flash.h"

#define LOADER_MOST_BYTES (256 * MIB)
#define CONFIGURATION_MOST_BYTES MIB

/* FAT cannot hold both EFI/boot and EFI/BOOT, so a new path takes the spelling that is there. */
static void respell(const platter_archive *archive, char *path)
{
    for (size_t i = 0; i < archive->members.count; i++) {
        const char *other = archive->members.items[i].path;
        const size_t length = strlen(other);
        if (strncasecmp(path, other, length) == 0 && (path[length] == '/' || path[length] == '\0'))
            memmove(path, other, length);
    }
}

typedef struct {
    platter_archive *archive;
    platter_files *files;
    uint64_t total_bytes;
} borrowing;

static bool take_bytes(void *context, const uint8_t *bytes, size_t length, platter_error *error)
{
    platter_member *member = context;
    (void)error;
    memcpy(member->bytes + member->size_bytes, bytes, length);
    member->size_bytes += length;
    return true;
}

static bool borrow(void *context, const char *path, const platter_entry *entry,
                   platter_error *error)
{
    borrowing *state = context;
    platter_archive *archive = state->archive;
    char spelt[1024];
    snprintf(spelt, sizeof spelt, "%s", path);
    respell(archive, spelt);
    bool present = platter_entry_is_folder(entry);
    for (size_t i = 0; i < archive->members.count; i++)
        present |= archive->members.items[i].link == NULL &&
                   strcmp(archive->members.items[i].path, spelt) == 0;
    if (present)
        return true;
    platter_member *member = platter_archive_add(archive, spelt, error);
    if (member == NULL)
        return false;
    member->modified = platter_files_time(state->files, entry);
    if ((state->total_bytes += entry->size_bytes) > LOADER_MOST_BYTES ||
        (member->bytes = malloc((size_t)entry->size_bytes + 1)) == NULL)
        return platter_fail_memory(error);
    return platter_files_read(state->files, entry, take_bytes, member, error);
}

/* From the FAT image that firmware would start on a disc. */
static bool borrow_loader(flashing *flash, platter_error *error)
{
    platter_disk *disc = platter_download_plain(flash->download);
    const uint64_t offset = MIN(flash->iso.efi_offset, disc->size_bytes);
    platter_entry root;
    borrowing state = {
        flash->archive,
        platter_files_open(&(platter_region){disc, offset, disc->size_bytes - offset}, 0,
                           &flash->job->settings.stamp, NULL, error),
        0};
    const bool ok =
        state.files != NULL && platter_files_find(state.files, "", &root, error) &&
        platter_files_walk(state.files, &root,
                           &(platter_walk){.visit = borrow, .context = &state, .recursive = true},
                           error);
    platter_files_close(state.files);
    platter_notes_add(&flash->notes, PLATTER_NOTE_ACTION,
                      _("Take the EFI loader from the El Torito image"));
    return ok || platter_fail_in(error, "%s: El Torito", flash->request.source);
}

/* One that has to change loses its spaces too, so that it needs no quoting anywhere. */
static void shorten_label(const char *label, char *out)
{
    static const char plain[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_ ";
    const bool stays = strlen(label) <= 11 && label[strspn(label, plain)] == '\0' && *label != ' ';
    size_t length = 0;
    for (; length < 11 && label[length] != '\0'; length++) {
        const int letter = label[length] >= 'a' && label[length] <= 'z' ? label[length] - 'a' + 'A'
                                                                        : label[length];
        out[length] =
            (char)(stays || (letter != ' ' && strchr(plain, letter) != NULL) ? letter : '_');
    }
    out[length] = '\0';
}

/* How much of the text spells the label, with its spaces written in any way; 0 if it does not. */
static size_t match_label(const char *text, const char *label)
{
    const char *at = text;
    for (; *label != '\0'; label++) {
        if (*label == ' ' && (strncmp(at, "\\x20", 4) == 0 || strncmp(at, "\\ ", 2) == 0))
            at += at[1] == 'x' ? 4 : 2;
        else if (*at++ != *label)
            return 0;
    }
    return isalnum((unsigned char)*at) || (*at != '\0' && strchr("-_.", *at) != NULL)
               ? 0
               : (size_t)(at - text);
}

/* The same words may be a path or a menu's title, which must stay. */
static bool expects_label(const char *line, const char *at)
{
    at -= at > line && (at[-1] == '"' || at[-1] == '\'');
    const size_t length = (size_t)(at - line);
    if (length >= 6 &&
        (strncasecmp(at - 6, "label=", 6) == 0 || strncasecmp(at - 6, "label/", 6) == 0))
        return true;
    line += strspn(line, " \t");
    return at > line && at[-1] == ' ' && memmem(line, (size_t)(at - line), "search", 6) != NULL &&
           (memmem(line, strcspn(line, "\n"), "label", 5) != NULL ||
            memmem(line, strcspn(line, "\n"), " -l", 3) != NULL);
}

/* The new label is never longer. Gives the new length, and counts the changes. */
static size_t replace_label(const char *text, size_t length, const flashing *flash, char *out,
                            size_t *count)
{
    const char *line = text, *label = flash->creation.recipe.options.label;
    char *end = out;
    for (const char *at = text; at < text + length;) {
        const size_t matched = match_label(at, flash->iso.label);
        if (matched != 0 && expects_label(line, at)) {
            end = stpcpy(end, label);
            at += matched;
            ++*count;
        } else if ((*end++ = *at++) == '\n') {
            line = at;
        }
    }
    return (size_t)(end - out);
}

static bool patch_member(flashing *flash, size_t index, platter_error *error)
{
    platter_member *member = &flash->archive->members.items[index];
    const char *ending = strrchr(member->path, '.');
    const size_t length = (size_t)member->size_bytes;
    size_t count = 0;
    if (member->link != NULL || member->is_folder || length == 0 ||
        member->size_bytes > CONFIGURATION_MOST_BYTES || ending == NULL ||
        !(platter_text_same(ending, ".cfg") || platter_text_same(ending, ".conf")))
        return true;
    char *text = calloc(1, length + 1), *patched = malloc(length + 1);
    const bool ok = ((text != NULL && patched != NULL) || platter_fail_memory(error)) &&
                    flash->archive->supplier.read(&flash->archive->supplier, index, 0,
                                                  (uint8_t *)text, length, error);
    const size_t new_length = ok ? replace_label(text, length, flash, patched, &count) : 0;
    free(text);
    if (count == 0) {
        free(patched);
        return ok;
    }
    free(member->bytes);
    member->bytes = (uint8_t *)patched;
    member->size_bytes = new_length;
    platter_notes_add(&flash->notes, PLATTER_NOTE_ACTION, _("Change the label in %s to match"),
                      member->path);
    return true;
}

static bool settle_label(flashing *flash, platter_error *error)
{
    char *label = flash->creation.recipe.options.label;
    shorten_label(flash->iso.label, label);
    if (strcmp(label, flash->iso.label) == 0)
        return true;
    platter_notes_add(&flash->notes, PLATTER_NOTE_ACTION,
                      _("Use the label %s, since FAT cannot hold \"%s\""), label, flash->iso.label);
    for (size_t i = 0; i < flash->archive->members.count; i++)
        if (!patch_member(flash, i, error))
            return false;
    return true;
}

static bool find_program(const platter_source *tree, bool *found, platter_error *error)
{
    const platter_source *folder = platter_source_child(platter_source_child(tree, "EFI"), "BOOT");
    *found = false;
    for (uint32_t i = 0; !*found && folder != NULL && i < folder->child_count; i++) {
        const platter_origin *file = &folder->children[i].origin;
        uint8_t head[PLATTER_SECTOR_MIN] = {0};
        if (!platter_boot_is_efi_name(file->name) || file->size_bytes == 0)
            continue;
        if (!file->supplier->read(file->supplier, file->item, 0, head,
                                  (size_t)MIN(sizeof head, file->size_bytes), error))
            return platter_source_blame(&folder->children[i], error);
        *found = platter_boot_is_efi_program(file->name, head, file->size_bytes);
    }
    return true;
}

/* The loader in the El Torito image of a Windows installer is made for discs. */
static bool judge_boot(flashing *flash, const platter_source *tree, bool borrows,
                       platter_error *error)
{
    bool has_loader;
    if (!find_program(tree, &has_loader, error))
        return false;
    const bool is_doubtful =
        borrows &&
        (platter_source_child(tree, "bootmgr") != NULL ||
         platter_source_child(tree, "bootmgr.efi") != NULL ||
         platter_source_child(platter_source_child(tree, "EFI"), "microsoft") != NULL ||
         platter_source_child(platter_source_child(tree, "sources"), "install.wim") != NULL ||
         platter_source_child(platter_source_child(tree, "sources"), "boot.wim") != NULL);
    flash->contents.is_whole = true;
    flash->contents.boots_uefi = has_loader && !is_doubtful;
    if (has_loader && is_doubtful)
        platter_notes_add(
            &flash->notes, PLATTER_NOTE_WARNING,
            _("its only EFI loader is the one for discs, which may not start from a stick; a Windows installer can take bootmgfw.efi from its install.wim as EFI/BOOT/BOOTX64.EFI"));
    platter_notes_add(
        &flash->contents.lines, PLATTER_NOTE_FACT, "%s",
        flash->contents.boots_uefi ? _("It boots under UEFI, and not under a BIOS.")
        : has_loader
            ? _("It does not boot under a BIOS, and may not under UEFI.")
            : _("It boots neither under UEFI nor under a BIOS, since the source has no EFI loader."));
    return true;
}

bool platter_flash_unpack(flashing *flash, platter_error *error)
{
    platter_recipe *recipe = &flash->creation.recipe;
    const platter_source *first = platter_archive_tree(flash->archive, NULL, error);
    const bool borrows = !platter_format_has_efi_loader(first) && flash->iso.efi_offset != 0;
    recipe->from = flash->request.source;
    return first != NULL && (!borrows || borrow_loader(flash, error)) &&
           settle_label(flash, error) && platter_flash_split_wims(flash, error) &&
           (recipe->source = platter_archive_tree(flash->archive, &flash->notes, error)) != NULL &&
           judge_boot(flash, recipe->source, borrows, error);
}
