/* What a search found, in words. */
#include "base/common.h"
#include "disk/bad_sectors.h"
#include "survey/lost.h"

static void add_basis(const platter_find *find, platter_notes *lines)
{
    static const char *const bases[] = {
        [PLATTER_BY_SPARE] = N_("Its boot sector is gone, and the backup takes its place."),
        [PLATTER_BY_FATS] = N_(
            "Its boot sectors are gone. One is rebuilt from the FAT, and the whole tree checks."),
        [PLATTER_BY_SPARE_ONLY] = N_(
            "Its first superblock is gone. Once it has a partition, e2fsck restores that from a backup.")};
    const platter_basis basis = find->candidate.basis;
    const char *text = NULL;
    /* Whatever its structures say, the other may have overwritten its files. */
    if (find->rival != NULL && basis == PLATTER_BY_FATS)
        text = _("Its boot sectors are gone. One can be rebuilt from the FAT.");
    else if (!find->is_chosen && basis == PLATTER_BY_SPARE_ONLY)
        text = _("Only a backup of its superblock is left.");
    else if (basis < COUNT_OF(bases) && bases[basis] != NULL)
        text = _(bases[basis]);
    if (text != NULL)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s", text);
    if (find->volume.under_way)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s", find->volume.fault);
    if ((find->is_damaged || find->is_overwritten) && !find->is_listed)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s",
                          find->is_overwritten ? _("Some of its files have been overwritten.")
                          : find->is_chosen    ? _("It is damaged; 'platter check' says how.")
                                               : _("It is damaged."));
    if (find->candidate.is_unsized && find->is_chosen && !find->is_listed)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s",
                          _("It does not say its size, so it gets all up to what follows."));
}

static void add_rivalry(const platter_find *find, uint32_t sector_bytes, platter_notes *lines)
{
    const platter_find *rival = find->rival;
    char text[sizeof(platter_phrase) + 300];
    if (rival == NULL)
        return;
    snprintf(text, sizeof text,
             find->is_chosen ? _("It overlaps %s at sector %ju, and is taken in its place.")
                             : _("It overlaps %s at sector %ju, and is left out."),
             platter_volume_name(&rival->volume).text,
             rival->candidate.offset_bytes / sector_bytes);
    platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s", text);
}

static void add_find(const platter_search *search, const platter_find *find, platter_notes *lines)
{
    const platter_candidate *candidate = &find->candidate;
    const uint32_t sector_bytes = search->disk->sector_bytes;
    char names[PLATTER_SAMPLE_NAMES * 100] = "";
    if (candidate->basis == PLATTER_BY_TRACES) {
        platter_notes_add(
            lines, PLATTER_NOTE_WARNING,
            _("there are traces of a volume at sector %ju, but too little to rebuild it; a file recovery tool such as photorec may still get its files"),
            candidate->offset_bytes / sector_bytes);
        return;
    }
    platter_notes_add(
        lines, PLATTER_NOTE_ACTION,
        find->is_listed ? _("%s: %s at sector %ju, in the table") : _("%s: %s at sector %ju"),
        platter_volume_name(&find->volume).text, platter_size_format(candidate->size_bytes).text,
        candidate->offset_bytes / sector_bytes);
    for (size_t i = 0; i < find->names.lines.count; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%.90s", i > 0 ? ", " : "",
                 find->names.lines.items[i].text);
    if (*names != '\0')
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s", names);
    add_basis(find, lines);
    add_rivalry(find, sector_bytes, lines);
    if (candidate->offset_bytes == 0 && find->is_chosen)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s",
                          _("It starts where a table would be, so it gets no entry."));
    if (find->volume.sector_bytes > sector_bytes)
        platter_notes_add(lines, PLATTER_NOTE_WARNING,
                          _("%s has sectors of %u bytes; if the disk had too, give --sector-size"),
                          platter_volume_name(&find->volume).text, find->volume.sector_bytes);
}

void platter_search_lines(const platter_search *search, platter_notes *lines)
{
    const uint32_t unit = search->disk->sector_bytes;
    platter_place cut;
    if (platter_survey_find_cut(search->survey, &cut))
        platter_notes_add(lines, PLATTER_NOTE_WARNING, "%s: %s",
                          platter_place_name(cut.partition).text, cut.volume->fault);
    for (size_t i = 0; i < search->finds.count; i++)
        add_find(search, &search->finds.items[i], lines);
    platter_bad_sectors_warn(&search->unreadable, unit,
                             _("sectors %ju to %ju cannot be read, and were skipped"), lines);
    if (search->unreadable.count > 0)
        platter_notes_add(
            lines, PLATTER_NOTE_WARNING,
            _("%s cannot be read in all, so the disk is failing; copy it with ddrescue, and rescue the copy"),
            platter_size_format(platter_spans_total(&search->unreadable)).text);
}

const char *platter_traces_hint(void)
{
    return _(
        "the disk has no partitions, but there are traces of volumes; 'platter rescue' looks for them");
}
