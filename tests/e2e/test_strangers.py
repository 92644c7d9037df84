"""Disks that others made, or left damaged: nothing live on them is overwritten unasked."""

import glob
import os
import shutil
import struct

from exfat import Exfat
from harness import MIB, PLATTER, Bpb, Case, make_tree, noise, read_at, write_at


class Clusters(Case):
    def exfat(self):
        make_tree(".", {"tree/DCIM/photo": noise(50000), "new": noise(90000, 1), "empty": b""})
        self.platter("mkfs", "--fs", "exfat", "--from", "tree", self.used(16 * MIB))
        return Exfat("disk.img")

    def test_no_cluster_is_taken_that_a_lagging_bitmap_calls_free(self):
        for owner in (lambda volume: volume.contents("photo") + 5, lambda volume: volume.contents("DCIM"),
                      lambda volume: volume.first_cluster(volume.slot(0x82)), lambda volume: 2,
                      lambda volume: (volume.root - volume.heap) // volume.cluster + 2,
                      lambda volume: volume.extend("photo", 0xE1, 100) or 100):
            volume = self.exfat()
            volume.mark(owner(volume), False)
            self.refused("bitmap calls clusters of /", "put", "disk.img", "new", "/")
            self.refused("mend it with", "mkdir", "disk.img", "/d")

    def test_nor_one_that_a_lagging_fat_does(self):
        make_tree(".", {"tree/PHOTO": noise(5000), "new": b"new"})
        self.platter("mkfs", "--from", "tree", self.used(9 * MIB))
        bpb = Bpb("disk.img")
        for copy in (0, 1):
            write_at("disk.img", bpb.fat + copy * bpb.fat_sectors * 512 + 4, bytes(40))
        self.refused("calls a cluster of /PHOTO free", "put", "disk.img", "new", "/")

    def test_exfat_that_cannot_be_understood_is_not_changed(self):
        for words, damage in (
                ("checksum of its boot region", lambda volume: write_at("disk.img", 100, b"junk")),
                ("revision 2.00", lambda volume: write_at("disk.img", 105, b"\2") or volume.seal()),
                ("unknown type 86", lambda volume: write_at("disk.img", volume.slot(0), b"\x86")),
                ("unknown type 90", lambda volume: write_at("disk.img", volume.entry("photo") + 96, b"\x90")),
                ("fsck.exfat", lambda volume: write_at("disk.img", volume.entry("DCIM") + 2, b"no"))):
            damage(self.exfat())
            for command, *arguments in (["put", "new", "/"], ["put", "empty", "/"], ["label", "X"]):
                self.refused(words, command, "disk.img", *arguments)

    def test_a_vendors_clusters_stay_with_the_file_and_go_with_it(self):
        for path in ("/DCIM/photo", "/DCIM"):
            volume = self.exfat()
            volume.extend("photo", 0xE1, 100)
            self.platter("put", "disk.img", "new", "/DCIM/photo")
            self.assertTrue(volume.is_marked(100))
            self.platter("rm", "-r", "disk.img", path)
            self.assertFalse(volume.is_marked(100))
            self.fsck("disk.img", 0)

    def test_a_file_with_an_unknown_critical_entry_is_removed_but_not_changed(self):
        volume = self.exfat()
        volume.extend("photo", 0xC5, 100)
        self.refused("removed but not changed", "put", "disk.img", "new", "/DCIM/photo")
        self.platter("rm", "disk.img", "/DCIM/photo")
        self.assertFalse(volume.is_marked(100))

    def test_exfat_is_dirty_while_it_changes_and_stays_so_if_it_was(self):
        self.exfat()
        self.tool("strace", "-o", "/dev/null", "-P", self.folder / "disk.img", "-e", "inject=fdatasync:signal=KILL:when=2",
                  PLATTER, "put", "disk.img", "new", "/", status=-9)
        self.assertEqual(read_at("disk.img", 106, 1), b"\2")
        for before, after in ((0, 0), (8, 0), (2, 2), (4, 4)):
            self.exfat()
            write_at("disk.img", 106, struct.pack("<H", before))
            self.platter("put", "disk.img", "new", "/")
            self.assertEqual(read_at("disk.img", 106, 2), struct.pack("<H", after))


