"""apply and dump against sfdisk itself."""

import os
import pathlib
import random

from harness import GIB, KIB, MIB, OLD_BYTES, Case, make_tree, noise, read_at, write_at

SCRIPTS = [
    ",\n",
    ";\n",
    "label: dos\n",
    ",1500K\n,100K\n,10MB\n,1000\n",
    "63,10M\n,10M\n,,E\n,5M\n,1000\n,+\n",
    ",10M,U,*\n,10M,S\n,20M,X\n,,R\n,\n",
    "start=50M,size=10M\nsize=20M\nsize=30M\n",
    "grain: 4M\n,10M\n,10M\n",
    "grain: 4096\n,1001K\n,,E\n,1001K\n,\n",
    "2048,,E\n2049,1000\n,1000\n,1M\n",
    ",1.5M,e\n,010000,0x0c\n,1m,Ex\n",
    "x3: size=10M\nx1: start=0,size=0,type=0\n,5M\n",
    'size=10M,type=linux\nsize=1M,type="W95 FAT32"\nId=7\n',
    "# comment\nlabel: dos\nlabel-id: 0x1234abcd\nunit: sectors\n\n2048 4096 c *\n- 8MiB L -\n",
    "start=2048, size=+20MiB, type=c, bootable\ntype=5\nsize=4M\nsize=4M, type=swap\n\n",
    "start=2048,size=100000,type=5\nstart=60000,size=1000\nstart=4096,size=1000\n",
    "label: gpt\n,10M,U\n,1500K,S\n,\n",
    'label: gpt\nfirst-lba: 34\ntable-length: 64\nstart=34,size=2014,type=21686148-6449-6E6F-744E-656564454649\n'
    'name="a b\\x22é", attrs="RequiredPartition LegacyBIOSBootable GUID:60,62", type=home\n',
]


