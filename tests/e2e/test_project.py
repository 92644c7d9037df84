"""The packages, the catalogues, and the shape of the source tree."""

import os
import pathlib
import re
import shutil

from harness import BUILD, MIB, ROOT, Case, make_tree
from terminal import Terminal

LAYERS = ["base", "disk", "source", "geometry", "table", "fs", "boot", "survey", "draft", "job", "cli", "tui"]


class Tree(Case):
    def test_includes_point_one_way(self):
        for path in [*ROOT.glob("src/**/*.[ch]"), *ROOT.glob("ui/**/*.[ch]"), *ROOT.glob("include/**/*.h")]:
            own = next(part for part in path.relative_to(ROOT).parts if part in LAYERS)
            for room, name in re.findall(r'#include "(?:platter/)?(\w+)/(\S+)"', path.read_text()):
                self.assertLessEqual(LAYERS.index(room), LAYERS.index(own), (path, name))

    def test_the_fronts_reach_only_the_public_headers_and_few_functions(self):
        """What plans or writes is declared in src alone, so a front can change a disk only through a job."""
        for path in [*ROOT.glob("ui/**/*.[ch]"), *ROOT.glob("include/**/*.h")]:
            for name in re.findall(r'#include "(\S+)"', path.read_text()):
                self.assertRegex(name, r"^(platter/|cli/|tui/|base/common.h)", path)
        objects = [BUILD / "obj" / path.relative_to(ROOT).with_suffix(".o") for path in ROOT.glob("ui/**/*.c")]
        called = set(re.findall(r" U (platter_\w+)", self.tool("nm", *objects)))
        self.assertLessEqual(len(called), 160)
        for path in ROOT.glob("include/**/*.h"):
            if path.parent.name not in ("base", "geometry") and path.name not in ("type.h", "map.h", "iso.h"):  # these only compute or look
                self.assertLessEqual(set(re.findall(r"^\w[\w *]*\b(platter_\w+)\((?!void \*context)", path.read_text(), re.M)), called, path)

    def test_only_src_fs_tells_file_systems_apart(self):
        """Others may ask for a kind by name, but what differs between kinds is in their rows."""
        for path in [*ROOT.glob("src/**/*.c"), *ROOT.glob("ui/**/*.c")]:
            if path.relative_to(ROOT).parts[1] != "fs" and path.name != "sd.c":
                self.assertNotRegex(path.read_text(), r"[<>=!]= PLATTER_FS_(?!NONE)|[<>] PLATTER_FS_(?!COUNT)", path)
        for path in ROOT.glob("src/fs/files/*"):
            self.assertNotRegex(path.read_text(), r'#include ".*fat|platter_(ex)?fat_', path)

    def test_only_src_table_tells_tables_apart(self):
        """Others name a kind where they ask for one. What differs between kinds is in their operations."""
        lines = [line for path in [*ROOT.glob("src/**/*.[ch]"), *ROOT.glob("ui/**/*.[ch]")] if path.parent.name != "table"
                 for line in path.read_text().splitlines() if re.search("PLATTER_TABLE_(MBR|GPT)", line)]
        self.assertLessEqual(len(lines), 20, lines)

    def test_the_executor_is_in_no_circle_of_calls(self):
        symbols = {path: self.tool("nm", BUILD / "obj" / path.relative_to(ROOT).with_suffix(".o")) for path in ROOT.glob("src/disk/**/*.c")}
        owners = {name: path for path, text in symbols.items() for name in re.findall(r" T (\w+)", text)}
        calls = {path: {owners[name] for name in re.findall(r" U (\w+)", text) if name in owners} for path, text in symbols.items()}
        for start in [path for path in calls if '"disk/run.h"' in path.read_text()]:
            reached = set(calls[start])
            for _ in calls:
                reached |= {other for path in reached for other in calls[path]}
            self.assertNotIn(start, reached)

    def test_the_catalogues_are_complete_and_current(self):
        self.tool("make", "-s", "-C", ROOT, "update-po", "LANGUAGES=", f"POT={self.folder}/now.pot")
        catalogues = sorted(ROOT.glob("po/*.po"))
        self.assertEqual([path.stem for path in catalogues], ["de", "zh_CN"])
        self.tool("msgcmp", "--use-untranslated", ROOT / "po/platter.pot", "now.pot")
        for path in catalogues:
            self.tool("msgfmt", "--check", "-o", "out.mo", path)
            self.tool("msgcmp", path, "now.pot")
            self.assertIn("machine-translated", path.read_text()[:1000].lower())


