"""The preview: what it knows, what it says, and what it stops."""

import os
import pathlib
import struct

from harness import GIB, KIB, MIB, Bpb, Case, make_tree, noise, read_at, write_at


class Disks(Case):
    def hibernated_windows(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=10M\nstart=30M, size=9M, fs=fat16\n")
        self.tool("mkntfs", "-QFq", "-p", 2048, "-H", 255, "-S", 63, self.used(10 * MIB, "volume"))
        make_tree(".", {"session": b"HIBR" + bytes(64 * KIB)})
        for number in range(60):  # so that the root's index has several blocks
            self.tool("ntfscp", "-q", "volume", "session", f"a file with a long name, number {number}")
        self.tool("ntfscp", "-q", "volume", "session", "hiberfil.sys")
        self.tool("ntfs-3g.probe", "--readwrite", "volume", status=14)
        write_at("disk.img", MIB, pathlib.Path("volume").read_bytes())

    def hibernated_linux(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=10M, fs=swap\nstart=30M, size=9M, fs=fat16\n")
        write_at("disk.img", MIB + 4086, b"S1SUSPEND\0")

    def dynamic(self):
        self.tool("sfdisk", self.used(60 * MIB), stdin="63,80000,42\n")
        for sector in (6, 60 * 2048 - 1):
            write_at("disk.img", sector * 512, b"PRIVHEAD")

    def raid_member(self, name="disk.img", size=60 * MIB):
        """Metadata 1.0 lies at the end of its partition, so the file system shows at the start."""
        self.tool("sfdisk", self.used(size, name), stdin="1M,20M,fd\n")
        self.tool("mke2fs", "-qF", "-t", "ext4", "-E", f"offset={MIB}", name, "19M")
        block, at = bytearray(260), 40944
        for where, form, values in ((0, "II", (0xA92B4EFC, 1)), (16, "QQ", (7, 7)), (72, "IIQII", (1, 0, 40832, 0, 2)), (136, "QQ", (at, at)), (220, "I", (2,))):
            struct.pack_into("<" + form, block, where, *values)
        total = sum(struct.unpack("<65I", block))
        struct.pack_into("<I", block, 216, total + (total >> 32) & 0xFFFFFFFF)
        write_at(name, MIB + at * 512, block)


class Survey(Disks):
    def test_it_knows_hibernated_systems_and_dynamic_disks(self):
        for make, words in ((self.hibernated_windows, "Windows is hibernated in partition 1"),
                            (self.hibernated_linux, "Linux is hibernated in partition 1"), (self.dynamic, "dynamic disk, whose")):
            make()
            self.assertIn(words, self.platter("show", "disk.img"))

    def test_a_pending_result_shows_a_signature_at_the_end_of_a_partition(self):
        self.raid_member()
        result = self.report("move", "disk.img", "-p1", "--start", "last", "--dry-run")["result"]
        self.assertEqual(result["partitions"][0]["volume"]["fs"], "linux_raid_member")


class Judge(Disks):
    def dos_disk(self, *files):
        make_tree("dos", {name: b"x" * 30000 for name in (*files, "COMMAND.COM")})
        self.platter("create", "disk.img", "--size", "100M", "--dos", "dos", "-y")
        self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])

    def test_check_knows_the_limits_of_each_dos(self):
        for files, size, change, words in ((("KERNEL.SYS",), "102M", "convert --table gpt", "FreeDOS does not read GPT"),
                                           (("IO.SYS", "MSDOS.SYS"), "1G", "resize -p1 --size max", "beyond cylinder 1023"),
                                           (("IO.SYS", "MSDOS.SYS"), "200M", "move -p1 --start 5M", "QEMU would guess")):
            self.dos_disk(*files)
            self.platter("resize", "disk.img", "--size", size)
            self.platter(*change.split(), "disk.img")
            bios = self.report("check", "disk.img", status=None)["bios"]
            self.assertFalse(bios["boots"])
            self.assertIn(words, bios["reason"])

    def test_a_floppy_that_is_resized_gets_the_geometry_of_its_new_size(self):
        make_tree("root", {"K.BIN": b"k"})
        self.platter("create", "disk.img", "--preset", "floppy-720", "--from", "root", "--boot-file", "K.BIN")
        for size, track, media in (("1440K", 18, 0xF0), ("360K", 9, 0xFD)):
            self.platter("resize", "disk.img", "--size", size)
            self.assertEqual((Bpb("disk.img").track, Bpb("disk.img").media, self.fsck("disk.img", 0)), (track, media, "vfat"))
            self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])
        self.assertIn("boots only as a hard disk", self.report("resize", "disk.img", "--size", "4M")["warnings"][0])


