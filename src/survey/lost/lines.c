/* What a search found, in words. */
#include "base/common.h"
#include "survey/lost.h"

static void add_find(const platter_find *find, uint32_t sector_bytes, platter_notes *lines)
{
    static const char *const bases[] = {
        [PLATTER_BY_SPARE] = N_("Its boot sector is gone, and the backup takes its place."),
        [PLATTER_BY_FATS] = N_(
            "Its boot sectors are gone. One is rebuilt from the FAT, and the whole tree checks."),
        [PLATTER_BY_SPARE_ONLY] = N_(
            "Its first superblock is gone. Once it has a partition, e2fsck restores that from a backup.")};
    const platter_candidate *candidate = &find->candidate;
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
    if (candidate->basis != PLATTER_BY_ITSELF)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s", _(bases[candidate->basis]));
    if (find->is_weak && !find->is_listed)
        platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %s",
                          _("It is damaged; 'platter check' says how."));
    if (find->volume.sector_bytes > sector_bytes)
        platter_notes_add(lines, PLATTER_NOTE_WARNING,
                          _("%s has sectors of %u bytes; if the disk had too, give --sector-size"),
                          platter_volume_name(&find->volume).text, find->volume.sector_bytes);
}

void platter_search_lines(const platter_search *search, platter_notes *lines)
{
    enum { MOST_STRETCHES = 20 };
    const uint32_t unit = search->disk->sector_bytes;
    for (size_t i = 0; i < search->finds.count; i++)
        add_find(&search->finds.items[i], unit, lines);
    for (size_t i = 0; i < MIN(search->unreadable.count, MOST_STRETCHES); i++)
        platter_notes_add(
            lines, PLATTER_NOTE_WARNING, _("sectors %ju to %ju cannot be read, and were skipped"),
            search->unreadable.items[i].start / unit, search->unreadable.items[i].end / unit - 1);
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
