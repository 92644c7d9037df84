/* A whole script: its header, then a line for each partition. */
#include "table/script.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"
#include "table/script_line.h"

typedef enum {
    LABEL,
    LABEL_ID,
    DEVICE,
    UNIT,
    TABLE_LENGTH,
    TABLE_LBA,
    FIRST_LBA,
    LAST_LBA,
    GRAIN,
    SECTOR_SIZE,
    HEADER_COUNT
} header_key;

/* In the order in which they take effect. */
static const char *const header_names[HEADER_COUNT] = {
    "label",     "label-id",  "device",   "unit",  "table-length",
    "table-lba", "first-lba", "last-lba", "grain", "sector-size"};

typedef struct {
    platter_table *table;
    const platter_stamp *stamp;
    platter_script_extras *extras;
    platter_notes *notes;
    const platter_table *hybrid; /* the old table, if the script keeps its ISO */
    const char *headers[HEADER_COUNT];
    size_t header_lines[HEADER_COUNT];
    size_t line;
    bool appending;
    bool started;          /* the header has been put to use */
    uint32_t sector_bytes; /* that the script's bare numbers count in */
} script;

static bool start_table(script *state, const char *label, platter_error *error)
{
    const bool gpt = label != NULL && platter_text_same(label, "gpt");
    if (label != NULL && !gpt && !platter_text_same(label, "dos") &&
        !platter_text_same(label, "mbr"))
        return platter_fail(error, _("'%s' is not a table that platter writes; use dos or gpt"),
                            label);
    /* Without a label line, sfdisk keeps the kind of table that the disk has. */
    const bool keep_gpt = label == NULL && state->table->kind == PLATTER_TABLE_GPT;
    return platter_table_start(
        state->table, gpt || keep_gpt ? PLATTER_TABLE_GPT : PLATTER_TABLE_MBR, state->stamp, error);
}

static bool use_number(script *state, header_key key, uint64_t number, platter_error *error)
{
    platter_table *table = state->table;
    if (key == SECTOR_SIZE) {
        state->sector_bytes = (uint32_t)number;
        return platter_disk_check_sector_size(number, error);
    }
    if (table->kind != PLATTER_TABLE_GPT)
        return true;
    if (key == TABLE_LENGTH)
        return platter_gpt_set_length(table, (uint32_t)MIN(number, UINT32_MAX), error);
    number = number * state->sector_bytes / table->sector_bytes;
    if (key == TABLE_LBA) {
        table->gpt.entries_lba = MAX(number, 2);
        return platter_gpt_set_length(table, table->gpt.entry_count, error);
    }
    if (key == FIRST_LBA ? number > table->last_lba : number < table->first_lba)
        return platter_fail(error, _("sector %ju is outside the usable sectors, %ju to %ju"),
                            number, table->first_lba, table->last_lba);
    /* Limits that the disk cannot meet give way, so a dump restores wherever its partitions fit. */
    if (key == LAST_LBA)
        table->last_lba = MIN(number, table->last_lba);
    else
        table->alignment.first_offset_sectors = table->first_lba = MAX(number, table->first_lba);
    return true;
}

static bool use_header(script *state, header_key key, const char *value, platter_error *error)
{
    platter_table *table = state->table;
    uint64_t number;
    switch (key) {
    case LABEL:
    case DEVICE:
        return true;
    case LABEL_ID:
        if (table->kind == PLATTER_TABLE_GPT)
            return platter_guid_parse(value, &table->gpt.id) ||
                   platter_fail(error, _("'%s' is not a GUID"), value);
        if (!platter_number_parse(value, 16, UINT32_MAX, &number))
            return platter_fail(
                error, _("'%s' is not a disk id; write up to eight hex digits, like 0x1234abcd"),
                value);
        table->disk_id = (uint32_t)number;
        return true;
    case UNIT:
        return platter_text_same(value, "sectors") ||
               platter_fail(error, _("the unit is '%s'; only sectors is supported"), value);
    case GRAIN:
        /* To sfdisk the grain does not change the room before the first partition. */
        number = platter_table_first_offset(table);
        if (!platter_alignment_parse(value, table->sector_bytes, &table->alignment, error))
            return false;
        table->alignment.first_offset_sectors = number;
        return true;
    default:
        if (!platter_number_parse(value, 10, INT64_MAX / PLATTER_SECTOR_MAX, &number))
            return platter_fail(error, _("'%s' is not a number"), value);
        return use_number(state, key, number, error);
    }
}