class Agreement(Disks):
    def test_create_and_add_choose_alike(self):
        for size in (100 * MIB, 2048 * GIB - MIB, 2048 * GIB, 2048 * GIB + 2 * MIB, 3072 * GIB):
            made = [self.report(command, self.blank(size), "--label", "X", "--dry-run") for command in ("create", "add")]
            self.assertEqual(*[(one["result"]["table"], one["result"]["partitions"][0]["volume"]["fs"], one["warnings"]) for one in made])


class Flashing(Disks):
    def live_stick(self):
        make_tree("tree", {"data": noise(MIB)})
        self.tool("mkfs.fat", "-C", "efi.img", 2048)
        self.tool("xorriso", "-as", "mkisofs", "-V", "LIVE", "-partition_offset", 16, "-append_partition", 2, "0xef", "efi.img", "-appended_part_as_gpt",
                  "-e", "--interval:appended_partition_2:all::", "-no-emul-boot", "-o", "live.iso", "tree")
        self.platter("flash", self.used(100 * MIB), "live.iso", "-y")

    def test_an_image_without_its_backup_gpt_gets_one(self):
        self.tool("sgdisk", "-n1:2048:+16M", self.used(18 * MIB, "download"))
        self.tool("truncate", "-s", "17M", "download")
        self.platter("flash", self.used(40 * MIB), "download", "-y")
        self.assertIn("No problems found", self.tool("sgdisk", "-v", "disk.img"))

    def test_what_growing_costs_is_asked_about_as_soon_as_it_can_be_known(self):
        self.hibernated_linux()
        os.rename("disk.img", "download")
        self.tool("gzip", "-k1", "download")
        loss = "the session of the Linux that is hibernated"
        self.assertIn(loss, " ".join(self.report("flash", self.blank(80 * MIB), "download", "--grow", "--dry-run")["destroys"]))
        self.refused(loss, "flash", "disk.img", "download", "--grow")
        # What is compressed cannot be looked into until it is written.
        self.platter("flash", "disk.img", "download.gz", "--grow", status=1)
        self.assertRegex(self.stderr, f"(?s){loss}.*the image is written, but it could not be grown")
        self.assertEqual(self.sfdisk("disk.img"), self.sfdisk("download"))
        self.assertIn(loss, " ".join(self.report("flash", "disk.img", "download.gz", "--grow", "-y")["destroys"]))
        self.assertEqual((self.sfdisk("disk.img")["partitions"][1]["size"], self.fsck("disk.img", 2)), (50 * 2048, "vfat"))

    def test_growing_that_would_not_be_sound_is_never_written(self):
        self.raid_member("download", 22 * MIB)
        self.tool("gzip", "-k1", "download")
        self.refused("no longer for linux_raid_member", "flash", self.used(40 * MIB), "download", "--grow", "-y")
        self.platter("flash", "disk.img", "download.gz", "--grow", "-y", status=1)
        self.assertEqual(read_at("disk.img", 0, 22 * MIB), pathlib.Path("download").read_bytes())

    def test_the_shrunken_copy_of_a_live_stick_has_a_gpt(self):
        self.live_stick()
        self.platter("add", "disk.img", "--fs", "ext4", "--label", "writable")
        self.platter("save", "disk.img", "copy.img", "--shrink")
        table = self.sfdisk("copy.img")
        self.assertEqual((table["label"], self.fsck("copy.img", table["partitions"][-1]["node"])), ("gpt", "ext4"))
        self.assertLess(pathlib.Path("copy.img").stat().st_size, 50 * MIB)

    def test_files_that_do_not_fit_are_refused_in_a_dry_run_too_and_with_advice_that_flash_can_take(self):
        self.need(self.tool("which", "wimlib-imagex"), "wimtools")
        for name, size, words in (("install.wim", GIB, "room"), ("install.esd", 8 * GIB, "exFAT")):
            self.tool("tar", "-Scf", "files.tar", self.blank(4300 * MIB, name))
            self.refused(words, "flash", self.blank(size), "files.tar", "--mode", "files", "--dry-run", env={"TMPDIR": "/var/tmp"})
            self.assertNotIn("--fs", self.stderr)


