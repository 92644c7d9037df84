"""Our boot code, and the images that it boots."""

import os
import pathlib
import zlib

from harness import KIB, MIB, ROOT, Bpb, make_tree, noise, read_at, write_at
from machine import OVMF, PROGRAMS, X86, Machine


class Bios(Machine):
    def test_the_checked_in_bytes_are_what_the_source_gives(self):
        self.tool("make", "-s", "-C", ROOT, "boot-code", f"BUILD={self.folder}", f"BOOT_OUT={self.folder}", f"X86={X86}")
        names = sorted(path.name for path in ROOT.glob("src/boot/*.bytes"))
        self.assertEqual(len(names), 9)
        for name in names:
            self.assertEqual(pathlib.Path(name).read_text(), (ROOT / "src/boot" / name).read_text(), name)

    def test_floppies(self):
        total = self.kernel(200001)
        for size in (360, 1440, 2880):
            self.create("--preset", f"floppy-{size}")
            self.boot("1000.0000.0000." + total, *self.floppy("disk.img"), disk=None)

    def test_each_fat_with_the_largest_file(self):
        total = self.kernel(448 * KIB)
        for options in (["--size", "auto"], ["--size", "20M"], ["--size", "40M", "--fs", "fat32"], ["--size", "40G"],
                        ["--size", "20M", "--table", "none"], ["--size", "20M", "--table", "gpt"]):
            self.create(*options)
            self.boot("1000.0000.0080." + total)
            self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])
        self.kernel(448 * KIB + 1)
        self.refused("room for 458752", "create", "new.img", "--size", "9M", "--from", "root", "--boot-file", "KERNEL.BIN")
        self.refused("NONE.BIN", "boot", "disk.img", "--boot-file", "NONE.BIN")

    def test_other_load_addresses(self):
        total = self.kernel(70000)
        for address in ("0000:7C00", "0060:0000", "0FF0:0100", "2000:FF00"):
            self.create("--size", "9M", "--load-at", address)
            self.boot(address.replace(":", ".") + ".0080." + total)

    def test_a_partition_beyond_8_gib(self):
        total = self.kernel(5000)
        for fs, size in (("fat12", "3M"), ("fat16", "100M"), ("fat32", "1G")):
            self.prepare("apply", "-y", "disk.img", "--size", "20G", stdin=f",9G\nsize={size}, fs={fs}, from=root\n")
            self.platter("boot", "disk.img", "-p", 2, "--boot-file", "kernel.bin")
            self.boot(total)

    def test_a_fragmented_file_that_mtools_put_in_its_place(self):
        make_tree("root", {"KERNEL.BIN": b"old", **{f"F{index:03}": noise(1500) for index in range(400)}})
        for fs, size in (("fat12", "5M"), ("fat16", "9M"), ("fat32", "40M")):
            self.create("--size", size, "--fs", fs)
            self.tool("mdel", "-i", "disk.img@@1M", "::/F*[13579]", "::/KERNEL.BIN")
            self.tool("mcopy", "-i", "disk.img@@1M", *[f"root/F{index:02}1" for index in range(30)], "::/")
            if fs == "fat32":
                write_at("disk.img", MIB + 512 + 492, b"\2\0\0\0")  # so that mtools fills the gaps
            total = self.kernel(300003, "KERNEL.BIN")
            self.tool("mcopy", "-i", "disk.img@@1M", "KERNEL.BIN", "::/")
            self.assertGreater(self.tool("mshowfat", "-i", "disk.img@@1M", "::/KERNEL.BIN").count("<"), 50)
            self.boot(total)

    def test_without_lba_the_geometry_of_the_bios_is_used(self):
        total = self.kernel(70000)
        pathlib.Path("old.img").write_bytes(self.assemble("old_bios").ljust(1440 * KIB, b"\0"))
        for fs in ("fat12", "fat16", "fat32"):
            self.prepare("apply", "-y", "disk.img", "--size", "7G", "--geometry", "64/32",
                         stdin=f"start=5G, size=60M, fs={fs}, from=root\n")
            self.platter("boot", "disk.img", "--boot-file", "KERNEL.BIN")
            self.boot(total, *self.floppy("old.img"), chs=",cyls=14563,heads=16,secs=63,bios-chs-trans=lba")
        self.prepare("apply", "-y", "disk.img", "--size", "10G", stdin="start=9G, from=root\n")
        self.platter("boot", "disk.img")
        self.boot("Disk read error", *self.floppy("old.img"))

    def test_entered_with_drive_0_the_mbr_finds_out_whether_that_is_its_own(self):
        total = self.kernel(70000)
        self.create("--size", "9M")
        pathlib.Path("old.img").write_bytes(self.assemble("old_bios", "--defsym=DRIVE=0").ljust(1440 * KIB, b"\0"))
        self.boot(".0080." + total, *self.floppy("old.img"))
        # A stick that the BIOS takes for a floppy, beside a hard disk that boots too.
        self.prepare("create", "stick.img", "--size", "2880K", "--table", "mbr", "--geometry", "2/36", "--from", "root", "--boot-file", "KERNEL.BIN")
        self.boot(".0000." + total, *self.floppy("stick.img"))

    def test_the_mbr_code_of_earlier_releases_is_still_known(self):
        self.kernel(600)
        self.create("--size", "9M")
        self.platter("resize", "disk.img", "--size", "12M")
        write_at("disk.img", 0, zlib.decompress(pathlib.Path(__file__).with_name("mbr-code-1.z").read_bytes()))
        self.assertTrue(self.report("check", "disk.img")["bios"]["boots"])
        self.platter("move", "disk.img", "-p1", "--start", "2M")
        self.assertEqual(self.stderr, "")

    def test_each_failure_says_what_it_is(self):
        self.kernel(600)
        self.create("--size", "9M")
        self.platter("rm", "disk.img", "KERNEL.BIN")
        self.boot("Boot error")
        self.platter("put", "disk.img", self.used(700 * KIB, "KERNEL.BIN"), "/")
        self.boot("Boot error")
        self.platter("mkfs", "-y", "-p", 1, "disk.img")
        self.boot("This disk is not bootable")
        write_at("disk.img", MIB + 510, b"\0")
        self.boot("No boot sector")
        write_at("disk.img", 446, b"\0")
        self.boot("No active partition")

    def test_syslinux_behind_our_mbr(self):
        """Only its configuration sends the prompt to the serial port. A copy of the screen there would mingle with it."""
        make_tree("root", {"syslinux.cfg": b"SERIAL 0\nPROMPT 1\n"})
        for fs in ("fat16", "fat32"):
            self.prepare("create", "-y", "disk.img", "--size", "64M", "--fs", fs, "--bootable", "--from", "root")
            self.tool("syslinux", "--install", "--offset", MIB, "disk.img")
            self.boot("boot: ", copies_screen=False)
            self.platter("check", "disk.img")

    def test_the_users_code_keeps_table_id_and_bpb(self):
        self.prepare("create", "disk.img", "--size", "40M", "--fs", "fat32")
        table, bpb = read_at("disk.img", 440, 72), read_at("disk.img", MIB + 3, 87)
        make_tree(".", {"mbr": noise(440), "vbr": b"\xeb\x58\x90" + noise(509), "short": b"\xeb\x3c\x90" + noise(509)})
        self.platter("boot", "disk.img", "--mbr-code", "mbr", "--boot-code", "vbr")
        self.assertEqual(read_at("disk.img", 0, 512), noise(440) + table)
        for sector in (0, 6):
            self.assertEqual(read_at("disk.img", MIB + sector * 512, 512),
                             b"\xeb\x58\x90" + bpb + noise(509)[87:507] + b"\x55\xaa")
        self.refused("byte 90", "boot", "disk.img", "--boot-code", "short")
        self.refused("beyond byte 440", "boot", "disk.img", "--mbr-code", "vbr")

    def test_retranslate_mends_a_boot_sector_that_trusts_its_geometry(self):
        self.assemble("trusting")
        self.prepare("create", "disk.img", "--size", "40M", "--geometry", "255/63", "--boot-code", "trusting.bin")
        other_bios = ",cyls=640,heads=4,secs=32,bios-chs-trans=none"
        self.boot("WRONG!", chs=other_bios)
        self.platter("retranslate", "disk.img", "--geometry", "4/32")
        self.assertEqual((Bpb("disk.img", MIB).heads, Bpb("disk.img", MIB).track), (4, 32))
        self.boot("FOUND!", chs=other_bios)


