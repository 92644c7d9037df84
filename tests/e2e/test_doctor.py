"""check, inspect, retranslate, and images for emulators."""

import gzip
import json
import os
import pathlib
import struct

from harness import KIB, MIB, Bpb, Case, digest, make_tree, noise, read_at, write_at


def word(value):
    return struct.pack("<H", value)


class Check(Case):
    def faults(self, *options):
        before = digest("disk.img")
        report = self.report("check", "disk.img", *options, status=None)
        found = {finding["id"] for finding in report["findings"] if finding["severity"] == "fault"}
        self.assertEqual((self.status, digest("disk.img")), (4 if found else 0, before))
        self.assertTrue(all(finding[key] for finding in report["findings"] for key in ("problem", "effect", "fix")))
        return found

    def test_the_hand_made_image_gives_both_findings_and_is_mended(self):
        before = digest(self.layout_c())
        self.assertEqual(self.faults(), {"geometry", "reserved-entries"})
        self.assertRegex(self.platter("check", "disk.img", status=4), "255 heads.*520/1/1.*8 heads")
        self.platter("check", "--repair", "disk.img")
        self.assertEqual((self.faults(), Bpb("disk.img", 63 * 512).heads), (set(), 8))
        self.fsck("disk.img")
        self.platter("undo", "disk.img")
        self.assertEqual(digest("disk.img"), before)

    def test_what_has_one_answer_is_repaired_to_the_byte(self):
        make_tree("tree", {"a": noise(3000)})
        self.prepare("apply", "disk.img", "--size", "60M",
                     stdin="size=40M, bootable, fs=fat32, fs-label=L, from=tree\nsize=4M, fs=exfat\nsize=4M, fs=ntfs\n,\n")
        whole, bpb = digest("disk.img"), Bpb("disk.img", MIB)
        both = lambda offset, data: [(MIB + offset, data), (MIB + 3072 + offset, data)]
        for fault, patches in (
                ("chs-fields", [(446 + 48 + 5, b"\3\3\3")]),
                ("type", [(450, b"\x83")]),
                ("geometry", both(26, word(2))),
                ("hidden-sectors", both(28, word(63))),
                (None, [(45 * MIB + 28, b"\1"), (49 * MIB - 512 + 28, b"\1")]),
                ("backup-boot-sector", [(MIB + 3072 + 13, b"\x40")]),
                ("backup-boot-sector", [(41 * MIB + 12 * 512 + 100, b"junk")]),
                ("backup-boot-sector", [(49 * MIB - 512, bytes(512))]),
                ("boot-sector", [(MIB, bytes(512))]),
                ("boot-sector", [(MIB + 510, b"\0\0")]),
                *[("boot-sector", [(offset, data)]) for offset, data in (
                    (MIB + 13, b"\2"), (MIB + 14, b"\x40"), (MIB + 16, b"\1"), (MIB + 44, b"\x09"))],
                *[("boot-sector", [(45 * MIB + offset, b"\xf7")]) for offset in (14, 20, 22, 35, 55, 63, 64, 68)],
                ("boot-sector", [(45 * MIB + 48, b"\x09")]),
                ("boot-sector", [(41 * MIB + 200, b"junk")]),
                ("reserved-entries", [(bpb.fat, bytes(8))]),
                ("fat-copies", [(bpb.fat, bytes(512))]), ("fat-copies", [(bpb.fat + 400, b"\7")]),
                ("fat-copies", [(bpb.fat + bpb.fat_sectors * 512 + 12, b"\x09")]),
                ("dirty", [(MIB + 65, b"\1")]), ("dirty", [(bpb.fat + 7, b"\7")]), ("dirty", [(41 * MIB + 106, b"\2")]),
                ("free-count", [(MIB + 512 + 488, word(5))]),
                ("labels", both(71, b"OTHER"))):
            for offset, data in patches:
                write_at("disk.img", offset, data)
            self.assertEqual(self.faults(), {fault} - {None})
            self.platter("check", "--repair", "disk.img")
            self.assertEqual(digest("disk.img"), whole, fault)

    def test_damage_to_files_is_named_and_left_to_fsck(self):
        make_tree("tree", {"A": noise(1500), "B": noise(1500), "D/X": b"", "long name": b""})
        self.platter("mkfs", "-s1", "--from", "tree", self.used(4 * MIB))
        bpb, whole = Bpb("disk.img"), pathlib.Path("disk.img").read_bytes()
        entry = lambda cluster, value: [(bpb.fat + copy * bpb.fat_sectors * 512 + 2 * cluster, word(value)) for copy in (0, 1)]
        for fault, patches in (
                ("lost-clusters", entry(100, 0xFFFF)), ("crossed-chain", entry(6, 4)), ("looping-chain", entry(4, 2)),
                ("short-chain", entry(3, 0xFFFF)), ("short-chain", entry(3, 0)),
                ("long-chain", entry(4, 100) + entry(100, 0xFFFF)), ("fat-copies", entry(100, 0xFFF7)[1:]),
                ("dirty", entry(1, 0x7FFF) + entry(3, 0)), ("bad-name", [(bpb.root + 1, b"*")]),
                ("duplicate-name", [(bpb.root + 32, b"A")]), ("dot-entries", [(bpb.data + 6 * 512 + 32 + 26, b"\3")]),
                ("orphaned-long-name", [(bpb.root + 4 * 32, b"\xe5")]), ("volume-too-large", [(19, word(8200))]),
                ("cluster-count", [(19, word(bpb.data // 512 + 4085))])):
            pathlib.Path("disk.img").write_bytes(whole)
            for offset, data in patches:
                write_at("disk.img", offset, data)
            self.assertIn(fault, self.faults())
            damaged = digest("disk.img")
            self.platter("check", "--repair", "disk.img", status=4)
            self.assertEqual(digest("disk.img"), damaged, fault)

    def unmended(self, status=4):
        before = digest("disk.img")
        self.platter("check", "--repair", "disk.img", status=status)
        self.assertEqual(digest("disk.img"), before)

    def test_nothing_is_repaired_through_a_layout_in_doubt(self):
        make_tree("tree", {"A": noise(9000)})
        self.platter("mkfs", "-n", "L", "--from", "tree", self.used(9 * MIB))
        stale = read_at("disk.img", 0, 512)
        write_at("disk.img", 16, b"\3")
        self.unmended()
        self.prepare("create", "-y", "disk.img", "--size", "10M", "--fs", "ext4")
        write_at("disk.img", MIB, stale)
        self.unmended()
        self.prepare("apply", "-y", "disk.img", "--size", "40M", stdin="type=da, fs=fat32\n")
        write_at("disk.img", MIB, noise(2048))
        self.unmended(0)

    def test_a_label_that_only_the_boot_sector_has_is_kept(self):
        self.platter("mkfs", self.used(9 * MIB))
        write_at("disk.img", 43, b"MYDISK     ")
        self.platter("check", "--repair", "disk.img")
        self.assertEqual(self.blkid("disk.img")["LABEL"], "MYDISK")
        self.fsck("disk.img", 0)

    def test_links_status_bytes_and_the_protective_entry(self):
        for script, offset, data, fault in ((",,E\n,2M\n,2M\n", MIB + 463, b"\7\7\7", "chs-fields"),
                                            ("label: gpt\n,\n", 458, b"\x10\0", "gpt-damage")):
            self.platter("apply", self.used(9 * MIB), stdin=script)
            whole = digest("disk.img")
            write_at("disk.img", offset, data)
            self.assertEqual(self.faults(), {fault})
            self.platter("check", "--repair", "disk.img")
            self.assertEqual(digest("disk.img"), whole)
        self.platter("create", self.used(9 * MIB), "--align", "cylinder")
        write_at("disk.img", 446, b"\1")
        self.assertEqual(self.faults(), {"table-damage"})
        self.refused("FAT16", "create", "disk.img")
        write_at("disk.img", 510, b"\0")
        self.assertIn("not the signature 55 AA", self.platter("check", "disk.img"))

    def test_a_leftover_backup_gpt_does_not_displace_a_volume(self):
        self.tool("sgdisk", "-n1:0:0", self.used(20 * MIB))
        self.tool("mke2fs", "-q", "-t", "ext4", self.used(9 * MIB, "small.img"))
        volume = read_at("small.img", 0, 9 * MIB)
        write_at("disk.img", 0, volume)
        self.assertIn("ext4", self.platter("show", "disk.img"))
        self.platter("check", "--repair", "disk.img", status=None)
        self.assertTrue(read_at("disk.img", 0, 9 * MIB) == volume)

    def test_table_faults(self):
        self.prepare("apply", "disk.img", "--size", "40M", "--geometry", "2/17", stdin=",30M,6,*\n,\n")
        self.assertEqual(self.faults(), {"chs-type"})
        self.platter("check", "--repair", "disk.img")
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["type"], "e")
        write_at("disk.img", 462, b"\x80")
        self.assertEqual(self.faults(), {"several-active"})
        self.platter("apply", "-y", "disk.img", "--geometry", "16/63", stdin=",30M\n,\n")
        self.assertIn("would agree under 16/63", self.platter("check", "disk.img", "--geometry", "64/32", status=4))
        self.tool("mke2fs", "-q", self.used(9 * MIB))
        self.tool("sfdisk", "--wipe", "never", "disk.img", stdin=",\n")
        self.assertEqual(self.faults(), {"leftover-signature"})

    def test_what_the_peers_make_is_no_fault(self):
        for size, options in ((160 * KIB, []), (1440 * KIB, []), (9 * MIB, ["-n", "X"]), (40 * MIB, ["-F32"]),
                              (40 * MIB, ["-S4096"]), (9 * MIB, ["--mbr=y"])):
            self.tool("mkfs.fat", *options, self.used(size))
            self.assertEqual(self.faults(), set(), options)
        self.tool("mformat", "-i", self.used(9 * MIB), "-T", 18432, "::")
        self.assertEqual(self.faults(), set())
        self.tool("sfdisk", self.used(40 * MIB), stdin=",8M,6\n,,E\n,8M,6\n")
        self.tool("mkfs.fat", "--offset", 2048, "-h", 2048, "-g", "255/63", "disk.img", 8192)
        self.tool("mkfs.fat", "--offset", 20480, "-h", 2048, "-g", "255/63", "disk.img", 8192)  # as DOS counts it
        self.assertEqual(self.faults(), set())
        self.tool("sfdisk", self.used(100 << 30, "big.img"), stdin=",1G\n,,E\n,50G\n,\n")
        self.platter("check", "big.img")
        self.tool("sfdisk", self.used(80 * MIB), stdin=",,c\n")
        self.tool("mkfs.fat", "-F32", "--offset", 2048, "-h", 2048, "disk.img")
        self.assertEqual(self.faults(), set())

    def test_what_only_booting_suffers_from_is_a_note_until_the_disk_is_meant_to_boot(self):
        for kind, options in (("c", ["-F32"]), ("c", []), ("6", ["-n", "X"]), ("b", ["-F32"])):
            self.tool("sfdisk", self.used(80 * MIB), stdin=f",,{kind}\n")
            self.tool("mkfs.fat", *options, "--offset", 2048, "disk.img")
            self.assertEqual(self.faults(), set())
            self.tool("sfdisk", "--activate", "disk.img", 1)
            self.assertIn("hidden-sectors", self.faults())
            self.tool("sfdisk", "--activate", "disk.img", "-")
            self.platter("check", "--repair", "disk.img")
            self.assertEqual(Bpb("disk.img", MIB).hidden, 2048)

    def test_the_verdict_names_what_was_not_looked_into(self):
        make_tree(".", {"tree/K.BIN": b"code", "code": b"\xeb\x58\x90" + b"code" * 100})
        self.prepare("apply", "disk.img", "--size", "40M", stdin="size=9M, from=tree\nsize=9M, fs=ext4\nsize=9M, fs=ntfs\n,\n")
        write_at("disk.img", 30 * MIB, noise(MIB))
        self.assertEqual(self.report("check", "disk.img")["unchecked"],
                         ["ext4 on partition 2", "NTFS on partition 3", "partition 4, where nothing is recognised"])
        self.assertIn("No faults in what was checked", self.platter("check", "disk.img"))
        for options, boots in ((["--boot-file", "K.BIN"], True), (["--boot-code", "code"], False),
                               (["--boot-file", "K.BIN", "--mbr-code", "code"], False)):
            self.platter("boot", "disk.img", "-p1", *options)
            verdict = self.report("check", "disk.img")["bios"]
            self.assertEqual((verdict["boots"], verdict["followed"], "not looked into" in verdict["reason"]), (boots, boots, not boots))

    def test_the_first_missing_link_of_the_boot_chain_is_named(self):
        make_tree(".", {"K.BIN": b"code"})
        for command, words in ((["create", "--size", "9M"], "MBR has no boot code"),
                               (["boot", "--mbr-code", "K.BIN"], "no primary partition is active"),
                               (["boot"], "has no loader"), (["put", "K.BIN", "/"], "has no loader"),
                               (["boot", "--boot-file", "K.BIN"], "it loads K.BIN"), (["rm", "K.BIN"], "is missing")):
            self.platter(command[0], "disk.img", *command[1:])
            self.assertIn(words, self.report("check", "disk.img")["bios"]["reason"])
        self.platter("put", "disk.img", "K.BIN", "/EFI/BOOT/BOOTX64.EFI")
        self.assertIn("not an EFI program", self.report("check", "disk.img")["uefi"]["reason"])


class Inspect(Case):
    def test_fields_cover_each_boot_record_and_match_the_disk(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=40M, fs=fat32\nsize=4M, fs=exfat\nsize=4M, fs=ntfs\n,,E\nfs=fat16\n")
        self.prepare("create", "gpt.img", "--size", "9M", "--table", "gpt")
        meanings = {}
        for image in ("disk.img", "gpt.img"):
            for record in self.report("inspect", image)["records"]:
                end = 446 if "EBR" in record["title"] else 0
                for field in record["fields"]:
                    self.assertEqual(bytes.fromhex(field["bytes"]), read_at(image, record["offset"] + field["offset"], field["length"]))
                    self.assertTrue(field["offset"] == end or "EBR" in record["title"], field)
                    end = field["offset"] + field["length"]
                    meanings[record["title"].split()[0], field["name"]] = field["meaning"]
        self.assertEqual({title for title, _ in meanings}, {"MBR", "EBR", "GPT", "Backup", "FAT16", "FAT32", "FSInfo", "exFAT", "NTFS"})
        self.assertEqual(meanings["NTFS", "file record size"], "-10: 1024 bytes")
        self.assertEqual(meanings["NTFS", "index block size"], "1: 4096 bytes")
        self.assertEqual(meanings["NTFS", "serial number"], self.blkid("disk.img", 45 * MIB)["UUID"])

    def test_the_map_and_a_files_place(self):
        regions = self.report("inspect", self.layout_c())["records"][-1]["regions"]
        self.assertEqual([(region["name"], region["start"]) for region in regions],
                         [("boot sector", 63), ("FAT 1", 64), ("root directory", 480), ("data", 512)])
        text = self.platter("inspect", "disk.img", "longfilename0123456789.txt")
        for words in ("0xd4", "LONGFI~1.TXT", "2085-01-01", "cluster 2", "sectors 512-519", "CHS 1/0/9"):
            self.assertIn(words, text)


class Retranslate(Case):
    def test_only_geometry_bytes_change_and_all_of_them(self):
        script = "size=40M, fs=fat32\nsize=4M, fs=ntfs\n,,E\nsize=4M, fs=fat12\nsize=4M, fs=exfat\n"
        env = {"SOURCE_DATE_EPOCH": "0"}
        self.prepare("apply", "disk.img", "--size", "60M", "--geometry", "16/63", "--align", "1M", stdin=script, env=env)
        self.prepare("apply", "goal.img", "--size", "60M", "--geometry", "6/26", stdin=script, env=env)
        before = digest("disk.img")
        self.platter("retranslate", "disk.img", "--geometry", "6/26")
        self.assertIn("cylinder boundaries", self.stderr)
        for start, length in ((0, 41 * MIB + 40), (45 * MIB - 512, 40), (45 * MIB, 15 * MIB)):
            self.assertTrue(read_at("disk.img", start, length) == read_at("goal.img", start, length), start)
        self.platter("check", "disk.img")
        self.platter("retranslate", "disk.img", "--translation", "lba")
        self.assertEqual(digest("disk.img"), before)
        self.platter("retranslate", "disk.img", "--geometry", "2/17")
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["type"], "c")
        self.platter("check", "disk.img")


class Emulators(Case):
    def test_a_geometry_gives_the_exact_size(self):
        self.platter("create", "disk.img", "--geometry", "987/16/63")
        self.assertEqual(os.path.getsize("disk.img"), 509386752)

    def test_fixed_vhds(self):
        for options, size in ((["--geometry", "615/4/17"], 21411840), (["--size", "64M"], 64 * MIB), (["--size", "20G"], 20 << 30)):
            self.platter("create", "-y", "disk.vhd", *options)
            info = json.loads(self.tool("qemu-img", "info", "-f", "vpc", "--output=json", "disk.vhd"))
            self.assertEqual((info["virtual-size"], os.path.getsize("disk.vhd")), (size, size + 512))
            self.platter("check", "disk.vhd")
        self.platter("undo", "disk.vhd")
        self.assertEqual(self.report("show", "disk.vhd")["size_bytes"], 64 * MIB)
        self.tool("qemu-img", "create", "-f", "vpc", "-o", "subformat=fixed", "theirs.vhd", "20M")
        footer = read_at("theirs.vhd", os.path.getsize("theirs.vhd") - 512, 512)
        geometry = self.report("show", "theirs.vhd")["geometry"]
        self.assertEqual((geometry["cylinders"], geometry["heads"], geometry["sectors"]), struct.unpack_from(">HBB", footer, 56))
        self.platter("create", "theirs.vhd", "--table", "gpt")
        self.assertEqual(read_at("theirs.vhd", os.path.getsize("theirs.vhd") - 512, 512), footer)
        self.tool("qemu-img", "convert", "-f", "vpc", "theirs.vhd", "raw.img")
        self.assertIn("No problems found", self.tool("sgdisk", "-v", "raw.img"))

    def test_other_containers_are_refused_with_the_way_out(self):
        for kind in ("vpc", "vhdx", "qcow2", "vmdk", "vdi"):
            self.tool("qemu-img", "create", "-f", kind, f"{kind}.img", "9M")
            self.refused(f"qemu-img convert -f {kind} -O raw", "create", f"{kind}.img", "-y")
        pathlib.Path("packed.img").write_bytes(gzip.compress(noise(MIB)))
        self.refused("gzip -dk", "mkfs", "packed.img", "-y")
        self.refused("qemu-img", "create", "new.qcow2", "--size", "9M")

    def test_old_disks_open(self):
        make_tree("tree", {"OLD.TXT": b"1985"})
        self.prepare("apply", "disk.img", "--size", "41820s", "--geometry", "4/17", "--align", "cylinder", stdin="x4: from=tree\n")
        shown = self.report("show", "disk.img")
        self.assertEqual((shown["geometry"]["sectors"], shown["partitions"][0]["number"], shown["partitions"][0]["start"]), (17, 4, 17))
        self.assertEqual(self.platter("ls", "disk.img"), "OLD.TXT\n")
        self.platter("create", "dos2.img", "--preset", "floppy-360", "--from", "tree")
        write_at("dos2.img", 30, noise(482))
        self.platter("label", "dos2.img", "DOS2")
        self.platter("check", "dos2.img")
        self.assertEqual((self.platter("get", "dos2.img", "old.txt", "-"), read_at("dos2.img", 30, 482)), ("1985", noise(482)))
