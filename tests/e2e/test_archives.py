"""Archives as --from give what the programs that unpack them give."""

import os
import tarfile

from harness import MIB, Case, make_tree, noise, read_tree, write_at
from test_flash import load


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
