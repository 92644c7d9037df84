#include "base/bytes.h"
#include "base/common.h"
#include "survey/check/parts.h"

static void describe_repairs(const platter_findings *findings, platter_change *repairs)
{
    for (size_t i = 0; i < findings->list.count; i++) {
        const platter_finding *finding = &findings->list.items[i];
        if (finding->mendable && finding->partition != 0)
            platter_notes_add(&repairs->notes, PLATTER_NOTE_ACTION, _("Mend partition %u: %s"),
                              finding->partition, finding->problem);
        else if (finding->mendable)
            platter_notes_add(&repairs->notes, PLATTER_NOTE_ACTION, _("Mend: %s"),
                              finding->problem);
    }
}

static void note_unchecked(const platter_survey *survey, const platter_place *place,
                           platter_notes *unchecked)
{
    const platter_volume *volume = place->volume;
    const platter_word name = platter_place_name(place->partition);
    uint64_t data = place->region.offset_bytes, end;
    if (volume->type[0] == '\0') {
        if (platter_disk_find_data(survey->disk, &data, data + place->region.size_bytes, &end))
            platter_notes_add(unchecked, PLATTER_NOTE_DETAIL, _("%s, where nothing is recognised"),
                              name.text);
    } else if (platter_volume_ops(volume)->check == NULL ||
               (place->partition != NULL && place->partition->in_iso)) {
        platter_notes_add(unchecked, PLATTER_NOTE_DETAIL, _("%s on %s"),
                          platter_volume_name(volume).text, name.text);
    }
}

bool platter_check_plan(const platter_survey *survey, const platter_settings *settings,
                        platter_report *report, platter_change *repairs, platter_error *error)
{
    examination state = {.survey = survey,
                         .settings = settings,
                         .findings = &report->findings,
                         .repairs = &repairs->plan,
                         .table = survey->table};
    platter_place place;
    *report = (platter_report){0};
    uint8_t code[440];
    platter_error ignored;
    state.has_mbr_code = platter_disk_read(survey->disk, 0, code, sizeof code, &ignored) &&
                         !all_zero(code, sizeof code);
    bool ok = true;
    platter_check_table(&state);
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);) {
        platter_findings_start(state.findings,
                               place.partition != NULL ? place.partition->number : 0);
        ok = platter_check_volume(&state, &place, error);
        note_unchecked(survey, &place, &report->unchecked);
    }
    if (state.table_unsound) {
        platter_findings_withhold(state.findings, 0, _("mend the table first"));
        platter_plan_truncate(&repairs->plan, 0);
        state.table_changed = false;
    }
    if (!ok || (state.table_changed &&
                !platter_table_plan(&state.table, &repairs->plan, &repairs->notes, error)))
        return false;
    repairs->moves_partitions = survey->table.gpt.needs_rewrite;
    report->has_repairs = repairs->plan.steps.count > 0;
    describe_repairs(state.findings, repairs);
    platter_check_boot(survey, settings, report);
    return !(state.findings->incomplete || report->unchecked.incomplete) ||
           platter_fail_memory(error);
}

bool platter_check(const platter_survey *survey, const platter_settings *settings,
                   platter_report *report, platter_error *error)
{
    platter_change unused;
    platter_change_init(&unused, survey->disk);
    const bool ok = platter_check_plan(survey, settings, report, &unused, error);
    platter_change_free(&unused);
    return ok;
}

void platter_report_lines(const platter_report *report, platter_notes *lines)
{
    const platter_findings *findings = &report->findings;
    for (size_t i = 0; i < findings->list.count; i++) {
        const platter_finding *finding = &findings->list.items[i];
        const platter_note_kind kind = finding->is_fault ? PLATTER_NOTE_LOSS : PLATTER_NOTE_WARNING;
        if (finding->partition != 0)
            platter_notes_add(lines, kind,
                              finding->is_fault ? _("Fault in partition %u: %s")
                                                : _("Note on partition %u: %s"),
                              finding->partition, finding->problem);
        else
            platter_notes_add(lines, kind, finding->is_fault ? _("Fault: %s") : _("Note: %s"),
                              finding->problem);
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, _("  Effect: %s"), finding->effect);
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, _("  Fix: %s"), finding->fix);
    }
    if (findings->omitted > 0)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                          P_("%zu more finding of the same kinds is left out.",
                             "%zu more findings of the same kinds are left out.",
                             findings->omitted),
                          findings->omitted);
    static const char *const outcomes[] = {N_("%s does not boot it: %s"), N_("%s may boot it: %s"),
                                           N_("%s boots it: %s")};
    platter_notes_add(lines, PLATTER_NOTE_DETAIL, _(outcomes[report->bios.outcome]), "BIOS",
                      report->bios.text);
    platter_notes_add(lines, PLATTER_NOTE_DETAIL, _(outcomes[report->uefi.outcome]), "UEFI",
                      report->uefi.text);
    for (size_t i = 0; i < report->unchecked.lines.count; i++)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, _("Not looked into: %s"),
                          report->unchecked.lines.items[i].text);
    if (findings->faults == 0)
        platter_notes_add(lines, PLATTER_NOTE_ACTION,
                          report->unchecked.lines.count == 0 ? _("No faults.")
                                                             : _("No faults in what was checked."));
    else
        platter_notes_add(lines, PLATTER_NOTE_ACTION,
                          P_("%zu fault.", "%zu faults.", findings->faults), findings->faults);
}

void platter_report_free(platter_report *report)
{
    platter_findings_free(&report->findings);
    platter_notes_free(&report->unchecked);
}