static bool use_headers(script *state, platter_error *error)
{
    const size_t line = state->line;
    platter_table *table = state->table;
    state->line = state->header_lines[LABEL] != 0 ? state->header_lines[LABEL] : line;
    if (!state->appending && !start_table(state, state->headers[LABEL], error))
        return false;
    if (state->hybrid != NULL && state->hybrid->kind == table->kind)
        table->iso = state->hybrid->iso;
    for (header_key key = 0; key < HEADER_COUNT; key++) {
        state->line = state->header_lines[key];
        if (state->headers[key] != NULL && (!state->appending || key == UNIT || key >= GRAIN) &&
            !use_header(state, key, state->headers[key], error))
            return false;
    }
    state->line = line;
    state->started = true;
    if (state->sector_bytes != table->sector_bytes)
        platter_notes_add(
            state->notes, PLATTER_NOTE_WARNING,
            _("the script counts in %u-byte sectors and the disk has %u-byte ones, so its figures are converted"),
            state->sector_bytes, table->sector_bytes);
    return true;
}

static bool convert_amount(const script *state, script_amount *amount, platter_error *error)
{
    const uint64_t bytes = amount->sectors * state->sector_bytes;
    if (amount->in_bytes)
        return true;
    amount->sectors = bytes / state->table->sector_bytes;
    return bytes % state->table->sector_bytes == 0 ||
           platter_fail(error, _("%ju bytes is not a whole number of %u-byte sectors"), bytes,
                        state->table->sector_bytes);
}

static bool settle_identity(const script *state, script_line *line, platter_error *error)
{
    platter_table *table = state->table;
    platter_partition *added =
        &table->partitions[platter_table_find(table, line->partition.number) - table->partitions];
    const bool gpt = table->kind == PLATTER_TABLE_GPT;
    if (gpt && all_zero(added->uuid.bytes, sizeof added->uuid))
        added->uuid = platter_guid_make(state->stamp, "partition",
                                        added->start_lba +
                                            (state->appending ? (uint64_t)added->tag << 48 : 0));
    for (const platter_partition *other = table->partitions;
         other < table->partitions + table->count; other++) {
        if (other != added && gpt && memcmp(&other->uuid, &added->uuid, sizeof added->uuid) == 0)
            return platter_fail(error, _("partition %u has this uuid already"), other->number);
        if (other != added && !gpt && other->bootable && added->bootable)
            return platter_fail(error,
                                _("partition %u is bootable already, and a BIOS accepts only one"),
                                other->number);
    }
    return line->name == NULL || !gpt ||
           platter_table_set_name(table, added->number, line->name, error);
}

/* A line that repeats one of a hybrid ISO's entries may break the rules as that does. */
static void inherit_iso_entry(const script *state, script_line *line)
{
    for (size_t i = 0;
         state->hybrid != NULL && state->table->iso.size_bytes != 0 && i < state->hybrid->count;
         i++) {
        const platter_partition *old = &state->hybrid->partitions[i];
        if (!old->in_iso || !line->start.given || line->start.sectors != old->start_lba ||
            line->size.sectors != old->sector_count)
            continue;
        line->partition.in_iso = true;
        line->partition.chs_stored = old->chs_stored;
        memcpy(line->partition.chs, old->chs, sizeof old->chs);
    }
}

static bool read_partition(script *state, char *text, platter_error *error)
{
    script_line line;
    if ((!state->started && !use_headers(state, error)) ||
        !platter_script_read_line(text, state->table, &line, error) ||
        !convert_amount(state, &line.start, error) || !convert_amount(state, &line.size, error))
        return false;
    /* Old dumps list unused slots. */
    if (line.size.given && line.size.sectors == 0 && line.start.given && line.start.sectors == 0)
        return true;
    inherit_iso_entry(state, &line);
    if (!platter_script_place(&line, state->table, error) || !settle_identity(state, &line, error))
        return false;
    platter_script_contents *contents = &line.contents;
    if (contents->fs == NULL && contents->fs_label == NULL && contents->from == NULL &&
        contents->image == NULL && contents->preset == NULL && contents->oem == NULL &&
        contents->dos == NULL)
        return true;
    contents->placed = line.start.given || line.size.given;
    contents->tag = line.partition.tag;
    contents->line = state->line;
    platter_script_contents *kept = PLATTER_APPEND(state->extras);
    if (kept == NULL)
        return platter_fail_memory(error);
    *kept = *contents;
    return true;
}

