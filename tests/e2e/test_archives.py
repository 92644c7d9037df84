"""Archives as --from give what the programs that unpack them give."""

import os
import shutil
import tarfile
import unicodedata
import zipfile

from harness import MIB, Case, make_tree, noise, read_tree, write_at
from test_flash import load


def dos_zip(path, files):
    """As DOS and Windows make them. `files` maps the bytes of each name to its attributes and contents."""
    class Info(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.comment, 0

    with zipfile.ZipFile(path, "w") as archive:
        for name, (attributes, data) in files.items():
            info = Info(name.hex())
            info.comment, info.create_system, info.external_attr = name, 0, attributes
            archive.writestr(info, data)


class Unpacking(Case):
    def fill(self, archive, *options):
        """The files that mtools finds on a used disk that was filled from it."""
        self.platter("create", "-y", self.used(40 * MIB), "--from", archive, *options)
        self.warnings = self.stderr
        return self.mcopy_out("disk.img@@1M")

    def like_tar(self, archive):
        os.mkdir(archive + ".out")
        self.tool("tar", "-xf", archive, "-C", archive + ".out")
        self.assertTrue(self.fill(archive) == read_tree(archive + ".out"), archive)
        self.assertEqual(self.warnings, "")

    def test_holes_in_a_tar_at_either_end_and_all_through(self):
        os.mkdir("tree")
        for name, places in (("last", [0]), ("first", [6 * MIB - 5000]), ("between", [MIB, 3 * MIB + 1]), ("all", [])):
            self.blank(6 * MIB, f"tree/{name}")
            for at in places:
                write_at(f"tree/{name}", at, noise(5000))
        for form in ("gnu", "posix"):
            self.tool("tar", "-Scf", form, "--format", form, "-C", "tree", ".")
            self.assertLess(os.path.getsize(form), MIB)
            self.like_tar(form)
            for name in os.listdir("tree"):
                self.tool("tar", "-Scf", "one.tar", "--format", form, "-C", "tree", name)
                self.platter("flash", "-y", self.used(8 * MIB), "one.tar")
                self.assertTrue(load("disk.img").startswith(load(f"tree/{name}")), name)

    def test_a_zip_needs_its_directory_and_may_have_bytes_around_it(self):
        make_tree("tree", {"file": noise(9000)})
        os.symlink("file", "tree/link")
        self.tool("zip", "-y", "../a.zip", "file", "link", cwd="tree")
        self.tool("zip", "-0", "outer.zip", "a.zip", "tree/file")
        make_tree(".", {"padded": load("a.zip") + bytes(20000), "stub.zip": b"#!/bin/sh\nexit\n" + load("a.zip"), "cut": load("a.zip")[:-30], "inner": load("outer.zip")[:-1500]})
        self.tool("zip", "-A", "stub.zip")
        for name in ("padded", "stub.zip"):
            self.assertTrue(self.fill(name) == read_tree("tree"), name)
        for name in ("cut", "inner"):
            self.refused("cut short", "create", "disk.img", "-y", "--from", name)
        self.refused("split archive", "flash", "disk.img", "-y", "-", stdin=b"PK\7\10" + load("a.zip")[:8000])

    def test_a_hard_link_means_the_earlier_file_and_of_two_files_the_later_counts(self):
        make_tree(".", {"t/sub/f": b"kept", "a": b"old"})
        self.tool("tar", "-cf", "twice.tar", "t", "t/sub", "./t/sub/f")
        self.assertTrue(any(member.islnk() for member in tarfile.open("twice.tar")))
        os.link("a", "b")
        self.tool("tar", "-cf", "later.tar", "a", "b")
        os.remove("a")
        make_tree(".", {"a": b"new"})
        os.link("a", "c")
        self.tool("tar", "-rf", "later.tar", "a", "c")
        self.like_tar("twice.tar")
        self.like_tar("later.tar")
        self.assertEqual(self.mcopy_out("disk.img@@1M"), {"a": b"new", "b": b"old", "c": b"new"})

    def test_zip_names_are_read_in_the_code_page(self):
        """The second byte of 表 is a backslash, and the bytes of раб are also UTF-8."""
        for page, name in ((866, "Тест.long"), (866, "раб.long"), (932, "表示.long"), (850, "Ø.long"), (None, "¥.long")):
            dos_zip("a.zip", {f"dir\\{name}".encode(f"cp{page or 437}"): (0x20, b"x")})
            self.assertEqual(self.fill("a.zip", *(["--codepage", page] if page else [])), {"dir": None, f"dir/{name}": b"x"})
        make_tree(".", {"Тест.txt": b"x"})
        self.tool("zip", "-q", "unix.zip", "Тест.txt")
        self.assertEqual(self.fill("unix.zip", "--codepage", 932), {"Тест.txt": b"x"})

    def test_a_name_in_another_encoding_is_no_damage(self):
        for form in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
            with tarfile.open("a.tar", "w", format=form) as archive:
                archive.addfile(tarfile.TarInfo(os.fsdecode("Grüße für alle".encode("latin-1"))))
            self.refused("not valid UTF-8", "create", self.used(9 * MIB), "--from", "a.tar")
            self.assertEqual(self.fill("a.tar", "--codepage", 1252), {"Grüße für alle": b""})

    def test_a_zip_has_dos_attributes(self):
        dos_zip("a.zip", {b"Z.SYS": (0x27, b"z"), b"DIR/": (0x12, b""), b"DIR/H": (0x22, b"h"), b"PLAIN": (0x20, b"p"), b"R": (0x21, b"r")})
        self.fill("a.zip")
        lines = self.tool("mattrib", "-/", "-i", "disk.img@@1M", "::/*").splitlines()
        self.assertEqual({line.split("::/")[1]: "".join(line.split("::/")[0].split()) for line in lines},
                         {"Z.SYS": "ASHR", "DIR": "H", "DIR/H": "AH", "PLAIN": "A", "R": "AR"})

    def test_udf_names_beyond_the_basic_plane(self):
        """genisoimage cannot write those, so it gets others of the same length."""
        make_tree("tree", {"日本/日本.txt": b"x"})
        self.tool("genisoimage", "-quiet", "-udf", "-input-charset", "utf-8", "-o", "a.iso", "tree")
        make_tree(".", {"a.iso": load("a.iso").replace("日本".encode("utf-16-be"), "😀".encode("utf-16-be"))})
        self.fill("a.iso")
        self.assertEqual(self.platter("get", "disk.img", "/😀/😀.txt", "-"), "x")
        self.assertIn("😀.tx".encode("utf-16-le"), load("disk.img"))

    def test_libudfread_prints_nothing_of_its_own(self):
        make_tree("tree", {"a/b": noise(MIB)})
        self.tool("genisoimage", "-quiet", "-udf", "-o", "a.iso", "tree")
        for size in (MIB, 200_000):
            os.truncate("a.iso", size)
            self.refused("UDF", "create", self.used(9 * MIB), "--from", "a.iso")
            self.assertRegex(self.stderr, r"\Aplatter: .*\n\Z")

    def test_a_7z_and_a_compressed_iso_that_was_added_to(self):
        """The files of its first session lie before the directory, so it cannot be read in order."""
        make_tree("tree", {"one/a": b"a", "one/empty": b"", "two/b": noise(MIB), "none": None})
        self.tool("7z", "a", "../a.7z", ".", cwd="tree")
        self.tool("xorriso", "-outdev", "a.iso", "-map", "tree/one", "/one")
        self.tool("xorriso", "-dev", "a.iso", "-map", "tree/two", "/two", "-mkdir", "/none")
        self.tool("gzip", "a.iso")
        for name in ("a.7z", "a.iso.gz"):
            self.assertTrue(self.fill(name) == read_tree("tree"), name)


class Spellings(Case):
    """macOS writes names in NFD, and keyboards type NFC."""

    NAMES = ["Café", "한글 й.txt"]

    def names(self, folder="/"):
        return sorted(entry["name"] for entry in self.report("ls", "disk.img", folder)["entries"])

    def test_a_name_is_found_in_either_spelling_and_gets_no_twin(self):
        for fs, stored, typed in (("fat16", "NFD", "NFC"), ("exfat", "NFD", "NFC"), ("fat32", "NFC", "NFD")):
            (folder, file), (other_folder, other_file) = ([unicodedata.normalize(form, name) for name in self.NAMES] for form in (stored, typed))
            make_tree(fs, {f"old/{folder}/{file}": b"old", f"new/{other_folder}/{other_file}": b"new", "third": b"third"})
            self.prepare("create", "disk.img", "--size", "40M", "--fs", fs, "--from", f"{fs}/old")
            for path in (f"/{other_folder}/{other_file}", f"/{other_folder.upper()}/{other_file}", f"/{other_folder}*/{other_file[:-3]}*"):
                self.assertEqual(self.platter("get", "disk.img", path, "-"), "old")
            self.platter("put", "-y", "disk.img", f"{fs}/new/{other_folder}", "/")
            self.platter("mkdir", "disk.img", other_folder)
            self.assertEqual((self.names(), self.names(folder), self.platter("get", "disk.img", f"{folder}/{file}", "-")), ([folder], [file], "new"))
            self.platter("put", "disk.img", f"{fs}/third", "/")
            self.platter("mv", "-y", "disk.img", "third", f"{other_folder}/{other_file}")
            self.assertEqual((len(self.names(folder)), self.platter("get", "disk.img", f"{folder}/{file}", "-")), (1, "third"))
            self.fsck("disk.img")
            self.platter("rm", "-ry", "disk.img", other_folder)
            self.assertEqual(self.names(), [])

    def test_a_source_with_both_spellings_loses_neither(self):
        both = {unicodedata.normalize(form, "Café au lait"): form.encode() for form in ("NFC", "NFD")}
        make_tree("both", both)
        for there in ([], *([name] for name in both), both):
            shutil.rmtree("there", ignore_errors=True)
            make_tree("there", {".": None, **dict.fromkeys(there, b"old")})
            self.prepare("create", "disk.img", "--size", "9M", "--from", "there")
            self.platter("put", "-y", "disk.img", "both/.", "/")
            self.assertEqual(("two Unicode spellings" in self.stderr, self.mcopy_out("disk.img@@1M")), (len(there) < 2, both))
            self.assertIn("No faults", self.platter("check", "disk.img"))

    def test_an_archive_keeps_its_spellings_or_is_refused(self):
        both = {unicodedata.normalize(form, "Café au lait"): form.encode() for form in ("NFC", "NFD")}
        make_tree("both", both)
        for command in ("tar --format=gnu -cf ../a.tar", "tar --format=pax -cf ../b.tar", "zip ../c.zip", "7z a ../d.zip", "7z a ../e.7z"):
            self.tool(*command.split(), *both, cwd="both")
        for name in ("a.tar", "b.tar", "c.zip", "d.zip"):
            self.prepare("create", "disk.img", "--size", "9M", "--from", name)
            self.assertEqual(self.mcopy_out("disk.img@@1M"), both, name)
        self.refused("two Unicode spellings", "create", "disk.img", "-y", "--from", "e.7z")
