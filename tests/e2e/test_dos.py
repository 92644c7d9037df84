"""Disks for DOS. Stand-in kernels report what they are handed.

PLATTER_TEST_DOS names a folder with a real DOS, or several between colons, to boot as well.
"""

import os
import pathlib
import re
import shutil
import struct

from harness import GIB, KIB, MIB, Bpb, Case, digest, make_tree, noise, read_at, write_at
from machine import Machine

GAMES = {"GAME": None, "GAME/DATA.DAT": noise(200000), "A long name.txt": noise(3000, 1), "AUTOEXEC.BAT": b"game"}


class Defaults(Case):
    def test_fat12_and_fat16_are_as_ms_dos_takes_them_to_be(self):
        for size in (500 * KIB, 3070 * KIB, 3110 * KIB, 4 * MIB, 5200 * KIB, 10 * MIB, 32 * MIB, 129 * MIB, 500 * MIB, 2049 * MIB):
            self.platter("create", self.used(size), *(["--fs", "fat16"] if size > GIB else []))
            bpb = Bpb("disk.img", self.sfdisk("disk.img")["partitions"][0]["start"] * 512)
            self.assertEqual((bpb.reserved, bpb.fats, bpb.root_entries, bpb.oem), (1, 2, 512, b"MSDOS5.0"), size)
            self.assertLessEqual(bpb.fat_sectors, 256)
            self.fsck("disk.img")
            self.assertEqual(self.report("check", "disk.img")["findings"], [])

    def test_the_data_is_aligned_on_request_and_the_oem_name_is_set_anywhere(self):
        self.platter("mkfs", "--align-data", self.used(100 * MIB))
        self.assertEqual(Bpb("disk.img").data % 2048, 0)
        for command, script in ((["create", "--oem", "MINE"], ""), (["apply", "--oem", "MINE"], "fs=fat\n"), (["apply"], "oem=MINE\n")):
            self.platter(command[0], self.used(9 * MIB), *command[1:], stdin=script)
            self.assertEqual(Bpb("disk.img", MIB).oem, b"MINE    ")

    def test_check_notes_what_ms_dos_would_misread(self):
        self.tool("sfdisk", self.used(60 * MIB), stdin=",20M,6\n,,E\n,,6\n")
        self.tool("mkfs.fat", "--offset", 2048, "disk.img", 20480)
        self.platter("mkfs", "-p5", "-f1", "disk.img")
        notes = lambda: {(found["partition"], found["id"]) for found in self.report("check", "disk.img")["findings"] if "dos" in found["id"]}
        self.assertEqual(notes(), {(1, "dos-layout"), (1, "dos-oem"), (5, "dos-layout"), (5, "dos-ebr")})
        self.platter("boot", "disk.img", "-p1", "--oem", "MSDOS5.0")
        self.assertNotIn((1, "dos-oem"), notes())

    def test_a_geometry_that_foreign_code_relies_on_is_changed_only_when_named(self):
        make_tree(".", {"code": b"\xeb\x3c\x90" + noise(509)})
        self.prepare("create", "disk.img", "--size", "500M")
        self.platter("boot", "disk.img", "--bootable", "--boot-code", "code")
        write_at("disk.img", MIB + 24, struct.pack("<HH", 61, 14))  # as SYS does under QEMU
        before = digest("disk.img")
        self.assertRegex(self.platter("check", "--repair", "disk.img"), "16/63.*14/61")
        self.assertEqual(digest("disk.img"), before)
        self.platter("check", "--repair", "--geometry", "16/63", "disk.img")
        self.assertEqual(Bpb("disk.img", MIB).heads, 16)

    def test_from_puts_the_system_files_ahead_of_the_label(self):
        make_tree("tree", dict(GAMES, **{"ibmbio.com": b"bios", "IBMDOS.COM": b"dos"}))
        self.platter("create", "disk.img", "--preset", "floppy-720", "--label", "DOS", "--from", "tree")
        bpb = Bpb("disk.img")
        self.assertEqual([read_at("disk.img", bpb.root + 32 * slot, 11) for slot in range(3)], [b"IBMBIO  COM", b"IBMDOS  COM", b"DOS        "])
        self.assertEqual((read_at("disk.img", bpb.data, 4), len(self.mcopy_out("disk.img")), bpb.label), (b"bios", 6, b"DOS        "))
        self.fsck("disk.img", 0)