class Uefi(Machine):
    def start(self, *options):
        self.need(os.path.exists(OVMF), "OVMF")
        os.makedirs("root/EFI/BOOT")
        self.tool(X86 + "as", "--64", "-o", "x.o", PROGRAMS / "efi.s")
        self.tool(X86 + "ld", "-m", "i386pep", "--subsystem", 10, "-e", "start", "-s", "-o", "root/EFI/BOOT/BOOTX64.EFI", "x.o")
        self.platter("create", "disk.img", "--preset", "esp", "--from", "root", *options)
        self.assertEqual(self.stderr, "")
        self.assertTrue(self.report("check", "disk.img")["uefi"]["boots"])
        self.boot("EFI PROGRAM!", "-bios", OVMF)

    def test_the_smallest_esp_on_an_mbr(self):
        self.start("--size", "auto")

    def test_an_esp_on_gpt(self):
        self.start("--size", "64M", "--table", "gpt")
        self.assertEqual(Bpb("disk.img", MIB).bits, 32)

    def test_a_missing_loader_is_warned_of(self):
        self.prepare("create", "disk.img", "--preset", "esp", "--size", "20M")
        self.assertIn("EFI/BOOT/BOOT*.EFI", self.stderr)
        self.assertEqual(self.sfdisk("disk.img")["partitions"][0]["type"], "ef")
