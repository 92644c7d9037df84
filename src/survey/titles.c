/* Names for a disk and its table. */
#include "base/common.h"
#include "survey/survey.h"

platter_phrase platter_disk_title(const platter_disk *disk)
{
    platter_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.450s (%s%s%s)", disk->name, disk->model,
             disk->model[0] != '\0' ? ", " : "", platter_size_format(disk->size_bytes).text);
    return phrase;
}

platter_phrase platter_table_title(const platter_table *table, const char *foreign_table)
{
    platter_phrase phrase;
    if (table->kind != PLATTER_TABLE_NONE)
        snprintf(phrase.text, sizeof phrase.text, "%s %s", platter_table_ops_of(table->kind)->title,
                 platter_table_id(table).text);
    else if (!table->is_new && *foreign_table != '\0')
        snprintf(phrase.text, sizeof phrase.text, _("%s table"), foreign_table);
    else
        snprintf(phrase.text, sizeof phrase.text, "%s", _("no table"));
    return phrase;
}

platter_phrase platter_iso_title(const platter_iso *iso)
{
    platter_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, _("hybrid ISO \"%s\" (%s)"), iso->label,
             platter_size_format(iso->size_bytes).text);
    return phrase;
}
