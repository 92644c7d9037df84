"""flash and save, and archives as sources, judged by the bytes, by other tools and by firmware."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import pathlib
import shutil
import struct
import tarfile
import zipfile
import zlib

from harness import KIB, MIB, Case, digest, make_tree, noise, read_at, write_at
from machine import OVMF, Machine

TREE = {"docs": None, "docs/Grüße.txt": b"hello", "big.bin": noise(5 * MIB), "empty": b"", **{f"docs/{index}": noise(9000, index) for index in range(20)}}


def load(path):
    return pathlib.Path(path).read_bytes()


def android(data):
    """With each kind of chunk."""
    chunks = []
    for at in range(0, len(data), 64 * KIB):
        part = data[at:at + 64 * KIB]
        kind, body = (0xCAC3, b"") if not any(part) else (0xCAC2, part[:4]) if part == part[:4] * (len(part) // 4) else (0xCAC1, part)
        chunks.append(struct.pack("<HHII", kind, 0, len(part) // 4096, 12 + len(body)) + body)
    chunks.append(struct.pack("<HHIII", 0xCAC4, 0, 0, 16, zlib.crc32(data)))
    return struct.pack("<I4H4I", 0xED26FF3A, 1, 0, 28, 12, 4096, len(data) // 4096, len(chunks), 0) + b"".join(chunks)


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name + "/" * (data is None), data or b"")
    return out.getvalue()


def tarred(files, links=()):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.type, member.size = tarfile.DIRTYPE if data is None else tarfile.REGTYPE, len(data or b"")
            archive.addfile(member, io.BytesIO(data or b""))
        for name, kind, target in links:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, target
            archive.addfile(member)
    return out.getvalue()


class Flashing(Case):
    def setUp(self):
        super().setUp()
        make_tree("tree", TREE)
        make_tree("mine", {"photo.jpg": noise(3 * MIB, 7)})
        self.prepare("create", "source.img", "--size", "12M", "--from", "tree")
        write_at("source.img", 11 * MIB, b"abcd" * 32 * KIB)
        self.image = load("source.img")
        self.platter("create", self.used(40 * MIB), "--label", "MINE", "--table", "gpt", "--from", "mine")

    def flash(self, source, *options, **more):
        return self.platter("flash", "-y", "disk.img", source, *options, **more)

    def undo(self):
        self.platter("undo", "disk.img")
        self.assertTrue(self.mcopy_out("disk.img@@1M") == {"photo.jpg": noise(3 * MIB, 7)} and self.sfdisk("disk.img")["label"] == "gpt")

    def packed(self):
        half = len(self.image) // 2
        zstd = lambda data, *options: (self.tool("zstd", "-c", *options, stdin=data), self.stdout)[1]
        self.tool("zstd", "-q", "source.img")
        return {"xz": lzma.compress(self.image[:half], preset=0) + bytes(5000) + lzma.compress(self.image[half:], preset=0) + bytes(4),
                "gzip": gzip.compress(self.image[:half], 1) + gzip.compress(self.image[half:], 1),
                "bzip2": bz2.compress(self.image[:half], 1) + bz2.compress(self.image[half:], 1),
                "zstd": load("source.img.zst"), "zstd long": zstd(self.image[:half], "--long=31") + zstd(self.image[half:]),
                "zip": zipped({"README.txt": b"x", "os.img": self.image}), "tar": gzip.compress(tarred({"os.img": self.image}), 1),
                "sparse": android(self.image), "sparse gzip": gzip.compress(android(self.image), 1)}


class Raw(Flashing):
    def test_every_source_gives_the_same_bytes_and_is_undone(self):
        sources = {"raw": self.image, **self.packed()}
        for name, options in (("qcow2", []), ("vhdx", []), ("vmdk", []), ("vdi", []), ("vpc", ["-o", "subformat=fixed,force_size"])):
            self.tool("qemu-img", "convert", "-O", name, *options, "source.img", "made")
            sources["qemu " + name] = load("made")
        for name, data in sources.items():
            make_tree(".", {"download": data})
            for source in ["download"] + ["-"] * (not name.startswith("qemu")):
                self.assertIn("all is verified", self.flash(source, stdin=data))
                self.assertTrue(read_at("disk.img", 0, 12 * MIB) == self.image and b"conectix" not in load("disk.img"), name)
                self.assertNotIn("gpt", self.tool("wipefs", "disk.img"))
                self.undo()
            self.platter("flash", f"{name}.img", "download")
            self.prepare("apply", f"{name}.disk", "--size", "20M", stdin="image=download\n")
            self.assertTrue(load(f"{name}.img") == self.image and (name == "tar" or self.image == read_at(f"{name}.disk", MIB, 12 * MIB)), name)

    def test_a_script_copies_a_tar_or_an_unknown_packing_as_it_is(self):
        for data in (tarred({"a": b"a", "os.img": b"b"}), b"\x04\x22\x4d\x18" + noise(1020)):
            make_tree(".", {"payload": data})
            self.platter("apply", "-y", "disk.img", stdin="label: dos\nimage=payload\n")
            self.assertEqual(read_at("disk.img", MIB, len(data)), data)

    def test_what_is_cut_short_or_corrupt_is_refused_or_undone(self):
        for name, data in self.packed().items():
            flipped = data[:len(data) // 4] + bytes([data[len(data) // 4] ^ 1]) + data[len(data) // 4 + 1:]
            for fault, bad in (("short", data[:len(data) * 3 // 4]), ("flipped", flipped)):
                make_tree(".", {"download": bad})
                before = digest("disk.img")
                self.flash("download", status=1)
                self.assertRegex(self.stderr, "cut short|damaged", (name, fault))
                if digest("disk.img") != before:
                    self.assertFalse(fault == "short" and name in ("xz", "zstd", "zstd long"))
                    self.assertEqual(self.blkid("disk.img"), {}, name)
                    self.undo()

    def test_sizes_on_both_sides_of_each_threshold(self):
        for size in (1, 511, 513, 68 * KIB - 1, 68 * KIB + 512, 128 * KIB, MIB + 1, 40 * MIB):
            make_tree(".", {"odd": noise(size, size)})
            self.flash("odd")
            self.assertTrue(read_at("disk.img", 0, size) == noise(size, size), size)
            self.undo()

    def test_refusals(self):
        make_tree(".", {"big": b"x" * (40 * MIB + 1), "big.xz": lzma.compress(bytes(21 * MIB), preset=0) * 2 + bytes(8), "none": b"",
                        "two.zip": zipped({"a.img": b"a", "b.img": b"b"})})
        for words, source in (("too large", "big"), ("too large", "big.xz"), ("empty", "none"), ("exactly one", "two.zip"), ("being written", "disk.img")):
            self.refused(words, "flash", "disk.img", source, "-y")
        self.refused("swapped", "flash", "big.xz", "disk.img", "-y")
        self.refused("MINE", "flash", "disk.img", "source.img")

    def test_sha256_as_digest_or_list_however_saved(self):
        right, wrong = hashlib.sha256(self.image).hexdigest(), "0" * 64
        listing = f"{wrong}  other.img\n\n{right.upper()} *source.img\n"
        make_tree(".", {"gnu": listing.encode(), "windows": listing.replace("\n", "\r\n").encode("utf-16"), "bsd": f"SHA256 (x) = {wrong}\nSHA256 (source.img) = {right}".encode(),
                        "others": f"{wrong}  a\n{wrong}  b\n".encode()})
        for words, given in (("SHA-256 is " + right, wrong), ("no SHA-256 for source.img", "others"), ("64 digits", right[1:])):
            self.refused(words, "flash", "disk.img", "source.img", "-y", "--sha256", given)
        self.flash("-", "--sha256", wrong, stdin=self.image, status=1)
        self.undo()
        for given in (right, "gnu", "windows", "bsd"):
            self.flash("source.img", "--sha256", given)

    def test_only_what_differs_is_written_and_a_bmap_leaves_blocks_out(self):
        self.tool("cp", "--sparse=always", "source.img", "holes.img")
        self.tool("bmaptool", "create", "-o", "map", "holes.img")
        make_tree(".", {"holes.gz": gzip.compress(self.image, 1), "other.img": self.image[:2 * MIB] + b"!" + self.image[2 * MIB + 1:]})
        for source in ("holes.img", "holes.gz"):
            self.flash(source, "--bmap", "map")
            self.assertTrue(self.mcopy_out("disk.img@@1M") == TREE and b"old bytes" in read_at("disk.img", 10 * MIB, 99))
            self.undo()
        self.flash("other.img", "--bmap", "map", status=1)
        self.assertIn("does not match the block map", self.stderr)
        self.flash("source.img")
        self.assertLess(self.report("flash", "-y", "disk.img", "other.img")["written_bytes"], 80 * KIB)

    def test_a_backup_gpt_moves_and_the_last_partition_grows(self):
        for kind in ("fat16", "ext4"):
            self.prepare("create", "-y", "source.img", "--size", "20M", "--table", "gpt", "--fs", kind, "--from", "tree")
            for options, least in (([], 17), (["--grow"], 37)):
                self.flash("source.img", *options)
                self.assertIn("No problems found", self.tool("sgdisk", "-v", "disk.img"))
                self.assertEqual(self.report("show", "disk.img")["partitions"][0]["volume"]["size_bytes"] // MIB // 10, least // 10)
                self.fsck("disk.img")
                self.undo()


class Saving(Flashing):
    def test_each_ending_gives_the_files_without_the_old_bytes(self):
        before = digest("disk.img")
        for ending, program in (("img", "cat"), ("zst", "zstdcat"), ("xz", "xzcat"), ("gz", "zcat"), ("bz2", "bzcat")):
            self.assertLess(self.report("save", "disk.img", f"copy.{ending}")["file_bytes"], 41 * MIB if ending == "img" else 4 * MIB)
            self.tool(program, f"copy.{ending}")
            make_tree(".", {"back.img": self.stdout})
            self.assertTrue(self.mcopy_out("back.img@@1M") == {"photo.jpg": noise(3 * MIB, 7)} and not any(self.stdout[10 * MIB:38 * MIB]))
        self.platter("save", "disk.img", "part.img", "-p1")
        self.assertEqual((self.fsck("part.img", 0), digest("disk.img")), ("vfat", before))
        self.refused("would be replaced", "save", "disk.img", "source.img")
        self.refused("being saved", "save", "disk.img", "disk.img", "-y")
        self.refused("does not write .zip", "save", "disk.img", "x.zip")
        self.assertEqual(list(pathlib.Path().glob("*.part")), [])

    def test_shrinking_changes_only_the_copy(self):
        for script in ("label: gpt\nfs=fat32, from=tree", "size=9M, fs=fat16\nfs=ext4, from=tree", ",,E\nfs=exfat, from=tree"):
            self.prepare("apply", "-y", "disk.img", "--size", "120M", stdin=script)
            before = digest("disk.img")
            self.platter("save", "-y", "--shrink", "disk.img", "small.img")
            number = self.sfdisk("small.img")["partitions"][-1]["node"]
            self.fsck("small.img", number)
            self.assertTrue(os.path.getsize("small.img") < 40 * MIB and digest("disk.img") == before, script)
            self.assertTrue(noise(5 * MIB)[-4096:] in load("small.img"))


class Archives(Flashing):
    def test_from_takes_a_tar_a_zip_or_an_iso_without_scratch_room(self):
        self.tool("xorriso", "-as", "mkisofs", "-R", "-o", "rock.iso", "tree")
        self.tool("genisoimage", "-J", "-input-charset", "utf-8", "-o", "joliet.iso", "tree")
        self.tool("genisoimage", "-udf", "-input-charset", "utf-8", "-o", "udf.iso", "tree")
        backwards = dict(reversed(TREE.items()))
        make_tree(".", {"a.tar": tarred(TREE), "a.tgz": gzip.compress(tarred(backwards), 1), "a.zip": zipped(backwards)})
        for source in ("rock.iso", "joliet.iso", "udf.iso", "a.tar", "a.tgz", "a.zip"):
            self.prepare("create", "-y", "new.img", "--size", "auto", "--from", source, env={"TMPDIR": "/nowhere", "LC_ALL": "C"})
            self.assertTrue(self.mcopy_out("new.img@@1M") == TREE, source)
            self.flash(source, "--mode", "files")
            self.assertTrue(self.mcopy_out("disk.img@@1M") == TREE, source)
            self.undo()

    def test_links_stay_inside_and_so_do_names(self):
        soft, hard = tarfile.SYMTYPE, tarfile.LNKTYPE
        make_tree(".", {"links.tar": tarred({"/d/f": b"f"}, [("d/hard", hard, "d/f"), ("e", soft, "/d"), ("g", soft, "e/../d/./hard"), ("self", soft, "."),
                                                             ("out", soft, "/etc/passwd"), ("up", soft, "../tree/big.bin"), ("a", soft, "b"), ("b", soft, "a")]),
                        "out.tar": tarred({"a/../../x": b"x"}), "out.zip": zipped({"../x": b"x"})})
        self.prepare("create", "new.img", "--size", "9M", "--from", "links.tar")
        self.assertEqual(self.stderr.count("is left out"), 5)
        self.assertEqual(self.mcopy_out("new.img@@1M"), {"d": None, "e": None, **dict.fromkeys(["d/f", "d/hard", "e/f", "e/hard", "g"], b"f")})
        for source in ("out.tar", "out.zip"):
            self.refused("leads outside", "create", "disk.img", "-y", "--from", source)

    def test_a_windows_image_too_large_for_fat32_is_split(self):
        make_tree("disc", {"efi/boot/bootx64.efi": b"MZ", "sources": None})
        self.tool("wimlib-imagex", "capture", "tree", "disc/sources/install.wim", "--compress=none")
        os.truncate("disc/sources/install.wim", 4200 * MIB)
        self.tool("sh", "-c", "genisoimage -quiet -udf -allow-limited-size -V CCCOMA_X64FRE_EN-US disc | cp --sparse=always /dev/stdin windows.iso")
        self.used(99 * MIB)
        self.refused("wimtools", "flash", "disk.img", "windows.iso", env={"PATH": "/nowhere"})
        self.refused("scratch room", "flash", "disk.img", "windows.iso", env={"TMPDIR": "/nowhere"})
        if shutil.disk_usage(self.env["TMPDIR"]).free < 8500 * MIB:
            self.skipTest("splitting asks for 8.2 GiB of free scratch room")
        self.assertTrue(self.flash("windows.iso").endswith("It boots under UEFI, and not under a BIOS.\n"))
        make_tree("out", self.mcopy_out("disk.img@@1M"))
        self.assertEqual(os.listdir("out/sources"), ["install.swm"])
        self.tool("wimlib-imagex", "verify", "out/sources/install.swm", "--ref=out/sources/install*.swm")


class Booting(Machine):
    def test_packaged_isos_boot_raw_under_both_firmwares(self):
        for iso, bios, uefi in (("/usr/lib/ipxe/ipxe.iso", "iPXE", "iPXE"), ("/usr/lib/memtest86+/memtest86+x64.iso", "Booting from Hard Disk", "starting Boot")):
            self.need(os.path.exists(iso), iso)
            self.assertIn("Write it raw", self.platter("flash", "-y", self.used(64 * MIB), iso))
            self.assertTrue(load("disk.img").startswith(load(iso)))
            self.assertNotIn("Boot failed", self.boot(bios))
            self.assertNotIn("failed to load", self.boot(uefi, "-bios", OVMF))
            self.refused("swapped", "flash", iso, "disk.img", "--dry-run")

    def test_a_loader_that_is_only_in_the_el_torito_image_is_taken(self):
        self.need(os.path.exists(iso := "/usr/lib/ipxe/ipxe.iso"), iso)
        self.assertIn("El Torito", self.platter("flash", self.used(64 * MIB), iso, "--mode", "files"))
        self.boot("iPXE", "-bios", OVMF)

    def test_an_unpacked_iso_finds_itself_by_its_label(self):
        self.need(os.path.exists(grub := "/usr/lib/grub/x86_64-efi/monolithic/gcdx64.efi"), grub)
        path = "/Live System 2026/next.cfg"
        make_tree("disc", {"EFI/boot/real.efi": load(grub), ".disk/info": b"x", path[1:]: b"echo FOUND-$root-END\n",
                           "boot/grub/grub.cfg": f"set root=none\nsearch --set=root --label 'Live System 2026'\nsource '{path}'\n# root=live:CDLABEL=Live\\x20System\\x202026 x\n".encode()})
        os.symlink("real.efi", "disc/EFI/boot/bootx64.efi")
        self.tool("xorriso", "-as", "mkisofs", "-R", "-V", "Live System 2026", "-o", "live.iso", "disc")
        self.tool("gzip", "-1", "live.iso")
        self.assertIn("made only for discs", self.platter("flash", self.used(64 * MIB), "live.iso.gz"))
        self.assertEqual([self.blkid("disk.img", MIB)[key] for key in ("LABEL", "VERSION")], ["LIVE_SYSTEM", "FAT32"])
        self.assertIn(b"CDLABEL=LIVE_SYSTEM x", self.mcopy_out("disk.img@@1M")["boot/grub/grub.cfg"])
        self.boot("FOUND-hd0,msdos1-END", "-bios", OVMF)


class Limits(Flashing):
    def test_earlier_steps_give_way_to_what_a_flash_must_save(self):
        make_tree(".", {"large": noise(30 * MIB)})
        self.refused("more than the limit", "flash", "disk.img", "large", "-y", env={"PLATTER_UNDO_LIMIT": "2M"})
        self.flash("large", env={"PLATTER_UNDO_LIMIT": "8M"})
        self.assertIn("out of reach", self.stderr)
        self.undo()

    def test_downloads_that_failed_without_a_checksum_to_say_so(self):
        for kind in ("qcow2", "vmdk", "vdi"):
            self.tool("qemu-img", "convert", "-O", kind, "source.img", kind)
            os.truncate(kind, os.path.getsize(kind) // 1024 * 512)
            self.refused("the " + kind.upper().replace("QCOW", "qcow") + " data is", "flash", "disk.img", kind, "-y")
        make_tree(".", {"half": self.image[:6 * MIB], "page": b"<!DOCTYPE html><p>404", "cut.tar": tarred({"a": b"a" * 512, "b": b"b"})[:1024]})
        self.refused("may be cut short", "flash", "disk.img", "half", "-y")
        self.refused("web page", "flash", "disk.img", "page", "-y")
        self.refused("cut short", "create", "disk.img", "-y", "--from", "cut.tar")
        for arguments in (["-"], ["half", "--mode", "raw"]):
            self.flash(*arguments, stdin=load("half"))
            self.assertIn("may be cut short", self.stderr)

    def test_links_on_a_disc_with_udf_and_archives_on_a_pipe(self):
        os.symlink("docs/3", "tree/link")
        self.tool("genisoimage", "-R", "-udf", "-input-charset", "utf-8", "-o", "udf.iso", "tree")
        for data in (load("udf.iso"), gzip.compress(tarred({**TREE, "link": TREE["docs/3"]}), 1)):
            self.flash("-", "--mode", "files", stdin=data)
            self.assertTrue(self.mcopy_out("disk.img@@1M") == {**TREE, "link": TREE["docs/3"]})

    def test_between_devices(self):
        self.need(os.geteuid() == 0, "root")
        devices = [self.tool("losetup", "--find", "--show", name).strip() for name in ("disk.img", "source.img")]
        self.addCleanup(self.tool, "losetup", "--detach", *devices)
        self.platter("flash", "-y", *devices)
        self.assertTrue(read_at("disk.img", 0, 12 * MIB) == self.image)
        self.platter("save", "-y", devices[0], "disk.img", "--shrink", status=1)
        self.platter("flash", "-y", "new.img", devices[1], status=1)
        self.assertIn("swapped", self.stderr)
        self.platter("undo", devices[0])
        self.assertTrue(self.mcopy_out("disk.img@@1M") == {"photo.jpg": noise(3 * MIB, 7)})
