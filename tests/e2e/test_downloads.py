"""Downloads as they are published: each gives the image, or a refusal that names the true cause."""

import base64
import gzip
import hashlib
import lzma
import os
import re
import struct
import subprocess
import tarfile
import zlib

from harness import MIB, PLATTER, Case, make_tree, noise, write_at
from test_flash import load, tarred, zipped


def dmg(image, compress=True):
    """UDIF, in chunks of 1 MiB."""
    data, table = b"", b""
    for at in range(0, len(image), MIB):
        chunk = zlib.compress(image[at:at + MIB], 1) if compress else image[at:at + MIB]
        table += struct.pack(">IIQQQQ", 0x80000005 if compress else 1, 0, at // 512, MIB // 512, len(data), len(chunk))
        data += chunk
    sectors = len(image) // 512
    table += struct.pack(">IIQQQQ", 0xFFFFFFFF, 0, sectors, 0, len(data), 0)
    block = struct.pack(">4sIQQ", b"mish", 1, 0, sectors).ljust(200, b"\0") + struct.pack(">I", len(table) // 40) + table
    plist = b"<plist><data>" + base64.b64encode(block) + b"</data></plist>"
    trailer = struct.pack(">4sIIIQQQ", b"koly", 4, 512, 1, 0, 0, len(data)).ljust(216, b"\0") + struct.pack(">QQ", len(data), len(plist))
    return data + plist + trailer.ljust(492, b"\0") + struct.pack(">Q12x", sectors)


class Download(Case):
    def setUp(self):
        super().setUp()
        self.image = self.make_image("os.img")

    def make_image(self, name, seed=0):
        self.blank(4 * MIB, name)
        self.tool("sfdisk", "-q", name, stdin="2048,,83")
        write_at(name, MIB, noise(MIB, seed))
        write_at(name, 4 * MIB - 999, noise(999, seed))
        return load(name)

    def output(self, *command, **options):
        self.tool(*command, **options)
        return self.stdout

    def arrives(self, source, *options, image=None, piped=True):
        """From the file and from a pipe, onto a used disk that is just large enough. Gives what is printed."""
        image = image or self.image
        for word in ["-"] * piped + [source]:
            text = self.platter("flash", "-y", self.used(len(image)), word, *options, stdin=load(source) if word == "-" else b"")
            self.assertTrue(load("disk.img") == image, (source, word))
        return text

    def is_refused(self, words, source, *options):
        """Before the first write, and in one line that is platter's own."""
        self.refused(words, "flash", self.used(8 * MIB), source, "-y", *options)
        self.assertRegex(self.stderr, r"\Aplatter: .*\n\Z")
        if "damaged" not in words:
            self.assertNotIn("damaged", self.stderr)


class Packings(Download):
    def test_each_compression_with_odd_settings(self):
        skippable = b"\x5a\x2a\x4d\x18\4\0\0\0note"
        for start, *command in ((b"", "lz4"), (b"", "lz4", "-l"), (b"", "lz4", "-B4", "-BD", "--content-size"), (skippable, "lz4"), (skippable, "zstd"),
                                (b"", "lzip", "-0"), (b"", "lzip", "-0", "-b", "100k"), (b"", "xz", "-Flzma", "-1"),
                                (b"", "xz", "-Flzma", "--lzma1=preset=0,dict=1536KiB,lc=0,lp=2,pb=0")):
            make_tree(".", {"download": start + self.output(*command, "-c", "os.img")})
            self.arrives("download")
        self.assertEqual(self.stderr, "")

    def test_each_kind_of_archive(self):
        self.tool("7z", "a", "-mx1", "a.7z", "os.img")
        self.tool("zip", "-qs", "50m", "spanned.zip", "os.img")
        self.tool("tar", "--format=v7", "-cf", "v7.tar", "os.img")
        self.tool("gzip", "-k", "a.7z")
        for source in ("a.7z", "spanned.zip", "v7.tar", "a.7z.gz"):
            self.arrives(source)

    def test_a_download_in_the_place_of_the_disk_is_not_written_to(self):
        make_tree(".", {"a.lz": self.output("lzip", "-0c", "os.img"), "a.lz4": self.output("lz4", "-lc", "os.img"),
                        "a.lzma": self.output("lzma", "-0c", "os.img"), "a.dmg": dmg(self.image), "raw.dmg": self.image})
        for name in ("a.lz", "a.lz4", "a.lzma", "a.dmg"):
            self.refused("swapped", "flash", name, self.used(MIB), "-y")
        self.platter("flash", "-y", "raw.dmg", "disk.img")

    def test_a_first_sector_whose_bytes_add_up_to_nothing_is_not_taken_for_a_tar(self):
        write_at("os.img", 440, bytes(4))
        rest = -256 - sum(struct.unpack("512b", load("os.img")[:512]))
        write_at("os.img", 440, struct.pack("4b", *[rest // 4] * 3, rest - rest // 4 * 3))
        self.arrives("os.img", image=load("os.img"))

    def test_a_bare_loader_is_not_taken_for_lzma(self):
        for start in (b"\xb8\0\x10\0\0" + noise(507), b"\1\0\0\0\1\0\2\0\0\0" + bytes(502), b"\0\0\0\1\0\0\2" + bytes(7) + noise(498)):
            make_tree(".", {"loader": start})
            self.arrives("loader", image=start)

    def test_what_cannot_be_opened_is_named(self):
        make_tree(".", {"cpio": self.output("cpio", "-oHnewc", stdin="os.img"), "lzop": self.output("lzop", "-c", "os.img"),
                        "compress": self.output("compress", "-fc", "os.img"), "RAR": b"Rar!\x1a\7\1\0" + noise(999)})
        self.tool("ar", "rc", "ar", "os.img")
        for name in ("cpio", "lzop", "compress", "RAR", "ar"):
            self.is_refused(f"it holds {name}", name)
            self.tool("gzip", name)
            self.is_refused(f"it holds {name}", name + ".gz")

    def test_only_what_is_damaged_is_called_so(self):
        for words, name, *options in (("Deflate64", "a.zip", "-mm=deflate64"), ("Deflate64", "a.7z", "-m0=deflate64"), ("password", "b.zip", "-px"),
                                      ("password", "c.zip", "-px", "-mem=aes256"), ("password", "b.7z", "-px"), ("password", "c.7z", "-px", "-mhe")):
            self.tool("7z", "a", "-mx1", *options, name, "os.img")
            self.is_refused(words, name)
            self.platter("create", "new.img", "--size", "9M", "--from", name, status=1)
            self.assertIn(words, self.stderr)
        self.tool("zip", "-qs", "400k", "split.zip", "os.img")
        for name in ("parts.7z", "parts.zip"):
            self.tool("7z", "a", "-mx1", "-v400k", name, "os.img")
        os.rename("split.z01", "first")
        for name in ("first", "split.z02", "split.zip", *(f"parts.{kind}.00{number}" for kind in ("7z", "zip") for number in (1, 2, 3))):
            self.is_refused("one part of a split archive", name)
        os.rename("parts.7z.001", "cut.7z")
        self.is_refused("cut short", "cut.7z")

    def test_a_damaged_first_block_of_bzip2_is_not_taken_for_other_contents(self):
        make_tree(".", {"flash.sh": b"text"})
        self.tool("zip", "-Z", "bzip2", "a.zip", "os.img", "flash.sh")
        self.tool("tar", "-cjf", "a.tar.bz2", "os.img")
        for name in ("a.zip", "a.tar.bz2"):
            at = load(name).index(b"1AY&SY") + 12  # which rotation of the block is the true one
            write_at(name, at, bytes([load(name)[at] ^ 1]))
        self.is_refused("damaged", "a.zip")
        self.refused("damaged", "create", "disk.img", "-y", "--from", "a.tar.bz2")

    def test_every_compression_may_be_padded_and_none_hangs_on_other_bytes(self):
        for command in (["lzma", "-0"], ["lzip", "-0"], ["lz4"], ["xz", "-0"]):
            packed = self.output(*command, "-c", "os.img")
            make_tree(".", {"padded": packed + bytes(300000), "other": packed + bytes(70000) + b"other bytes, and more", "cut": packed[:300000]})
            self.arrives("padded")
            for name, words in (("other", "other bytes follow"), ("cut", "cut short")):
                self.platter("flash", "-y", "disk.img", name, status=1)
                self.assertIn(words, self.stderr, command)

    def test_bytes_after_the_last_stream_get_a_note(self):
        for program in ("gzip", "bzip2", "lzip", "lz4"):
            halves = [self.output(program, "-1c", stdin=part) for part in (self.image[:3 * MIB], self.image[3 * MIB:])]
            make_tree(".", {"signed": b"".join(halves) + bytes(8) + b'{"made":"up"}FWx0'})
            make_tree(".", {"padded": b"".join(halves) + bytes(300_000), "flipped": halves[0] + b"?" + halves[1][1:], "cut": halves[0] + halves[1][:1]})
            for name, words in (("flipped", "damaged"), ("cut", "cut short|damaged, or other bytes")):
                self.platter("flash", "-y", self.used(8 * MIB), name, status=1)
                self.assertRegex(self.stderr, words)
            if program in ("gzip", "bzip2"):
                self.arrives("signed")
                self.assertEqual(self.stderr.count("has 25 B after its compressed data"), 1, program)
                self.arrives("padded")
                self.assertEqual(self.stderr, "")


class Members(Download):
    def setUp(self):
        super().setUp()
        self.tool("mkfs.fat", "-C", "floppy", 1440)
        self.floppy = load("floppy")

    def packings(self, files):
        for name, data in (("a.zip", zipped(files)), ("a.tgz", gzip.compress(tarred(files), 1))):
            make_tree(".", {name: data})
            yield name

    def test_the_image_is_chosen_by_its_contents_and_named(self):
        manuals = {f"os/doc/{number}.html": b"<p>" for number in range(70)}
        for path, image, files in (
                ("os.sdimg", self.image, {"os.sdimg": self.image}),
                ("os.bin", self.image, {"kernel.img": noise(MIB), "os.bin": self.image, "__MACOSX/._os.bin": b"x"}),
                ("os/images/card", self.image, {**manuals, "os/images/card": self.image}),
                ("os.xz", self.image, {"notes": b"x", "os.xz": lzma.compress(self.image, preset=0)}),
                ("sdcard.img", self.image, {"boot.vfat": self.floppy, "sdcard.img": self.image}),
                ("sdcard.img.xz", self.image, {"boot.vfat": self.floppy + noise(3 * MIB), "sdcard.img.xz": lzma.compress(self.image, preset=0)}),
                ("sdcard.img", self.image, {"extlinux.conf": b"x", **{f"{number}.dtb": b"x" for number in range(20)}, "sdcard.img": self.image}),
                ("os/images/sd.img", self.image, {"os/images/sd.img": self.image, "os/etc/conf": b"x"}),
                ("changeboot.img", noise(MIB), {"changeboot.img": noise(MIB), "CHANGES": b"x"}),
                ("dos", self.floppy, {"setup.exe": noise(2 * MIB), "dos": self.floppy}),
                ("loader", noise(4096), {"README.txt": b"x", "loader": noise(4096), "loader.sha256": b"x"})):
            for name in self.packings(files):
                self.assertIn(f"From the archive it takes {path}.\n", self.arrives(name, image=image))

    def test_a_tree_of_files_is_no_image(self):
        kernel = bytes(510) + b"\x55\xaa\xeb\x6aHdrS" + noise(MIB)
        for files in ({"boot/initramfs-linux.img": gzip.compress(noise(MIB)), "etc/hostname": b"x"}, {"kernel8.img": noise(MIB), "config.txt": b"x"},
                      {"vmlinuz.img": kernel, "cmdline.txt": b"x"}, {"etc/hostname": b"x", "usr/lib/rescue.img": self.image},
                      {"usr/bin/sh": noise(4200000), "memtest.iso": self.image}, {"etc/hostname": b"x", "boot/memtest.iso": self.image},
                      {"syslinux.cfg": b"x", "memdisk": noise(9000), "dos.img": self.floppy},
                      {"boot/grub/efi.img": self.floppy, "EFI/BOOT/BOOTX64.EFI": b"MZ"}, {"tools/dos.img": self.floppy, **{f"game{number}": b"x" for number in range(20)}}):
            for name in self.packings(files):
                self.is_refused("--mode files", name)
                self.refused("--mode files", "flash", "disk.img", "-", "-y", stdin=load(name))
            self.platter("flash", "-y", self.used(12 * MIB), name, "--mode", "files")
            self.assertTrue(files.items() <= self.mcopy_out("disk.img@@1M").items())

    def test_a_volume_or_a_kernel_in_a_boot_tree_is_no_image(self):
        self.tool("mkfs.fat", "-C", "efi.img", 1440)
        for files in ({"boot/grub/efi.img": load("efi.img"), "live/vmlinuz": noise(3 * MIB)},
                      {"efiboot.img": load("efi.img"), **{f"{number}.dtb": noise(50000) for number in range(40)}},
                      {"boot/vmlinuz": gzip.compress(noise(MIB), 1), "usr/share/doc/linux/changelog.gz": b"text"}):
            make_tree(".", {"tree.tar": tarred(files)})
            self.is_refused("--mode files", "tree.tar")

    def test_a_member_that_is_a_link_says_where_to(self):
        for folder in ("", "release/"):
            make_tree(".", {"a.tar": tarred({f"{folder}os.img": self.image}, [(f"{folder}latest.img", tarfile.SYMTYPE, "os.img")])})
            self.is_refused("is a link to os.img", "a.tar", "--member", "latest.img")
        make_tree(".", {"a.tar": tarred({"os.img": self.image}, [("old/os.img", tarfile.SYMTYPE, "gone")])})
        self.arrives("a.tar", "--member", "os.img")

    def test_several_are_listed_and_member_chooses(self):
        other = self.make_image("other", 1)
        for name in self.packings({"a/os.img": self.image, "b/os.bin": other, "os.bin": self.floppy, "c/os.img": other}):
            self.is_refused("but 4: a/os.img, b/os.bin, os.bin, c/os.img; --member", name)
            self.is_refused("but 2: a/os.img, c/os.img", name, "--member", "os.img")
            self.is_refused("no file s.bin; it has: a/os.img, b/", name, "--member", "s.bin")
            for member, image in (("./a/os.img", self.image), ("B/OS.BIN", other), ("os.bin", self.floppy)):
                self.arrives(name, "--member", member, image=image)
            before = load(self.used(8 * MIB))
            self.platter("flash", "-y", "disk.img", "-", stdin=load(name), status=1)
            self.assertIn("but also b/os.bin", self.stderr)
            self.platter("undo", "disk.img")
            self.assertTrue(load("disk.img") == before)
        make_tree(".", {"outer.tar": tarred({"a.zip": load("a.zip")})})
        self.arrives("outer.tar", "--member", "c/os.img", image=other)
        self.is_refused("no archive", "os.img", "--member", "os.img")

    def test_no_rival_is_passed_over_in_silence(self):
        for files in ({"bios.img": self.image, "efi/uefi.img": self.image}, {"usb.bin": self.floppy + bytes(4 * MIB), "drivers.iso": self.image},
                      {"boot.img": noise(MIB), "system.img": self.floppy}):
            for name in self.packings(files):
                self.is_refused(f"but 2: {', '.join(files)}; --member", name)
        for name in self.packings({"loader.img": noise(MIB), "install.txt": b"x"}):
            self.is_refused("tree of files (loader.img, install.txt)", name)

    def test_the_first_part_of_an_image_is_not_taken_for_all_of_it(self):
        for first, second in (("os.img.00", "os.img.01"), ("vm/d-f001.vmdk", "vm/d-f002.vmdk"), ("xaa", "xab"), ("os.001", "os.017")):
            for name in self.packings({first: self.image[:3 * MIB], second: self.image[3 * MIB:]}):
                self.is_refused(f"in parts, such as {first} and {second}", name)
                self.platter("flash", "-y", "disk.img", "-", stdin=load(name), status=1)
                self.assertIn("in parts", self.stderr)
        for name in self.packings({"os-1.img": self.image, "os-2.dtb": noise(MIB), "os-1.ini": b"x"}):
            self.arrives(name)

    def test_a_later_member_of_a_solid_7z(self):
        other = self.make_image("other.img", 1)
        os.symlink("os.img", "recent.img")
        self.tool("7z", "a", "-snl", "-mx1", "a.7z", "os.img", "other.img", "recent.img")
        self.arrives("a.7z", "--member", "other.img", image=other)
        self.platter("create", "-y", self.used(20 * MIB), "--from", "a.7z")
        self.assertTrue(self.mcopy_out("disk.img@@1M") == {"os.img": self.image, "other.img": other, "recent.img": self.image})

    def test_of_an_image_that_was_added_twice_the_later_counts(self):
        self.tool("tar", "-cf", "a.tar", "os.img")
        later = self.make_image("os.img", 1)
        self.tool("tar", "-rf", "a.tar", "os.img")
        self.arrives("a.tar", image=later, piped=False)

    def test_a_pipe_whose_image_comes_first_needs_no_scratch_room(self):
        for name in self.packings({"README": b"x", "os.img": self.image, "more": noise(MIB)}):
            self.platter("flash", "-y", self.used(4 * MIB), "-", stdin=load(name), env={"TMPDIR": "/nowhere"})
            self.assertTrue(load("disk.img") == self.image)


VIRTUAL = {"qcow": ["qcow"], "packed.qcow": ["qcow", "-c"], "qcow2": ["qcow2"], "packed.qcow2": ["qcow2", "-c"], "zstd.qcow2": ["qcow2", "-c", "-o", "compression_type=zstd"],
           "subclusters.qcow2": ["qcow2", "-o", "extended_l2=on"], "old.qcow2": ["qcow2", "-o", "compat=0.10,cluster_size=512"], "qed": ["qed"], "vdi": ["vdi"],
           "vmdk": ["vmdk"], "stream.vmdk": ["vmdk", "-o", "subformat=streamOptimized"], "vhd": ["vpc", "-o", "force_size"], "vhdx": ["vhdx", "-o", "block_size=1M"]}


class VirtualDisks(Download):
    def convert(self, name, *options):
        """qemu-img 7.2 ends a compressed qcow with a failure, having written it all."""
        self.tool("qemu-img", "convert", "-O", *options, "os.img", name, status=None)
        self.tool("qemu-img", "compare", "-F", "raw", name, "os.img")

    def test_each_arrives_whole_however_it_is_packed(self):
        for name, options in VIRTUAL.items():
            self.convert(name, *options)
        make_tree(".", {"a.dmg": dmg(self.image), "b.dmg": dmg(self.image, compress=False)})
        for name in [*VIRTUAL, "a.dmg", "b.dmg"]:
            self.arrives(name, piped=name != "b.dmg")
        for name in ("qcow2", "vhd", "stream.vmdk", "a.dmg", "b.dmg"):
            self.tool("zstd", "-q", name)
            self.tool("tar", "-cf", "a.ova", name)
            self.arrives(name + ".zst", piped=False)
            self.arrives("a.ova")

    def test_each_is_refused_when_cut_short(self):
        make_tree(".", {"a.dmg": dmg(self.image)[:-1]})
        self.is_refused("cut short", "a.dmg")
        for name, options in VIRTUAL.items():
            self.convert(name, *options)
            end = len(load(name).rstrip(b"\0"))
            for size in (end - 20, end - 600, end - 30_000, end // 2 // 65536 * 65536, 2048):
                os.truncate(name, size)
                with self.subTest(name=name, size=size):
                    self.is_refused("cut short", name)

    def test_a_compressed_qcow2_need_not_fill_its_last_sector(self):
        for name in ("packed.qcow2", "zstd.qcow2"):
            self.convert(name, *VIRTUAL[name])
            os.truncate(name, len(load(name).rstrip(b"\0")) + 3)
            self.arrives(name)

    def test_a_vhd_has_the_size_in_its_footer_and_not_that_of_its_geometry(self):
        self.convert("a.vhd", *VIRTUAL["vhd"])
        self.edit_vhd("a.vhd", {28: b"vbox", 56: struct.pack(">HBB", 120, 4, 17)})
        self.arrives("a.vhd")

    def test_a_fixed_vhd_loses_its_footer_however_it_arrives(self):
        self.tool("qemu-img", "convert", "-O", "vpc", "-o", "subformat=fixed,force_size", "os.img", "a.vhd")
        for data in (load("a.vhd"), load("a.vhd")[:-1]):
            make_tree(".", {"plain": data, "xz": lzma.compress(data, preset=0), "gzip": gzip.compress(data, 1), "zip": zipped({"disk": data})})
            for name in ("plain", "xz", "gzip", "zip"):
                self.arrives(name)
                self.platter("flash", "-y", self.used(8 * MIB), name)
                self.assertNotIn(b"conectix", load("disk.img"))
                self.platter("flash", new := f"{name}-{len(data)}.img", name)
                self.assertTrue(load(new) == self.image, name)

    def edit_vhd(self, name, fields):
        footer = bytearray(load(name)[:512])
        for at, value in {**fields, 64: bytes(4)}.items():
            footer[at:at + len(value)] = value
        footer[64:68] = struct.pack(">I", ~sum(footer) & 0xFFFFFFFF)
        for at in (0, os.path.getsize(name) - 512):
            write_at(name, at, footer)

    def test_an_extent_by_itself_is_called_so(self):
        self.tool("qemu-img", "convert", "-f", "raw", "-O", "vmdk", "-o", "subformat=twoGbMaxExtentSparse", "os.img", "split.vmdk")
        self.is_refused("one part of a VMDK", "split-s001.vmdk")

    def test_none_reaches_another_file(self):
        private = str(self.folder / "os.img")
        self.convert("parent.vmdk", "vmdk")
        for kind in ("qcow", "qcow2", "qed", "vmdk"):
            self.tool("qemu-img", "create", "-f", kind, *(["-b", "parent.vmdk", "-F", "vmdk"] if kind == "vmdk" else ["-b", private, "-F", "raw"]), kind)
        self.convert("vhd", *VIRTUAL["vhd"])
        self.edit_vhd("vhd", {63: b"\4"})
        self.convert("vdi", "vdi")
        write_at("vdi", 0x4C, b"\4")
        self.convert("vhdx", *VIRTUAL["vhdx"])
        write_at("vhdx", load("vhdx").index(b"metadata") + 65536 + 4, b"\2")
        for name in ("qcow", "qcow2", "qed", "vmdk", "vhd", "vdi", "vhdx"):
            self.is_refused("parent or backing file", name)
            self.tool("gzip", "-1", name)
            self.is_refused("parent or backing file", name + ".gz")
        self.convert("data.qcow2", "qcow2", "-o", "data_file=data")
        self.is_refused("data in another file", "data.qcow2")
        self.tool("qemu-img", "create", "-f", "qcow2", "--object", "secret,id=s,data=x", "-o", "encrypt.format=aes,encrypt.key-secret=s", "secret.qcow2", "4M")
        self.is_refused("password", "secret.qcow2")

    def test_a_descriptor_may_have_been_through_an_editor(self):
        self.convert("a.vmdk", "vmdk", "-o", "subformat=monolithicFlat")
        text = load("a.vmdk").rstrip(b"\0").decode()
        for data in (*(text.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be")), f"\r\n{text}".encode(), text.partition("\n")[2].encode().ljust(1024, b"\0")):
            make_tree(".", {"a.vmdk": data})
            self.arrives("a.vmdk", piped=False)

    def test_a_vmdk_takes_only_plain_files_beside_it(self):
        os.mkdir("dl")
        for form in ("monolithicFlat", "twoGbMaxExtentSparse"):
            self.convert(f"dl/{form}.vmdk", "vmdk", "-o", f"subformat={form}")
            self.assertIn(f"data from {form}-", self.arrives(f"dl/{form}.vmdk", piped=False))
            self.refused("only a list", "flash", "disk.img", "-", "-y", stdin=load(f"dl/{form}.vmdk"))
        text = '# Disk DescriptorFile\r\nCID=1\r\nparentCID=ffffffff\r\ncreateType="monolithicFlat"\r\n%s\r\n'
        inner = (text % f'RW 8192 FLAT "{self.folder}/os.img" 0').encode()
        make_tree("dl", {"short": self.image[:-1], "inner": struct.pack("<4sIIQQQQ", b"KDMV", 1, 0, 0, 128, 1, 20).ljust(512, b"\0") + inner.ljust(10240, b"\0")})
        os.symlink("../os.img", "dl/link")
        os.mkfifo("dl/fifo")
        for words, line in (*(("no plain file in its own folder", f'RW 8192 FLAT "{name}" 0') for name in ("../os.img", self.folder / "os.img", "link", "fifo", "..")),
                            ("is missing: gone", 'RW 8192 FLAT "gone" 0'), ("cut short", 'RW 8192 FLAT "short" 0'), ("data in another file", 'RW 8192 SPARSE "inner"'),
                            ("cannot open (VMFSRDM)", 'RW 8192 VMFSRDM "short"'), ("damaged", 'RW\n8192 FLAT "../os.img" 0'),
                            ("parent or backing file", 'parentFileNameHint="../x"\nRW 8 FLAT "short" 0')):
            make_tree("dl", {"a.vmdk": (text % line).encode()})
            self.is_refused(words, "dl/a.vmdk")
        self.is_refused("data in another file", "dl/inner")
        make_tree("dl", {"a.vmdk": (text % 'RW 2048 FLAT "short" 0\nRW 2048 ZERO\nRW 4096 FLAT "short" 2048').encode()})
        self.arrives("dl/a.vmdk", image=self.image[:MIB] + bytes(MIB) + self.image[MIB:3 * MIB], piped=False)


class Checksums(Download):
    def sign(self, name, *how):
        os.makedirs("keys", mode=0o700, exist_ok=True)
        gpg = ["gpg", "--homedir", "keys", "--batch", "--passphrase", "", "--pinentry-mode", "loopback"]
        self.addCleanup(self.tool, "gpgconf", "--homedir", self.folder / "keys", "--kill", "all")
        self.tool(*gpg, "--yes", "--quick-generate-key", "test", "ed25519")
        self.tool(*gpg, "--yes", "--output", name + ".asc", *how or ["--clearsign"], name)
        return name + ".asc"

    def test_each_kind_in_each_form(self):
        name = "a\\b (1).img"
        make_tree(".", {name: self.image, "other": b"x", "bad/" + name: self.image[:-1] + b"!"})
        for kind, title in (("md5", "MD5"), ("sha1", "SHA-1"), ("sha256", "SHA-256"), ("sha512", "SHA-512")):
            digest = hashlib.new(kind, self.image).hexdigest()
            make_tree(".", {"gnu": self.output(kind + "sum", "-b", "other", name), "bsd": self.output(kind + "sum", "--tag", "other", name),
                            "openssl": self.output("openssl", "dgst", "-" + kind, "other", name), "bare": digest.encode()})
            for given in (digest.upper(), f"{kind}:{digest}", f"{title} = {digest} ", "gnu", "bsd", "openssl", "bare"):
                self.assertIn(f"The {title} is right.\n", self.arrives(name, "--checksum", given, piped=False))
                self.is_refused("damaged or another file", "bad/" + name, "--checksum", given)
        for words, given in (("96 digits", "a" * 96), ("64 digits", "sha3-256:" + "a" * 64), ("has no MD5", "other")):
            self.is_refused(words, name, "--checksum", given)
        make_tree(".", {"B2SUMS": self.output("b2sum", name)})
        self.is_refused("has no MD5", name, "--checksum", "B2SUMS")
        self.is_refused("--checksum takes other kinds", name, "--sha256", "gnu")

    def test_only_the_signed_part_of_a_signed_list_counts(self):
        make_tree(".", {"SUMS": b"-- a title\n" + self.output("sha256sum", "os.img"), "evil.img": b"evil"})
        self.assertIn("signature on SUMS.asc was not checked", self.arrives("os.img", "--checksum", self.sign("SUMS")))
        make_tree(".", {"SUMS.asc": load("SUMS.asc") + self.output("sha512sum", "evil.img")})
        self.is_refused("damaged or another file", "evil.img", "--checksum", "SUMS.asc")

    def test_a_signature_in_place_of_the_list_is_called_so(self):
        make_tree(".", {"SUMS": self.output("sha256sum", "os.img")})
        for how in (["--sign"], ["--sign", "--armor"], ["--detach-sign"], ["--detach-sign", "--armor"]):
            self.is_refused("OpenPGP signature or message", "os.img", "--checksum", self.sign("SUMS", *how))

    def test_the_longest_matching_path_and_the_strongest_kind_count(self):
        paths = ["netboot/gtk/mini.img", "netboot/mini.img", "mini.img", "netboot/xmini.img"]
        make_tree("dl", {path: noise(512, path) for path in paths})
        make_tree(".", {"SUMS": self.output("sha256sum", *(f"./{path}" for path in paths), cwd="dl") + b"0" * 32 + b"  mini.img\n", "moved/mini.img": load("dl/netboot/mini.img")})
        for path in paths:
            self.arrives(f"dl/{path}", "--checksum", "SUMS", image=load(f"dl/{path}"), piped=False)
        self.platter("flash", "-y", "../../disk.img", "mini.img", "--checksum", "../../SUMS", cwd="dl/netboot")
        make_tree("dl", {"netboot/mini.img": load("dl/mini.img")})
        self.is_refused("damaged or another file", "dl/netboot/mini.img", "--checksum", "SUMS")
        self.is_refused("SUMS has no checksum for os.img", "os.img", "--checksum", "SUMS")

    def test_a_sum_of_anything_on_the_way_to_the_image_counts_and_says_so(self):
        self.tool("qemu-img", "convert", "-O", "qcow2", "os.img", "os.qcow2")
        self.tool("xz", "-0k", "os.img", "os.qcow2")
        self.tool("tar", "-czf", "release.tgz", "os.img")
        self.tool("7z", "a", "-mx1", "release.7z", "os.img")
        make_tree(".", {"SUMS": self.output("sha256sum", "os.img", "os.qcow2")})
        digest = hashlib.sha1(self.image).hexdigest()
        for name in ("os.img.xz", "os.qcow2.xz", "release.tgz", "release.7z"):
            for given in ("SUMS", digest):
                self.assertIn("that of the unpacked image", self.arrives(name, "--checksum", given, piped=given == digest))
            self.assertIn("The MD5 is right.", self.arrives(name, "--checksum", hashlib.md5(load(name)).hexdigest()))
            self.is_refused("damaged or another file", name, "--checksum", "0" * 40)
            self.platter("flash", "-y", "disk.img", "-", "--checksum", "0" * 40, stdin=load(name), status=1)
            self.assertEqual(self.blkid("disk.img"), {})
        self.is_refused("damaged or another file", "release.tgz", "--mode", "files", "--checksum", "0" * 40)
        self.refused("damaged or another file", "flash", "disk.img", "-", "-y", "--mode", "files", "--checksum", "0" * 40, stdin=load("release.tgz"))

    def test_a_sum_of_the_image_counts_for_its_fixed_vhd_and_blake2_is_not_taken_for_sha512(self):
        self.tool("qemu-img", "convert", "-f", "raw", "-O", "vpc", "-o", "subformat=fixed,force_size=on", "os.img", "a.vhd")
        make_tree(".", {"SUMS": self.output("sha256sum", "os.img"), "os.img.b2": self.output("b2sum", "os.img")})
        self.tool("gzip", "-1k", "a.vhd")
        for name in ("a.vhd", "a.vhd.gz"):
            self.assertIn("that of the unpacked image", self.arrives(name, "--checksum", "SUMS", piped=False))
        self.is_refused("has no MD5", "os.img", "--checksum", "os.img.b2")

    def test_a_download_that_its_list_disowns_is_not_opened(self):
        self.tool("qemu-img", "convert", "-O", "qcow2", "os.img", "os.qcow2")
        make_tree(".", {"SUMS": b"0" * 64 + b"  os.qcow2\n"})
        self.tool("strace", "-fo", "calls", "-e", "execve", PLATTER, "flash", "-y", self.used(4 * MIB), "os.qcow2", "--checksum", "SUMS", status=1)
        self.assertTrue("damaged or another file" in self.stderr and b"qemu-img" not in load("calls"))

    def test_a_heading_tells_blake2_from_sha512(self):
        make_tree(".", {"DIGESTS": b"# BLAKE2B HASH\n" + self.output("b2sum", "os.img") + b"# SHA256 HASH\n" + self.output("sha256sum", "os.img")})
        self.assertIn("SHA-256 is right", self.arrives("os.img", "--checksum", "DIGESTS"))

    def test_a_block_map_may_be_signed_or_compressed(self):
        self.tool("bmaptool", "create", "-o", "map", "os.img")
        self.tool("xz", "-k", self.sign("map"))
        for name in ("map.asc", "map.asc.xz"):
            self.assertIn("was not checked", self.platter("flash", "-y", self.used(8 * MIB), "os.img", "--bmap", name))
            self.assertTrue(load("disk.img")[MIB:2 * MIB] == noise(MIB) and b"old bytes" in load("disk.img")[3 * MIB:4 * MIB])
        make_tree(".", {"changed": load("map.asc").replace(b"4096", b"2048"), "huge": gzip.compress(b" " * 17 * MIB, 1)})
        self.is_refused("changed or damaged", "os.img", "--bmap", "changed")
        self.is_refused("limit of 16 MiB", "os.img", "--bmap", "huge")


class Contents(Download):
    def setUp(self):
        super().setUp()
        self.need(os.path.exists(grub := "/usr/lib/grub/x86_64-efi/monolithic/gcdx64.efi"), grub)
        self.loader = load(grub)

    def test_uefi_is_claimed_only_for_a_loader_that_can_start_from_a_stick(self):
        for name, data, boots in (("bootx64.efi", self.loader, True), ("bootaa64.efi", self.loader, False), ("bootmgr.efi", self.loader, False), ("bootx64.efi", b"text", False),
                                  ("bootx64.efi", self.loader[:9000], False)):
            make_tree(".", {"a.zip": zipped({f"efi/boot/{name}": data})})
            self.assertEqual(self.report("flash", "-y", self.used(40 * MIB), "a.zip", "--mode", "files")["boots_uefi"], boots, name)
        make_tree(".", {"esp/EFI/BOOT/BOOTX64.EFI": self.loader, "disc/a": b""})
        self.platter("create", "disc/efisys.bin", "--size", "8M", "--table", "none", "--from", "esp")
        for boots in (True, False):
            self.tool("xorriso", "-as", "mkisofs", "-e", "efisys.bin", "-no-emul-boot", "-o", "a.iso", "disc")
            self.assertEqual("It boots under UEFI" in self.platter("flash", "-y", self.used(40 * MIB), "a.iso"), boots)
            self.assertEqual("may not start from a stick" in self.stderr, not boots)
            make_tree("disc", {"bootmgr": b"x"})

    def test_what_ends_within_its_loader_is_not_said_to_boot(self):
        make_tree(".", {"esp/EFI/BOOT/BOOTX64.EFI": self.loader, "disc/a": b""})
        self.platter("create", "efi.img", "--size", "8M", "--table", "none", "--from", "esp")
        self.platter("create", "whole.img", "--size", "9M", "--from", "esp")
        self.tool("xorriso", "-as", "mkisofs", "-append_partition", 2, "0xef", "efi.img", "-e", "--interval:appended_partition_2:all::", "-no-emul-boot", "-o", "whole.iso", "disc")
        for name in ("whole.img", "whole.iso"):
            self.assertIn("It boots under UEFI", self.platter("flash", "-y", self.used(20 * MIB), name))
            make_tree(".", {"cut": load(name)[:2 * MIB], "cut.gz": gzip.compress(load(name)[:2 * MIB], 1)})
            self.is_refused("may be cut short", "cut")
            for disk in (self.used(20 * MIB), f"new {name}.img"):
                self.assertNotIn("It boots", self.platter("flash", "-y", disk, "cut.gz"))
                self.assertEqual(self.stderr.count("may be cut short"), 1)

    def test_the_summary_tells_the_table_the_volumes_and_what_boots(self):
        make_tree("esp", {"EFI/BOOT/BOOTX64.EFI": self.loader})
        self.prepare("apply", "two.img", "--size", "30M", stdin="label: gpt\nsize=12M, type=U, fs=fat16, fs-label=FIRST, from=esp\nfs=ext4, fs-label=second")
        self.tool("gzip", "-1k", "two.img")
        lines = ["The image holds: GPT", '  partition 1: 12 MiB, FAT16 "FIRST"\n', ', ext4 "second"\n', "It boots under UEFI.\n"]
        for arguments in (["two.img"], ["two.img", "--dry-run"], ["two.img.gz"], ["-"]):
            text = self.platter("flash", "-y", self.used(40 * MIB), *arguments, stdin=load("two.img.gz"))
            self.assertTrue(all(text.count(line) == 1 for line in lines) and "BIOS" not in text and self.stderr == "", text)
        text = self.platter("flash", "disk.img", "two.img.gz", "--dry-run")
        self.assertTrue(lines[1] in text and "Linux" in text and "once it is unpacked" in text and "UEFI" not in text, text)
        self.refused(lines[1], "flash", "disk.img", "two.img")
        self.assertIn("no loader that a BIOS or UEFI would start", self.arrives("os.img"))

    def test_what_has_no_table_and_no_volume_is_warned_of_and_asked_about_on_a_terminal(self):
        make_tree(".", {"SUMS": self.output("sha256sum", "os.img"), "loader": noise(5000), "sector": noise(400) + bytes(110) + b"\x55\xaa", "loader.gz": gzip.compress(noise(9 * MIB), 1)})
        for name, words in (("SUMS", "is text"), ("loader", "has no table"), ("sector", "has no table"), ("loader.gz", "has no table")):
            self.platter("flash", self.blank(9 * MIB), name)
            self.assertIn(f"warning: {name} {words}", self.stderr)
        for answer, status in (("no", 1), ("yes", 0)):
            master, slave = os.openpty()
            os.write(master, f"{answer}\n".encode())
            done = subprocess.run([PLATTER, "flash", self.blank(MIB), "loader"], stdin=slave, capture_output=True, env=self.env, start_new_session=True, check=False)
            self.assertEqual((done.returncode, any(load("disk.img"))), (status, status == 0))
            os.close(master)
            os.close(slave)

    def test_progress_has_a_total_only_where_that_is_known(self):
        write_at("os.img", MIB + MIB // 2, noise(MIB))
        self.tool("gzip", "-1k", "os.img")
        self.tool("zstd", "os.img")
        slow_disk = ["strace", "-o", "trace", "-P", self.folder / "disk.img", "-e", "inject=pwrite64:delay_exit=250ms"]
        for name, totals in (("os.img.gz", {b""}), ("os.img.zst", {b" of %d MiB" % (os.path.getsize("os.img") // MIB)})):
            master, slave = os.openpty()
            subprocess.run([*slow_disk, PLATTER, "flash", "-y", self.used(9 * MIB), name], stdout=slave, stderr=slave, env=self.env, check=True)
            self.assertEqual(set(re.findall(rb"Written: [\d.]+ \w+( of [\d.]+ \w+)?", os.read(master, MIB))), totals)
            os.close(master)
            os.close(slave)


class Saving(Download):
    def test_an_ending_is_kept_or_refused(self):
        for ending in "zip 7z LZ4 lz lzma lzo Z br tar tgz txz tar.gz TAR.zst xz.gz dmg simg wim ova".split():
            self.refused(f"does not write .{ending} files", "save", "os.img", f"copy.img.{ending}")
        for ending in "qcow2 qcow2.xz vmdk vdi.gz vhdx".split():
            self.refused("qemu-img convert", "save", "os.img", f"copy.{ending}")
        self.assertEqual([name for name in os.listdir() if name.startswith("copy")], [])
        for name in ("copy.bin", "copy.tar.img", "copy", "copy.iso"):
            self.platter("save", "os.img", name)
            self.assertEqual((load(name) == self.image, "no ISO" in self.stderr), (True, name == "copy.iso"))

    def test_a_compressed_vhd_has_its_footer_also_behind_long_free_space(self):
        for mebibytes in (9, 66):
            self.prepare("create", "disk.img", "--size", f"{mebibytes}M")
            for name in ("plain.vhd", "packed.vhd.gz"):
                self.platter("save", "-y", "disk.img", name)
            self.tool("gzip", "-df", "packed.vhd.gz")
            self.tool("qemu-img", "compare", "-f", "vpc", "-F", "vpc", "plain.vhd", "packed.vhd")

    def test_a_dash_is_standard_output(self):
        make_tree(".", {"-": b"kept", "tree/file": self.image})
        self.prepare("create", "disk.img", "--size", "70M", "--from", "tree")
        for options in ([], ["-p", "1"], ["--shrink"]):
            self.platter("save", "-y", "disk.img", "copy.img", *options)
            self.assertTrue(self.output(PLATTER, "save", "disk.img", "-", *options) == load("copy.img"), options)
        self.assertEqual((load("-"), "to standard output" in self.stderr), (b"kept", True))
        self.refused("--json", "save", "disk.img", "-", "--json", status=2)
        master, slave = os.openpty()
        before = load("disk.img")
        with open(master, "rb"), open(slave, "wb") as terminal, open("disk.img", "r+b") as itself, open("/dev/full", "wb") as full:
            for file, words in ((terminal, b"a terminal"), (itself, b"being saved"), (full, b"No space")):
                done = subprocess.run([PLATTER, "save", "disk.img", "-"], stdout=file, stderr=subprocess.PIPE, env=self.env, timeout=20, check=False)
                self.assertEqual((done.returncode, words in done.stderr, load("disk.img") == before), (1, True, True), done.stderr)
