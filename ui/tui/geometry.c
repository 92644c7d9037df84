/* The geometry dialog: what each BIOS translation makes of a drive, and how to align. */
#include "base/common.h"
#include "tui/actions.h"
#include "tui/form.h"

enum { TRANSLATION, PHYSICAL, ALIGNMENT, UNITS, REWRITE, FIELD_COUNT };

typedef struct {
    tui_session *session;
    tui_field fields[FIELD_COUNT];
    platter_geometry physical;
} choosing;

/* What the alignment field's choices mean; the first keeps it. */
static const char *const alignments[] = {NULL, "1M", "4M", "cylinder", "1s"};

static bool update(tui_form *form, platter_error *error)
{
    choosing *state = form->context;
    if (!platter_geometry_parse(state->fields[PHYSICAL].text, &state->physical, error))
        return false;
    if (state->physical.cylinders == 0)
        state->physical =
            platter_geometry_fit(state->physical, state->session->job.table->disk_sectors);
    return true;
}

static void draw_line(tui_view *view, tui_box box, int row, tui_style style,
                      const char *const cells[5])
{
    static const int starts[] = {0, 14, 28, 40, 52};
    for (size_t i = 0; i < COUNT_OF(starts) && row < box.height; i++)
        tui_text(view, box.y + row, box.x + starts[i],
                 (i + 1 < COUNT_OF(starts) ? MIN(starts[i + 1] - 1, box.width) : box.width) -
                     starts[i],
                 style, cells[i]);
}

static void draw_table(tui_form *form, tui_view *view, tui_box box)
{
    const choosing *state = form->context;
    const platter_table *table = state->session->job.table;
    draw_line(view, box, 0, STYLE_STRONG,
              (const char *[]){_("Translation"), "C/H/S", _("Reach"), _("Lost"), ""});
    for (int row = 0; row <= PLATTER_TRANSLATION_COUNT; row++) {
        const bool chosen = (size_t)row == state->fields[TRANSLATION].choice;
        const platter_word name = platter_word_format("%c %s", chosen ? '>' : ' ',
                                                      state->fields[TRANSLATION].choices[row]);
        platter_geometry logical = table->geometry;
        platter_error unfit;
        if (row > 0 && !platter_geometry_translate(state->physical, (platter_translation)(row - 1),
                                                   &logical, &unfit)) {
            draw_line(view, box, row + 1, STYLE_PLAIN,
                      (const char *[]){name.text, "-", "-", "-", _("does not apply")});
            continue;
        }
        logical.cylinders = MIN(logical.cylinders, PLATTER_BIOS_CYLINDERS);
        const uint64_t reach = MIN(platter_geometry_capacity(logical), table->disk_sectors);
        draw_line(view, box, row + 1, chosen ? STYLE_STRONG : STYLE_PLAIN,
                  (const char *[]){
                      name.text, platter_geometry_format(logical).text,
                      platter_size_format(reach * table->sector_bytes).text,
                      platter_size_format((table->disk_sectors - reach) * table->sector_bytes).text,
                      logical.heads == 256 ? _("DOS fails on it") : ""});
    }
    const int below = PLATTER_TRANSLATION_COUNT + 3;
    tui_wrap(
        view, (tui_box){box.y + below, box.x, box.height - below, box.width}, 0, STYLE_PLAIN,
        _("Lost is what CHS cannot reach. Rewriting changes the CHS fields and boot sectors that are on the disk, and moves no data."));
}

static bool set_geometry(const choosing *state, platter_error *error)
{
    const size_t mode = state->fields[TRANSLATION].choice;
    platter_settings settings = {.align = alignments[state->fields[ALIGNMENT].choice]};
    if (mode > 0)
        settings = (platter_settings){.geometry = state->physical,
                                      .translate = true,
                                      .translation = (platter_translation)(mode - 1),
                                      .align = settings.align};
    return tui_request(state->session,
                       &(platter_request){PLATTER_DO_GEOMETRY, .geometry = &settings,
                                          .retranslates = state->fields[REWRITE].choice == 1},
                       error);
}

static bool accept(tui_form *form, platter_error *error)
{
    choosing *state = form->context;
    const tui_field *fields = state->fields;
    state->session->units = (tui_units)fields[UNITS].choice;
    const bool unchanged = fields[TRANSLATION].choice == 0 && fields[ALIGNMENT].choice == 0 &&
                           fields[REWRITE].choice == state->session->job.retranslates;
    return unchanged || set_geometry(state, error);
}

/* A geometry that someone has typed is meant to be used. */
static bool update_and_select(tui_form *form, platter_error *error)
{
    tui_field *fields = form->fields;
    if (form->focus == PHYSICAL && !fields[PHYSICAL].offered && fields[TRANSLATION].choice == 0)
        fields[TRANSLATION].choice = 1 + PLATTER_TRANSLATION_NONE;
    return update(form, error);
}

bool tui_do_geometry(tui_session *session, platter_error *error)
{
    const platter_table *table = session->job.table;
    const uint32_t *footer = session->job.disk->footer_geometry;
    const platter_word kept = platter_word_format(
        _("keep %s"),
        table->alignment.by_cylinder
            ? _("cylinder")
            : platter_size_format(table->alignment.grain_sectors * table->sector_bytes).text);
    const char *modes[1 + PLATTER_TRANSLATION_COUNT] = {_("keep")};
    const char *const grains[COUNT_OF(alignments)] = {kept.text, "1 MiB", "4 MiB", _("cylinder"),
                                                      _("none")};
    const char *const units[UNITS_COUNT] = {_("sectors"), _("sizes"), "CHS"}, *const answers[] = {
                                                                                  _("no"),
                                                                                  _("yes")};
    (void)error;
    for (platter_translation mode = 0; mode < PLATTER_TRANSLATION_COUNT; mode++)
        modes[1 + mode] = platter_translation_name(mode);
    choosing state = {
        .session = session,
        .fields = {
            {.label = _("Translation"), .choices = modes, .choice_count = COUNT_OF(modes)},
            {.label = _("Physical C/H/S")},
            {.label = _("Alignment"), .choices = grains, .choice_count = COUNT_OF(grains)},
            {.label = _("The list shows"),
             .choices = units,
             .choice_count = UNITS_COUNT,
             .choice = session->units},
            {.label = _("Rewrite the disk"),
             .choices = answers,
             .choice_count = 2,
             .choice = session->job.retranslates},
        }};
    platter_geometry physical = footer[1] != 0 ? (platter_geometry){footer[0], footer[1], footer[2]}
                                               : platter_geometry_physical(table->disk_sectors);
    if (session->job.settings.geometry.heads != 0)
        physical = session->job.settings.geometry;
    tui_field_offer(&state.fields[PHYSICAL], platter_geometry_format(physical).text);
    tui_form_run(&session->view, &(tui_form){.title = _("Geometry"),
                                             .fields = state.fields,
                                             .field_count = FIELD_COUNT,
                                             .body_rows = PLATTER_TRANSLATION_COUNT + 6,
                                             .draw_body = draw_table,
                                             .update = update_and_select,
                                             .accept = accept,
                                             .context = &state});
    return true;
}
