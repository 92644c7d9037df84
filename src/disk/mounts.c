#include "disk/mounts.h"

#include <string.h>

char *platter_mount_unescape(char *path)
{
    char *out = path;
    for (const char *in = path; *in != '\0'; in++) {
        if (in[0] == '\\' && strspn(in + 1, "01234567") >= 3) {
            *out++ = (char)((in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0'));
            in += 3;
        } else {
            *out++ = *in;
        }
    }
    *out = '\0';
    return path;
}

bool platter_mount_next(FILE *mounts, platter_mount *mount)
{
    for (char line[8192]; mounts != NULL && fgets(line, sizeof line, mounts) != NULL;) {
        const char *tail = strstr(line, " - ");
        mount->options[0] = '\0';
        if (tail == NULL ||
            sscanf(line, "%*s %*s %31s %*s %1023s", mount->number, mount->point) != 2 ||
            sscanf(tail, " - %63s %1023s %4095s", mount->type, mount->source, mount->options) < 2)
            continue;
        platter_mount_unescape(mount->point);
        platter_mount_unescape(mount->source);
        return true;
    }
    return false;
}