class Losses(Disks):
    def foresee(self, command, *arguments, **options):
        said = self.report(command, "disk.img", *arguments, "--dry-run", **options)
        return "; ".join(said["destroys"]), "; ".join(said["warnings"])

    def test_a_raid_member_cannot_lose_its_superblock(self):
        self.raid_member()
        self.refused("would be taken for ext4, and no longer for linux_raid_member", "resize", "disk.img", "-p1", "--size", "max", "-y")
        self.assertIn("linux_raid_member on partition 1", self.foresee("apply", stdin="1M,30M,fd\n")[0])
        self.assertEqual(self.foresee("move", "-p1", "--start", "last")[0], "")

    def test_a_dynamic_disk_is_asked_about_wherever_its_database_would_suffer(self):
        self.dynamic()
        for change in ("convert --table gpt", "add --start 45M --size 15M", "move -p1 --start 1M", "resize --size 50M", "resize -p1 --size 41M",
                       "delete -p1", "set -p1 --type 7"):
            self.assertIn("dynamic disk", self.foresee(*change.split())[0], change)
        self.assertEqual(self.foresee("set", "-p1", "--bootable"), ("", ""))

    def test_a_hibernated_system_is_asked_about_when_a_volume_moves_and_warned_of_when_one_is_written(self):
        for make, system in ((self.hibernated_windows, "Windows"), (self.hibernated_linux, "Linux")):
            make()
            for change in ("move -p1 --start 5M", "move -p2 --start last", "resize -p2 --size max"):
                self.assertIn(f"the session of the {system} that is hibernated in partition 1", self.foresee(*change.split())[0])
            self.assertEqual(self.foresee("mkdir", "-p2", "d"), ("", f"{system} is hibernated in partition 1, and may corrupt what is changed now when it wakes"))

    def test_what_a_move_leaves_behind_is_no_loss_and_a_deleted_volume_is(self):
        self.need(os.geteuid() == 0 and os.path.exists("/dev/loop-control"), "root, or the loop driver,")
        for kind in ("fat12", "fat16", "fat32", "exfat", "ext4", "ntfs"):
            self.prepare("apply", "disk.img", "--size", "150M", stdin=f"size=10M, fs=fat16\nsize={'9M' if kind == 'fat12' else '60M'}, fs={kind}\n")
            device = self.tool("losetup", "--find", "--show", "disk.img").strip()
            try:
                grow = ["resize", device, "-p1", "--size", "max", "--dry-run"]
                self.platter("move", device, "-p2", "--start", "72M")
                self.assertEqual(self.report(*grow)["destroys"], [], kind)
                self.platter("undo", device)
                self.platter("delete", device, "-p2", "-y")
                self.assertIn("'platter rescue' could still find", self.report(*grow)["destroys"][0])
            finally:
                self.tool("losetup", "--detach", device)

    def test_data_outside_partitions_that_is_given_away(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="start=8M, size=9M\nstart=22M, size=9M, fs=fat16\n")
        self.platter("delete", "disk.img", "-p2", "-y")
        self.assertIn("partition 2 takes over data in front", self.foresee("add", "--start", "1M", "--size", "4M")[1])
        self.assertIn("takes over what is left of a volume at sector 45056", self.foresee("add", "--start", "20M")[1])
        self.assertIn("FAT16 that was left where partition 2 starts", self.foresee("add", "--start", "22M", "--fs", "exfat")[0])
        self.assertEqual(self.foresee("add", "--start", "22M"), ("", ""))
        self.assertIn("takes over what is left of a volume at sector 45056", self.foresee("add", "--start", "22M", "--size", "5M")[1])

    def test_volumes_that_get_their_lost_table_back_are_no_loss(self):
        for label in ("dos", "gpt"):
            self.prepare("apply", "disk.img", "--size", "40M", stdin=f"label: {label}\nsize=9M, fs=fat16\nsize=9M, fs=ext4\n")
            dump = self.platter("dump", "disk.img")
            self.tool("wipefs", "-af", "disk.img")
            self.assertEqual((self.foresee("rescue"), self.foresee("apply", stdin=dump)), (("", ""), ("", "")))

    def test_what_stops_booting_is_warned_of_by_any_command(self):
        make_tree("root", {"K.BIN": b"k", "EFI/BOOT/BOOTX64.EFI": b"MZ"})
        self.prepare("create", "disk.img", "--size", "20M", "--from", "root", "--boot-file", "K.BIN")
        for change, words in (("rm K.BIN", "BIOS will no longer boot it: the boot file K.BIN is"), ("mv EFI OLD", "UEFI will no longer boot it"),
                              ("set -p1 --no-bootable", "no primary partition is active")):
            self.assertIn(words, self.foresee(*change.split())[1])
        for change in ("mkdir d", "resize -p1 --size 9M", "create"):
            self.assertEqual(self.foresee(*change.split())[1], "")

    def test_the_copy_that_save_makes_is_previewed_too(self):
        self.hibernated_linux()
        self.assertIn("the session of the Linux that is hibernated", " ".join(self.report("save", "disk.img", "copy.img", "--shrink")["warnings"]))

    def test_a_shrink_that_cannot_be_done_is_said(self):
        self.prepare("apply", "disk.img", "--size", "20M", stdin=",\n")
        for command in (["save", "disk.img", "copy.img", "--shrink"], ["resize", "disk.img", "-p1", "--size", "min"]):
            self.platter(*command)
            self.assertIn("cannot resize what is in partition 1", self.stderr)
