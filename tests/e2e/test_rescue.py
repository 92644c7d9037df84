"""rescue, on disks that other tools made and that then lost their table."""

import os
import pathlib

from harness import GIB, KIB, MIB, Bpb, Case, digest, extents, make_tree, noise, read_at, write_at

TREE = {"DOCS": None, "DOCS/letter.txt": noise(70000), "photo.jpg": noise(300000, 1)}
CYLINDER = 255 * 63


class Rescue(Case):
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
