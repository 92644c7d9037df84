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

bool platter_check(const platter_survey *survey, const platter_settings *settings,
                   platter_report *report, platter_change *repairs, platter_error *error)
{
    examination state = {.survey = survey,
                         .settings = settings,
                         .findings = &report->findings,
                         .repairs = &repairs->plan,
                         .table = survey->table};
    platter_place place;
    *report = (platter_report){0};
    bool ok = platter_check_table(&state, error);
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);) {
        platter_findings_start(state.findings,
                               place.partition != NULL ? place.partition->number : 0);
        ok = platter_check_volume(&state, &place, error);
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
    describe_repairs(state.findings, repairs);
    platter_check_boot(survey, settings, report);
    return !state.findings->incomplete || platter_fail_memory(error);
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
    platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                      report->bios.reaches_loader ? _("%s boots it: %s")
                                                  : _("%s does not boot it: %s"),
                      "BIOS", report->bios.text);
    platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                      report->uefi.reaches_loader ? _("%s boots it: %s")
                                                  : _("%s does not boot it: %s"),
                      "UEFI", report->uefi.text);
    if (findings->faults == 0)
        platter_notes_add(lines, PLATTER_NOTE_ACTION, _("No faults."));
    else
        platter_notes_add(lines, PLATTER_NOTE_ACTION,
                          P_("%zu fault.", "%zu faults.", findings->faults), findings->faults);
}
