#include "source/sums.h"

#include <ctype.h>
#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/size.h"
#include "platter/base/text.h"
#include "source/companion.h"

#define BLANKS " \t"
#define SEPARATORS "/\\"

/* The digits of the kind that a tag such as SHA256, sha-256 or SHA2-256 names, or 0. */
static size_t digits_of_tag(const char *tag, size_t length)
{
    static const struct {
        const char *tag;
        size_t digits;
    } kinds[] = {{"MD5", MD5_DIGITS},        {"SHA1", SHA1_DIGITS},     {"SHA256", SHA256_DIGITS},
                 {"SHA2256", SHA256_DIGITS}, {"SHA512", SHA512_DIGITS}, {"SHA2512", SHA512_DIGITS}};
    char plain[12] = "";
    for (size_t i = 0, used = 0; i < length && used + 1 < sizeof plain; i++)
        if (isalnum((unsigned char)tag[i]))
            plain[used++] = tag[i];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcasecmp(plain, kinds[i].tag) == 0)
            return kinds[i].digits;
    return 0;
}

/* GNU's, in a line that starts with a backslash. */
static void unescape(char *path)
{
    char *out = path;
    for (const char *at = path; *at != '\0'; at++) {
        const bool is_escape = *at == '\\' && at[1] != '\0';
        at += is_escape;
        *out++ = (char)(is_escape && *at == 'n' ? '\n' : is_escape && *at == 'r' ? '\r' : *at);
    }
    *out = '\0';
}

/* "DIGEST  path" or "DIGEST *path", perhaps with "TAG:" before it; "TAG (path) = DIGEST", with or
 * without the blanks. A digest of another kind is given too, with 0 digits. */
static bool parse_line(char *line, sum_entry *entry)
{
    const bool is_escaped = *line == '\\';
    line += is_escaped;
    const size_t word = strcspn(line, BLANKS "(:=");
    const bool has_tag = platter_hash_digits(line) != word || word < MD5_DIGITS / 2;
    char *digest = has_tag ? line + word + strspn(line + word, BLANKS ":=") : line,
         *close = strrchr(line, ')'), *path = NULL;
    if (has_tag && *digest == '(' && close != NULL) {
        path = digest + 1;
        *close = '\0';
        digest = close + 1 + strspn(close + 1, BLANKS "=");
    }
    const size_t digits = platter_hash_digits(digest);
    if (digits < MD5_DIGITS / 2 ||
        (digest[digits] != '\0' && strchr(BLANKS, digest[digits]) == NULL))
        return false;
    if (path == NULL) {
        path = digest + digits + strspn(digest + digits, BLANKS);
        path += *path == '*';
    }
    if (is_escaped)
        unescape(path);
    const bool is_known =
        has_tag ? digits_of_tag(line, word) == digits : platter_hash_name(digits) != NULL;
    digest[digits] = '\0';
    *entry = (sum_entry){path, digest, is_known ? digits : 0, false};
    return true;
}

static bool add_entry(sums *self, const sum_entry *entry, platter_error *error)
{
    sum_entry *added = PLATTER_APPEND(&self->entries);
    if (added != NULL)
        *added = *entry;
    return added != NULL || platter_fail_memory(error);
}

static bool is_usable(const sums *self, const sum_entry *entry)
{
    return self->only_sha256 ? entry->digits == SHA256_DIGITS : entry->digits != 0;
}

static bool take_digest(sums *self, const sum_entry *entry, platter_error *error)
{
    const size_t digits = strlen(entry->digest);
    if (is_usable(self, entry))
        return add_entry(self, entry, error);
    if (self->only_sha256 && digits != SHA256_DIGITS) {
        platter_error_set(error, _("a SHA-256 has 64 digits, and this has %zu"), digits);
        if (entry->digits != 0)
            platter_error_advise(error, _("--checksum takes other kinds too"));
        return false;
    }
    return platter_fail(
        error, _("this checksum of %zu digits is no MD5, SHA-1, SHA-256 or SHA-512"), digits);
}

