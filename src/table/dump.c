/* Writing a table as a script. */
#include <ctype.h>

#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"
#include "table/script.h"

/* Spells as \xNN whatever is not plain ASCII or is among `special`. */
static void put_escaped(const char *text, const char *special, FILE *out)
{
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        if (*at < 0x20 || *at >= 0x7F || strchr(special, *at) != NULL)
            fprintf(out, "\\x%02x", *at);
        else
            fputc(*at, out);
    }
}

static void dump_gpt_fields(const platter_partition *partition, FILE *out)
{
    char name[3 * PLATTER_GPT_NAME_UNITS + 1], attributes[PLATTER_ATTRIBUTES_BYTES];
    platter_text_from_utf16(partition->name, PLATTER_GPT_NAME_UNITS, name);
    platter_attributes_format(partition, attributes);
    fprintf(out, "%s, uuid=%s", platter_guid_format(partition->type.guid).text,
            platter_guid_format(partition->uuid).text);
    if (*name != '\0') {
        fputs(", name=\"", out);
        put_escaped(name, "\"\\`$", out);
        fputc('"', out);
    }
    if (*attributes != '\0')
        fprintf(out, ", attrs=\"%s\"", attributes);
}

void platter_script_dump(const platter_table *table, const char *disk_name, FILE *out)
{
    /* In a disk's name these would read as syntax. */
    static const char special[] = ":=#\"\\";
    const bool gpt = table->kind == PLATTER_TABLE_GPT;
    const size_t length = strlen(disk_name);
    fprintf(out, "label: %s\nlabel-id: %s\ndevice: ", gpt ? "gpt" : "dos",
            platter_table_id(table).text);
    put_escaped(disk_name, special, out);
    fputs("\nunit: sectors\n", out);
    if (gpt)
        fprintf(out, "first-lba: %ju\nlast-lba: %ju\n", table->first_lba, table->last_lba);
    if (gpt && table->gpt.entry_count != 128)
        fprintf(out, "table-length: %u\n", table->gpt.entry_count);
    /* sfdisk has no header for this, and passes over a comment. */
    if (gpt && table->gpt.entries_lba != 2)
        fprintf(out, "# table-lba: %ju\n", table->gpt.entries_lba);
    fprintf(out, "sector-size: %u\n%s", table->sector_bytes, table->count > 0 ? "\n" : "");
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++) {
        const unsigned char last = length > 0 ? (unsigned char)disk_name[length - 1] : 0;
        put_escaped(disk_name, special, out);
        fprintf(out,
                "%s%u : start=%12ju, size=%12ju, type=", isalpha(last) || last == '_' ? "" : "p",
                partition->number, partition->start_lba, partition->sector_count);
        if (gpt)
            dump_gpt_fields(partition, out);
        else
            fprintf(out, "%x%s", partition->type.code, partition->bootable ? ", bootable" : "");
        fputc('\n', out);
    }
}
