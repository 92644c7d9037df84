"""Sticks and cards as they are: slow, failing or fake. card.py is the mock."""

import os
import pathlib
import random
import sys

from harness import GIB, KIB, MIB, PLATTER, ROOT, Bpb, Case, digest, make_tree, noise, read_at, read_tree, write_at

FILES = {f"f{number}": noise(2 * MIB, number) for number in range(4)}


class Cards(Case):
    def on_card(self, faults, *command, image="card.img", **options):
        """Runs a command with {} for the card. `self.io` then has the card's figures."""
        self.need(os.geteuid() == 0 and os.path.exists("/dev/fuse") and os.path.exists("/dev/loop-control"), "root with FUSE and loop devices")
        text = self.tool(sys.executable, "-B", ROOT / "tests/e2e/card.py", *faults.split(), image, *command, **options)
        self.stderr, _, figures = self.stderr.rstrip().rpartition("\n")
        self.io = {name: float(value) for name, value in (pair.split("=") for pair in figures.split())}
        return text

    def card(self, faults, command, *arguments, **options):
        return self.on_card(faults, PLATTER, command, "{}", *arguments, **options)

    def filled(self, size="32M", *options, name="card.img"):
        make_tree("files", FILES)
        self.prepare("create", name, "--size", size, "--from", "files", *options)
        return digest(name)

    def download(self, size, seed=9):
        pathlib.Path("new.bin").write_bytes(noise(size, seed))
        return noise(size, seed)

    def record_bytes(self):
        return sum(path.stat().st_size for path in pathlib.Path("state").rglob("*") if path.is_file())


class Mock(Cards):
    def test_the_mock_counts_and_fails_as_it_is_told(self):
        self.blank(8 * MIB, "card.img"), self.download(4 * MIB)
        self.on_card(f"--wrap {3 * MIB}", "dd", "if=new.bin", "of={}", "bs=1M", "oflag=direct")
        self.assertEqual((self.io["write_bytes"], self.io["write_jumps"], self.io["seconds"]), (4 * MIB, 1, 0.37))
        self.assertTrue(read_at("card.img", 0, MIB) == read_at("new.bin", 3 * MIB, MIB))
        write_and_compare = "dd if=new.bin of=$CARD bs=1M oflag=direct && cmp -n 4M new.bin $CARD"
        for faults, status in ((f"--drop {MIB}", 1), (f"--drop {MIB} --cache {4 * MIB}", 0), ("--bad 5000", 0)):
            self.on_card(faults, "sh", "-c", write_and_compare, status=status)
        self.on_card("--bad 5000", "dd", "if={}", "of=/dev/null", status=1)
