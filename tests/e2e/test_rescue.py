"""rescue, on disks that other tools made and that then lost their table."""

import os
import pathlib
import struct

from harness import GIB, KIB, MIB, Bpb, Case, digest, extents, make_tree, noise, read_at, write_at
from terminal import Terminal

TREE = {"DOCS": None, "DOCS/letter.txt": noise(70000), "photo.jpg": noise(300000, 1)}
CYLINDER = 255 * 63


class Lost(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)

    def fill(self, kind, start, sectors, label):
        """Makes a volume with the peers' tools, and copies it into the disk."""
        part = self.used(sectors * 512, "part.img")
        if kind.startswith("fat"):
            self.tool("mkfs.fat", "-F", kind[3:], "-n", label, "-h", start, "-g", "255/63", part)
            self.tool("mcopy", "-s", "-i", part, "tree/DOCS", "tree/photo.jpg", "::/")
        elif kind == "ntfs":
            self.tool("mkntfs", "-FQ", "-L", label, part)
            self.tool("ntfscp", part, "tree/photo.jpg", "photo.jpg")
        elif kind == "exfat":
            self.tool("mkfs.exfat", "-L", label, part)
            self.platter("put", "--no-undo", part, "tree/photo.jpg", "/")
        else:
            self.tool(*{"ext4": ["mke2fs", "-qt", "ext4", "-d", "tree"], "swap": ["mkswap"]}[kind], "-L", label, part)
        for offset, data in extents(part):
            write_at("disk.img", start * 512 + offset, data)

    def six(self, grain, lead, label="dos"):
        size = 1100 * MIB // 512 // grain * grain
        starts = [lead, size, 2 * size, 3 * size + lead, 4 * size + lead, 5 * size + lead]
        lines = [f"{start},{(index + 1) * size - start},{code}" for index, (start, code) in
                 enumerate(zip(starts, "c 83 7 7 e 83".split() if label == "dos" else "LLLLLL"))]
        if label == "dos":
            lines.insert(3, f"{3 * size},{3 * size},f")
        self.tool("sfdisk", "--force", "--label", label, self.used(7 * GIB), stdin="\n".join(lines))
        for index, kind in enumerate(["fat32", "ext4", "ntfs", "exfat", "fat16", "ext4"]):
            self.fill(kind, starts[index], (index + 1) * size - starts[index], f"VOL{index}")
        return self.places()

    def places(self):
        return [(entry["node"], entry["start"], entry["size"]) for entry in self.sfdisk("disk.img")["partitions"]]


