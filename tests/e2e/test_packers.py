"""Images and trees, packed by the real programs in seeded ways. platter gives what those programs unpack, or says truly why not."""

import os
import random
import re
import shutil

from harness import KIB, MIB, Case, make_tree, read_tree, write_at
from test_flash import load

SEEDS = range(*map(int, os.environ.get("PACKING_SEEDS", "0:24").split(":")))

# By ending: the program, and its settings.
COMPRESSORS = {
    "gz": ("gzip", ["-1", "-9", "--rsyncable", "-n"]),
    "bz2": ("bzip2", ["-1", "-9"]),
    "xz": ("xz", ["-0", "-1 -T2 --block-size=300K", "-0 --check=sha256", "-0 --check=crc32", "--x86 --lzma2=preset=0"]),
    "zst": ("zstd", ["-1", "--long=24", "--no-content-size", "-T2 -B1M", "--fast=5"]),
    "lz4": ("lz4", ["-1", "-B4 -BD", "-BX --content-size", "-l"]),
    "lz": ("lzip", ["-0", "-0 -b 200k"]),
    "lzma": ("lzma", ["-0", "-2"]),
}
# By ending: how to unpack it, and the ways to make it. After a # is what a refusal may name.
ARCHIVERS = {
    "tar": ("tar -xf", ["tar -cf", "tar -Scf", "tar --format=posix -Scf", "tar --format=ustar -cf", "tar --format=oldgnu -b1 -Scf"]),
    "zip": ("unzip -qo -P secret", ["zip -r1", "zip -r0", "zip -r -fz", "zip -r -fd", "zip -r -Z bzip2", "7z a -tzip -mx1",
                                    "zip -r -P secret#password", "7z a -tzip -mx1 -mm=Deflate64#Deflate64"]),
    "7z": ("7z x -y -psecret", ["7z a -mx1", "7z a -mx1 -ms=off", "7z a -mx0", "7z a -m0=BZip2", "7z a -mx1 -m0=LZMA", "7z a -mx1 -m0=Deflate",
                                "7z a -mx1 -psecret#password", "7z a -mx1 -psecret -mhe#password"]),
}
VIRTUAL = ["qcow2", "qcow2 -c", "qcow2 -o cluster_size=4K,compat=0.10", "vmdk", "vmdk -o subformat=streamOptimized", "vdi", "qed",
           "vpc -o force_size=on", "vpc -o force_size=on,subformat=fixed", "vhdx -o block_size=1M"]


