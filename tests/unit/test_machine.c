/* Listing disks and naming their users, on a made-up sysfs tree. */
#include <sys/sysmacros.h>
#include <unistd.h>

#include "disk/machine.h"
#include "support.h"

static void add_device(const char *folder, const char *number, const char *partition)
{
    write_text(platter_word_format("m/sys/block/%s/dev", folder).text, number);
    write_text(platter_word_format("m/sys/block/%s/size", folder).text, "4194304\n");
    if (partition != NULL)
        write_text(platter_word_format("m/sys/block/%s/partition", folder).text, partition);
    write_text("m/sys/dev/block/keep", "");
    assert_int_equal(symlink(platter_word_format("../../block/%s", folder).text,
                             platter_word_format("m/sys/dev/block/%s", number).text),
                     0);
}

static const char *user_of(unsigned minor_number)
{
    static char user[PLATTER_USER_BYTES];
    platter_machine_find_user(
        "m", &(struct stat){.st_mode = S_IFBLK, .st_rdev = makedev(4000, minor_number)}, user);
    return user;
}

static void every_kind_of_user_is_named(void **state)
{
    static const char *const disks[] = {"xa", "xb", "xc", "xd", "xe", "xf"};
    platter_drives drives = {0};
    (void)state;
    for (unsigned i = 0; i < COUNT_OF(disks); i++) {
        add_device(disks[i], platter_word_format("4000:%u", 16 * i).text, NULL);
        for (unsigned k = 1; k <= 2; k++)
            add_device(platter_word_format("%s/%s%u", disks[i], disks[i], k).text,
                       platter_word_format("4000:%u", 16 * i + k).text, "1");
    }
    write_text("m/proc/self/mountinfo", "30 1 4000:2 / /mnt/my\\040card rw - vfat none rw\n");
    write_text("m/proc/swaps", "Filename Type\n/dev/xb1 partition 1 0 -2\n");
    write_text("m/sys/block/xc/xc1/holders/dm-0/dm/uuid", "LVM-abc");
    write_text("m/sys/block/xc/xc1/holders/dm-0/dm/name", "vg-root");
    write_text("m/sys/block/xd/holders/dm-1/dm/uuid", "CRYPT-LUKS2");
    write_text("m/sys/block/xe/xe2/holders/md0/size", "1");
    write_text("m/sys/block/xf/device/vendor", "Acme    \n");
    write_text("m/sys/block/xf/device/model", "Stick\n");
    write_text("m/sys/block/xf/removable", "1\n");
    write_text("m/sys/block/empty/size", "0\n");
    assert_string_equal(user_of(0), "xa2 is mounted on /mnt/my card");
    assert_string_equal(user_of(2), "xa2 is mounted on /mnt/my card");
    assert_string_equal(user_of(1), "");
    assert_string_equal(user_of(16), "xb1 is active swap space");
    assert_string_equal(user_of(32), "xc1 is held by LVM (vg-root)");
    assert_string_equal(user_of(49), "xd is held by dm-crypt (dm-1)");
    assert_string_equal(user_of(64), "xe2 is held by RAID (md0)");
    assert_ok(platter_machine_list("m", &drives, &error));
    assert_int_equal(drives.count, COUNT_OF(disks));
    const platter_drive *last = &drives.items[5];
    assert_string_equal(last->model, "Acme Stick");
    assert_true(last->removable && last->size_bytes == 2 * GIB && last->user[0] == '\0' &&
                drives.items[0].user[0] != '\0');
    free(drives.items);
}

static bool is_volatile_on(const char *mount, const char *others, const char *command_line)
{
    struct stat status;
    char lines[600];
    assert_int_equal(stat(".", &status), 0);
    snprintf(lines, sizeof lines, "30 1 %u:%u / / rw - %s\n%s", major(status.st_dev),
             minor(status.st_dev), mount, others);
    write_text("live/proc/self/mountinfo", lines);
    write_text("live/proc/cmdline", command_line);
    return platter_machine_is_volatile("live", "./not/there/yet",
                                       &(platter_disk){.is_device = true});
}

static void the_homes_of_live_systems_are_in_memory(void **state)
{
    static const char
        debian[] =
            "overlay overlay rw,lowerdir=/run/live/rootfs,upperdir=/run/live/overlay/rw,workdir=/w",
        ubuntu[] =
            "overlay /cow rw,lowerdir=/filesystem.squashfs,upperdir=/cow/upper,workdir=/cow/work";
    (void)state;
    assert_true(is_volatile_on("tmpfs none rw", "", "") &&
                is_volatile_on("ext4 /dev/zram1 rw", "", ""));
    assert_false(is_volatile_on("ext4 /dev/xa1 rw", "", ""));
    assert_true(
        is_volatile_on(debian, "31 30 4000:1 / /run/live/overlay rw - tmpfs tmpfs rw\n", ""));
    assert_false(is_volatile_on(
        debian,
        "31 30 4000:1 / /run rw - tmpfs tmpfs rw\n32 31 4000:2 / /run/live/overlay rw - ext4 /dev/xa3 rw\n",
        ""));
    assert_true(is_volatile_on(ubuntu, "", "boot=casper quiet\n"));
    assert_false(is_volatile_on(ubuntu, "", "boot=casper persistent quiet\n"));
    assert_false(is_volatile_on("overlay overlay rw,upperdir=/var/lib/containers/diff", "", ""));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_kind_of_user_is_named),
                                       cmocka_unit_test(the_homes_of_live_systems_are_in_memory)};
    return RUN(tests);
}
