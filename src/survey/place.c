/* Finding the volume that a command is to act on. */
#include "base/common.h"
#include "disk/online.h"
#include "survey/survey.h"

bool platter_survey_next_place(const platter_survey *survey, size_t *cursor, platter_place *place)
{
    const platter_table *table = &survey->table;
    if (table->kind == PLATTER_TABLE_NONE) {
        *place = (platter_place){platter_region_whole(survey->disk), NULL, &survey->whole};
        return (*cursor)++ == 0;
    }
    while (*cursor < table->count) {
        const platter_partition *partition = &table->partitions[(*cursor)++];
        *place = (platter_place){
            platter_region_of(survey->disk, partition->start_lba, partition->sector_count),
            partition, &survey->volumes[*cursor - 1]};
        if (!platter_partition_is_extended(partition))
            return true;
    }
    return false;
}

bool platter_survey_place_at(const platter_survey *survey, uint64_t offset_bytes,
                             platter_place *place)
{
    platter_place next;
    bool found = false;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &next);) {
        if (next.region.offset_bytes == offset_bytes &&
            (!found || next.region.size_bytes > place->region.size_bytes)) {
            *place = next;
            found = true;
        }
    }
    return found;
}

bool platter_survey_find_cut(const platter_survey *survey, platter_place *place)
{
    platter_place next;
    int best = 0;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &next);) {
        platter_mark mark = {0};
        if (!next.volume->under_way)
            continue;
        (void)platter_mark_read(survey->disk, next.region.offset_bytes, &mark);
        if (platter_mark_urgency(&mark, next.partition != NULL) > best) {
            best = platter_mark_urgency(&mark, next.partition != NULL);
            *place = next;
        }
    }
    return best != 0;
}

platter_word platter_place_name(const platter_partition *partition)
{
    return partition != NULL ? platter_word_format(_("partition %u"), partition->number)
                             : platter_word_format("%s", _("the disk"));
}

bool platter_place_is_iso(const platter_survey *survey, const platter_place *place)
{
    return survey->table.iso.size_bytes != 0 &&
           place->region.offset_bytes <= PLATTER_ISO_DESCRIPTORS_AT &&
           place->region.offset_bytes + place->region.size_bytes > PLATTER_ISO_DESCRIPTORS_AT;
}

bool platter_survey_choose(const platter_survey *survey, uint32_t number, platter_place *place,
                           platter_error *error)
{
    const platter_table *table = &survey->table;
    if (survey->foreign_table[0] != '\0')
        return platter_fail(error, _("the disk has a %s table, which platter does not read"),
                            survey->foreign_table);
    if (number != 0 && table->kind == PLATTER_TABLE_NONE)
        return platter_fail(error, _("the disk has no partition table, so leave out -p"));
    size_t places = 0, volumes = 0;
    platter_place next;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &next); places++) {
        if (number != 0 && next.partition != NULL && next.partition->number == number) {
            *place = next;
            return true;
        }
        volumes += next.volume->type[0] != '\0';
        if (places == 0 || next.volume->type[0] != '\0')
            *place = next;
    }
    if (number != 0 && platter_table_find(table, number) != NULL)
        return platter_fail(
            error, _("partition %u is the extended partition, which holds the logicals from 5 on"),
            number);
    if (number != 0)
        return platter_fail(error, _("there is no partition %u"), number);
    if (places == 0)
        return platter_fail(error, _("the disk has no partitions"));
    return places == 1 || volumes == 1 ||
           platter_fail(error, _("the disk has %zu partitions; choose one with -p"), places);
}

bool platter_place_check_own(const platter_survey *survey, const platter_place *place,
                             platter_error *error)
{
    if (!platter_online_check(survey->disk, place->region.offset_bytes,
                              place->region.offset_bytes + place->region.size_bytes, error))
        return false;
    if (place->volume->rival_type[0] != '\0')
        return platter_fail(
            error,
            _("it has two signatures and is %s, so writing to one could destroy the other; wipefs lists them, and erases the stale one"),
            platter_volume_name(place->volume).text);
    return place->partition == NULL || place->partition->start_lba == 0 ||
           platter_partition_check(&survey->table, place->partition, error);
}

platter_files *platter_place_open(const platter_survey *survey, const platter_place *place,
                                  const platter_settings *settings, platter_change *change,
                                  platter_error *error)
{
    const platter_word name = platter_place_name(place->partition);
    const platter_volume *volume = place->volume;
    if (change != NULL && volume->dirty)
        platter_notes_add(&change->notes, PLATTER_NOTE_WARNING,
                          _("the dirty flag is set: the volume was not unmounted"));
    if (volume->type[0] == '\0')
        platter_error_set(
            error,
            _("%s has no file system; 'platter mkfs' makes one, and 'platter rescue' looks for one that was lost"),
            name.text);
    else if (volume->sector_bytes == 0 && volume->fault[0] != '\0')
        platter_error_set(error, "%s: %s", name.text, volume->fault);
    else if (!platter_volume_has_files(volume))
        platter_error_set(error, _("%s holds %s, and platter handles files only on FAT and exFAT"),
                          name.text, platter_volume_title(volume));
    else if (change == NULL || platter_place_check_own(survey, place, error))
        return platter_files_open(&place->region, settings->codepage, &settings->stamp,
                                  change != NULL ? &change->plan : NULL, error);
    return NULL;
}
