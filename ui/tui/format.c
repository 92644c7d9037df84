/* The format dialog, which shows the layout that its choices give as they change. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"

enum { LABEL, TYPE, CLUSTER, FATS, ROOT, FROM, BOOT, BOOT_FILE, OEM, FIELD_COUNT };
enum { NO_BOOT, BIOS_BOOT, UEFI_BOOT };
enum { CLUSTER_CHOICES = 18, BODY_ROWS = 9 };

typedef struct {
    tui_session *session;
    tui_field fields[FIELD_COUNT];
    platter_word type_texts[PLATTER_FS_COUNT], cluster_texts[CLUSTER_CHOICES];
    const char *types[PLATTER_FS_COUNT], *clusters[CLUSTER_CHOICES], *fats[2], *boots[3];
    platter_recipe recipe;
    platter_volume volume;
    platter_notes reasons;
} formatting;

/* Swap, the last kind, is offered before ext4, so that Left from auto gives the more useful one.
 * This maps either way. */
static size_t reorder(size_t index)
{
    return index + 2 < PLATTER_FS_COUNT ? index : 2 * PLATTER_FS_COUNT - 3 - index;
}

static bool read_fields(formatting *state, platter_error *error)
{
    tui_field *fields = state->fields;
    platter_recipe *recipe = &state->recipe;
    platter_fs_options *options = &recipe->options;
    const platter_fs fs = (platter_fs)reorder(fields[TYPE].choice);
    const platter_fs_traits traits = platter_fs_traits_of(fs);
    uint64_t root_entries = 0;
    fields[FATS].hidden = !traits.has_second_fat;
    fields[ROOT].hidden = !traits.has_fixed_root;
    fields[OEM].hidden = !traits.has_bpb || fs == PLATTER_FS_NONE;
    options->oem = traits.has_bpb && fields[OEM].text[0] != '\0' ? fields[OEM].text : NULL;
    fields[FROM].hidden = !traits.can_fill;
    fields[BOOT_FILE].hidden = fields[BOOT].choice != BIOS_BOOT || !traits.has_bpb;
    if (!fields[ROOT].hidden && fields[ROOT].text[0] != '\0' &&
        !platter_number_parse(fields[ROOT].text, 10, UINT32_MAX, &root_entries))
        return platter_fail(error, _("'%s' is not a number"), fields[ROOT].text);
    /* What a preset or a script has asked for lasts only while the type does. */
    if (fs != options->fs)
        options->reserved_sectors = 0;
    options->fs = fs;
    options->cluster_sectors = fields[CLUSTER].choice == 0 ? 0 : 1U << (fields[CLUSTER].choice - 1);
    options->fat_count = !fields[FATS].hidden && fields[FATS].choice == 1 ? 1 : 0;
    options->root_entries = (uint32_t)root_entries;
    recipe->for_bios = fields[BOOT].choice == BIOS_BOOT;
    recipe->for_uefi = fields[BOOT].choice == UEFI_BOOT;
    options->preferred = recipe->for_uefi ? PLATTER_FS_FAT32 : PLATTER_FS_NONE;
    snprintf(options->label, sizeof options->label, "%.*s", (int)sizeof options->label - 1,
             fields[LABEL].text);
    recipe->image = recipe->from = recipe->boot.file = NULL;
    return !recipe->for_uefi || traits.firmware_reads ||
           platter_fail(error, _("firmware reads only FAT on an EFI system partition"));
}

static bool update(tui_form *form, platter_error *error)
{
    formatting *state = form->context;
    platter_notes_free(&state->reasons);
    return read_fields(state, error) &&
           platter_job_design(&state->session->job, tui_row_selected(state->session)->partition,
                              &state->recipe, &state->volume, &state->reasons, error);
}

static void draw_layout(tui_form *form, tui_view *view, tui_box box)
{
    const formatting *state = form->context;
    const platter_layout *layout = &state->volume.layout;
    const struct {
        const char *name;
        uint64_t sectors;
    } parts[] = {
        {_("reserved"), layout->reserved_sectors},
        {"FAT 1", layout->fat_sectors},
        {"FAT 2", layout->fat_count > 1 ? layout->fat_sectors : 0},
        {_("root"), layout->root_sectors},
        {_("data"), state->volume.capacity_bytes / PLATTER_SECTOR_MIN},
    };
    tui_segment segments[COUNT_OF(parts)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        segments[count] = (tui_segment){
            parts[i].sectors, "", (tui_style)(STYLE_MAP + i % MAP_STYLES), false, TUI_NOWHERE, 0};
        snprintf(segments[count].text, sizeof segments->text, "%s", parts[i].name);
        count += parts[i].sectors != 0;
    }
    tui_bar(view, box.y, box.x, box.width, segments, count, 11);
    for (size_t i = 0, row = 1; i < state->reasons.lines.count && (int)row < box.height; i++) {
        const platter_note *note = &state->reasons.lines.items[i];
        row += (size_t)tui_wrap(
            view, (tui_box){box.y + (int)row, box.x, box.height - (int)row, box.width}, 0,
            note->kind == PLATTER_NOTE_WARNING ? STYLE_WARNING : STYLE_PLAIN, note->text);
    }
}