class Isos(Case):
    PACKAGED = ["/usr/lib/ipxe/ipxe.iso", "/usr/lib/memtest86+/memtest86+x64.iso", "/usr/lib/grub-rescue/grub-rescue-cdrom.iso"]

    def sticks(self):
        """Each kind of hybrid ISO in turn, as disk.img on a larger stick. Yields its label and size."""
        make_tree("iso", {"boot.bin": bytes(64) + b"\xfb\xc0\x78\x70" + bytes(1980)})
        make_tree(".", {"mbr.bin": b"code" * 108, "efi/EFI/BOOT/BOOTX64.EFI": b"MZ"})
        self.platter("mkfs", "-C", "--from", "efi", "iso/efi.img", 1440)
        common = ["xorriso", "-as", "mkisofs", "-quiet", "-V", "LIVE", "-b", "boot.bin", "-no-emul-boot", "-boot-load-size", 4,
                  "-eltorito-alt-boot"]
        self.tool(*common, "-e", "efi.img", "-no-emul-boot", "-isohybrid-mbr", "mbr.bin", "-isohybrid-gpt-basdat", "-o", "nested.iso", "iso")
        self.tool(*common, "-e", "--interval:appended_partition_2:all::", "-no-emul-boot", "--grub2-mbr", "mbr.bin",
                  "-partition_offset", 16, "--mbr-force-bootable", "-append_partition", 2, "0xef", "iso/efi.img",
                  "-appended_part_as_gpt", "-o", "appended.iso", "iso")
        for path in self.PACKAGED + glob.glob("*.iso"):
            self.need(os.path.exists(path), path)
            os.truncate(shutil.copy(path, "disk.img"), 64 * MIB)
            yield self.tool("blkid", "-p", "-o", "value", "-s", "LABEL", path).strip(), os.path.getsize(path)

    def test_an_iso_is_named_and_is_no_damage(self):
        for label, _ in self.sticks():
            self.assertIn(f'hybrid ISO "{label}"', self.platter("show", "disk.img"))
            self.assertEqual(self.stderr, "")
            self.assertEqual(self.report("show", "disk.img")["iso"]["label"], label)

    def test_check_finds_it_sound_and_follows_its_own_loaders(self):
        for label, _ in self.sticks():
            before = read_at("disk.img", 0, 64 * MIB)
            report = self.report("check", "--repair", "disk.img")
            self.assertEqual([finding["id"] for finding in report["findings"]], ["hybrid-iso"])
            self.assertEqual((report["bios"]["boots"], report["uefi"]["boots"]), (True, label != "ISOIMAGE" or b"BOOTX64" in before), (label, report))
            self.assertTrue(read_at("disk.img", 0, 64 * MIB) == before)

    def test_whatever_would_overwrite_part_of_it_asks(self):
        for label, size in self.sticks():
            before = read_at("disk.img", 0, size)
            numbers = [partition["number"] for partition in self.report("show", "disk.img")["partitions"]]
            for command in (["boot"], ["boot", "--mbr-code", "mbr.bin", "-p", 1], ["create"], ["mkfs"], ["apply"],
                            *[["mkfs", "-p", number] for number in numbers], ["mkfs", "--offset", 100],
                            *[["label", "-p", number, "disk.img", "X"] for number in numbers]):
                self.platter(*command, *([] if "disk.img" in command else ["disk.img"]), stdin="label: dos\n,\n", status=None)
                self.assertTrue(read_at("disk.img", 0, size) == before, (label, command))
            self.refused(f'hybrid ISO "{label}"', "create", "disk.img")
            self.platter("create", "-y", "disk.img")
            self.assertNotIn("TYPE", self.blkid("disk.img"))

    def test_its_dump_applies_back_and_a_partition_fits_behind_it(self):
        for label, size in self.sticks():
            before, dump = read_at("disk.img", 0, size), self.platter("dump", "disk.img")
            self.platter("apply", "-y", "disk.img", stdin=dump)
            self.assertEqual(self.platter("dump", "disk.img"), dump)
            self.assertTrue("gpt" in dump or read_at("disk.img", 0, size) == before)
            self.platter("apply", "-y", "disk.img", stdin=dump + "fs=fat16, fs-label=DATA\n")
            self.assertTrue(read_at("disk.img", 0, 440) + read_at("disk.img", 32768, size - 32768) == before[:440] + before[32768:])
            added, = [entry for entry in self.sfdisk("disk.img")["partitions"] if entry["start"] * 512 >= size]
            self.assertEqual((self.blkid("disk.img")["TYPE"], self.blkid("disk.img", added["start"] * 512)["LABEL"]), ("iso9660", "DATA"))
            self.platter("put", "-p", added["node"], "disk.img", "mbr.bin", "/")

    def test_the_remains_of_an_iso_under_a_later_table_are_no_iso(self):
        for _ in self.sticks():
            write_at("disk.img", 0, bytes(32768))
            self.tool("sfdisk", "--wipe", "never", "disk.img", stdin="label: dos\n,,6\n")
            self.tool("mkfs.fat", "--offset", 2048, "disk.img")
            self.assertNotIn("iso", self.report("show", "disk.img"))


