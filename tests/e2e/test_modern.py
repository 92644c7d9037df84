"""GPT, exFAT, the SD layout, NTFS and ext4."""

import os
import struct

from harness import GIB, MIB, Bpb, Case, make_tree, noise, read_at, read_tree, write_at
from test_files import TREE


class Gpt(Case):
    def sound(self, image="disk.img"):
        self.assertIn("No problems found", self.tool("sgdisk", "-v", image))
        self.assertEqual(self.stderr, "")
        return self.sfdisk(image)

    def make(self, *options):
        self.tool("sgdisk", *options, "-n1:0:+8M", "-c1:Näme 😀", "-A1:set:60", "-n3:0:+8M", "-t3:ef00", self.used(40 * MIB))
        return self.sfdisk("disk.img")

    def test_create_and_the_choice_beyond_2_tib(self):
        self.platter("create", self.used(20 * MIB), "--table", "gpt")
        self.assertEqual(self.sound()["partitions"][0]["type"], "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7")
        self.fsck("disk.img")
        self.prepare("create", "big.img", "--size", "3T")
        self.assertIn("GPT is used", self.stderr)
        self.assertEqual((self.sound("big.img")["label"], self.blkid("big.img", MIB)["TYPE"]), ("gpt", "exfat"))
        self.prepare("create", "4k.img", "--size", "64M", "--table", "gpt", "--sector-size", 4096)
        self.assertRegex(self.tool("fdisk", "-b", 4096, "-l", "4k.img"), r"4k.img1 +256 ")
        self.assertEqual(self.stderr, "")

    def test_a_damaged_copy_is_read_from_the_other_and_mended(self):
        for offset, data in ((512, b"junk"), (1024 + 60, b"junk"), (40 * MIB - 512, b"junk"), (0, bytes(1024))):
            table = self.make()
            write_at("disk.img", offset, data)
            self.assertEqual(self.report("show", "disk.img")["partitions"][0]["name"], "Näme 😀")
            self.assertIn("damaged", self.stderr)
            self.platter("check", "disk.img", status=4)
            self.platter("check", "--repair", "disk.img")
            self.assertEqual(self.sound(), table)

    def test_a_write_moves_the_backup_to_the_end_of_a_larger_disk(self):
        self.make()
        os.truncate("disk.img", 60 * MIB)
        self.platter("mkfs", "-p", 3, "disk.img")
        self.assertEqual(self.sound()["lastlba"], 60 * 2048 - 34)
        self.assertEqual(read_at("disk.img", 40 * MIB - 512, 8), bytes(8))

    def test_a_dump_restores_onto_a_smaller_disk_if_it_fits(self):
        table = self.make()
        dump = self.platter("dump", "disk.img")
        self.prepare("apply", "small.img", "--size", "20M", stdin=dump)
        self.assertEqual(self.sound("small.img")["partitions"], table["partitions"])
        self.refused("partition 3", "apply", "tiny.img", "--size", "12M", stdin=dump)

    def test_a_moved_entry_array_stays_and_spares_the_boot_loader(self):
        self.make("-j", "2016")
        write_at("disk.img", 1024, noise(100000))
        self.platter("mkfs", "-p", 1, "disk.img")
        self.platter("apply", "-y", "disk.img", stdin=self.platter("dump", "disk.img"))
        write_at("disk.img", 512, bytes(512))
        self.platter("check", "--repair", "disk.img")
        self.assertIn("begins at sector 2016", self.tool("sgdisk", "-p", "disk.img"))
        self.assertEqual(read_at("disk.img", 1024, 100000), noise(100000))

    def test_a_new_table_keeps_a_short_array_and_the_protective_flag(self):
        self.prepare("apply", "disk.img", "--size", "20M", stdin="label: gpt\ntable-length: 56\n")
        write_at("disk.img", 8196, b"loader")
        write_at("disk.img", 446, b"\x80")
        self.platter("apply", "-y", "disk.img", stdin="label: gpt\n,10M\n")
        self.assertEqual((read_at("disk.img", 8196, 6), read_at("disk.img", 446, 1)), (b"loader", b"\x80"))

    def test_a_hybrid_mbr_is_never_dropped_silently(self):
        self.make()
        self.tool("sgdisk", "-h", "1", "disk.img")
        mbr = read_at("disk.img", 0, 512)
        self.platter("mkfs", "-p", 1, "disk.img")
        self.assertIn("hybrid", self.stderr)
        self.assertEqual(read_at("disk.img", 0, 512), mbr)
        self.refused("hybrid", "apply", "disk.img", stdin="label: gpt\n")

    def test_an_mbr_in_its_place_erases_both_headers(self):
        self.make()
        self.platter("create", "-y", "disk.img")
        self.assertNotIn(b"EFI PART", read_at("disk.img", 0, 40 * MIB))