static bool accept(tui_form *form, platter_error *error)
{
    const formatting *state = form->context;
    tui_session *session = state->session;
    platter_request request = {PLATTER_DO_FORMAT, tui_selected_number(session),
                               .creation.recipe = state->recipe};
    platter_recipe *recipe = &request.creation.recipe;
    const tui_field *from = &state->fields[FROM], *file = &state->fields[BOOT_FILE];
    recipe->boot.address = PLATTER_LOAD_DEFAULT;
    return (recipe->options.oem == NULL ||
            (recipe->options.oem = tui_session_keep(session, recipe->options.oem, "", error)) !=
                NULL) &&
           (from->hidden || from->text[0] == '\0' ||
            (recipe->from = tui_typed_path(session, from->text, error)) != NULL) &&
           (file->hidden || file->text[0] == '\0' ||
            (recipe->boot.file = tui_session_keep(session, file->text, "", error)) != NULL) &&
           tui_request(session, &request, error);
}

static void make_choices(formatting *state)
{
    const uint32_t sector_bytes = state->session->job.disk->sector_bytes;
    tui_field *fields = state->fields;
    for (platter_fs fs = PLATTER_FS_NONE; fs < PLATTER_FS_COUNT; fs++) {
        state->type_texts[fs] = platter_word_format(
            platter_fs_traits_of(fs).is_available ? "%s" : _("%s (unavailable)"),
            fs == PLATTER_FS_NONE ? _("auto") : platter_fs_title(fs));
        state->types[reorder(fs)] = state->type_texts[fs].text;
    }
    size_t count = 1;
    state->clusters[0] = _("auto");
    for (uint64_t bytes = sector_bytes; bytes <= 32 * MIB; bytes *= 2, count++) {
        state->cluster_texts[count] = platter_size_format(bytes);
        state->clusters[count] = state->cluster_texts[count].text;
    }
    state->fats[0] = "2";
    state->fats[1] = "1";
    state->boots[NO_BOOT] = _("no");
    state->boots[BIOS_BOOT] = "BIOS";
    state->boots[UEFI_BOOT] = "UEFI";
    fields[LABEL] = (tui_field){.label = _("Label"), .placeholder = _("none")};
    fields[TYPE] = (tui_field){
        .label = _("File system"), .choices = state->types, .choice_count = PLATTER_FS_COUNT};
    fields[CLUSTER] =
        (tui_field){.label = _("Cluster size"), .choices = state->clusters, .choice_count = count};
    fields[FATS] = (tui_field){
        .label = _("FATs"), .choices = state->fats, .choice_count = COUNT_OF(state->fats)};
    fields[ROOT] = (tui_field){.label = _("Root entries"), .placeholder = _("auto")};
    fields[FROM] =
        (tui_field){.label = _("Fill from folder"), .is_path = true, .placeholder = _("none")};
    fields[BOOT] = (tui_field){.label = _("Make bootable"),
                               .choices = state->boots,
                               .choice_count = COUNT_OF(state->boots)};
    fields[OEM] = (tui_field){.label = _("OEM name"), .placeholder = _("auto")};
    fields[BOOT_FILE] = (tui_field){.label = _("File to boot"),
                                    .placeholder = _("one of the folder's, like KERNEL.BIN")};
}

/* A format that is pending opens as it was left. */
static void recall(formatting *state)
{
    const platter_recipe *recipe = &state->recipe;
    const platter_fs_options *options = &recipe->options;
    tui_field *fields = state->fields;
    tui_field_offer(&fields[LABEL], options->label);
    fields[TYPE].choice = reorder(options->fs);
    fields[CLUSTER].choice = (size_t)ffs((int)options->cluster_sectors);
    fields[FATS].choice = options->fat_count == 1;
    if (options->root_entries != 0)
        tui_field_offer(&fields[ROOT], platter_word_format("%u", options->root_entries).text);
    if (options->oem != NULL)
        tui_field_offer(&fields[OEM], options->oem);
    if (recipe->from != NULL)
        tui_field_offer(&fields[FROM], recipe->from);
    if (recipe->boot.file != NULL)
        tui_field_offer(&fields[BOOT_FILE], recipe->boot.file);
    fields[BOOT].choice = recipe->for_bios ? BIOS_BOOT : recipe->for_uefi ? UEFI_BOOT : NO_BOOT;
}

bool tui_do_format(tui_session *session, platter_error *error)
{
    const platter_job *job = &session->job;
    const tui_row *row = tui_row_selected(session);
    formatting state = {.session = session,
                        .recipe.options = {.codepage = job->settings.codepage,
                                           .oem = job->settings.oem,
                                           .unaligned = job->table->alignment.by_cylinder}};
    const platter_recipe *pending;
    char title[200];
    if (!tui_check_unused(session, error))
        return false;
    platter_job_volume(job, row->partition, &state.volume, &pending);
    if (pending != NULL)
        state.recipe = *pending;
    else if (row->sector_count > UINT32_MAX)
        state.recipe.options.fs = PLATTER_FS_EXFAT;
    make_choices(&state);
    recall(&state);
    snprintf(title, sizeof title, _("Format %s (%s)"), platter_place_name(row->partition).text,
             platter_size_format(row->sector_count * job->table->sector_bytes).text);
    tui_form_run(&session->view, &(tui_form){.title = title,
                                             .fields = state.fields,
                                             .field_count = FIELD_COUNT,
                                             .body_rows = BODY_ROWS,
                                             .draw_body = draw_layout,
                                             .update = update,
                                             .accept = accept,
                                             .context = &state});
    platter_notes_free(&state.reasons);
    return true;
}
