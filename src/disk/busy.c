/* Finding the programs that keep a mount busy. It goes by the names of their files, since looking
 * at one could hang on a server. */
#include <limits.h>
#include <unistd.h>

#include "base/common.h"
#include "disk/sysfs.h"
#include "disk/unmount.h"

enum { MOST_NAMED = 4 };

static bool is_under(const char *path, const char *point)
{
    const size_t length = strlen(point);
    return strncmp(path, point, length) == 0 && strchr("/\n", path[length]) != NULL;
}

static bool leads_under(const char *folder, const char *name, const char *point)
{
    char target[PATH_MAX] = "";
    return readlink(platter_sysfs_join(folder, name).text, target, sizeof target - 1) > 0 &&
           is_under(target, point);
}

static bool uses(const char *process, const char *point)
{
    const sysfs_path files = platter_sysfs_join(process, "fd");
    char line[PATH_MAX + 200];
    bool found = leads_under(process, "cwd", point) || leads_under(process, "root", point);
    DIR *listing = opendir(files.text);
    for (const struct dirent *entry;
         listing != NULL && !found && (entry = readdir(listing)) != NULL;)
        found = leads_under(files.text, entry->d_name, point);
    if (listing != NULL)
        closedir(listing);
    FILE *maps = fopen(platter_sysfs_join(process, "maps").text, "re");
    while (maps != NULL && !found && fgets(line, sizeof line, maps) != NULL)
        found = strchr(line, '/') != NULL && is_under(strchr(line, '/'), point);
    if (maps != NULL)
        fclose(maps);
    return found;
}

bool platter_machine_name_programs(const char *point, char *names, size_t capacity)
{
    DIR *listing = opendir("/proc");
    size_t count = 0;
    *names = '\0';
    for (const struct dirent *entry;
         listing != NULL && count < MOST_NAMED && (entry = readdir(listing)) != NULL;) {
        const sysfs_path process = platter_sysfs_join("/proc", entry->d_name);
        char name[SYSFS_VALUE_BYTES];
        if (entry->d_name[0] < '1' || entry->d_name[0] > '9' || !uses(process.text, point))
            continue;
        platter_sysfs_text(process.text, "comm", name);
        snprintf(names + strlen(names), capacity - strlen(names), "%s", count++ > 0 ? ", " : "");
        snprintf(names + strlen(names), capacity - strlen(names), _("%.64s (process %.16s)"), name,
                 entry->d_name);
    }
    if (listing != NULL)
        closedir(listing);
    return count > 0;
}