class Loaders(Case):
    ALLWINNER = b"\x16\0\0\xeaeGON.BT0" + noise(32756)

    def board(self):
        """A card that was cleared where loaders and tables go."""
        write_at(self.used(40 * MIB), 0, bytes(16 * MIB))
        write_at("disk.img", 39 * MIB, bytes(MIB))
        return "disk.img"

    def test_a_format_does_not_mend_the_gpt(self):
        for offset, data in ((8192, self.ALLWINNER), (512, bytes(512))):
            self.tool("sgdisk", "-n1:8192:+20M", "-t1:0700", self.used(40 * MIB))
            write_at("disk.img", offset, data)
            before = read_at("disk.img", 0, MIB)
            self.platter("mkfs", "-p1", "disk.img")
            self.assertTrue(read_at("disk.img", 0, MIB) == before)

    def test_a_table_over_a_known_loader_asks(self):
        for name, offset, loader in (("Allwinner", 8192, self.ALLWINNER), ("i.MX", 1024, b"\xd1\0\x20\x40" + noise(9000)),
                                     ("GRUB", 512, noise(260) + b"loading\0.\0" + noise(30000))):
            write_at(self.board(), offset, loader)
            self.refused(f"{name} boot loader at byte {offset}", "create", "disk.img", "--table", "gpt")
            self.refused(f"{name} boot loader", "mkfs", "disk.img")
            self.platter("create", "disk.img")
            self.assertEqual(read_at("disk.img", offset, len(loader)), loader)
        self.tool("sgdisk", "-n1:8192:+20M", self.used(40 * MIB))
        write_at("disk.img", 8192, self.ALLWINNER)
        self.refused("Allwinner", "mkfs", "disk.img", "-p1")

    def test_a_table_over_other_data_says_so(self):
        write_at(self.board(), 4096, noise(1024))
        self.platter("create", "disk.img", "--table", "gpt")
        self.assertIn("overwrites data in sectors 8 to 9", self.stderr)
        self.platter("apply", "-y", "disk.img", stdin="label: gpt\n,1M\n,\n")
        self.assertEqual(self.stderr, "")
        self.platter("create", self.used(9 * MIB), "--table", "gpt")
        self.assertEqual(self.stderr, "")

    def test_a_moved_gpt_array_survives_a_dump_onto_another_disk(self):
        self.tool("sgdisk", "-j2016", "-n1:4096:+8M", self.used(40 * MIB, "first.img"))
        dump = self.platter("dump", "first.img")
        write_at(self.board(), 8192, self.ALLWINNER)
        self.platter("apply", "disk.img", stdin=dump)
        self.assertIn("begins at sector 2016", self.tool("sgdisk", "-p", "disk.img"))
        self.assertEqual(read_at("disk.img", 8192, len(self.ALLWINNER)), self.ALLWINNER)
        self.tool("sfdisk", self.used(40 * MIB, "theirs.img"), stdin=dump)
        self.assertEqual(self.stderr, "")
        self.assertEqual(self.sfdisk("theirs.img"), self.sfdisk("disk.img"))


class OldDisks(Case):
    def usable(self):
        """Its file is read, another is written as mtools can read it, and the boot sector stays."""
        make_tree(".", {"NEW.TXT": noise(9000)})
        boot = read_at("disk.img", 0, 512)
        self.assertEqual(self.platter("get", "disk.img", "OLD.TXT", "-"), "old")
        self.refused("FAT12", "mkfs", "disk.img")
        for command in (["put", "disk.img", "NEW.TXT", "/"], ["check", "--repair", "disk.img"], ["inspect", "disk.img"]):
            self.platter(*command)
        self.assertEqual(read_at("disk.img", 0, 512), boot)
        self.assertEqual(self.mcopy_out("disk.img"), {"OLD.TXT": b"old", "NEW.TXT": noise(9000)})

    def test_dos_1_floppies_have_no_bpb(self):
        make_tree(".", {"OLD.TXT": b"old"})
        for size, boot in ((160, b"\xeb\xfe" + bytes(510)), (180, b"\xe5" * 512), (320, b"\xeb\x2f\x14" + noise(509)), (360, bytes(512))):
            self.tool("mformat", "-C", "-f", size, "-i", self.used(0), "::")
            self.tool("mcopy", "-i", "disk.img", "OLD.TXT", "::")
            write_at("disk.img", 0, boot)
            self.usable()
            self.platter("apply", "-y", "disk.img", stdin="label: dos\n")
            self.assertEqual(self.report("show", "disk.img")["table"], "mbr")

    def test_atari_floppies(self):
        make_tree(".", {"OLD.TXT": b"old"})
        for size, patches in ((720, []), (720, [(0, bytes(2))]), (1440, [(0, b"\xe9\0")])):
            self.tool("mkfs.fat", "-A", self.used(size * 1024))
            self.tool("mcopy", "-i", "disk.img", "OLD.TXT", "::")
            for offset, data in patches:
                write_at("disk.img", offset, data)
            self.usable()
        self.refused("Atari", "boot", "disk.img", "--boot-file", "OLD.TXT")

    def test_an_erased_floppy_stays_erased(self):
        self.tool("mkfs.fat", self.used(1440 * 1024))
        self.tool("wipefs", "-a", "disk.img")
        self.platter("mkfs", "disk.img")

    def test_pc98_and_amiga_tables_are_reported_and_not_edited(self):
        for name, patches in (("pc98", [(0, b"\xeb\x0a\x90\x90IPL1"), (254, b"\x55\xaa"), (510, b"\x55\xaa")]),
                              ("pc98", [(0, b"\xeb\x0a\x90\x90IPL1")]), ("amiga", [(1024, b"RDSK")])):
            self.used(20 * MIB)
            for offset, data in patches:
                write_at("disk.img", offset, data)
            self.assertEqual(self.report("show", "disk.img")["table"], name)
            self.refused(f"the {name} partition table", "create", "disk.img")
            self.platter("apply", "-y", "disk.img", stdin="label: dos\n")
            self.assertEqual(self.report("show", "disk.img")["table"], "mbr")