class Exfat(Case):
    def test_the_default_cluster_table_and_the_up_case_table(self):
        for size, cluster in (("1M", 512), ("7M", 4096), ("256M", 4096), ("257M", 32768), ("32G", 32768), ("33G", 131072)):
            self.prepare("create", f"{size}.img", "--size", size, "--table", "none", "--fs", "exfat", "--label", "Fötos")
            self.fsck(f"{size}.img", 0)
            self.assertEqual(512 << read_at(f"{size}.img", 109, 1)[0], cluster)
            self.assertIn("label: Fötos", self.tool("exfatlabel", f"{size}.img"))
        self.assertIn(struct.pack("<BxxxI", 0x82, 0xE619D30D), read_at("1M.img", 0, MIB))
        self.refused("too large", "mkfs", self.used(4 * MIB), "--fs", "exfat", "-s", 4096)
        self.refused("too small", "mkfs", self.used(3 << 40), "--fs", "exfat", "-s", 1)
        self.refused("not available for exFAT", "mkfs", "disk.img", "--fs", "exfat", "-R", 32)

    def test_file_commands_on_our_volumes_and_on_mkfs_exfats(self):
        make_tree("tree", dict(TREE, **{"😀 pair": b"surrogates"}))
        for maker in ([self.platter, "mkfs", "--fs", "exfat", "-s", 1], [self.platter, "mkfs", "--fs", "exfat", "-S", 4096],
                      [self.tool, "mkfs.exfat"]):
            maker[0](*maker[1:], self.used(20 * MIB))
            self.platter("mkdir", "disk.img", "/t/many")
            self.platter("put", "disk.img", "tree/.", "/t")
            self.platter("rm", "disk.img", *[f"/t/many/holiday photo {index:05}.jpeg" for index in range(1, 300, 2)])
            self.platter("put", "disk.img", "tree/.", "/t")
            self.platter("label", "disk.img", "Neu")
            self.fsck("disk.img", 0)
            self.assertEqual(self.blkid("disk.img")["LABEL"], "Neu")
            self.platter("get", "disk.img", "/", "out")
            self.assertEqual(read_tree("out/t"), read_tree("tree"))
            self.platter("rm", "-r", "disk.img", "/t")
            self.assertIn("files 0", self.tool("fsck.exfat", "-n", "disk.img"))
            self.assertLess(self.report("show", "disk.img")["volume"]["used_bytes"], 20000)

    def test_a_file_over_4_gib(self):
        os.mkdir("tree")
        write_at(self.used(4 * GIB + 5, "tree/big"), 4 * GIB - 5, b"0123456789")
        self.prepare("create", "disk.img", "--size", "5G", "--table", "none", "--fs", "exfat", "--from", "tree")
        self.fsck("disk.img", 0)
        self.assertEqual(self.report("ls", "disk.img")["entries"][0]["size_bytes"], 4 * GIB + 5)
        where, = self.report("inspect", "disk.img", "/big")["records"][-1]["regions"]
        self.assertEqual(read_at("disk.img", where["offset"] + 4 * GIB - 5, 10), b"0123456789")


