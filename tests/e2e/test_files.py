"""Files on FAT, judged by mtools and fsck.fat."""

import os
import pathlib
import random
import resource
import shutil
import struct

from exfat import Exfat
from harness import GIB, KIB, MIB, PLATTER, Bpb, Case, digest, make_tree, noise, read_at, read_tree, write_at

TREE = {
    "README.TXT": b"upper", "lower.c": b"lower", "Mixed.Case": noise(70000), "empty": b"", "void": None,
    "a rather long name, with + and [brackets].tar.gz": noise(513), ".hidden": b"dot",
    "Ünï/漢字/Ελληνικά.txt": b"unicode", "x" * 255: b"longest", "exactly 13 ch": b"13",
    **{f"many/holiday photo {index:05}.jpeg": noise(index, index) for index in range(300)},
}


class Trees(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)
        self.tree = read_tree("tree")

    def test_mtools_reads_what_we_write(self):
        for fs, size in (("fat12", 3), ("fat16", 20), ("fat32", 40)):
            self.platter("mkfs", "--fs", fs, "--from", "tree", self.used(size * MIB))
            self.fsck("disk.img", 0)
            self.assertEqual(self.mcopy_out("disk.img"), self.tree)

    def test_we_read_and_edit_what_mtools_wrote(self):
        for bits in (12, 16, 32):
            self.tool("mkfs.fat", "-F", bits, "-s", 1, self.used({12: 2, 16: 8, 32: 40}[bits] * MIB))
            self.tool("mcopy", "-s", "-i", "disk.img", "tree", "::/")
            self.tool("mdel", "-i", "disk.img", "::/tree/many/*1.jpeg", "::/tree/many/*5.jpeg")
            self.tool("mcopy", "-i", "disk.img", "tree/Mixed.Case", "::/fragmented")
            self.platter("get", "disk.img", "/FRAGMENTED", "-")
            self.assertEqual(self.stdout, TREE["Mixed.Case"])
            self.platter("rm", "disk.img", "fragmented")
            self.platter("put", "disk.img", "tree", "/")
            self.fsck("disk.img", 0)
            self.platter("get", "disk.img", "/tree", f"out{bits}")
            self.assertEqual(read_tree(f"out{bits}"), self.tree)
            self.platter("rm", "-r", "disk.img", "/tree/many", "/tree")
            self.assertIn(f" 0 files, {int(bits == 32)}/", self.tool("fsck.fat", "-n", "disk.img"))

    def test_size_auto_leaves_about_a_tenth(self):
        make_tree("tree", {"big": noise(MIB) * 30})
        for fs in ("fat16", "exfat"):
            self.prepare("create", f"{fs}.img", "--size", "auto", "--from", "tree", "--fs", fs)
            volume = self.report("show", f"{fs}.img")["partitions"][0]["volume"]
            self.assertTrue(0.09 < volume["free_bytes"] / volume["used_bytes"] < 0.16, volume)
        self.prepare("create", "wide.img", "--size", "auto", "--from", "tree/many")
        self.assertEqual(self.mcopy_out("wide.img@@512"), read_tree("tree/many"))

    def test_the_same_inputs_give_the_same_bytes(self):
        os.mkdir("elsewhere")
        for name in sorted(os.listdir("tree"), reverse=True):
            (shutil.copytree if os.path.isdir(f"tree/{name}") else shutil.copy)(f"tree/{name}", f"elsewhere/{name}")
        for options in ([], ["--fs", "exfat", "--table", "gpt"]):
            self.used(3 * MIB, "b.img")
            for image, source, zone in (("a.img", "tree", "Asia/Tokyo"), ("b.img", "elsewhere/", "EST5")):
                self.prepare("create", "-y", image, "--size", "40M", "--from", source, *options,
                             env={"SOURCE_DATE_EPOCH": "1600000000", "TZ": zone})
            self.assertEqual(digest("a.img"), digest("b.img"))
            self.assertIn("2020-09-13 12:26:40  lower.c", self.platter("ls", "-l", "a.img"))