class Protocols(Machine):
    def system(self, names, entry=0, size=29 * KIB, bpb_at=0x7C00):
        """Makes the folder dos, and gives the sum of what must be loaded."""
        code = self.assemble("dos", f"--defsym=ENTRY={entry}", f"--defsym=SIZE={size}", f"--defsym=BPB_AT={bpb_at}")
        kernel, total = (code + noise(60000))[:60000], 0
        shutil.rmtree("dos", ignore_errors=True)
        make_tree("dos", {"command.com": b"shell", names[0]: kernel, **{name: noise(37000, 2) for name in names[1:]}})
        for byte in kernel[:size]:
            total = (total << 1 | total >> 15) & 0xFFFF
            total = total & 0xFF00 | (total + byte) & 0xFF
        return total

    def handed(self, total):
        """Boots it. Gives the registers by name, the BPB on the disk, and the start of the root directory."""
        on_floppy = os.path.getsize("disk.img") < 3 * MIB
        text = self.boot("!", *(self.floppy("disk.img") if on_floppy else []), disk=None if on_floppy else "disk.img")
        data = bytes.fromhex(re.search("([0-9A-F]+)!", text).group(1))
        seen = dict(zip("cs ip ax bx cx dx si di bp data".split(), struct.unpack_from("<9HI", data)))
        active = [] if on_floppy else [entry for entry in self.sfdisk("disk.img")["partitions"] if entry.get("bootable")]
        bpb = Bpb("disk.img", active[0]["start"] * 512 if active else 0)
        self.assertEqual((seen["dx"] & 0xFF, data[-2:], data[22 + 11:22 + 62]), (0 if on_floppy else 0x80, struct.pack("<H", total), bpb.raw[11:62]))
        self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])
        self.fsck("disk.img", active[0]["node"] if active else 0)
        return seen, bpb, data[84:148]

    def layouts(self, fat32):
        make_tree("games", GAMES)
        for options in (["--preset", "floppy-360"], ["--preset", "floppy-1440"], ["--size", "4M"], ["--size", "500M"], ["--size", "1G"],
                        *([["--size", "40M", "--fs", "fat32"], ["--size", "20G"]] if fat32 else [])):
            yield self.platter("create", "-y", "disk.img", "--dos", "dos", "--label", "DOS", "--from", "games", *options)

    def test_freedos_and_edr_dos(self):
        for names, title, segment in ((["kernel.sys"], "FreeDOS", 0x60), (["DRBIO.SYS", "DRDOS.SYS"], "EDR-DOS", 0x70)):
            total = self.system(names, size=60000, bpb_at=0)
            for said in self.layouts(True):
                seen, _, _ = self.handed(total)
                self.assertEqual((title in said, seen["cs"], seen["ip"], seen["bx"] & 0xFF), (True, segment, 0, seen["dx"] & 0xFF))

    def as_ms_dos_wants(self, total, names):
        seen, bpb, root = self.handed(total)
        self.assertEqual((seen["cs"], seen["ip"], seen["cx"] >> 8, seen["ax"] << 16 | seen["bx"]), (0x70, 0, bpb.media, bpb.data // 512))
        self.assertEqual((root[:12], root[32:44], root[26:28]), (names[0] + b"\x27", names[1] + b"\x27", b"\2\0"))
        self.assertEqual(read_at("disk.img", bpb.data + (root[58] + root[59] * 256 - 2) * bpb.cluster * 512, 37000), noise(37000, 2))

    def test_ms_dos_and_pc_dos(self):
        for names, stored in ((["Io.Sys", "msdos.sys"], [b"IO      SYS", b"MSDOS   SYS"]), (["IBMBIO.COM", "IBMDOS.COM"], [b"IBMBIO  COM", b"IBMDOS  COM"])):
            total = self.system(names)
            for _ in self.layouts(False):
                self.as_ms_dos_wants(total, stored)

    def test_ms_dos_7(self):
        total = self.system(["IO.SYS"], entry=512, size=2048)
        for said in self.layouts(True):
            seen, bpb, root = self.handed(total)
            self.assertEqual(("MS-DOS 7" in said, seen["cs"], seen["ip"], seen["bp"], seen["data"]), (True, 0x70, 512, 0x7C00, bpb.data // 512))
            self.assertEqual(struct.pack("<HH", seen["si"], seen["di"]), root[20:22] + root[26:28])

    def test_room_is_made_on_a_volume_that_has_files_and_a_resize_keeps_it_booting(self):
        total = self.system(["IO.SYS", "MSDOS.SYS"])
        make_tree("games", GAMES)
        self.platter("create", "floppy.img", "--preset", "floppy-1440", "--dos", "dos")
        self.prepare("apply", "disk.img", "--size", "200M", stdin=",9M,da\nsize=40M, fs=fat16, fs-label=OLD, from=games\n")
        before = digest("disk.img")
        for _ in range(2):
            self.platter("boot", "disk.img", "-p2", "--dos", "floppy.img")
            self.as_ms_dos_wants(total, [b"IO      SYS", b"MSDOS   SYS"])
        files = self.mcopy_out("disk.img@@10M")
        self.assertEqual(({name: files[name] for name in GAMES}, self.platter("label", "-p2", "disk.img")), (GAMES, "OLD\n"))
        self.platter("resize", "disk.img", "-p2", "--size", "160M")
        self.as_ms_dos_wants(total, [b"IO      SYS", b"MSDOS   SYS"])
        for _ in range(3):
            self.platter("undo", "disk.img")
        self.assertEqual(digest("disk.img"), before)

    def test_a_script_names_a_dos(self):
        total = self.system(["IO.SYS", "MSDOS.SYS"])
        self.prepare("apply", "disk.img", "--size", "1G", stdin=",100M\nsize=600M, dos=dos\n")
        self.as_ms_dos_wants(total, [b"IO      SYS", b"MSDOS   SYS"])
        self.assertEqual(self.sfdisk("disk.img")["partitions"][1]["type"], "6")

    def test_what_a_dos_cannot_use_or_lacks_is_named(self):
        self.system(["IO.SYS", "MSDOS.SYS"])
        for words, *options in (("does not know FAT32", "--fs", "fat32"), ("GPT", "--table", "gpt"), ("by an MBR", "--table", "none"), ("exFAT", "--fs", "exfat")):
            self.refused(words, "create", "disk.img", "--size", "100M", "--dos", "dos", *options)
        self.prepare("create", "big.img", "--size", "10G", "--dos", "dos")
        entry, = self.sfdisk("big.img")["partitions"]
        self.assertEqual((entry["type"], entry["start"], entry["size"] <= 1 << 22), ("6", 63, True))
        self.tool("mkfs.fat", "--offset", 63, "-F16", "big.img", 100000)
        self.refused("reserved sectors", "boot", "big.img", "--dos", "dos")
        for name in ("MSDOS.SYS", "IO.SYS"):
            os.remove(f"dos/{name}")
            self.refused(name, "create", "disk.img", "--size", "9M", "--dos", "dos")

    def test_the_bios_has_the_geometry_that_a_bootable_image_was_written_for(self):
        make_tree("root", {"KERNEL.BIN": self.assemble("geometry")})
        for size in ("auto", "300K", "1M", "3M", "4100K", "10M", "33M", "100M", "500M", "504M", "505M", "512M", "1008M", "1009M", "1G", "2016M", "2G",
                     "4032M", "4040M", "4070M", "4G", "8G", "100G"):
            self.create("--size", size)
            bpb = Bpb("disk.img", self.sfdisk("disk.img")["partitions"][0]["start"] * 512)
            self.assertIn(f"{bpb.heads:02X}{bpb.track:02X}!", self.boot("!"), size)
            self.assertEqual(self.report("check", "disk.img")["findings"], [], size)
            os.remove("disk.img")

    def test_dosbox_boots_a_hard_disk_as_platter_says_to_mount_it(self):
        make_tree("dos", {"KERNEL.SYS": self.assemble("stamp"), "COMMAND.COM": b"shell"})
        for size in ("10M", "100M", "2G"):
            said = self.prepare("create", "-y", "disk.img", "--size", size, "--dos", "dos")
            self.boot_dosbox(said, lambda: b"booted from \x80" in read_at("disk.img", 512, 512))

    def real_dos(self, largest, boot):
        if not os.environ.get("PLATTER_TEST_DOS"):
            self.skipTest("PLATTER_TEST_DOS names no DOS")
        make_tree("games", dict(GAMES, **{"AUTOEXEC.BAT": b"copy /b game\\data.dat copy.dat\r\nmd new\r\necho written>new\\text\r\ntype done\r\n",
                                          "DONE": b"all is done"}))
        for folder in os.environ["PLATTER_TEST_DOS"].split(":"):
            for size in ("3M", "10M", "32M", "500M", "512M", "1G", "2G", largest, "floppy", "later"):
                pathlib.Path("disk.img").unlink(missing_ok=True)
                said = self.platter("create", "disk.img", "--from", "games", "--label", "DOS", *([] if size == "later" else ["--dos", folder]),
                                    *(["--preset", "floppy-1440"] if size == "floppy" else ["--size", size.replace("later", "100M")]))
                if size == "later":
                    said = self.platter("boot", "disk.img", "--dos", folder)
                start = 0 if size == "floppy" else self.sfdisk("disk.img")["partitions"][0]["start"]
                boot(said, start)
                files = self.mcopy_out(f"disk.img@@{start * 512}")
                self.assertTrue(files["COPY.DAT"] == GAMES["GAME/DATA.DAT"] and files["NEW/TEXT"] == b"written\r\n", (folder, size))
                self.tool("fsck.fat", "-n", self.cut("disk.img", int(start > 0)))

    def test_a_real_dos_reads_and_writes_files(self):
        self.real_dos("9G", lambda said, start: self.boot("all is done", keep=True) if start else
                      self.boot("all is done", "-boot", "a", "-drive", "file=disk.img,format=raw,if=floppy", disk=None))

    def test_a_real_dos_does_so_in_dosbox(self):
        written = lambda start: self.tool("mtype", "-i", f"disk.img@@{start * 512}", "::NEW/TEXT", status=None) == "written\r\n"
        self.real_dos("4000M", lambda said, start: self.boot_dosbox(said, lambda: written(start)))