class SdCards(Case):
    def card(self, sectors, *options):
        self.prepare("create", "-y", "disk.img", "--size", f"{sectors}s", "--preset", "sd", *options)
        self.assertEqual(self.report("check", "disk.img")["findings"], [])
        entry, = self.sfdisk("disk.img")["partitions"]
        self.assertEqual(entry["start"] + entry["size"], sectors)
        return entry

    def test_small_cards_move_the_partition_to_align_the_data(self):
        for megabytes, bits, cluster, unit, heads, track, code in (
                (2, 12, 16, 16, 2, 16, "1"), (8, 12, 16, 16, 2, 32, "1"), (32, 12, 32, 32, 4, 32, "1"),
                (64, 12, 32, 32, 8, 32, "1"), (256, 16, 32, 64, 16, 32, "6"), (1000, 16, 32, 128, 32, 63, "6"),
                (2048, 16, 64, 128, 128, 63, "6")):
            entry = self.card(megabytes * 2048)
            bpb = Bpb("disk.img", entry["start"] * 512)
            self.assertEqual((bpb.bits, bpb.cluster, bpb.heads, bpb.track, bpb.reserved, bpb.root_entries, entry["type"]),
                             (bits, cluster, heads, track, 1, 512, code))
            # A card that fills its class to the last byte must also give up a few clusters.
            latest = 2 * unit + 3 if megabytes not in (64, 2048) else 12 * unit
            self.assertTrue(bpb.data % (unit * 512) == 0 and unit <= entry["start"] < latest, entry)
            self.fsck("disk.img")

    def test_real_cards_are_reproduced(self):
        self.assertEqual(self.card(15523840), {"node": 1, "start": 8192, "size": 15515648, "type": "b"})
        bpb = Bpb("disk.img", 4 * MIB)
        self.assertEqual((bpb.reserved, bpb.fat_sectors, bpb.clusters), (4404, 1894, 242304))
        self.assertEqual(self.card(250085376)["type"], "7")
        self.assertEqual(struct.unpack("<QQIIII", read_at("disk.img", 16 * MIB + 64, 32)),
                         (32768, 250052608, 16384, 16384, 32768, 976640))
        self.fsck("disk.img")

    def test_a_script_gives_the_same_card(self):
        env = {"SOURCE_DATE_EPOCH": "1"}
        self.prepare("create", "a.img", "--size", "30M", "--preset", "sd", "--label", "CARD", env=env)
        self.prepare("apply", "b.img", "--size", "30M", stdin="preset=sd, fs-label=CARD\n", env=env)
        self.tool("cmp", "a.img", "b.img")
        self.refused("only partition", "apply", "b.img", "-y", stdin="size=1M\npreset=sd\n")

    def test_fat32_on_a_large_card(self):
        for gigabytes, unit in ((64, 16 * MIB), (1000, 64 * MIB)):
            entry = self.card(gigabytes * GIB // 512, "--fs", "fat32")
            bpb = Bpb("disk.img", unit)
            self.assertEqual((entry["start"] * 512, entry["type"], bpb.cluster, bpb.data % unit), (unit, "c", 64, 0))


class Outside(Case):
    def test_both_over_a_partition_full_of_old_bytes(self):
        make_tree("tree", {"etc/motd": b"hello\n"})
        self.platter("apply", self.used(100 * MIB), stdin=",60M\n,\n")
        self.platter("mkfs", "-p1", "--fs", "ext4", "-n", "-root $(x)", "--from", "tree", "disk.img")
        self.platter("mkfs", "-p2", "--fs", "ntfs", "-n", "Daten", "disk.img")
        self.assertEqual([entry["type"] for entry in self.sfdisk("disk.img")["partitions"]], ["83", "7"])
        self.assertEqual(self.fsck("disk.img", 1), "ext4")
        self.assertEqual(self.tool("debugfs", "-R", "cat /etc/motd", "cut.img"), "hello\n")
        self.assertEqual(self.tool("e2label", "cut.img"), "-root $(x)\n")
        journal = self.tool("debugfs", "-R", "cat <8>", "cut.img")
        self.assertNotIn("old bytes", journal)
        self.assertEqual(self.fsck("disk.img", 2), "ntfs")
        self.assertEqual(struct.unpack("<HHI", read_at("cut.img", 24, 8)), (63, 16, 61 * 2048))
        self.assertEqual(self.report("check", "disk.img")["findings"], [])

    def test_size_auto_for_ext4(self):
        make_tree("tree", {"big": noise(MIB) * 20, **{f"d/{index}": b"x" for index in range(3000)}})
        os.symlink("nowhere", "tree/link")
        self.prepare("create", "disk.img", "--size", "auto", "--fs", "ext4", "--from", "tree")
        self.fsck("disk.img")

    def test_a_missing_or_failing_formatter_leaves_the_disk_alone(self):
        self.prepare("create", "disk.img", "--size", "20M")
        for fs, package in (("ntfs", "ntfs-3g"), ("ext4", "e2fsprogs")):
            self.refused(package, "mkfs", "disk.img", "-y", "-p1", "--fs", fs, env={"PATH": "/nowhere"})
        make_tree("tree", {"big": noise(MIB) * 30})
        self.refused("mke2fs failed", "mkfs", "disk.img", "-y", "-p1", "--fs", "ext4", "--from", "tree")
        self.refused("being written", "mkfs", "disk.img", "-y", "-p1", "--fs", "ext4", "--from", ".")