class Scripts(Case):
    def tables(self, script, size):
        """The table from each program, or None where it refuses the script."""
        for name in ("theirs.img", "ours.img"):
            if not os.path.exists(name):
                self.used(100 * MIB, name)
            # The EBRs of earlier rounds stay among the old bytes.
            write_at(name, 0, OLD_BYTES[:MIB])
            write_at(name, os.path.getsize(name) - 20 * KIB, OLD_BYTES[:20 * KIB])
            os.truncate(name, size)
        self.tool("sfdisk", "-q", "theirs.img", stdin=script, status=None)
        # Where a logical does not fit, sfdisk may succeed and leave an empty one behind.
        usable = not self.status and not self.stderr and "omitting" not in self.tool("sfdisk", "-d", "theirs.img")
        results = [self.sfdisk("theirs.img") if usable else None]
        self.platter("apply", "ours.img", stdin=script, status=None)
        results.append(None if self.status else self.sfdisk("ours.img"))
        for table in filter(None, results):
            for key in ("firstlba", "id") if "label-id" not in script else ():
                table.pop(key, None)
            for partition in table["partitions"]:
                partition.pop("uuid", None)
        return results

    def test_the_same_script_gives_the_same_table(self):
        for script in SCRIPTS:
            theirs, ours = self.tables(script, 100 * MIB)
            self.assertIsNotNone(theirs, script)
            self.assertEqual(ours, theirs, script)

    def test_random_scripts_do_too(self):
        dice, compared = random.Random(1), 0
        for _ in range(150):
            gpt = dice.random() < 0.3
            lines = ["label: gpt" if gpt else "label: dos"]
            count = dice.randint(1, 7)
            extended = -1 if gpt else dice.randint(0, 3)
            for index in range(count):
                start = dice.choice(["", "", "", "63", "2048", "4M", "5000"]) if index == 0 else ""
                size = dice.choice([f"{dice.randint(1, 9)}M", f"{dice.randint(50, 9000)}K",
                                    f"{dice.randint(1, 9)}MB", str(dice.randint(1, 20000))])
                last = index == count - 1 and dice.random() < 0.5
                lines.append(f"{start},,E" if index == extended else f"{start},{'' if last else size}")
            script = "\n".join(lines) + "\n"
            theirs, ours = self.tables(script, dice.choice([100 * MIB, 100 * MIB + 7 * 512, 3 * GIB]))
            if theirs is not None:
                self.assertEqual(ours, theirs, script)
                compared += 1
        self.assertGreater(compared, 120)

    def test_each_reads_the_others_dump(self):
        for script in SCRIPTS:
            self.tool("sfdisk", "-q", self.used(100 * MIB, "a.img"), stdin=script)
            table = self.sfdisk("a.img")
            self.platter("apply", self.used(100 * MIB, "b.img"), stdin=self.tool("sfdisk", "-d", "a.img"))
            self.assertEqual(self.sfdisk("b.img"), table, script)
            self.tool("sfdisk", "-q", self.used(100 * MIB, "c.img"), stdin=self.platter("dump", "a.img"))
            self.assertEqual(self.sfdisk("c.img"), table, script)

    def test_the_bytes_are_sfdisks_under_its_geometry(self):
        script = "label-id: 0x11223344\n,10M,c,*\n,,E\n,5M\n,7M\n,\n"
        self.tool("sfdisk", "-q", self.blank(40 * MIB, "theirs.img"), stdin=script)
        self.platter("apply", "ours.img", "--size", "40M", "--geometry", "255/63", stdin=script)
        self.assertTrue(read_at("ours.img", 0, 40 * MIB) == read_at("theirs.img", 0, 40 * MIB))

    def test_128_logicals(self):
        self.prepare("apply", "disk.img", "--size", "1G", stdin=",,E\n" + ",2M\n" * 128)
        self.assertEqual(len(self.tool("partx", "-g", "disk.img").splitlines()), 129)
        self.assertEqual(self.report("show", "disk.img")["partitions"][-1]["number"], 132)

    def test_a_script_reads_however_it_was_saved(self):
        text = "label: dos\n\n# note\nSIZE = 8 MiB, Type=C, Bootable\nsize=50% # the rest\n"
        for data in (text.encode(), text.encode("utf-8-sig"), text.encode("utf-16"), text.encode("utf-16-be"),
                     text.replace("\n", "\r\n").encode(), text.replace("\n", "\r").encode()):
            self.platter("apply", self.used(40 * MIB), stdin=data)
            self.assertEqual(self.sfdisk("disk.img")["partitions"], [
                {"node": 1, "start": 2048, "size": 16384, "type": "c", "bootable": True},
                {"node": 2, "start": 18432, "size": 40960, "type": "83"}])

    def test_a_bad_line_is_named_and_nothing_is_written(self):
        self.refused("line 3", "apply", "new.img", "--size", "9M", stdin=",1M\n\n,1Q\n")
        self.refused("line 2", "apply", self.used(9 * MIB), stdin=",1M\n,9M\n")
        self.refused("limit of 1 MiB", "apply", "disk.img", stdin="#\n" * MIB)
        self.refused("not UTF-8", "apply", "disk.img", stdin="fs-label=Büro\n".encode("cp1252"))
        self.refused("not a text file", "apply", "disk.img", stdin=b"\x7fELF\0\0\0")

    def test_restoring_a_dump_keeps_boot_code_and_files(self):
        make_tree("tree", {"a": b"kept"})
        self.prepare("create", "odd: name=1.img", "--size", "9M", "--from", "tree")
        write_at("odd: name=1.img", 0, noise(440))
        before = read_at("odd: name=1.img", 0, 9 * MIB)
        dump = self.platter("dump", "odd: name=1.img")
        self.platter("apply", "-y", "odd: name=1.img", stdin="4096,\n")
        self.platter("apply", "-y", "odd: name=1.img", stdin=dump)
        self.assertTrue(read_at("odd: name=1.img", 0, 9 * MIB) == before)

    def test_shares_fill_the_disk_and_a_type_chooses_the_fat(self):
        self.prepare("apply", "disk.img", "--size", "1200M", stdin="size=10%, type=c, fs=fat\nsize=90%, type=e, fs-label=X\n")
        self.assertEqual([(entry["volume"]["fs"], entry["end"] + 1) for entry in self.report("show", "disk.img")["partitions"]],
                         [("fat32", 121 * 2048), ("fat16", 1200 * 2048)])
        self.refused("needs", "apply", "disk.img", "-y", stdin=",60%\n,60%\n")

    def test_lines_build_their_volumes(self):
        make_tree(".", {"my files/a.txt": b"hello", "raw.bin": noise(5000)})
        pathlib.Path("script").write_text('size=40M, fs=fat32, fs-label=ONE, from="my files"\n'
                                          "size=1M, type=da, image=raw.bin\nfs=exfat, fs-label=Two\n")
        self.platter("apply", self.used(60 * MIB), "script")
        self.assertEqual([entry["type"] for entry in self.sfdisk("disk.img")["partitions"]], ["b", "da", "7"])
        self.assertEqual(self.mcopy_out("disk.img@@1M"), {"a.txt": b"hello"})
        self.assertEqual(read_at("disk.img", 41 * MIB, 5000), noise(5000))
        self.assertEqual((self.fsck("disk.img", 1), self.fsck("disk.img", 3)), ("vfat", "exfat"))
        self.refused("raw.bin has 5000 bytes", "apply", "disk.img", "-y", stdin="size=4, image=raw.bin\n")