/* Their digests are as long as some of ours, and would make a sound download look damaged. */
static bool is_named_for_other_kind(const char *path)
{
    static const char *const words[] = {"b2", "b3", "blake", "sha3-", "sha3_", "sha3sum"};
    const char *name = platter_text_last_name(path), *ending = strrchr(name, '.');
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strncasecmp(ending != NULL ? ending + 1 : name, words[i], strlen(words[i])) == 0 ||
            (strncasecmp(name, words[i], strlen(words[i])) == 0 &&
             strcasestr(name, "sums") != NULL))
            return true;
    return false;
}

/* In Gentoo's form, only a line such as "# BLAKE2B HASH" tells the kind of those below it. */
static bool read_list(sums *self, platter_error *error)
{
    bool ok = true, is_other_kind = false;
    char *rest = self->text;
    sum_entry entry;
    for (char *line; ok && (line = strsep(&rest, "\n")) != NULL;) {
        line = platter_text_trim(line);
        if (fnmatch("# * HASH", line, 0) == 0)
            is_other_kind = digits_of_tag(line, strlen(line) - strlen("HASH")) == 0;
        else if (!is_other_kind && parse_line(line, &entry) && is_usable(self, &entry))
            ok = add_entry(self, &entry, error);
    }
    return ok;
}

bool platter_sums_load(sums *self, const char *given, bool only_sha256, platter_error *error)
{
    sum_entry entry;
    *self = (sums){.text = strdup(given), .only_sha256 = only_sha256};
    if (self->text == NULL)
        return platter_fail_memory(error);
    if ((given[platter_hash_digits(given)] == '\0' || access(given, F_OK) != 0) &&
        parse_line(platter_text_trim(self->text), &entry))
        return take_digest(self, &entry, error);
    free(self->text);
    self->list = given;
    return (self->text = platter_companion_load(given, &self->is_signed, error)) != NULL &&
           (is_named_for_other_kind(given) || read_list(self, error)) &&
           (self->entries.count > 0 ||
            platter_fail(error,
                         only_sha256 ? _("%s has no SHA-256; --checksum takes other kinds too")
                                     : _("%s has no MD5, SHA-1, SHA-256 or SHA-512"),
                         given));
}

void platter_sums_free(sums *self)
{
    free(self->text);
    free(self->entries.items);
    *self = (sums){0};
}

/* Two for each name that the ends share, and one more if that is all of the listed path. */
static size_t score(const char *listed, const char *path)
{
    while (listed[0] == '.' && listed[1] != '\0' && strchr(SEPARATORS, listed[1]) != NULL)
        listed += 2;
    size_t points = 0, left = strlen(listed), right = strlen(path);
    for (; left > 0 && right > 0; left--, right--) {
        const bool ends_name = strchr(SEPARATORS, listed[left - 1]) != NULL;
        if (ends_name ? strchr(SEPARATORS, path[right - 1]) == NULL
                      : tolower((unsigned char)listed[left - 1]) !=
                            tolower((unsigned char)path[right - 1]))
            return points;
        points += ends_name ? 2 : 0;
    }
    if (*listed == '\0' || (left > 0 && strchr(SEPARATORS, listed[left - 1]) == NULL) ||
        (right > 0 && strchr(SEPARATORS, path[right - 1]) == NULL))
        return points;
    return points + 2 + (left == 0);
}

/* With a NULL path all are as good. */
static bool choose(sums *self, const char *path)
{
    size_t best = 1, digits = 0;
    for (const sum_entry *entry = self->entries.items; entry < PLATTER_END(&self->entries);
         entry++) {
        const size_t points = path != NULL ? score(entry->path, path) : 1;
        digits = points > best    ? entry->digits
                 : points == best ? MAX(digits, entry->digits)
                                  : digits;
        best = MAX(best, points);
    }
    for (sum_entry *entry = self->entries.items; digits != 0 && entry < PLATTER_END(&self->entries);
         entry++)
        entry->is_chosen =
            entry->digits == digits && (path == NULL || score(entry->path, path) == best);
    self->digits = digits != 0 ? digits : self->digits;
    return digits != 0;
}

