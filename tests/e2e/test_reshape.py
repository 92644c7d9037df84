"""add, delete, set, resize, move and convert, judged by sfdisk, fsck, mtools and the files' bytes."""

import os
import pathlib
import re
import shutil
import struct
import subprocess

from exfat import Exfat
from harness import GIB, KIB, MIB, PLATTER, Bpb, Case, content, digest, make_tree, noise, read_at, read_tree, write_at

TREE = {"A folder": None, "A folder/deep": None, "A folder/deep/long file name.bin": noise(1500 * KIB), "empty": b"", "SMALL.TXT": b"small",
        **{f"A folder/file {index}": noise(index * 1000, index) for index in range(1, 60)}}


class Shapes(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)

    def entries(self):
        return {entry["node"]: entry for entry in self.sfdisk("disk.img")["partitions"]}

    def files(self, number=1):
        """The volume is sound, and these are its files."""
        kind, volume = self.fsck("disk.img", number), "cut.img" if number else "disk.img"
        self.platter("check", "disk.img")
        if kind == "ntfs":
            self.tool("ntfsresize", "--info", volume)
            return {name: (self.tool("ntfscat", volume, name), self.stdout)[1] for name in self.tool("ntfsls", volume).split()}
        if kind.startswith("ext"):
            shutil.rmtree("out", ignore_errors=True)
            os.mkdir("out")
            self.tool("debugfs", "-R", "rdump / out", volume)
            return {name: data for name, data in read_tree("out").items() if name != "lost+found"}
        return Exfat(volume).tree() if kind == "exfat" else self.mcopy_out(volume)

    def fill(self, kind, number=1):
        """Formats a partition and gives it files, some of them near its end."""
        self.platter("mkfs", "-y", f"-p{number}", "--fs", kind, "--label", "MINE", "disk.img", *(["--from", "tree"] if kind.startswith(("fat", "exfat")) else []))
        if kind not in ("ntfs", "ext4"):
            return
        volume, entry = self.cut("disk.img", number), self.entries()[number]
        make_tree(".", {"filler": noise(MIB) * (entry["size"] * 512 * 2 // 3 // MIB), "data": noise(3 * MIB, 5) + bytes(MIB)})
        if kind == "ext4":
            self.tool("debugfs", "-w", "-f", "-", volume, stdin="write filler filler\nmkdir d\nwrite data d/data\nwrite data data\nrm filler\n")
        else:
            make_tree(".", {"nothing": b""})
            for source, name in (("data", "first"), ("filler", "filler"), ("data", "data"), ("nothing", "filler")):
                self.tool("ntfscp", volume, source, name)
        write_at("disk.img", entry["start"] * 512, pathlib.Path(volume).read_bytes())


class Resize(Shapes):
    def test_fat_changes_its_type_or_clusters_where_it_must_and_keeps_all_else(self):
        for options, size, steps in ((["-F16", "-s2"], 64, [("129M", 16), ("4G", 32), ("20M", 16), ("4M", 16)]), (["-F32", "-s1"], 100, [("200M", 32), ("512M", 32), ("40M", 32)]),
                                     (["-F32"], 600, [("20M", 16), ("600M", 16)]), (["-F12", "-s8"], 8, [("9M", 12), ("100M", 16), ("204801s", 16), ("2G", 16)])):
            self.tool("sfdisk", self.used(5 * GIB), stdin=f",{size}M,c")
            self.tool("mkfs.fat", *options, "-n", "MINE", "--offset", 2048, "disk.img", size * KIB)
            self.tool("mcopy", "-sm", "-i", "disk.img@@1M", *pathlib.Path("tree").iterdir(), "::/")
            self.tool("mattrib", "-i", "disk.img@@1M", "+h", "::/SMALL.TXT")
            listing = lambda: self.tool("mdir", "-/a", "-i", "disk.img@@1M", "::/").split("Total")[0] + self.tool("mattrib", "-/", "-i", "disk.img@@1M", "::/")
            listed, states = listing(), []
            for wanted, bits in steps:
                states.append(self.sfdisk("disk.img"))
                self.platter("resize", "disk.img", "-p1", "--size", wanted)
                bpb, entry = Bpb("disk.img", MIB), self.entries()[1]
                self.assertEqual((entry["size"], bpb.bits), (int(wanted[:-1]) * {"s": 1, "M": 2048, "G": 1 << 21}[wanted[-1]], bits))
                self.assertTrue(bpb.total == entry["size"] or wanted == "2G")
                self.assertTrue(self.files() == TREE and listing() == listed, (options, wanted))
            while states:
                self.platter("undo", "disk.img")
                self.assertTrue(self.sfdisk("disk.img") == states.pop() and self.files() == TREE)

    def test_every_kind_goes_to_max_and_min_and_back(self):
        for kind, table in (("fat32", "dos"), ("exfat", "gpt"), ("ext4", "gpt"), ("ntfs", "dos")):
            self.used(200 * MIB)
            self.platter("apply", "-y", "disk.img", stdin=f"label: {table}\n,80M\n")
            self.fill(kind)
            files, uuid, sizes = self.files(), self.blkid("disk.img", MIB)["UUID"], []
            for size in ("max", "min", "100M"):
                self.platter("resize", "disk.img", "-p1", "--size", size)
                sizes.append(self.entries()[1]["size"] // 2048)
                volume = self.report("show", "disk.img")["partitions"][0]["volume"]
                self.assertTrue(self.files() == files and volume["uuid"] == uuid and volume["size_bytes"] > (sizes[-1] - 2) * MIB, (kind, size))
            self.assertTrue(sizes[0] >= 198 and sizes[1] < 40, sizes)
            for _ in sizes:
                self.platter("undo", "disk.img")
                self.assertTrue(self.files() == files)

    def test_a_fragmented_and_nearly_full_volume(self):
        make_tree("many", {f"F{index}": noise(20000, index) for index in range(400)})
        for kind in ("fat16", "exfat"):
            self.prepare("apply", "-y", "disk.img", "--size", "3G", stdin=f"size=9M, fs={kind}, from=many\n")
            self.platter("rm", "disk.img", *[f"F{index}" for index in range(0, 400, 2)])
            make_tree(".", {"big": noise(self.report("show", "disk.img")["partitions"][0]["volume"]["free_bytes"] - 40 * KIB)})
            self.platter("put", "disk.img", "big", "/")
            files = self.files()
            for size in ("18500s", "70M", "1G", "min"):
                self.platter("resize", "disk.img", "-p1", "--size", size)
                self.assertTrue(self.files() == files, (kind, size))

    def test_bad_clusters_stay_bad_where_they_are(self):
        make_tree(".", {"bad": b"9000\n"})
        self.platter("mkfs", "-F16", "-l", "bad", "--from", "tree", self.used(20 * MIB))
        self.platter("resize", "disk.img", "--size", "300M")
        bpb = Bpb("disk.img")
        table = struct.unpack(f"<{bpb.clusters + 2}H", read_at("disk.img", bpb.fat, 2 * bpb.clusters + 4))
        self.assertEqual((table[(9000 * KIB - bpb.data) // (bpb.cluster * 512) + 2], os.path.getsize("disk.img")), (0xFFF7, 300 * MIB))
        self.assertTrue(self.files(0) == TREE)

    def test_by_takes_a_sign_and_a_plus_elsewhere_is_warned_of(self):
        self.prepare("apply", "disk.img", "--size", "100M", stdin="size=30M, fs=fat16, from=tree\n")
        for words, place in (("resize --by +10M", (1, 40)), ("resize --by -15M", (1, 25)), ("resize --by=10%", (1, 35)), ("move --by 9M", (10, 35)),
                             ("move --by -4096s", (8, 35)), ("move --by 0", (8, 35)), ("resize --size +20M", (8, 20)), ("move --start +3M", (3, 20))):
            self.platter(*words.split(), "disk.img", "-p1")
            self.assertEqual(("--by +" in self.stderr, self.entries()[1]["start"] / 2048, self.entries()[1]["size"] / 2048), ("--by" not in words, *place))
        self.platter("resize", "disk.img", "--by", "-50%")
        self.assertTrue(os.path.getsize("disk.img") == 50 * MIB and self.files() == TREE)
        self.refused("has only 20 MiB", "resize", "disk.img", "-p1", "--by", "-20M")
        self.refused("starts at 3 MiB", "move", "disk.img", "-p1", "--by", "-3M")
        for words, *options in (("--by -1M", "--size=-1M"), ("--by", "--size=9M", "--by=1M"), ("not a size", "--by=max"), ("not a size", "--by=-+1M"), ("a sector", "--by=-100")):
            self.refused(words, "resize", "disk.img", "-p1", *options, status=2)

    def test_swap_gets_the_header_that_mkswap_would_give_it(self):
        def made(size, page):
            self.tool("mkswap", "-p", page, "-L", "MINE", "-U", "8a1c7f9e-1111-4222-8333-444455556666", self.blank(size, "swap"))
            return read_at("swap", 0, page)

        for page in (4 * KIB, 64 * KIB):
            self.prepare("apply", "disk.img", "--size", "60M", stdin=",20M,82\n")
            write_at("disk.img", MIB, made(20 * MIB, page))
            before = digest("disk.img")
            for size in ("10M", "81921s", "min", "max"):
                self.platter("resize", "disk.img", "-p1", "--size", size)
                self.assertEqual((self.stderr, read_at("disk.img", MIB, page)), ("", made(self.entries()[1]["size"] * 512, page)))
            self.refused("the smallest that works", "resize", "disk.img", "-p1", "--size", f"{page * 9}")
            for _ in range(4):
                self.platter("undo", "disk.img")
            self.assertEqual(digest("disk.img"), before)
        write_at("disk.img", MIB + 1024, struct.pack(">III", 1, 319, 2))
        write_at("disk.img", MIB + 1536, struct.pack(">II", 200, 7))
        self.platter("resize", "disk.img", "-p1", "--size", "10M")
        self.assertEqual(read_at("disk.img", MIB + 1024, 12) + read_at("disk.img", MIB + 1536, 4), struct.pack(">IIII", 1, 159, 1, 7))
        write_at("disk.img", MIB + page - 10, b"S1SUSPEND\0")
        self.refused("cannot shrink", "resize", "disk.img", "-p1", "--size", "5M", "-y")

    def test_a_partition_follows_a_volume_that_its_own_tool_has_shrunk(self):
        self.tool("mkfs.btrfs", "-q", "--mixed", "-b", 30 * MIB, self.used(50 * MIB, "volume"))
        self.prepare("apply", "disk.img", "--size", "60M", stdin="size=50M, image=volume\n")
        self.refused("takes 30 MiB (--size 61440s)", "resize", "disk.img", "-p1", "--size", "61439s")
        for size, sectors in (("40M", 81920), ("min", 61440)):
            self.platter("resize", "disk.img", "-p1", "--size", size)
            self.assertEqual(self.stderr, "")
            self.assertEqual(self.entries()[1]["size"], sectors)
            self.tool("btrfs", "check", self.cut("disk.img"))
        # OpenWrt keeps its settings behind its squashfs, in the same partition.
        write_at("disk.img", MIB, struct.pack("<4s24xHH8xQ", b"hsqs", 4, 0, MIB).ljust(MIB, b"\0"))
        self.refused("cannot resize squashfs", "resize", "disk.img", "-p1", "--size", "20M")

    def test_refusals_name_the_way_on(self):
        self.prepare("apply", "disk.img", "--size", "99M", stdin="size=40M, fs=fat32, from=tree\nsize=9M\n")
        self.tool("mkfs.minix", self.used(9 * MIB, "minix"))
        write_at("disk.img", 41 * MIB, read_at("minix", 0, 9 * MIB))
        self.refused("the smallest that works", "resize", "disk.img", "-p1", "--size", "1M")
        least = int(re.search(r"--size (\d+)s", self.stderr).group(1))
        self.refused("too small", "resize", "disk.img", "-p1", "--size", f"{least - 1}s")
        self.refused("the most that it can have is 40 MiB", "resize", "disk.img", "-p1", "--size", "41M")
        self.refused("cannot shrink", "resize", "disk.img", "-p2", "--size", "8M")
        self.refused("would cut into a partition", "resize", "disk.img", "--size", "49M")
        self.platter("resize", "disk.img", "-p2", "--size", "max")
        self.assertIn("cannot resize minix", self.stderr)
        write_at("disk.img", Bpb("disk.img", MIB).fat + 4 * 9000, b"\1")
        self.refused("platter check --repair", "resize", "disk.img", "-p1", "--size", "30M")
        self.platter("check", "--repair", "disk.img")
        self.platter("resize", "disk.img", "-p1", "--size", f"{least}s")
        self.assertTrue(self.files() == TREE)

    def test_an_image_takes_its_gpt_backup_and_its_footer_along(self):
        for name in ("disk.img", "disk.vhd"):
            self.platter("apply", name, "--size", "30M", stdin="label: gpt\nsize=10M, from=tree\n")
            before = digest(name)
            for size, expected in (("100M", 100 * MIB), ("min", 11 * MIB + 33 * 512)):
                self.report("resize", name, "--size", size)
                self.tool("qemu-img", "convert", "-f", "vpc" if "vhd" in name else "raw", name, "raw.img")
                self.assertEqual((os.path.getsize("raw.img"), self.mcopy_out("raw.img@@1M")), (expected, TREE))
                self.assertIn("No problems found", self.tool("sgdisk", "-v", "raw.img"))
            self.platter("undo", name)
            self.platter("undo", name)
            self.assertEqual(digest(name), before)

    def test_the_extended_partition_grows_with_its_logical(self):
        self.prepare("apply", "disk.img", "--size", "99M", stdin=",9M\n,20M,E\nx5: from=tree\n")
        self.platter("resize", "disk.img", "-p5", "--size", "max")
        self.assertEqual({entry["start"] + entry["size"] for node, entry in self.entries().items() if node > 1}, {99 * 2048})
        self.assertTrue(self.files(5) == TREE)


class Move(Shapes):
    def test_every_kind_either_way_by_any_distance_and_back(self):
        for kind, table in (("fat32", "dos"), ("exfat", "gpt"), ("ext4", "dos"), ("ntfs", "gpt")):
            self.prepare("apply", "-y", "disk.img", "--size", "200M", stdin=f"label: {table}\nstart=20M, size=40M\nstart=100M, size=5M, from=tree\n")
            self.fill(kind)
            files = self.files()
            for start, expected in (("40961s", 40961), ("20M", 40960), ("first", 2048), ("11M", 22528), ("last", 325632 + 2048 * (table == "dos")), ("150M", 307200)):
                self.platter("move", "disk.img", "-p1", "--start", start)
                hidden = read_at("disk.img", expected * 512 + (64 if kind == "exfat" else 28), 4)
                self.assertTrue(self.entries()[1]["start"] == expected and self.files() == files, (kind, start))
                self.assertTrue(kind == "ext4" or hidden == struct.pack("<I", expected))
            for _ in range(6):
                self.platter("undo", "disk.img")
                self.assertTrue(self.files() == files and self.files(2) == TREE)
            self.assertEqual(self.entries()[1]["start"], 40960)

    def test_logicals_keep_their_chain(self):
        self.prepare("apply", "disk.img", "--size", "99M", stdin=",5M\n20M,50M,E\n" + "".join(f"x{node}: size=9M, from=tree\n" for node in (5, 6, 7)))
        before = self.sfdisk("disk.img")
        moves = ((5, "20M"), (5, "first"), (5, "8M"), (6, "first"), (7, "last"), (6, "60M"), (5, "70M"), (7, "first"))
        for number, start in moves:
            self.platter("move", "disk.img", f"-p{number}", "--start", start)
            self.assertTrue(all(self.files(node) == TREE for node in (5, 6, 7)), (number, start))
        for _ in moves:
            self.platter("undo", "disk.img")
        self.assertTrue(self.sfdisk("disk.img") == before and all(self.files(node) == TREE for node in (5, 6, 7)))

    def test_unknown_data_moves_whole_with_a_small_journal_and_the_image_stays_sparse(self):
        self.platter("apply", "disk.img", "--size", "9G", stdin=",8G,da\n")
        write_at("disk.img", MIB, noise(30 * MIB))
        write_at("disk.img", 8 * GIB, noise(MIB, 1))
        before = content("disk.img")
        self.platter("move", "disk.img", "-p1", "--start", "11M", env={"PLATTER_UNDO_LIMIT": "1M"})
        self.assertTrue(read_at("disk.img", 11 * MIB, 31 * MIB) == noise(30 * MIB) + bytes(MIB) and read_at("disk.img", 8 * GIB, 11 * MIB) == bytes(10 * MIB) + noise(MIB, 1))
        self.assertLess(os.stat("disk.img").st_blocks * 512, 33 * MIB)
        write_at("disk.img", 30 * MIB, b"changed")
        self.refused("changed the disk since", "undo", "disk.img")
        write_at("disk.img", 30 * MIB, noise(30 * MIB)[19 * MIB:19 * MIB + 7])
        self.platter("undo", "disk.img")
        self.assertTrue(content("disk.img") == before)

    def test_a_move_that_is_killed_is_marked_and_undone(self):
        self.prepare("apply", "disk.img", "--size", "99M", stdin="start=9M, size=60M, fs=fat32, from=tree\n")
        self.tool("strace", "-o", "trace", "-e", "inject=fdatasync:signal=KILL:when=6", PLATTER, "move", "disk.img", "-p1", "--start", "10M", status=-9)
        self.assertIn("'platter undo'", self.platter("show", "disk.img"))
        self.assertIn("under-way", self.platter("check", "--json", "disk.img", status=4))
        self.refused("'platter undo'", "resize", "disk.img", "-p1", "--size", "max")
        self.platter("undo", "disk.img")
        self.assertTrue(self.files() == TREE)

    def test_without_a_record_ctrl_c_waits_for_the_end(self):
        make_tree("tree", {"large": noise(9 * MIB)})
        for command, expected in ((["move", "--start", "11M"], (22528, 61440)), (["resize", "--size", "80M"], (2048, 163840))):
            for signal, closed in (("INT", False), ("HUP", True)):
                self.platter("apply", self.used(90 * MIB), stdin="size=30M, fs=fat16, from=tree\n")
                reader, writer = os.pipe()
                if closed:  # as when Ctrl-C has ended the tee that follows
                    os.close(reader)
                subprocess.run(["strace", "-o", "trace", "-P", self.folder / "disk.img", "-e", f"inject=pwrite64:signal={signal}:when=2", PLATTER, command[0], "disk.img", "-p1", *command[1:], "--no-undo"],
                               stdout=subprocess.DEVNULL, stderr=writer, env=self.env, check=True)
                os.close(writer)
                if not closed:
                    with open(reader) as said:
                        self.assertEqual(said.read().count("stopping now would lose the files"), 1)
                self.assertTrue((self.entries()[1]["start"], self.entries()[1]["size"]) == expected and self.files() == read_tree("tree"))


class Tables(Shapes):
    def test_add_delete_and_set_leave_all_else(self):
        for table in ("dos", "gpt"):
            self.tool("sfdisk", self.used(99 * MIB), stdin=f"label: {table}\n,9M\n")
            write_at("disk.img", 0, noise(440))
            before = digest("disk.img")
            self.platter("add", "disk.img", "--size", "5M", "--start", "50M")
            self.platter("set", "disk.img", "-p2", "--type", "swap", "--bootable", *(["--name", "Grüße"] if table == "gpt" else []))
            entry = self.entries()[2]
            self.assertEqual((entry["start"], entry["size"], entry["type"][:2], entry.get("name")), (102400, 10240, *(("06", "Grüße") if table == "gpt" else ("82", None))))
            self.platter("delete", "disk.img", "-p2")
            self.assertEqual(digest("disk.img"), before)
            self.platter("add", "disk.img", "--size", "20M", "--label", "DATA", "--from", "tree")
            self.platter("add", "disk.img", "--size", "9M", "--fs", "swap", "--label", "SWAP")
            self.platter("add", "disk.img", "--fs", "ext4", "--from", "tree", "--size", "20M", *(["--logical"] if table == "dos" else []))
            self.platter("add", "disk.img")
            self.assertTrue(self.files(2) == TREE and self.files(5 if table == "dos" else 4) == TREE and len(self.entries()) == 5 + (table == "dos"))
            self.assertEqual([self.blkid("disk.img", 30 * MIB)[key] for key in ("TYPE", "LABEL")], ["swap", "SWAP"])
            self.refused("no free space", "add", "disk.img")
            self.refused("DATA", "delete", "disk.img", "-p2")

    def test_append_gives_what_sfdisk_does(self):
        for table, script in (("dos", ",5M\n,,E\n,9M\n,\n"), ("gpt", "label: gpt\nsize=5M, name=x\n,\n")):
            self.tool("sfdisk", self.used(99 * MIB), stdin=f"label: {table}\n,9M\n")
            shutil.copy("disk.img", "theirs.img")
            self.tool("sfdisk", "--append", "theirs.img", stdin=script)
            self.platter("apply", "--append", "disk.img", stdin=script)
            ours, theirs = ([{key: value for key, value in entry.items() if key != "uuid"} for entry in self.sfdisk(name)["partitions"]] for name in ("disk.img", "theirs.img"))
            self.assertEqual((ours, self.sfdisk("disk.img")["id"]), (theirs, self.sfdisk("theirs.img")["id"]))

    def test_convert_there_and_back(self):
        self.prepare("apply", "disk.img", "--size", "99M", stdin="size=40M, fs=fat32, type=c, bootable, from=tree\n,5M,S\n,5M,ef\n,,E\n,5M\ntype=L, fs=ext4\n")
        self.refused("platter resize disk.img -p 6 --size", "convert", "disk.img", "--table", "gpt")
        self.platter(*re.search(r"'platter (.*)'", self.stderr).group(1).split())
        before = {node: entry for node, entry in self.entries().items() if node != 4}
        said = self.platter("convert", "disk.img", "--table", "gpt")
        after = self.entries()
        self.assertEqual({node: (entry["start"], entry["size"]) for node, entry in after.items()}, {node: (entry["start"], entry["size"]) for node, entry in before.items()})
        self.assertEqual(([entry["type"][:4] for entry in after.values()], after[1]["attrs"]), (["EBD0", "0657", "C12A", "0FC6", "0FC6"], "LegacyBIOSBootable"))
        self.assertTrue(all(entry["uuid"].lower() in said for entry in after.values()) and "No problems" in self.tool("sgdisk", "-v", "disk.img"))
        self.platter("convert", "disk.img", "--table", "mbr")
        self.assertEqual({node: entry for node, entry in self.entries().items() if node != 4}, before)
        self.assertTrue(self.files() == TREE and "gpt" not in self.tool("wipefs", "disk.img"))
        self.platter("apply", "-y", "disk.img", stdin="label: gpt\n" + ",5M\n" * 5)
        self.refused("too close", "convert", "disk.img", "--table", "mbr")


class Bystanders(Shapes):
    def test_a_hybrid_mbr_follows(self):
        self.tool("sgdisk", "-n", "1:0:+16M", "-t", "1:0700", "-n", "2:0:+8M", "-h", "1", self.used(64 * MIB))
        self.fill("fat16")
        self.platter("resize", "disk.img", "-p1", "--size", "10M")
        self.platter("move", "disk.img", "-p1", "--start", "40M")
        self.assertRegex(self.tool("sfdisk", "-Y", "dos", "-d", "disk.img"), r"start= +81920, size= +20480, type=7")

    def test_a_backup_boot_sector_in_a_small_reserved_area_stays(self):
        self.tool("mkfs.fat", "-C", "-F32", "-s1", "-R3", "disk.img", 36864)
        self.platter("resize", "disk.img", "--size", "40M")
        self.assertEqual((self.fsck("disk.img", 0), read_at("disk.img", 1024, 512)), ("vfat", read_at("disk.img", 0, 512)))

    def test_a_move_keeps_the_type_and_tells_of_data_in_front(self):
        self.prepare("apply", "disk.img", "--size", "30M", stdin="start=2M, size=9M, type=c, fs=fat16\n")
        write_at("disk.img", MIB, noise(9000))
        self.platter("move", "disk.img", "-p1", "--start", "first")
        self.assertIn("may be a boot loader", self.stderr)
        self.assertEqual(self.entries()[1]["type"], "c")


class LiveSticks(Shapes):
    def test_a_stick_shrinks_to_its_iso_and_a_partition_behind_that_shrinks_and_grows(self):
        self.tool("mkfs.fat", "-C", "efi.img", 2048)
        for options in ([], ["-appended_part_as_gpt"]):
            self.tool("xorriso", "-as", "mkisofs", "-partition_offset", 16, "-append_partition", 2, "0xef", "efi.img", *options, "-o", "live.iso", "tree")
            iso = pathlib.Path("live.iso").read_bytes()
            self.refused("an ISO cannot grow", "flash", self.used(60 * MIB), "live.iso", "-y", "--grow")
            self.platter("flash", "-y", "disk.img", "live.iso")
            self.platter("save", "-y", "disk.img", "copy.img", "--shrink")
            self.assertTrue(pathlib.Path("copy.img").read_bytes() == iso, options)
            self.platter("add", "-y", "disk.img", "--fs", "ext4", "--from", "tree")
            self.platter("save", "-y", "disk.img", "copy.img.gz", "--shrink")
            self.platter("flash", "-y", self.used(90 * MIB), "copy.img.gz", "--grow")
            number, entry = max(self.entries().items())
            self.assertTrue(entry["start"] + entry["size"] >= 89 * 2048 and self.files(number) == TREE, options)
            self.assertTrue(read_at("disk.img", 32 * KIB, len(iso) - 64 * KIB) == iso[32 * KIB:-32 * KIB])