static bool read_line(script *state, char *text, platter_error *error)
{
    const size_t length = strcspn(text, ":=,;\"#");
    platter_word word = platter_word_format("%.*s", (int)length, text);
    const char *name = platter_text_trim(word.text);
    header_key key = 0;
    while (key < HEADER_COUNT && !platter_text_same(name, header_names[key]))
        key++;
    if (text[length] != ':' || key == HEADER_COUNT) {
        if (text[length] == ':' && strpbrk(text + length, "=,") == NULL &&
            strpbrk(name, "0123456789") == NULL)
            return platter_fail(
                error,
                _("'%s' is not a header; they are label, label-id, device, unit, first-lba, last-lba, table-length, grain and sector-size"),
                name);
        return read_partition(state, text, error);
    }
    if (state->started)
        return platter_fail(error, _("the header '%s' must come before the first partition"), name);
    text[strcspn(text, "#")] = '\0';
    state->headers[key] = platter_text_trim(text + length + 1);
    state->header_lines[key] = state->line;
    return true;
}

uint32_t platter_script_sector_size(const char *text)
{
    const size_t length = strlen(header_names[SECTOR_SIZE]);
    for (const char *line = text; line != NULL; line = strchr(line, '\n')) {
        line += strspn(line, "\n \t");
        if (strncasecmp(line, header_names[SECTOR_SIZE], length) != 0)
            continue;
        const unsigned long size = strtoul(line + length + strspn(line + length, " \t:"), NULL, 10);
        platter_error unused;
        return platter_disk_check_sector_size(size, &unused) ? (uint32_t)size : 0;
    }
    return 0;
}

static bool parse(char *text, const platter_stamp *stamp, const platter_table *hybrid,
                  bool appending, platter_table *table, platter_script_extras *extras,
                  platter_notes *notes, platter_error *error)
{
    const uint32_t declared = platter_script_sector_size(text);
    script state = {.table = table,
                    .stamp = stamp,
                    .extras = extras,
                    .notes = notes,
                    .hybrid = hybrid,
                    .appending = appending,
                    .sector_bytes = declared != 0 ? declared : table->sector_bytes};
    bool ok = true;
    while (ok && text != NULL) {
        char *line = platter_text_trim(strsep(&text, "\n"));
        state.line++;
        if (platter_text_same(line, "write"))
            break; /* sfdisk's word for the end of input */
        char *hidden = *line == '#' ? platter_text_trim(line + 1) : line;
        if (!state.started && strncasecmp(hidden, "table-lba:", strlen("table-lba:")) == 0)
            line = hidden;
        if (*line != '\0' && *line != '#')
            ok = read_line(&state, line, error);
    }
    /* A failed command before a pipe must not cost the disk its table. */
    if (ok && !state.started && state.headers[LABEL] == NULL)
        return platter_fail(
            error, _("the script is empty; for a table without partitions, write 'label: dos'"));
    return (ok && (state.started || use_headers(&state, error))) ||
           platter_fail_in(error, _("line %zu"), state.line);
}

/* Whether the script repeats any entry of the ISO. If not, it is a table for the whole disk. */
static bool keeps_iso(const char *text, const platter_stamp *stamp, const platter_table *old)
{
    platter_table trial = *old;
    platter_script_extras extras = {0};
    platter_error later;
    char *copy = strdup(text);
    bool keeps = false;
    trial.count = 0;
    if (copy != NULL)
        (void)parse(copy, stamp, old, false, &trial, &extras, NULL, &later);
    for (size_t i = 0; i < trial.count; i++)
        keeps |= trial.partitions[i].in_iso;
    free(extras.items);
    free(copy);
    return keeps;
}

bool platter_script_parse(char *text, const platter_stamp *stamp, platter_table *table,
                          platter_script_extras *extras, platter_notes *notes, platter_error *error)
{
    const platter_table old = *table;
    return parse(text, stamp, old.iso.size_bytes != 0 && keeps_iso(text, stamp, &old) ? &old : NULL,
                 false, table, extras, notes, error);
}

bool platter_script_append(char *text, const platter_stamp *stamp, platter_table *table,
                           platter_script_extras *extras, platter_notes *notes,
                           platter_error *error)
{
    return parse(text, stamp, NULL, table->kind != PLATTER_TABLE_NONE, table, extras, notes, error);
}
