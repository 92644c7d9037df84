"""--make-room, against a search of every arrangement, and judged by outside tools."""

import functools
import os
import pathlib
import random
import re
import shlex
import subprocess

from harness import KIB, MIB, PLATTER, content, make_tree, read_at, write_at
from test_reshape import TREE, Shapes

SEEDS = range(*map(int, os.environ.get("ROOM_SEEDS", "0:14").split(":")))


def least_copied(parts, end):
    """Tries every start for each of `parts`, which are (start, size, is logical, cost) in MiB. None if they do not fit."""
    @functools.cache
    def rest(index, floor):
        if index == len(parts):
            return 0
        old, size, is_logical, cost = parts[index]
        costs = [(0 if start == old else cost) + more for start in range(floor + is_logical, end - size + 1) if (more := rest(index + 1, start + size)) is not None]
        return min(costs, default=None)

    return rest(0, 1)


class Layouts(Shapes):
    def lay_out(self, dice):
        """By sfdisk, with volumes by their own tools. Leaves `self.held`: the files or bytes of each partition."""
        label, count = dice.choice(["dos", "dos", "gpt"]), dice.randint(2, 6)
        first = dice.randrange(min(count, 3)) if label == "dos" and (count > 4 or dice.random() < 0.5) else count
        self.logicals = range(first, max(first + 1, count - dice.randint(0, 3 - first))) if first < count else range(0)
        gap = lambda: dice.choice([0, 0, 0, 1, 2, 5])
        at, head, primaries, logicals = 1 + gap(), 0, [], []
        write_at(self.used(90 * MIB), 0, bytes(at * MIB))
        for index in range(count):
            head = at if index == first else head
            at += (index in self.logicals) + gap() * (index == first)
            size = dice.randint(2, 7)
            (logicals if index in self.logicals else primaries).append(f"{at}M,{size}M")
            at += size + gap()
            if self.logicals and index == self.logicals[-1]:
                primaries.append(f"{head}M,{at - head}M,5")
                at += gap()
        dice.shuffle(primaries)
        self.end = at + gap()
        os.truncate("disk.img", (self.end + (label == "gpt")) * MIB)
        lines = [f"disk.img{number}: start={line.replace(',', ', size=', 1).replace('M,5', 'M, type=5')}" for number, line in [*enumerate(primaries, 1), *enumerate(logicals, 5)]]
        self.tool("sfdisk", "-q", "disk.img", stdin="\n".join([f"label: {label}", "grain: 1M", *lines]))
        self.held = {}
        for number, entry in self.volumes().items():
            kind, size = dice.choice(["fat", "fat", "ext4", "raw"]), entry["size"] * 512
            make_tree("files", {"file": dice.randbytes(dice.randrange(size // 2))})
            if kind == "raw":
                make_tree(".", {"volume": dice.randbytes(size)})
            elif kind == "ext4":
                self.tool("mke2fs", "-qFt", "ext4", "-O", "^has_journal", "-d", "files", self.used(size, "volume"))
            else:
                self.tool("mkfs.fat", "-h", entry["start"], self.used(size, "volume"))
                self.tool("mcopy", "-i", "volume", "files/file", "::")
            write_at("disk.img", entry["start"] * 512, read_at("volume", 0, size))
            self.held[number] = read_at("volume", 0, size) if kind == "raw" else {"file": pathlib.Path("files/file").read_bytes()}
        self.platter("check", "--repair", "--no-undo", "disk.img")  # for the types

    def volumes(self):
        """In the order of the disk."""
        return {number: entry for number, entry in sorted(self.entries().items(), key=lambda item: item[1]["start"]) if entry["type"] not in ("5", "f")}

    def judge(self):
        self.assertRegex(self.tool("sfdisk", "--verify", "disk.img"), "No errors detected")
        self.assertEqual(self.stderr, "")
        for number, held in self.held.items():
            found = read_at(self.cut("disk.img", number), 0, len(held)) if isinstance(held, bytes) else self.files(number)
            self.assertTrue(found == held, number)

    def costs(self):
        """A move leaves out the free space beyond a volume's head."""
        free = [stretch for stretch in self.report("inspect", "--map", "disk.img")["map"] if stretch["use"] == "free"]
        within = lambda start, end: sum(max(0, min(end, each["offset"] + each["length"]) - max(start, each["offset"])) for each in free)
        return {number: entry["size"] * 512 - within(entry["start"] * 512 + 128 * KIB, (entry["start"] + entry["size"]) * 512) for number, entry in self.volumes().items()}

    def parts(self, grown=None, more=0):
        costs = self.costs()
        return [(entry["start"] // 2048, entry["size"] // 2048 + more * (number == grown), index in self.logicals, costs[number])
                for index, (number, entry) in enumerate(self.volumes().items())]

    def hold_to(self, least, *command):
        """The command takes a way of that cost, or is refused if there is none. Gives the partitions."""
        if least is None:
            return self.refused("short", command[0], "disk.img", *command[1:], "--make-room")
        table, old, costs = self.sfdisk("disk.img"), self.volumes(), self.costs()
        copied = self.report(command[0], "disk.img", *command[1:], "--make-room")["copied_bytes"]
        now = self.volumes()
        self.assertEqual(sum(cost for number, cost in costs.items() if now[number]["start"] != old[number]["start"]), least)
        self.assertTrue(least <= copied <= least + 4 * MIB * (command[0] == "resize"), (least, copied))
        self.assertEqual(([number for number in now if number in old], {entry["start"] % 2048 for entry in now.values()}), (list(old), {0}))
        self.judge()
        self.platter("undo", "disk.img")
        self.assertEqual(self.sfdisk("disk.img"), table)
        write_at("disk.img", 0, read_at("disk.img", 0, 99 * MIB))  # a hole would cost nothing
        self.judge()
        return now


class Planner(Layouts):
    def test_growing_copies_the_least(self):
        for seed in SEEDS:
            with self.subTest(seed):
                dice = random.Random(seed)
                self.lay_out(dice)
                sizes = {number: entry["size"] for number, entry in self.volumes().items()}
                number = dice.choice(list(sizes))
                most = self.end - 1 - len(self.logicals) - sum(sizes.values()) // 2048
                for more, words in ((dice.randint(1, most + 1), None), (most, "max"))[:1 + bool(most)]:
                    now = self.hold_to(least_copied(self.parts(number, more), self.end), "resize", f"-p{number}", *(["--size", words] if words else ["--by", f"{more}M"]))
                    self.assertTrue(now is None or {each: entry["size"] for each, entry in now.items()} == {**sizes, number: sizes[number] + more * 2048})

    def test_adding_copies_the_least(self):
        for seed in SEEDS:
            with self.subTest(seed):
                dice = random.Random(-seed - 1)
                self.lay_out(dice)
                parts, has_slot = self.parts(), self.sfdisk("disk.img")["label"] == "gpt" or len(self.entries()) - len(self.logicals) < 4
                size = dice.randint(1, max(1, self.end - len(self.logicals) - sum(part[1] for part in parts)))
                places = [(at, False) for at in range(len(parts) + 1) if has_slot and not (at - 1 in self.logicals and at in self.logicals)]
                places += [(at, True) for at in range(len(parts) + 1) if at - 1 in self.logicals or at in self.logicals]
                costs = [least_copied([*parts[:at], (0, size, is_logical, 0), *parts[at:]], self.end) for at, is_logical in places]
                if places:
                    now = self.hold_to(min((cost for cost in costs if cost is not None), default=None), "add", "--size", f"{size}M", "--fs", "fat12")
                    self.assertTrue(now is None or [entry["size"] for number, entry in now.items() if number not in self.held] == [size * 2048])


class Ways(Shapes):
    def places(self):
        return {number: (entry["start"] / 2048, entry["size"] / 2048) for number, entry in self.entries().items()}

    def test_a_boot_partition_gets_the_room_at_the_end_and_the_map_comes_first(self):
        self.prepare("apply", "disk.img", "--size", "120M", stdin="start=4M, size=40M, fs=fat32, from=tree\nsize=40M, fs=ext4, from=tree\n")
        self.refused("--make-room finds the room", "resize", "disk.img", "-p1", "--by", "+10M")
        before = content("disk.img")
        dry = self.platter("resize", "disk.img", "-p1", "--by", "+10M", "--make-room", "--dry-run")
        self.assertRegex(dry, r"\ABefore: .*\[1: 40 MiB\] \[2: 40 MiB\] \[free: 36 MiB\]\nAfter:  .*\[1: 50 MiB\] .*\[2: 40 MiB, moved\].*\nThis copies \d")
        master, slave = os.openpty()
        with open(master, "wb", buffering=0) as keys, open(slave, "rb") as terminal:
            keys.write(b"no\n")
            done = subprocess.run([PLATTER, "resize", "disk.img", "-p1", "--by", "+10M", "--make-room"], stdin=terminal, capture_output=True, env=self.env, start_new_session=True, check=False)
        self.assertEqual((done.returncode, done.stdout.decode().splitlines(), content("disk.img")), (1, dry.splitlines()[:3], before))
        self.platter("resize", "disk.img", "-p1", "--by", "+10M", "--make-room")
        self.assertEqual(self.places(), {1: (4, 50), 2: (56, 40)})  # both stay on a card's 4 MiB
        self.assertTrue(self.files(1) == TREE == self.files(2) and len(self.platter("undo", "--list", "disk.img").split("Make room")[1:]) == 1)

    def test_what_is_short_is_named_with_commands_that_work(self):
        self.prepare("apply", "disk.img", "--size", "100M", stdin="size=20M, fs=fat16\nsize=10M\nsize=40M, fs=ext4, from=tree\nsize=25M, fs=swap\n")
        self.refused("16 MiB short", "resize", "disk.img", "-p1", "--by", "20M", "--make-room")
        commands = re.findall(r"could give up to .*: platter (.*)", self.stderr)
        self.assertEqual(commands, [f"resize disk.img -p {number} --by -16M" for number in (3, 4)])
        self.platter(*shlex.split(commands[0]))
        self.platter("resize", "disk.img", "-p1", "--by", "20M", "--make-room")
        self.assertTrue(self.places() == {1: (1, 40), 2: (41, 10), 3: (51, 24), 4: (75, 25)} and self.files(3) == TREE)

    def test_what_may_be_a_loader_is_spared_though_that_is_dearer(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="start=9M, size=5M, fs=fat12\nsize=40M\n")
        front = read_at("disk.img", 512, 9 * MIB - 512)
        for size, places in (("8M", {1: (9, 8), 2: (17, 40)}), ("max", {1: (9, 11), 2: (20, 40)})):
            self.platter("resize", "disk.img", "-p1", "--size", size, "--make-room")
            self.assertTrue(self.places() == places and read_at("disk.img", 512, len(front)) == front, self.places())
        self.platter("resize", "disk.img", "-p1", "--by", "2M", "--make-room", "--dry-run")
        self.assertIn("may be a boot loader", self.stderr)
        write_at("disk.img", 8 * KIB + 4, b"eGON.BT0")
        self.refused("2 MiB short", "resize", "disk.img", "-p1", "--by", "2M", "--make-room", "-y")

    def test_the_later_stages_of_a_boards_loader_stay(self):
        for first in ("", "start=64, size=7104\n"):
            self.prepare("apply", "disk.img", "--size", "60M", stdin=f"label: gpt\nfirst-lba: 34\nstart=8M, size=4M\nsize=4M\nsize=30M, fs=ext4, from=tree\n{first}")
            write_at("disk.img", 17 * KIB, bytes(8 * MIB - 17 * KIB)), write_at("disk.img", 32 * KIB, b"RKNS")
            front = read_at("disk.img", 32 * KIB, 16 * MIB - 32 * KIB)
            self.platter("move", "disk.img", "-p1", "--by", "-1M", "--dry-run")
            self.assertIn("stage of the Rockchip boot loader", self.stderr)
            self.refused("partition 2 must stay where it is", "resize", "disk.img", "-p3", "--size", "45M", "--make-room")
            self.platter("flash", "-y", self.used(44 * MIB, "card.img"), "disk.img", "--fit")
            self.assertTrue(read_at("card.img", 32 * KIB, len(front)) == front and self.fsck("card.img", 3) == "ext4")

    def test_grubs_own_partition_stays(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="label: gpt\nsize=9M, fs=fat16\nsize=1M, type=21686148-6449-6E6F-744E-656564454649\n")
        self.refused("partition 2 must stay where it is", "resize", "disk.img", "-p1", "--by", "5M", "--make-room")

    def test_a_dos_disk_stays_on_its_cylinders(self):
        self.prepare("apply", "disk.img", "--size", "150M", "--geometry", "64/63", "--align", "cylinder",
                     stdin="size=20M, fs=fat16, from=tree\nsize=70M, type=5\n" + "".join(f"disk.img{number}: size=20M, fs=fat16, from=tree\n" for number in (5, 6, 7)))
        self.platter("resize", "disk.img", "-p1", "--by", "+31M", "--make-room")
        self.assertEqual({number: entry["start"] % (64 * 63) for number, entry in self.entries().items()}, {1: 63, 2: 0, 5: 63, 6: 63, 7: 63})
        self.assertTrue(self.files(1) == self.files(5) == self.files(7) == TREE and self.entries()[1]["size"] > 50 * 2048)

    def test_an_extended_partition_grows_and_an_empty_one_gives_way(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=9M, fs=fat16\nsize=10M, type=5\ndisk.img3: size=9M, fs=fat16, from=tree\n")
        for number, by, places in ((2, "5M", {1: (1, 9), 2: (10, 15), 3: (25, 9)}), (1, "20M", {1: (1, 29), 2: (30, 1), 3: (31, 9)})):
            self.platter("resize", "disk.img", f"-p{number}", "--by", by, "--make-room")
            self.assertTrue(self.places() == places and self.files(3) == TREE, self.places())

    def test_add_gathers_all_that_is_free(self):
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=9M, fs=fat16\nstart=20M, size=9M, fs=fat16, from=tree\nstart=40M, size=9M, fs=swap\n")
        self.refused("--make-room finds the room", "add", "disk.img", "--size", "20M")
        self.refused("--make-room", "add", "disk.img", "--start", "10M", "--make-room", status=2)
        self.assertIn("[4: 32 MiB, new]", self.platter("add", "disk.img", "--make-room", "--from", "tree"))
        self.assertTrue(self.places() == {1: (1, 9), 2: (10, 9), 3: (19, 9), 4: (28, 32)}, self.places())
        self.assertTrue(self.files(2) == TREE == self.files(4))