class Commands(Case):
    def setUp(self):
        super().setUp()
        self.platter("create", "disk.img", "--preset", "floppy-1440")
        make_tree(".", {"a": b"first", "b": b"second"})

    def test_paths_mean_what_they_do_to_cp(self):
        self.platter("put", "disk.img", "a", "/x/y/renamed")
        self.platter("put", "disk.img", "a", "/z/")
        self.platter("put", "disk.img", "b", "/Z")
        self.platter("put", "disk.img", "b", "\\X\\Y\\RENAMED")
        self.platter("mkdir", "disk.img", "/z/new/er")
        self.assertEqual(self.mcopy_out("disk.img"), {"x": None, "x/y": None, "x/y/renamed": b"second",
                         "z": None, "z/a": b"first", "z/b": b"second", "z/new": None, "z/new/er": None})
        self.assertEqual(self.platter("ls", "disk.img", "z").split(), ["a", "b", "new"])
        self.assertEqual(self.platter("ls", "-R", "disk.img", "X").split(), ["/x/y", "/x/y/renamed"])
        self.refused("not empty", "rm", "disk.img", "/z/a", "/x")
        self.refused("no such file", "rm", "disk.img", "/nope")
        self.refused("is a file", "put", "disk.img", "a", "/z/a/")
        self.refused("overwrite the disk itself", "get", "disk.img", "/z/a", "disk.img")
        self.fsck("disk.img", 0)

    def test_times_and_attributes(self):
        os.utime("a", (0, 1234567890))
        os.utime("b", (0, 0))
        os.chmod("a", 0o444)
        self.platter("put", "disk.img", "a", "b", "/", env={"TZ": "EST5"})
        listing = self.tool("mdir", "-i", "disk.img")
        self.assertRegex(listing, r"a +5 2009-02-13 +18:31")
        self.assertRegex(listing, r"b +6 1980-01-01")
        self.assertRegex(self.tool("mattrib", "-i", "disk.img", "::/a"), r"A +R ")
        self.platter("get", "disk.img", "a", "copy", env={"TZ": "EST5"})
        self.assertEqual((os.stat("copy").st_mtime, os.stat("copy").st_mode & 0o222), (1234567890, 0))

    def test_labels_and_code_pages(self):
        self.platter("label", "disk.img", "MY DISK")
        self.assertEqual(self.tool("fatlabel", "disk.img"), "MY DISK\n")
        self.fsck("disk.img", 0)
        self.platter("label", "--codepage", 866, "disk.img", "ДИСК")
        self.assertEqual(Bpb("disk.img").label, "ДИСК       ".encode("cp866"))
        self.assertEqual(self.platter("label", "--codepage", 866, "disk.img"), "ДИСК\n")
        self.refused("code page 850", "label", "disk.img", "ДИСК")
        self.platter("label", "disk.img", "")
        self.assertNotIn("LABEL", self.blkid("disk.img"))
        self.platter("put", "disk.img", "a", "õü.txt")
        self.assertIn(b"\x05\x9a      TXT", read_at("disk.img", 19 * 512, 512))

    def test_every_problem_is_found_before_the_first_write(self):
        def sparse(size):
            return lambda: self.used(size, "tree/culprit")
        cases = [
            ("more is needed", sparse(2000 * KIB)),
            ("4 GiB", sparse(4 * GIB)),
            ("forbids ':'", lambda: make_tree("tree", {"culprit:": b""})),
            ("ends in a dot", lambda: make_tree("tree", {"culprit.": b""})),
            ("not valid UTF-8", lambda: open(b"tree/culprit\xff", "w").close()),
            ("differ only in case", lambda: make_tree("tree", {"CULPRIT-É": b"", "culprit-é": b""})),
            ("loop", lambda: os.symlink(".", "tree/culprit")),
            ("loop", lambda: os.symlink("culprit", "tree/culprit")),
            ("leads nowhere", lambda: os.symlink("gone", "tree/culprit")),
            ("device node", lambda: os.mkfifo("tree/culprit")),
            ("root directory is full", lambda: make_tree("tree", {f"culprit {n}": b"" for n in range(200)})),
        ]
        for words, make in cases:
            make_tree("tree", {"a": b"harmless" * 100})
            make()
            self.refused(words, "put", "disk.img", "tree/.", "/")
            self.assertIn("culprit", self.stderr)
            self.refused("culprit", "create", "new.img", "--preset", "floppy-1440", "--from", "tree")
            shutil.rmtree("tree")
        self.refused("(590336 bytes) more", "put", "disk.img", self.used(2000 * KIB, "big"), "/")

    def test_links_to_files_are_followed(self):
        os.symlink("a", "link")
        self.platter("put", "disk.img", "link", "/")
        self.assertEqual(self.mcopy_out("disk.img"), {"link": b"first"})

    def test_random_puts_and_removals_match_a_model(self):
        dice, model = random.Random(3), {}
        for round_number in range(150):
            name = f"{dice.choice(['', 'd/', 'd/e/'])}file number {dice.randrange(15)}"
            if name in model and dice.random() < 0.5:
                self.platter("rm", "disk.img", name)
                del model[name]
            else:
                model[name] = noise(dice.randrange(30000), round_number)
                pathlib.Path("a").write_bytes(model[name])
                self.platter("put", "--no-undo", "disk.img", "a", name)
        self.fsck("disk.img", 0)
        self.assertEqual({name: data for name, data in self.mcopy_out("disk.img").items() if data is not None}, model)


