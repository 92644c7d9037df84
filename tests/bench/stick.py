"""The part of the benchmark that runs on the mock stick, in modelled seconds. It needs root."""

import os
import pathlib
import random
import shutil
import subprocess
import sys

CARD = pathlib.Path(__file__).resolve().parents[1] / "e2e/card.py"
KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
IMAGE, SIZE = "card.img", 256 * MIB


def quietly(*command, **options):
    subprocess.run([str(word) for word in command], stdout=subprocess.DEVNULL, check=True, **options)


def seconds(*command, faults=(), status=0):
    done = subprocess.run([sys.executable, "-B", CARD, "--holes", "junk", *map(str, faults), IMAGE, *command],
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"{command}: {done.stderr}")
    return float(done.stderr.rpartition("seconds=")[2])


def new_card(contents=b"", size=32 * GIB):
    """Its holes read as old bytes."""
    shutil.rmtree("state/platter", ignore_errors=True)
    with open(IMAGE, "wb") as file:
        file.write(contents)
        file.truncate(size)


class Stick:
    def __init__(self, platter, row):
        self.program, self.row, self.dice = platter, row, random.Random(1)

    def platter(self, command, *arguments, **options):
        return seconds(self.program, command, "{}", *arguments, **options)

    def empty_card(self):
        new_card()
        self.platter("create", "--yes", "--no-undo")

    def within(self, work, ours, name, theirs, factor, extra=0):
        target = f"at most {factor}x its time" + (f" + {extra:.1f} s" if extra else "")
        self.row(f"Stick: {work}", f"{ours:.1f} s", f"{name} {theirs:.1f} s", target if factor else "", f"{ours / theirs:.2f}x",
                 not factor or ours <= factor * theirs + extra)

    def download(self, name, share):
        shutil.rmtree("photos", ignore_errors=True)
        os.makedirs("photos/all")
        for index in range(int(SIZE * share) // (256 * KIB)):
            pathlib.Path(f"photos/all/{index}").write_bytes(self.dice.randbytes(256 * KIB))
        quietly(self.program, "create", name, "--size", SIZE, "--from", "photos")
        return pathlib.Path(name).read_bytes()

    def flashing(self):
        image = self.download("full.img", 0.95)
        new_card()
        dd = seconds("dd", "if=full.img", "of={}", "bs=4M", "conv=fsync")
        for work, options, factor in (("`--no-undo --no-verify`", ["--no-undo", "--no-verify"], 1.1), ("the defaults", [], 1.55)):
            self.empty_card()
            self.within(f"flash onto an empty volume, {work}", self.platter("flash", "full.img", "--yes", *options), "dd", dd, factor)
        for work, stride, factor in (("every 8th block differs", 32 * KIB, 1.9), ("every 64th block differs", 256 * KIB, 1.9)):
            older = bytearray(image)
            for at in range(2 * MIB, SIZE - 16 * MIB, stride):
                older[at] ^= 1
            new_card(older)
            flash = self.platter("flash", "full.img", "--yes")
            self.within(f"flash where {work}", flash, "dd", dd, factor)
            self.within("undo of that", self.platter("undo"), "the flash", flash, 1)
        older = bytearray(image)
        for index in self.dice.sample(range(8, 900), 10):
            older[index * 256 * KIB:(index + 1) * 256 * KIB] = self.dice.randbytes(256 * KIB)
        new_card(older)
        self.within("flash again with 1% changed", self.platter("flash", "full.img", "--yes"), "dd", dd, 0.9)
        self.download("third.img", 0.3)
        quietly("zstd", "-q", "third.img")
        for source in ("third.img", "third.img.zst"):
            self.empty_card()
            self.within(f"flash `--used`, 30% full, {source[5:]}", self.platter("flash", source, "--yes", "--used"), "dd", dd, 0.5)

    def formatting(self):
        for kind, peer in (("fat32", "mkfs.fat -F32"), ("exfat", "mkfs.exfat"), ("ext4", "mkfs.ext4 -qF"), ("ntfs", "mkntfs -qQF")):
            self.empty_card()
            theirs = seconds("sh", "-c", f'partx -u "$CARD"; {peer} "$CARD"p1')
            self.empty_card()
            unsaved = self.platter("mkfs", "-p1", "--fs", kind, "--yes", "--no-undo")
            self.empty_card()
            ours = self.platter("mkfs", "-p1", "--fs", kind, "--yes")
            self.within(f"format as {kind}, `--no-undo`", unsaved, peer.split()[0], theirs, 1.25, 1)
            self.within("the same with undo", ours, peer.split()[0], theirs, None)

    def testing(self):
        for work, faults in (("a true card", []), ("one that wraps", ["--wrap", 7777 * MIB]),
                             ("one that drops, behind a cache", ["--drop", 7777 * MIB, "--cache", 64 * MIB])):
            new_card(size=64 * 10 ** 9)
            ours = self.platter("test", faults=faults, status=4 if faults else 0)
            self.row(f"Stick: test 64 GB, {work}", f"{ours:.1f} s", "", "under 60 s", "met" if ours < 60 else "", ours < 60)


def bench(platter, row):
    if os.geteuid() != 0:
        print("The rows of the stick need root.", file=sys.stderr)
        return
    stick = Stick(platter, row)
    stick.flashing()
    stick.formatting()
    stick.testing()