class Rescue(Lost):
    def test_six_volumes_come_back_at_either_alignment_and_undo_takes_that_back(self):
        for grain, lead in ((2048, 2048), (CYLINDER, 63)):
            places = self.six(grain, lead)
            write_at("disk.img", 0, bytes(MIB))
            wiped = read_at("disk.img", 0, 8 * MIB)
            for command in ("show", "check"):
                self.assertIn("'platter rescue'", self.platter(command, "disk.img") + self.stderr)
            self.refused("add --yes", "rescue", "disk.img")
            found = self.report("rescue", "-y", "disk.img")["found"]
            self.assertEqual([find["volume"]["label"] for find in found], [f"VOL{index}" for index in range(6)])
            self.assertTrue(all("photo.jpg" in find["files"] for find in found), found)
            self.assertEqual(self.places(), places)
            self.assertEqual([self.fsck("disk.img", number) for number in (2, 3, 5, 6, 7)], ["ext4", "ntfs", "exfat", "vfat", "ext4"])
            self.tool("fsck.fat", "-n", self.cut("disk.img"))
            self.assertEqual(self.mcopy_out(f"disk.img@@{lead * 512}"), TREE)
            self.platter("check", "disk.img")
            self.assertIn("nothing is changed", self.platter("rescue", "disk.img"))
            self.platter("undo", "disk.img")
            self.assertTrue(read_at("disk.img", 0, 8 * MIB) == wiped)

    def test_a_surviving_backup_gpt_is_taken_as_it_is(self):
        self.six(2048, 2048, "gpt")
        table = self.sfdisk("disk.img")
        for start in (bytes(MIB), bytes(446) + b"\0\0\0\0\x83\0\0\0\0\x08\0\0\0\0\x70\0" + bytes(48) + b"\x55\xaa" + bytes(MIB - 512)):
            write_at("disk.img", 0, start)
            self.platter("rescue", "-y", "disk.img")
            self.assertEqual(self.sfdisk("disk.img"), table)

    def test_a_volume_is_found_by_its_backup_and_a_sound_table_is_only_added_to(self):
        for kind, sectors in (("fat32", 1), ("exfat", 12), ("ntfs", 1), ("ext4", 8), ("swap", 0)):
            self.tool("sfdisk", self.used(200 * MIB), stdin="3: start=2048, size=2048, bootable")
            table = self.sfdisk("disk.img")
            self.fill(kind, 40 * 2048, 100 * 2048, "LOST")
            write_at("disk.img", 40 * MIB, bytes(sectors * 512))
            self.assertIn('"LOST"', self.platter("rescue", "-y", "disk.img"))
            self.assertEqual((self.places(), self.sfdisk("disk.img")["id"]), ([(1, 81920, 204800), (3, 2048, 2048)], table["id"]), kind)
            if kind == "ext4":
                self.platter("check", "disk.img", status=4)
                self.tool("e2fsck", "-y", self.cut("disk.img"), status=1)
            elif kind != "swap":
                self.fsck("disk.img")

    def test_an_image_inside_a_volume_is_no_partition(self):
        self.prepare("create", "tree/inner.img", "--size", "4M", "--align", "1M")
        self.prepare("create", "disk.img", "--size", "60M", "--from", "tree")
        places = self.places()
        write_at("disk.img", 0, bytes(512))
        self.platter("rescue", "-y", "disk.img")
        self.assertEqual(self.places(), places)

    def test_both_boot_sectors_gone_is_a_fault_and_one_is_rebuilt(self):
        for size, options in ((9, ["-F12"]), (60, ["-F16"]), (1500, ["-F16"]), (60, ["-F32"]), (900, ["-F32", "-s16"]), (60, ["-F32", "-f1"])):
            for files in (["tree/DOCS", "tree/photo.jpg"], ["tree/photo.jpg"]):
                self.tool("sfdisk", self.used(size * MIB), stdin=",,c")
                self.tool("mkfs.fat", *options, "--offset", 2048, "disk.img")
                self.tool("mcopy", "-s", "-i", "disk.img@@1M", *files, "::/")
                tree = self.mcopy_out("disk.img@@1M")
                write_at("disk.img", MIB, bytes(Bpb("disk.img", MIB).reserved * 512))
                self.assertIn("'platter rescue' rebuilds", self.platter("check", "disk.img", status=4))
                self.platter("rescue", "-y", "disk.img")
                self.assertTrue(self.mcopy_out("disk.img@@1M") == tree, options)
                self.tool("fsck.fat", "-n", self.cut("disk.img"))

    def test_no_boot_sector_is_offered_for_a_tree_that_does_not_check(self):
        self.prepare("create", "disk.img", "--size", "60M", "--fs", "fat32", "--from", "tree")
        bpb = Bpb("disk.img", MIB)
        write_at("disk.img", MIB, bytes(4 * KIB))
        for copy in (0, 1):
            write_at("disk.img", bpb.fat + copy * bpb.fat_sectors * 512 + 400, bytes(4))
        self.refused("too little to rebuild it", "rescue", "disk.img", "-y")
        self.platter("check", "disk.img", status=4)
        write_at("disk.img", 0, bytes(bpb.data))
        self.refused("too little to rebuild it", "rescue", "disk.img", "-y")

    def test_any_volume_without_its_boot_records_is_a_fault(self):
        for kind in ("fat16", "fat32", "exfat", "ntfs"):
            self.platter("create", self.used(60 * MIB), "--fs", kind)
            write_at("disk.img", MIB, bytes(512 if kind == "fat16" else 12 * KIB))
            write_at("disk.img", 60 * MIB - 512, bytes(512))
            self.platter("check", "disk.img", status=4)

    def test_volumes_under_a_new_empty_one_are_found(self):
        places = self.six(2048, 2048)
        self.tool("sfdisk", "disk.img", stdin="label: dos\n,,c")
        self.tool("mkfs.fat", "-F32", "--offset", 2048, "disk.img")
        self.platter("rescue", "-y", "disk.img")
        self.assertEqual([place[1:] for place in self.places()], [place[1:] for place in places[1:]])

    def test_random_bytes_hold_nothing(self):
        pathlib.Path("disk.img").write_bytes(noise(64 * MIB))
        before = digest("disk.img")
        self.refused("no volume was found", "rescue", "disk.img", "-y")
        self.assertEqual((digest("disk.img"), os.path.exists("state")), (before, False))