class Hostile(Case):
    def test_a_hand_made_image_reads_despite_its_flaws(self):
        self.assertEqual(self.platter("ls", self.layout_c()), "longfilename0123456789.txt\n")
        self.assertIn("2085-01-01", self.platter("ls", "-l", "disk.img"))
        self.assertEqual(self.platter("get", "disk.img", "LONGFI~1.TXT", "-"), "Hello, World!\r\n")

    def test_get_stays_inside_its_destination(self):
        make_tree(".", {"tree/xx yyy": b"evil", "victim": b"safe", "deep/out": None})
        for name in ("../../", "..\0", "/tmp/\0"):
            self.platter("mkfs", "-y", "--from", "tree", self.used(1440 * KIB))
            units = name.ljust(6, "\0").encode("utf-16-le")
            write_at("disk.img", 19 * 512 + 1, units[:10])
            self.refused("not a safe file name", "get", "disk.img", "/", "deep/out")
        make_tree("tree", {"link/victim": b"evil"})
        self.platter("mkfs", "-y", "--from", "tree", "disk.img")
        os.symlink("../..", "deep/out/link")
        self.platter("get", "disk.img", "/", "deep/out", status=1)
        os.symlink("../../victim", "deep/out/victim")
        self.platter("get", "disk.img", "/link/victim", "deep/out")
        self.assertEqual(pathlib.Path("victim").read_bytes(), b"safe")

    def test_loops_end_in_an_error(self):
        make_tree("tree", {"D/E/X": b"", "F": noise(9000)})
        self.platter("mkfs", "--from", "tree", "-s1", self.used(8 * MIB))
        bpb = Bpb("disk.img")
        write_at("disk.img", bpb.fat + 2 * 6, struct.pack("<H", 4))
        self.refused("loops", "get", "disk.img", "F", "out")
        self.assertFalse(os.path.exists("out"))
        write_at("disk.img", bpb.data + 2 * 32 + 26, struct.pack("<H", 2))
        for command in (["ls", "-R"], ["get", "/D", "out"], ["rm", "-r", "D"]):
            self.refused("loops", command[0], "disk.img", *command[1:])

    def test_what_comes_before_the_break_in_a_folder_is_still_read(self):
        make_tree("tree", {f"D/F{index:02}": b"data" for index in range(30)})
        self.platter("mkfs", "--from", "tree", "-s1", self.used(8 * MIB))
        for link, words in ((0, "broken"), (2, "loops")):
            write_at("disk.img", Bpb("disk.img").fat + 2 * 2, struct.pack("<H", link))
            self.assertEqual(len(self.platter("ls", "disk.img", "D", status=1).split()), 14)
            self.assertIn(words, self.stderr)
            self.assertEqual(self.platter("get", "disk.img", "D/F13", "-"), "data")
            self.refused("damaged", "get", "disk.img", "D/F14", "-")
            self.refused(words, "rm", "disk.img", "D/F00")

    def test_a_damaged_volume_is_not_made_worse_and_gives_up_what_it_can(self):
        files = {"A": noise(3000), "B": noise(3000, 1), "C": noise(3000, 2)}
        make_tree("tree", files)

        def damaged(place, data):
            self.platter("mkfs", "--from", "tree", self.used(9 * MIB))
            write_at("disk.img", place(Bpb("disk.img")), data)
            shutil.rmtree("out", ignore_errors=True)
        damaged(lambda bpb: bpb.fat + 4, bytes(2))
        self.refused("FATs differ", "put", "disk.img", "tree/A", "/NEW")
        self.refused("A: its chain", "get", "disk.img", "/", "out")
        self.assertEqual(sorted(read_tree("out")), ["B", "C"])
        damaged(lambda bpb: bpb.root + 32 + 26, b"\2")
        self.refused("share a cluster", "rm", "disk.img", "B")
        self.refused("share a cluster", "put", "disk.img", "tree/A", "/")
        damaged(lambda bpb: bpb.root + 32, b"A")
        self.refused("two files of this name", "get", "disk.img", "/", "out")
        self.assertEqual(read_tree("out"), {"A": files["A"], "C": files["C"]})
        self.refused("changed size", "put", "disk.img", "/proc/version", "/")

    def test_deep_and_large_folders_stay_within_64_mib(self):
        self.platter("mkfs", "-F16", "-s64", self.used(300 * MIB))
        bpb = Bpb("disk.img")
        for filler in (b"\0", b"\xe5"):
            for level in range(60):
                first = 2 + 64 * level
                for copy in (0, 1):
                    write_at("disk.img", bpb.fat + copy * bpb.fat_sectors * 512 + 2 * first,
                             struct.pack("<64H", *range(first + 1, first + 64), 0xFFFF))
                entry = b"D          \x10" + bytes(14) + struct.pack("<HI", first, 0)
                write_at("disk.img", bpb.data + (level - 1) * 2 * MIB if level else bpb.root,
                         entry.ljust(2 * MIB if level else 32, filler))
            for command in (["ls", "-R"], ["check"], ["rm", "--dry-run", "-r", "D"]):
                self.tool(PLATTER, command[0], "disk.img", *command[1:], status=None,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (64 * MIB, 64 * MIB)))
                self.assertNotIn("out of memory", self.stdout.decode() + self.stderr)
                self.assertEqual("larger than the limit" in self.stdout.decode() + self.stderr, filler != b"\0")

    def test_a_change_beside_a_broken_chain_leaves_it_recoverable(self):
        self.prepare("apply", "disk.img", "--size", "20M", stdin=",4M\n,,E\n,2M\n,2M\n,2M\n")
        write_at("disk.img", 8 * MIB + 510, b"\0\0")
        self.platter("boot", "disk.img", "-p1")
        self.platter("mkfs", "disk.img", "-p5")
        write_at("disk.img", 8 * MIB + 510, b"\x55\xaa")
        self.assertEqual(len(self.sfdisk("disk.img")["partitions"]), 5)

    def test_escape_codes_never_reach_the_terminal(self):
        make_tree("tree", {"NAME": b""})
        self.platter("mkfs", "-n", "LABEL", "--from", "tree", self.used(1440 * KIB))
        for offset in (19 * 512, 19 * 512 + 32):
            write_at("disk.img", offset, b'\x1b[2J"\\\x07')
        for command in (["show"], ["ls"], ["label"], ["check"], ["inspect"], ["mkfs", "--dry-run"]):
            for extra in ([], ["--json"]):
                text = self.platter(*command, "disk.img", *extra, status=None) + self.stderr
                self.assertNotRegex(text, "[\x00-\x09\x0b-\x1f]")
        self.assertEqual(self.report("label", "disk.img")["label"], '\x1b[2J"\\\x07')

    def test_damaged_tables_are_explained_and_still_shown(self):
        def damaged(offset, data):
            self.prepare("apply", "-y", "disk.img", "--size", "20M", stdin="size=4M, fs=fat12\n,,E\n,2M\n,2M\n")
            write_at("disk.img", offset, data)
            shown = self.report("show", "disk.img")
            self.assertEqual(shown["partitions"][0]["start"], 2048)
            self.platter("check", "disk.img", status=4)
            return " ".join(shown["warnings"])
        self.assertIn("loops", damaged(8 * MIB + 462, bytes([0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 9])))
        self.assertIn("overlaps", damaged(458, struct.pack("<I", 9000)))
        self.refused("overlaps", "mkfs", "disk.img", "-y", "-p", 1)
        self.assertIn("past the disk", damaged(474, struct.pack("<I", 0xFFFFFFFF)))
        self.assertIn("sectors per cluster is 3", damaged(MIB + 13, b"\3"))
        self.assertIn("bytes per sector is 0", damaged(MIB + 11, b"\0\0"))
        self.prepare("create", "short.img", "--size", "64M")
        os.truncate("short.img", 2 * MIB)
        self.assertIn("FAT16", self.platter("show", "short.img"))
        self.assertIn("cut short", self.stderr)


