"""create, mkfs, show and chs, judged by sfdisk, blkid and fsck.fat."""

import os
import struct

from harness import GIB, KIB, MIB, Bpb, Case, digest, read_at, write_at


class Create(Case):
    def test_one_step_gives_a_sparse_image_whose_table_and_volume_agree(self):
        self.platter("create", "card.img", "--size", "2G", "--label", "BOOT")
        self.assertEqual(os.path.getsize("card.img"), 2 * GIB)
        self.assertLess(os.stat("card.img").st_blocks * 512, MIB)
        self.assertEqual(self.sfdisk("card.img")["partitions"],
                         [{"node": 1, "start": 2048, "size": 4192256, "type": "b"}])
        bpb = Bpb("card.img", MIB)
        self.assertEqual((bpb.total, bpb.hidden, bpb.heads, bpb.track), (4192256, 2048, 128, 63))
        found = self.blkid("card.img", MIB)
        self.assertEqual((found["LABEL"], found["LABEL_FATBOOT"], found["VERSION"]),
                         ("BOOT", "BOOT", "FAT32"))
        self.assertEqual(read_at("card.img", MIB, 1024), read_at("card.img", MIB + 6 * 512, 1024))
        self.fsck("card.img")
        shown = self.report("show", "card.img")
        volume = shown["partitions"][0]["volume"]
        self.assertEqual((shown["table"], shown["geometry"]["heads"]), ("mbr", 128))
        self.assertEqual((volume["fs"], volume["label"], volume["uuid"], volume["clusters"]),
                         ("fat32", "BOOT", found["UUID"], bpb.clusters))

    def test_each_type_on_blank_and_used_targets(self):
        for size, fs, code in ((4, "fat12", "1"), (20, "fat16", "4"), (48, "fat16", "6"), (48, "fat32", "b")):
            for make in (self.blank, self.used):
                self.platter("create", make(size * MIB), "--fs", fs)
                self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["type"], code)
                self.fsck("disk.img")
                self.assertEqual(self.report("check", "disk.img")["findings"], [])

    def test_beyond_cylinder_1023_and_up_to_2047_gib(self):
        self.platter("create", "disk.img", "--size", "2047G")
        self.assertEqual(read_at("disk.img", 450, 4), b"\x0c\xfe\xff\xff")
        self.assertEqual(Bpb("disk.img", MIB).total, 2047 * GIB // 512 - 2048)
        self.assertLess(os.stat("disk.img").st_blocks * 512, MIB)

    def test_floppy_presets_and_sizes_match_mformat(self):
        for size in (160, 180, 320, 360, 720, 1200, 1440, 2880):
            self.tool("mformat", "-C", "-f", size, "-i", f"m{size}.img", "::")
            self.platter("create", f"p{size}.img", "--preset", f"floppy-{size}")
            self.platter("mkfs", self.used(size * KIB))
            for ours in (f"p{size}.img", "disk.img"):
                self.assertEqual(read_at(ours, 11, 26), read_at(f"m{size}.img", 11, 26), size)
                self.fsck(ours, 0)

    def test_reference_layout_b(self):
        self.platter("create", "disk.img", "--geometry", "203/16/63", "--align", "cylinder")
        self.assertEqual(self.sfdisk("disk.img")["partitions"],
                         [{"node": 1, "start": 63, "size": 204561, "type": "6"}])
        self.platter("mkfs", "-y", "-p", 1, "-a", "--oem", "FRDOS4.1", "-n", "OS", "disk.img")
        bpb = Bpb("disk.img", 0x7E00)
        self.assertEqual((bpb.fat, bpb.root, bpb.data, bpb.hidden, bpb.heads, bpb.oem),
                         (0x8000, 0x3A000, 0x3E000, 63, 16, b"FRDOS4.1"))
        self.assertEqual(read_at("disk.img", 0x3A000, 12), b"OS         \x08")
        self.fsck("disk.img")

    def test_reference_layout_c(self):
        wild = Bpb(self.layout_c(), 63 * 512)
        self.platter("mkfs", "-y", "-p1", "-a", "-s8", "-R1", "-f1", "--fat-sectors", 416, "-g", "255/63",
                     "--oem", "MSDOS5.0", "-i", "0003FFC1", "disk.img")
        self.assertEqual(Bpb("disk.img", 63 * 512).raw[3:54], wild.raw[3:54])

    def test_every_sector_size(self):
        for size in (1024, 2048, 4096):
            self.platter("mkfs", "-S", size, self.used(40 * MIB))
            self.assertEqual(Bpb("disk.img").sector, size)
            self.fsck("disk.img", 0)
            self.prepare("create", f"{size}.img", "--size", "600M", "--sector-size", size)
            self.assertEqual(Bpb(f"{size}.img", MIB).hidden, MIB // size)
            self.assertIn(f"{MIB // size} ", self.tool("fdisk", "-b", size, "-l", f"{size}.img"))
            self.assertEqual(self.report("show", f"{size}.img")["sector_bytes"], size)

    def test_an_image_is_read_at_the_sector_size_that_it_was_made_with(self):
        for lines in ("size=20M, fs=ext4\n,\n", "512,,E\n,\n", ",\n", "label: gpt\n,\n"):
            self.prepare("apply", "-y", "disk.img", "--size", "40M", stdin="sector-size: 4096\n" + lines)
            self.assertEqual(self.report("show", "disk.img")["sector_bytes"], 4096, lines)
        write_at("disk.img", 4096, bytes(4096))
        self.assertEqual(self.report("show", "disk.img")["table"], "gpt")
        self.refused("both copies", "mkfs", "disk.img", "-p1", "-y", "--sector-size", 512)
        self.platter("create", "-y", "disk.img", "--sector-size", 512)
        self.assertNotIn(b"EFI PART", read_at("disk.img", 0, 40 * MIB))

    def test_a_sector_size_that_is_only_guessed_is_warned_of(self):
        self.tool("sfdisk", self.used(64 * MIB), stdin="256,4M,da\n")
        self.platter("mkfs", "-p1", "--dry-run", "disk.img")
        self.assertIn("sectors of 4096 bytes", self.stderr)
        self.platter("mkfs", "-p1", "--sector-size", 512, "disk.img")
        self.assertEqual(self.stderr, "")
        self.fsck("disk.img")

    def test_a_refusal_leaves_no_file(self):
        self.refused("FAT32 needs at least 33 MiB and partition 1 has 32 MiB; use --fs fat16 or enlarge it",
                     "create", "new.img", "--size", "33M", "--fs", "fat32")
        self.refused("too long", "create", "new.img", "--size", "9M", "--label", "TWELVE CHARS")
        self.refused("add --size", "create", "new.img")
        self.refused("not a size", "create", "new.img", "--size", "big", status=2)


class Mkfs(Case):
    def test_a_partition_gets_its_type_and_geometry_and_an_esp_keeps_its_own(self):
        self.tool("sfdisk", self.used(60 * MIB), stdin=",8M\n,8M,U\n,,E\n,40M\n")
        before = read_at("disk.img", 0, 446)
        for number in (1, 2, 5):
            self.platter("mkfs", "-p", number, "disk.img")
            self.fsck("disk.img", number)
        table = self.sfdisk("disk.img")["partitions"]
        self.assertEqual([entry["type"] for entry in table], ["4", "ef", "5", "6"])
        bpb = Bpb("disk.img", table[3]["start"] * 512)
        self.assertEqual((bpb.hidden, bpb.heads, bpb.total), (table[3]["start"], 255, table[3]["size"]))
        self.assertEqual(read_at("disk.img", 0, 446), before)
        self.refused("extended partition", "mkfs", "disk.img", "-p", 3)
        self.refused("no partition 4", "mkfs", "disk.img", "-p", 4)

    def test_an_offset_stays_within_its_partition(self):
        self.tool("sfdisk", self.used(20 * MIB), stdin=",8M,6\n,\n")
        self.platter("mkfs", "--offset", 2048, "disk.img")
        self.assertEqual((Bpb("disk.img", MIB).total, Bpb("disk.img", MIB).hidden), (16384, 2048))
        self.refused("inside partition 1", "mkfs", "disk.img", "--offset", 2049)

    def test_nothing_is_destroyed_unasked_and_a_dry_run_writes_nothing(self):
        self.tool("mke2fs", "-q", "-t", "ext4", "-L", "precious", self.used(16 * MIB))
        before = digest("disk.img")
        for command in ("mkfs", "create", "apply"):
            self.refused("precious", command, "disk.img", stdin=",\n")
            self.assertIn("--yes", self.stderr)
            self.assertIn('Destroy ext4 "precious"', self.platter(command, "disk.img", "--dry-run", stdin=",\n"))
        self.assertIn("the default below 512 MiB", self.platter("mkfs", "--dry-run", "-y", "disk.img"))
        planned = self.report("create", "disk.img", "--dry-run")
        self.assertEqual(planned["result"]["partitions"][0]["volume"]["fs"], "fat16")
        self.platter("create", "new.img", "--size", "1G", "--dry-run")
        self.assertEqual((digest("disk.img"), os.path.exists("new.img")), (before, False))

    def test_old_signatures_go_with_their_volumes(self):
        makers = (["mkfs.fat", "-F32"], ["mkfs.fat"], ["mkfs.exfat"], ["mkntfs", "-QF"], ["mke2fs", "-q"],
                  ["mkswap"], ["sgdisk", "-n1"])
        for maker in makers:
            self.tool(*[word.replace("-n1", "-n1:0:0") for word in maker], self.used(40 * MIB))
            code = read_at("disk.img", 0, 440) if maker[0] == "sgdisk" else bytes(440)  # a table's code is not a volume's
            self.platter("apply", "-y", "disk.img", stdin="label: dos\n,\n")
            self.assertEqual(self.tool("wipefs", "-i", "-O", "TYPE", "disk.img").split(), ["dos"], maker)
            self.assertEqual(read_at("disk.img", 0, 440), code, maker)
            self.tool(*[word.replace("-n1", "-n1:0:0") for word in maker], self.used(40 * MIB))
            self.platter("mkfs", "-y", "-R", 1, "disk.img")
            self.assertEqual(set(self.tool("wipefs", "-i", "-O", "TYPE", "disk.img").split()), {"vfat"})

    def test_volumes_that_a_table_hides_or_cuts(self):
        self.tool("mke2fs", "-q", "-t", "ext4", self.used(20 * MIB))
        self.tool("sfdisk", "--wipe", "never", "disk.img", stdin=",,c\n")
        self.refused("ext4", "mkfs", "disk.img", "-p1")
        self.platter("mkfs", "-y", "-p1", "--fs", "ext4", "disk.img")
        self.assertNotIn("TYPE", self.blkid("disk.img"))
        self.platter("apply", "-y", "disk.img", stdin="size=5M\n")
        self.assertEqual(self.blkid("disk.img", MIB), {})
        self.platter("apply", "-y", "disk.img", stdin="label: gpt\n64,\n")
        write_at("disk.img", 32768, b"\1CD001\1".ljust(2048, b"\0") + b"\xffCD001\1")
        self.assertEqual(self.blkid("disk.img")["TYPE"], "iso9660")
        self.platter("create", "-y", "disk.img")
        self.assertNotIn("TYPE", self.blkid("disk.img"))

    def test_a_volume_of_unknown_size_outlasts_a_smaller_entry(self):
        self.tool("sfdisk", self.used(20 * MIB), stdin="2048,16M\n")
        self.tool("mkswap", self.used(4 * MIB, "swap.img"))
        write_at("disk.img", MIB, read_at("swap.img", 0, 4 * MIB))
        self.platter("apply", "-y", "disk.img", stdin="2048,8M\n")
        self.assertEqual(self.blkid("disk.img", MIB)["TYPE"], "swap")

    def test_foreign_tables_are_not_blank(self):
        for label in ("sun", "sgi"):
            self.tool("sfdisk", self.used(64 * MIB), stdin=f"label: {label}\n")
            self.assertEqual(self.report("show", "disk.img")["table"], label)
            self.refused(label, "create", "disk.img")
        write_at(self.used(8 * MIB), 512, struct.pack("<I", 0x82564557))
        self.refused("bsd", "mkfs", "disk.img")


class Chs(Case):
    def test_one_value_is_printed(self):
        for arguments, value in ((["80/2/18", "15/1/7"], "564"), (["80/2/18", "2879"], "79/1/18"),
                                 (["4161/16/63", "--translation", "rechs"], "554/120/63")):
            self.assertEqual(self.platter("chs", "--geometry", *arguments), value + "\n")
        self.assertEqual(self.platter("chs", "--geometry", "12001/16/63", "--translation", "bitshift"),
                         "750/256/63\n")
        self.assertIn("256 heads", self.stderr)
        self.assertIn("1008 sectors", self.stderr)
        self.platter("chs", "--geometry", "80/2/18", "2880", status=1)
        self.platter("chs", "--geometry", "80/0/18", "1", status=2)