class Packages(Case):
    def works(self, program):
        """The main job and a translation, from wherever the program is."""
        self.assertNotIn("done", self.tool(program, "create", "-y", "disk.img", "--size", "40M", env=self.speaking("de")))
        self.fsck("disk.img")
        self.assertIn('"FAT16', self.tool(program, "show", "disk.img", "--json", env=self.speaking("de")))

    def test_the_tarball_builds_installs_and_uninstalls(self):
        self.tool("make", "-s", "-C", ROOT, "dist", f"BUILD={self.folder}")
        self.tool("tar", "-xf", *pathlib.Path().glob("*.tar.gz"))
        source, = [path for path in pathlib.Path().glob("platter-*") if path.is_dir()]
        places = [f"DESTDIR={self.folder}/the root", "PREFIX=/opt/p"]
        self.tool("make", "-s", "-j2", "-C", source, "install", "OPTIONAL=", "CFLAGS=-O0 -Werror",
                  "LDFLAGS=-Wl,-rpath=/marker", *places)
        shutil.rmtree(source)
        program = "the root/opt/p/bin/platter"
        self.works(program)
        self.assertNotIn("ext2fs", self.tool(program, "--version"))
        self.tool(program, "mkfs", "--fs", "ext4", self.used(9 * MIB))
        self.assertNotIn("free", self.tool(program, "inspect", "--map", "disk.img"))
        self.assertIn("libext2fs-dev", self.stderr)
        self.tool("gzip", "-k", "disk.img")
        self.tool(program, "flash", "new.img", "disk.img.gz", status=1)
        self.assertIn("zlib1g-dev", self.stderr)
        linking = self.tool("readelf", "-dsW", program)
        for mark in ("/marker", "BIND_NOW", "PIE", "__stack_chk_fail"):
            self.assertIn(mark, linking)
        self.assertEqual(os.listdir("the root/opt/p/bin"), ["platter"])
        self.tool("make", "-s", "-C", ROOT, "uninstall", *places)
        self.assertEqual([path for path in pathlib.Path("the root").rglob("*") if not path.is_dir()], [])

    def test_a_library_gives_its_soname_and_one_that_does_not_fit_costs_only_itself(self):
        make_tree("other", {"nettle.pc": f"Name: n\nDescription: n\nVersion: 4\nLibs: -L{self.folder}/other -lnettle\n".encode(),
                            "liblzma.pc": f"Name: l\nDescription: l\nVersion: 9\nCflags: -I{self.folder}/other\n".encode(), "lzma.h": b""})
        self.tool("cc", "-shared", "-Wl,-soname,libnettle.so.99", "-o", "other/libnettle.so", "-xc", "/dev/null")
        self.tool("make", "-s", "-C", ROOT, f"BUILD={self.folder}", self.folder / "libraries-found", "CPPFLAGS=-DWORDS='\"a b\"'",
                  env={"PKG_CONFIG_PATH": str(self.folder / "other")})
        flags = pathlib.Path("libraries-found").read_text()
        self.assertEqual(("libnettle.so.99" in flags, "LZMA" in flags, "without liblzma 9" in self.stderr), (True, False, True))

    def test_the_debian_package(self):
        self.tool("make", "-s", "-C", ROOT, "deb", f"BUILD={BUILD}")
        package = max(BUILD.glob("platter_*.deb"), key=os.path.getmtime)
        for library in ("libblkid1", "libncursesw6", "libc6"):
            self.assertIn(library, self.tool("dpkg-deb", "--field", package, "Depends"))
        self.assertRegex(self.tool("dpkg-deb", "--field", package, "Recommends"), r"^libext2fs2, .*zlib1g, libbz2-1.0, .*libnettle\d+$")
        self.tool("dpkg-deb", "--extract", package, "root")
        self.works("root/usr/bin/platter")
        self.assertTrue(os.path.exists("root/usr/share/man/man8/platter.8.gz"))


class Languages(Terminal):
    def walk(self, language):
        """No dialog has text that is cut off, which shows as an ellipsis."""
        self.prepare("apply", "disk.img", "--size", "300M", stdin="size=256M, fs=fat16\n")
        self.start("disk.img", env=self.speaking(language))
        self.see("FAT16")
        for keys, mark in (("", "0%"), ("f", "FAT 2"), ("g", "rechs"), ("r", "2048s"), ("t", "FAT12"), ("m", "> p"),
                           ("p", "GPT"), ("o", "FAT16 /"), (">", "2048s"), ("1", "Tab"), ("2", "exFAT"), ("3", "Tab"), ("4", ".zst"),
                           ("h", " W "), ("c", "UEFI"), ("Down n", "2048s"), ("Up b W", "yes")):
            screen = self.press(keys, mark)
            self.assertNotIn("…", screen)
            self.assertNotRegex(screen, "Esc: cancel|Quit|Size")
            if keys not in ("", "Up b W"):
                self.press("Escape", gone="┌")
        self.press("yes Enter", "Z ", gone="[yes")  # the summary; the progress bar before it takes keys
        self.press("x x", gone="CHS")
        self.quit()
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0],
                         {"node": 1, "start": 2048, "size": 256 * MIB // 512, "type": "6", "bootable": True})

    def test_german(self):
        self.walk("de")

    def test_chinese(self):
        self.walk("zh_CN")