class Mtools(Case):
    """What a user of mtools expects."""

    def test_double_byte_code_pages(self):
        for page, names in ((932, ["東.TXT", "ソ表.TXT"]), (936, ["中文.TXT"]), (949, ["한글.TXT"]), (950, ["許功.TXT"])):
            long_name = "a" + names[0][0] * 9 + ".txt"
            make_tree(f"t{page}", {name: name.encode() for name in names + [long_name]})
            self.platter("mkfs", "--codepage", page, "-n", names[0][0] * 5, "--from", f"t{page}", self.used(1440 * 1024))
            bpb = Bpb("disk.img")
            self.assertEqual(self.report("check", "--codepage", page, "disk.img")["findings"], [])
            self.assertEqual(bpb.label.decode(f"cp{page}").strip(), names[0][0] * 5)
            slots = [at for at in range(bpb.root, bpb.data, 32) if read_at("disk.img", at + 11, 1) == b"\x0f"]
            for at in slots:
                write_at("disk.img", at, b"\xe5")
            self.assertEqual(set(self.platter("ls", "--codepage", page, "disk.img").split()), {*names, "A" + names[0][0] * 2 + "~1.TXT"})

    def test_mv_and_attrib_keep_the_data_where_it_is(self):
        make_tree("tree", {"a/deep/long name.bin": noise(70000), "one.txt": b"1", "Two.TXT": b"2", "three": b"3", "b": None})
        for kind in ("fat16", "fat32", "exfat"):
            self.prepare("create", "-y", "disk.img", "--size", "40M", "--fs", kind, "--from", "tree")
            place, listed = read_at("disk.img", 0, 40 * MIB).index(noise(70000)), self.report("ls", "disk.img", "three")["entries"][0]
            self.platter("attrib", "disk.img", "+h", "+rs", "-a", "*.txt")
            self.platter("attrib", "disk.img", "-r", "-h", "t??.*")
            for words in (["*.txt", "b"], ["a/deep", "/b/"], ["b", "B"], ["three", "a/a much longer name"], ["b/one.txt", "b/two.txt"], ["B/deep", "/"]):
                self.platter("mv", "disk.img", *words)
                self.fsck("disk.img")
                self.platter("check", "disk.img")
            self.assertEqual(self.platter("attrib", "disk.img", "b/*"), "-rhs- b/two.txt\n")
            self.assertEqual(self.report("ls", "disk.img", "a/*")["entries"][0]["modified"], listed["modified"])
            self.assertEqual(read_at("disk.img", 0, 40 * MIB).rindex(noise(70000)), place)
            self.assertEqual(Exfat(self.cut("disk.img")).tree() if kind == "exfat" else self.mcopy_out("disk.img@@1M"),
                             {"a": None, "B": None, "deep": None, "deep/long name.bin": noise(70000), "B/two.txt": b"1", "a/a much longer name": b"3"})
            self.refused("into itself", "mv", "disk.img", "a", "a/b/")
            self.refused("is there already", "mv", "disk.img", "a", "b/two.txt")
            self.refused("nothing on the volume matches", "rm", "disk.img", "*.x")
            for _ in range(8):
                self.platter("undo", "disk.img")
            self.assertEqual(self.platter("get", "disk.img", "*.txt", "-"), "21")

    def test_wildcards_standard_input_and_device_names(self):
        self.prepare("create", "disk.img", "--size", "9M")
        for path in ("d/x.c", "d/y.C", "d/z.h", "e/aux.c"):
            self.platter("put", "disk.img", "-", path, stdin=path)
        self.assertIn("take the name aux.c for a device", self.stderr)
        self.assertIn("AUX~1    C", self.tool("mdir", "-i", "disk.img@@1M", "::e"))
        self.refused("has no name", "put", "disk.img", "-", "d")
        self.assertEqual((self.platter("ls", "disk.img", "*/*.c").split(), self.platter("ls", "disk.img", "*").split()), (["/d/x.c", "/d/y.C", "/e/aux.c"], ["d", "e"]))
        self.platter("get", "disk.img", "d/*.c", "out")
        self.platter("rm", "disk.img", "/?/*.c")
        self.assertEqual((read_tree("out"), self.mcopy_out("disk.img@@1M")), ({"x.c": b"d/x.c", "y.C": b"d/y.C"}, {"d": None, "e": None, "d/z.h": b"d/z.h"}))

    def test_a_wildcard_does_not_pass_over_a_damaged_folder(self):
        make_tree("tree", {"A/SUB/X.C": b"a", "B/SUB/X.C": b"b", "C/OTHER": b"", "D/SUB": b"a file"})
        self.platter("mkfs", "--from", "tree", self.used(9 * MIB))
        self.assertEqual(self.platter("ls", "disk.img", "*/SUB/*.C").split(), ["/A/SUB/X.C", "/B/SUB/X.C"])
        write_at("disk.img", Bpb("disk.img").root + 32 + 26, b"\xee\xee")
        for command, *words in (["rm", "*/SUB/X.C"], ["rm", "*/SUB/*.C"], ["get", "*/SUB/X.C", "out"], ["ls", "*/SUB"]):
            self.refused("B/SUB", command, "disk.img", *words)

    def test_a_file_is_split_only_where_no_run_holds_it(self):
        make_tree("tree", {f"F{index}": bytes(MIB) for index in range(7)})
        make_tree(".", {"two": noise(2 * MIB), "three": noise(3 * MIB)})
        self.prepare("create", "disk.img", "--size", "9M", "--from", "tree")
        self.platter("rm", "disk.img", "F0", "F2", "F4", "F5")
        for name, pieces in (("three", 2), ("two", 1)):
            self.platter("put", "disk.img", name, "/")
            self.assertEqual("is split" in self.stderr, pieces > 1)
            self.assertEqual(min(self.tool("mshowfat", "-i", "disk.img@@1M", "::" + name).count("<"), 2), pieces)
            self.platter("undo", "disk.img")

    def test_all_forbidden_names_are_listed_and_can_be_left_out(self):
        make_tree("tree", {"a:b": b"", "sub/what?": b"", "sub/Case": b"", "sub/case": b"", ".git/x": b"", "keep.o": b"", "sub/drop.o": b""})
        self.refused("3 names", "create", "disk.img", "--size", "9M", "--from", "tree")
        self.assertTrue(all(name in self.stderr for name in ("tree/a:b", "tree/sub/what?", "tree/sub/case")), self.stderr)
        self.prepare("create", "disk.img", "--size", "9M", "--from", "tree", *[f"--exclude={pattern}" for pattern in ("*:*", "what?", "case", ".git/", "sub/*.o")])
        self.assertEqual(self.mcopy_out("disk.img@@1M"), {"sub": None, "sub/Case": b"", "keep.o": b""})