def bitlocker(size):
    """A made-up header that libblkid accepts, and noise."""
    volume = bytearray(bytes(512) + noise(size - 512))
    volume[:14], volume[21], volume[510:512] = b"\xebX\x90-FVE-FS-\0\2\10", 0xF8, b"\x55\xaa"
    struct.pack_into("<16s3Q", volume, 160, bytes.fromhex("3bd66749292ed84a8399f6a339e3d001"), MIB, MIB, MIB)
    struct.pack_into("<8sHHIQ", volume, MIB, b"-FVE-FS-", 64, 2, 0, size)
    return volume


def raid_member(size):
    """Version 1.2, with its data from the second mebibyte on."""
    volume = bytearray(size)
    struct.pack_into("<II", volume, 4096, 0xA92B4EFC, 1)
    struct.pack_into("<3Q", volume, 4096 + 128, 2048, size // 512 - 2048, 8)
    struct.pack_into("<I", volume, 4096 + 216, sum(struct.unpack_from("<64I", volume, 4096)))
    return volume


class Rivals(Lost, Terminal):
    def found(self, *options):
        return [(find["start"], find["volume"]["fs"], find["chosen"]) for find in self.report("rescue", "--dry-run", "disk.img", *options)["found"]]

    def moved_by_sfdisk(self, kind, start):
        self.tool("sfdisk", self.used(120 * MIB), stdin="1M,40M\n")
        self.fill(kind, 2048, 81920, "MINE")
        self.tool("sfdisk", "--move-data=log", "-N1", "disk.img", stdin=f"{start}\n")
        write_at("disk.img", 0, bytes(512))

    def test_the_volume_is_preferred_to_the_ghost_that_another_tools_move_left(self):
        make_tree("tree", {"DOCS/large": noise(12 * MIB)})
        for kind, start in (("fat32", 4096), ("fat16", 61440), ("ext4", 22528), ("ntfs", 61440), ("exfat", 6144), ("fat16", 2560)):
            self.moved_by_sfdisk(kind, start)
            self.assertEqual([(find[0], find[2]) for find in self.found()], [(2048, False), (start, True)], kind)
            said = self.platter("rescue", "-y", "disk.img")
            self.assertTrue("is left out" in said and "--choose 2048" in said and "checks" not in said, said)
            self.assertEqual([place[1] for place in self.places()], [start])
            self.fsck("disk.img")

    def test_the_user_can_take_the_other_in_both_fronts(self):
        self.moved_by_sfdisk("fat16", 61440)
        self.refused("starts at sector 99", "rescue", "disk.img", "-y", "--choose", "2048,99")
        self.refused("overlaps another that is chosen", "rescue", "disk.img", "-y", "--choose", "2048,61440")
        self.refused("first sectors of volumes", "rescue", "disk.img", "-y", "--choose", "x")
        self.platter("rescue", "-y", "disk.img", "--choose", "2048")
        self.assertEqual(self.places(), [(1, 2048, 81920)])
        self.platter("undo", "disk.img")
        self.start("disk.img")
        self.see("disk.img")
        self.press("/", "(left out)", "Take one")
        self.press("Down Down Enter", "Take which one?")
        self.press("Enter", gone="Take which one?")
        self.press("End Enter", "not written yet")
        self.write()
        self.assertEqual(self.places(), [(1, 2048, 81920)])

    def test_what_a_format_left_does_not_oust_the_new_volume(self):
        for listed in (True, False):
            self.tool("sfdisk", self.used(60 * MIB), stdin="1M,50M\n")
            self.fill("ext4", 2048, 102400, "OLD")
            self.tool("mkfs.fat", "--offset", 2048, "-h", 2048, "disk.img", 51200)
            if not listed:
                write_at("disk.img", 0, bytes(512))
            self.assertEqual([find[1] for find in self.found() if find[2]], ["fat16"])
            self.platter("rescue", "-y", "disk.img")
            self.assertEqual((self.places(), self.fsck("disk.img")), ([(1, 2048, 102400)], "vfat"))

    def test_an_empty_ghost_never_ousts_volumes_with_files(self):
        self.used(90 * MIB)
        self.tool("mkfs.exfat", self.blank(89 * MIB, "old.img"))
        for offset, data in extents("old.img"):
            write_at("disk.img", MIB + offset, data)
        self.fill("fat16", 22528, 40960, "ONE")
        self.fill("ext4", 63488, 81920, "TWO")
        for _ in range(2):
            self.platter("rescue", "-y", "disk.img")
            self.assertEqual([place[1] for place in self.places()], [22528, 63488])

    def test_a_small_fault_does_not_give_a_volume_to_the_images_in_it(self):
        self.tool("mkfs.fat", "-C", "image", 4096)
        self.tool("mcopy", "-i", "image", "tree/photo.jpg", "::")
        self.used(60 * MIB)
        self.fill("ext4", 2048, 120832, "REAL")
        write_at("disk.img", 11 * MIB, read_at("image", 0, 4 * MIB))
        self.tool("debugfs", "-w", "-R", "sif /photo.jpg links_count 2", f"disk.img?offset={MIB}")
        self.assertEqual(self.found(), [(2048, "ext4", True), (22528, "fat12", False)])

    def test_a_volume_under_a_wrong_swap_is_shown(self):
        self.used(60 * MIB)
        self.fill("swap", 2048, 120832, "WRONG")
        self.fill("ext4", 20480, 40960, "MINE")
        self.assertIn((20480, "ext4"), [find[:2] for find in self.found()])

    def test_a_rebuilt_fat_is_not_put_where_the_table_must_be(self):
        self.platter("apply", self.used(GIB), "--align", "cylinder", stdin="size=300M, fs=fat32, from=tree\nsize=20M, fs=ext4\n")
        write_at("disk.img", 0, bytes(80 * 512))
        self.platter("rescue", "-y", "disk.img")
        self.assertEqual(self.mcopy_out(f"disk.img@@{63 * 512}"), TREE)
        self.tool("mkfs.fat", "-I", self.used(40 * MIB), 9000)
        self.fill("ext4", 40960, 20480, "SECOND")
        self.assertIn("gets no entry", self.platter("rescue", "--dry-run", "disk.img"))

    def test_all_that_libblkid_knows_is_listed_and_its_space_is_not_left_free(self):
        self.tool("mkfs.minix", self.used(3 * MIB, "minix.img"))
        self.tool("mkfs.cramfs", "tree", "cram.img")
        volumes = {1: ("BitLocker", bitlocker(9 * MIB)), 20: ("minix", read_at("minix.img", 0, 3 * MIB)), 25: ("cramfs", read_at("cram.img", 0, MIB)),
                   30: ("linux_raid_member", raid_member(10 * MIB)), 50: ("crypto_LUKS", b"LUKS\xba\xbe\0\1" + bytes(4088) + noise(MIB))}
        for table, last in (("mbr", 122880), ("gpt", 122847)):
            pathlib.Path("disk.img").write_bytes(bytes(MIB) + noise(59 * MIB))
            for start, (_, data) in volumes.items():
                write_at("disk.img", start * MIB, data)
            self.fill("ntfs", 20480, 18432, "RECOVERY")
            self.fill("ext4", 31 * 2048, 9 * 2048, "MIRRORED")
            if table == "mbr":
                write_at("disk.img", 20 * MIB, noise(6 * MIB))  # it has room for only so many that lie so close
            expected = sorted([(20480, "ntfs", True), *[(start * 2048, kind, True) for start, (kind, _) in volumes.items() if table == "gpt" or start not in (20, 25)]])
            self.assertEqual(self.found(), expected)
            self.platter("rescue", "-y", "disk.img", "--table", table)
            extents_of = {start: size for _, start, size in self.places()}
            self.assertEqual((extents_of[2048], extents_of[61440], extents_of[102400]), (18432, 20480, last - 102400))

    def test_a_range_is_searched_sector_by_sector(self):
        self.used(200 * MIB)
        self.fill("fat16", 2048, 20480, "FIRST")
        self.fill("ext4", 300001, 20480, "ODD")
        self.assertEqual([find[0] for find in self.found()], [2048])
        self.assertEqual([find[0] for find in self.found("--start", "140M", "--size", "10M")], [300001])
        self.refused("no volume was found", "rescue", "disk.img", "--start", "20M", "--size", "100M")
        write_at("disk.img", 100 * MIB, bitlocker(2 * MIB))
        self.fill("fat16", 380928, 20480, "LAST")
        self.assertEqual([find[0] for find in self.found("--start", "99M", "--size", "2M")], [204800, 380928])
        self.refused("has only 200 MiB", "rescue", "disk.img", "--start", "1G")
        self.start("disk.img")
        self.see("disk.img")
        self.press("/", "Search a range")
        self.press("End Up Enter", "to the end")
        self.press("140M Enter", "300001", '"ODD"')