/* The file may be a link to one with another name, so only its folder is resolved. */
static const char *whole_path(const char *path, char out[2 * PATH_MAX])
{
    char folder[PATH_MAX], resolved[PATH_MAX];
    const char *name = platter_text_last_name(path);
    snprintf(folder, sizeof folder, "%.*s.", (int)(name - path), path);
    if (realpath(folder, resolved) == NULL)
        snprintf(out, 2 * (size_t)PATH_MAX, "%s", path);
    else
        snprintf(out, 2 * (size_t)PATH_MAX, "%s/%s", resolved, name);
    return out;
}

bool platter_sums_choose(sums *self, const char *path)
{
    char whole[2 * PATH_MAX];
    return choose(self, whole_path(path, whole));
}

bool platter_sums_choose_unpacked(sums *self, const char *path)
{
    char whole[2 * PATH_MAX];
    const char *name = platter_text_last_name(whole_path(path, whole));
    for (char *dot; (dot = strrchr(whole, '.')) != NULL && dot > name;) {
        *dot = '\0';
        if (choose(self, whole))
            return true;
    }
    return false;
}

bool platter_sums_choose_only(sums *self)
{
    for (size_t i = 1; i < self->entries.count; i++)
        if (strcmp(self->entries.items[i].path, self->entries.items[0].path) != 0)
            return false;
    return choose(self, NULL);
}

bool platter_sums_match(const sums *self, const char *digest)
{
    for (const sum_entry *entry = self->entries.items; entry < PLATTER_END(&self->entries); entry++)
        if (entry->is_chosen && strcasecmp(entry->digest, digest) == 0)
            return true;
    return false;
}

bool platter_sums_fail(const sums *self, const char *digest, const char *path, platter_error *error)
{
    for (const sum_entry *entry = self->entries.items; entry < PLATTER_END(&self->entries); entry++)
        if (entry->is_chosen)
            return platter_fail(error,
                                _("its %s is %s and not %s, so it is damaged or another file"),
                                platter_hash_name(self->digits), digest, entry->digest);
    platter_error_set(
        error, self->only_sha256 ? _("%s has no SHA-256 for %s") : _("%s has no checksum for %s"),
        self->list, platter_text_last_name(path));
    platter_error_advise(error, _("if it is listed under another name, give that digest itself"));
    return false;
}

static int may_be_list(const struct dirent *entry)
{
    static const char *const patterns[] = {"*sum*", "*digest*", "*.md5*", "*.sha[0-9]*", "*.sha"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], entry->d_name, FNM_CASEFOLD) == 0)
            return true;
    return false;
}

/* The digits of what the list has for the file, or 0. One that is named after it need not name it.
 */
static size_t digits_for(const char *list, const char *path)
{
    struct stat status;
    sums found = {0};
    platter_error ignored;
    const bool is_named_after = strncmp(list, path, strlen(path)) == 0 && list[strlen(path)] == '.';
    if (stat(list, &status) == 0 && S_ISREG(status.st_mode) && (uint64_t)status.st_size <= MIB &&
        strcmp(list, path) != 0 && platter_sums_load(&found, list, false, &ignored) &&
        !platter_sums_choose(&found, path) && !platter_sums_choose_unpacked(&found, path) &&
        is_named_after)
        (void)platter_sums_choose_only(&found);
    const size_t digits = found.digits;
    platter_sums_free(&found);
    return digits;
}

bool platter_sums_find_beside(const char *path, char *out, size_t capacity)
{
    char list[PATH_MAX];
    struct stat status;
    struct dirent **entries = NULL;
    const int folder_length = (int)(platter_text_last_name(path) - path);
    snprintf(list, sizeof list, "%.*s.", folder_length, path);
    const int count = stat(path, &status) == 0 && S_ISREG(status.st_mode)
                          ? scandir(list, &entries, may_be_list, alphasort)
                          : 0;
    size_t best = 0;
    for (int i = 0; i < count; i++) {
        const int length =
            snprintf(list, sizeof list, "%.*s%s", folder_length, path, entries[i]->d_name);
        const size_t digits =
            (size_t)length < MIN(capacity, sizeof list) ? digits_for(list, path) : 0;
        if (digits > best)
            memcpy(out, list, (size_t)length + 1);
        best = MAX(best, digits);
        free(entries[i]);
    }
    free(entries);
    return best != 0;
}