class Packers(Case):
    def start(self, seed):
        self.dice, self.steps, self.excuses = random.Random(seed), [f"seed {seed}"], []
        os.chdir(self.folder)
        shutil.rmtree("work", ignore_errors=True)
        os.mkdir("work")
        os.chdir("work")

    def holey(self, path, size):
        self.blank(size, path)
        for _ in range(self.dice.randrange(4) if size else 0):
            at = self.dice.choice([self.dice.randrange(size), max(0, size - 999)])
            write_at(path, at, self.dice.randbytes(min(size - at, self.dice.choice([1, 999, 70 * KIB, 300 * KIB]))))

    def compress(self, name):
        ending, (program, settings) = self.dice.choice(list(COMPRESSORS.items()))
        self.steps.append(f"{program} {self.dice.choice(settings)}")
        data = load(name)
        # As parallel compressors do, in members that follow each other.
        cut = self.dice.randrange(len(data)) if ending != "lzma" and self.dice.random() < 0.3 else 0
        with open(f"{name}.{ending}", "wb") as packed:
            for part in filter(None, (data[:cut], data[cut:])):
                make_tree(".", {"part": part})
                self.tool(*self.steps[-1].split(), "-c", "part")
                packed.write(self.stdout)
        return f"{name}.{ending}"

    def archive(self, name, folder, ending, *options):
        command, *excuse = self.dice.choice(ARCHIVERS[ending][1]).split("#")
        self.steps.append(command)
        self.excuses += excuse
        names = sorted(os.listdir(folder))
        self.dice.shuffle(names)
        self.tool(*command.split(), os.path.abspath(f"{name}.{ending}"), *options, *names, cwd=folder)
        return f"{name}.{ending}"

    def wrap(self, name):
        folder = f"{name}.in"
        inner = self.dice.choice(["", "release-1.0/"])
        make_tree(folder, {inner + name: load(name), **{inner + other: b"text\n" * 99 for other in self.dice.sample(["README", "SHA256SUMS", "flash.sh"], self.dice.randrange(3))}})
        if os.path.exists(f"{folder}/{inner}flash.sh") and ARCHIVERS.keys() & set(name.split(".")):
            self.excuses.append("--member writes one of them")  # an archive beside other files is not looked into
        self.tool("fallocate", "--dig-holes", f"{folder}/{inner}{name}")
        return self.archive(name, folder, self.dice.choice(list(ARCHIVERS)))

    def spoil(self, name):
        """Says whether it has."""
        data, kind = bytearray(load(name)), self.dice.choice(["whole", "whole", "whole", "cut", "flipped"])
        at = self.dice.randrange(min(600, len(data) - 1), len(data))
        if kind == "cut":
            del data[at:]
        elif kind == "flipped":
            data[at] ^= 1 << self.dice.randrange(8)
        self.steps.append(f"{kind} at {at} of {os.path.getsize(name)}")
        make_tree(".", {name: data})
        return kind != "whole"

    def unpack(self, name):
        """One layer, by its own program, into the folder out. Says whether that was content."""
        stem, ending = os.path.basename(name).rsplit(".", 1)
        os.rename(name, f"layer.{ending}")
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        if ending in ARCHIVERS:
            self.tool(*ARCHIVERS[ending][0].split(), f"../layer.{ending}", cwd="out", status=None)
        else:
            self.tool(COMPRESSORS[ending][0], "-dc", f"layer.{ending}", status=None)
            make_tree("out", {stem: self.stdout})
        return self.status == 0

    def unpack_image(self, name, layers):
        for _ in range(layers):
            stem = os.path.basename(name).rsplit(".", 1)[0]
            found = [path for path in (f"out/{stem}", f"out/release-1.0/{stem}") if os.path.exists(path)] if self.unpack(name) else []
            if not found:
                return None
            name = found[0]
        return name

    def judge_refusal(self, message, is_spoilt):
        self.assertRegex(message, r"\Aplatter: .*\n\Z", self.steps)
        causes = self.excuses + ["damaged", "cut short"] * is_spoilt
        self.assertTrue(any(cause in message for cause in causes), (self.steps, message))

    def test_images(self):
        for seed in SEEDS:
            self.start(seed)
            name, size = "os.img", self.dice.randrange(2200, 6000) * 512
            self.holey(name, size)
            write_at(name, 0, bytes(4 * KIB))
            self.tool("sfdisk", "-q", name, stdin="2048,,83")
            image = load(name)
            if is_virtual := self.dice.random() < 0.3:
                self.steps.append(self.dice.choice(VIRTUAL))
                self.tool("qemu-img", "convert", "-f", "raw", "-O", *self.steps[-1].split(), name, name := "os.disk")
            layers = self.dice.choice([1, 1, 2, 2, 3])
            for _ in range(layers):
                name = self.dice.choice([self.compress, self.wrap])(name)
            is_spoilt, is_piped = self.spoil(name), self.dice.random() < 0.3
            self.steps.append("piped" * is_piped)
            old = load(self.used(4 * MIB))
            self.platter("flash", "-y", "disk.img", "-" if is_piped else name, stdin=load(name) if is_piped else b"", status=None)
            status, message, theirs = self.status, self.stderr, self.unpack_image(name, layers)
            self.assertTrue(is_spoilt or theirs, self.steps)
            if status != 0:
                self.judge_refusal(re.sub(r"(?m)^.*(undo|warning:).*\n(?=platter)", "", message), is_spoilt)
                self.platter("undo", "-y", "disk.img", status=None)
                self.assertTrue(load("disk.img") == old, self.steps)
            elif not (is_virtual and is_spoilt):  # a tar has no checksum that would keep a virtual disk's tables sound
                self.assertTrue(load("disk.img")[:size] == (load(theirs) if theirs and not is_virtual else image), self.steps)
            self.platter("undo", "--forget", "disk.img")

    def grow_tree(self):
        folders, files = ["tree"], []
        os.mkdir("tree")
        for number in range(self.dice.randrange(2, 14)):
            path = f"{self.dice.choice(folders)}/{self.dice.choice(['a', 'Read Me', 'größe', '文件', 'UPPER', '.dot'])}{number}"
            kind = self.dice.choice(["file", "file", "file", "folder", "link"]) if files else "file"
            if kind == "folder":
                os.mkdir(path)
            elif kind == "link":
                os.link(self.dice.choice(files), path)
            else:
                self.holey(path, self.dice.choice([0, 1, 512, 5000, 64 * KIB, MIB + 1]))
            (folders if kind == "folder" else files).append(path)

    def test_trees(self):
        for seed in SEEDS:
            self.start(seed)
            self.grow_tree()
            name = self.archive("files", "tree", self.dice.choice(list(ARCHIVERS)))
            if is_compressed := self.dice.random() < 0.4:
                name = self.compress(name)
            is_spoilt, whole = self.spoil(name), read_tree("tree")
            self.platter("create", "-y", self.used(20 * MIB), "--from", name, status=None)
            status, message = self.status, self.stderr
            is_unpacked = self.unpack(name) and (not is_compressed or self.unpack("out/" + name.rsplit(".", 1)[0]))
            self.assertTrue(is_spoilt or is_unpacked, self.steps)
            if status != 0:
                self.judge_refusal(message, is_spoilt)
            else:
                self.assertTrue(self.mcopy_out("disk.img@@1M") == (read_tree("out") if is_unpacked else whole), self.steps)
            self.platter("undo", "--forget", "disk.img")