class Signatures(Case):
    def test_a_boot_sector_is_no_mbr_at_any_size(self):
        make_tree(".", {"file": b"x"})
        for size in ("2T", "3900G", "4T", "15T"):
            self.prepare("create", f"{size}.img", "--size", size, "--table", "none", "--fs", "exfat")
            self.platter("put", f"{size}.img", "file", "/")
            self.platter("check", f"{size}.img")
            self.refused("no partition table", "boot", f"{size}.img", "-p1")
        self.prepare("create", "disk.img", "--size", "2000G", "--table", "none")
        for seed in range(20):
            code = bytearray(noise(64, seed))
            code[::16] = bytes(4)
            write_at("disk.img", 446, code)
            self.assertEqual(self.report("show", "disk.img")["table"], "none", seed)

    def test_a_table_written_into_a_boot_sector_is_one(self):
        for maker in ("mkfs.fat", "mkfs.exfat"):
            self.tool(maker, self.used(40 * MIB))
            self.tool("sfdisk", "--wipe", "never", "disk.img", stdin="label: dos\n,\n")
            self.assertEqual(self.report("show", "disk.img")["table"], "mbr")

    def test_two_signatures_are_both_shown_and_no_file_is_written(self):
        make_tree(".", {"file": b"x", "dos/KERNEL.SYS": b"k", "dos/COMMAND.COM": b"c"})
        for kind, maker in (("udf", ["mkudffs", "-m", "dvdram", "-l", "LIVE"]), ("ext4", ["mke2fs", "-qt", "ext4", "-L", "LIVE"])):
            self.tool("mkfs.fat", "-F32", self.blank(310 * MIB, "old.img"))
            self.tool(*maker, self.blank(310 * MIB))
            write_at("disk.img", 0, read_at("old.img", 0, 512))
            self.assertEqual(set(self.tool("wipefs", "-i", "-O", "TYPE", "disk.img").split()), {"vfat", kind})
            self.assertRegex(self.platter("show", "disk.img"), f'FAT32 or {kind} "LIVE"')
            self.assertEqual(self.report("show", "disk.img")["volume"]["also"], {"fs": kind, "label": "LIVE"})
            self.assertNotIn("free", self.platter("inspect", "--map", "disk.img"))
            for command, *arguments in (["put", "file", "/"], ["mkdir", "d"], ["label", "X"], ["boot", "--dos", "dos"], ["mkfs"], ["create"]):
                self.refused(f'FAT32 or {kind} "LIVE"', command, "disk.img", *arguments)

    def test_the_label_is_the_root_directorys_as_blkid_reads_it(self):
        for in_root, in_boot in ((b"NO NAME    \x08", b"NO NAME"), (b"NO NAME    \x08", b"BOOT"), (b"", b"BOOT"),
                                 (b"ROOT       \x08", b"BOOT"), (b"ROOT       \x08" + bytes(14) + b"\5", b"BOOT")):
            self.tool("mkfs.fat", self.used(9 * MIB))
            write_at("disk.img", Bpb("disk.img").root, in_root)
            write_at("disk.img", 43, in_boot.ljust(11))
            self.assertEqual(self.report("label", "disk.img")["label"], self.blkid("disk.img").get("LABEL", "").replace("\\", ""))
        self.platter("label", "disk.img", "NO NAME")
        self.assertEqual((self.platter("label", "disk.img"), self.blkid("disk.img")["LABEL"]), ("NO NAME\n", "NO\\ NAME"))
        self.platter("check", "disk.img")
