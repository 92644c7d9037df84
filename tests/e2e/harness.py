"""What the end-to-end tests share: a scratch folder, the program, and the outside judges."""

import contextlib
import hashlib
import json
import os
import pathlib
import random
import re
import shutil
import signal
import struct
import subprocess
import tempfile
import unittest
import zlib

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("PLATTER_BUILD", "build")
PLATTER = BUILD / "platter"
KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
# Disks full of old bytes are cheap in memory, where flushing costs nothing.
if "TMPDIR" not in os.environ and os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 16 * GIB \
        and not os.statvfs("/dev/shm").f_flag & (os.ST_NOEXEC | os.ST_NODEV):
    tempfile.tempdir = "/dev/shm"
# A shell ignores Ctrl-C for what it runs in the background, and platter would leave it so.
signal.signal(signal.SIGINT, signal.default_int_handler)
ENVIRONMENT = {
    "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin",
    "LC_ALL": "C.UTF-8",
    "TZ": "UTC",
    "MTOOLS_SKIP_CHECK": "1",
    "TMPDIR": tempfile.gettempdir(),
}
OLD_BYTES = memoryview(b"old bytes \xe5\xff\x01" * 64 * KIB)


def noise(length, seed=0):
    return random.Random(seed).randbytes(length)


def read_at(path, offset, length):
    with open(path, "rb") as file:
        file.seek(offset)
        return file.read(length)


def write_at(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def data_ranges(fd, end=0, limit=1 << 62):
    """Yields the start and end of each stretch that is not a hole, in pieces."""
    while end < limit:
        try:
            start = os.lseek(fd, end, os.SEEK_DATA)
        except OSError:
            return
        end = min(os.lseek(fd, start, os.SEEK_HOLE), start + 16 * MIB, max(limit, start))
        yield start, end


def extents(path):
    """Yields the offset and bytes of all that is not a hole."""
    with open(path, "rb", buffering=0) as file:
        for start, end in data_ranges(file.fileno()):
            yield start, os.pread(file.fileno(), end - start, start)


def content(path):
    """The size, and all that is not zeros, whatever the file system calls a hole. None if there is no such file."""
    if not os.path.isfile(path):
        return None
    found, end, zeros = {"size": os.path.getsize(path)}, 0, bytes(MIB)
    with open(path, "rb", buffering=0) as file, contextlib.suppress(OSError):
        while True:
            start = os.lseek(file.fileno(), end, os.SEEK_DATA) // MIB * MIB
            data, end = os.pread(file.fileno(), MIB, start), start + MIB
            if data != zeros[:len(data)]:
                found[start] = zlib.crc32(data)
    return found


def digest(path):
    return hashlib.sha1(repr(sorted(content(path).items(), key=str)).encode()).hexdigest()


def make_tree(folder, files):
    """`files` maps paths to bytes, or to None for a folder."""
    for name, data in files.items():
        path = pathlib.Path(folder, name)
        (path if data is None else path.parent).mkdir(parents=True, exist_ok=True)
        if data is not None:
            path.write_bytes(data)


def read_tree(folder):
    return {str(path.relative_to(folder)): None if path.is_dir() else path.read_bytes()
            for path in pathlib.Path(folder).rglob("*")}


class Bpb:
    """A FAT boot sector, read without platter's help. Offsets are on the disk."""

    def __init__(self, path, base=0):
        self.raw = raw = read_at(path, base, 512)
        (self.oem, self.sector, self.cluster, self.reserved, self.fats, self.root_entries, small,
         self.media, fat16, self.track, self.heads, self.hidden, large, fat32) = struct.unpack_from(
             "<8sHBHBHHBHHHIII", raw, 3)
        self.total, self.fat_sectors = small or large, fat16 or fat32
        self.drive, _, _, self.serial, self.label = struct.unpack_from("<BBBI11s", raw,
                                                                       36 if fat16 else 64)
        self.fat = base + self.reserved * self.sector
        self.root = self.fat + self.fats * self.fat_sectors * self.sector
        self.data = self.root + self.root_entries * 32
        self.clusters = (self.total - (self.data - base) // self.sector) // self.cluster
        self.bits = 32 if not fat16 else 12 if self.clusters < 4085 else 16


class Case(unittest.TestCase):
    """Each test runs in a folder of its own, which also holds its undo records."""

    maxDiff = None

    def setUp(self):
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="platter-e2e-")).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.addCleanup(os.chdir, ROOT)
        os.chdir(self.folder)
        self.env = dict(ENVIRONMENT, HOME=str(self.folder), XDG_STATE_HOME=str(self.folder / "state"))

    def need(self, present, what):
        if not present:
            (self.fail if os.environ.get("CI") else self.skipTest)(f"{what} is missing")

    def tool(self, *command, status=0, stdin=b"", env=None, **options):
        """Runs a program, and gives its standard output. `self.stderr` has the rest."""
        self.need(shutil.which(str(command[0]), path=self.env["PATH"]), command[0])
        if command[0] == "sfdisk":  # it would wait, and then flush every file system
            command = ("sfdisk", "--no-tell-kernel", *command[1:])
        done = subprocess.run([word if isinstance(word, bytes) else str(word) for word in command],
                              input=stdin.encode() if isinstance(stdin, str) else stdin,
                              capture_output=True, env=dict(self.env, **env or {}), timeout=300,
                              start_new_session=True, check=False, **options)
        self.stdout, self.stderr = done.stdout, done.stderr.decode(errors="replace")
        self.status, text = done.returncode, done.stdout.decode(errors="replace")
        if status is not None:
            self.assertEqual(done.returncode, status, f"{command}\n{text}{self.stderr}")
        return text

    def platter(self, *arguments, **options):
        return self.tool(PLATTER, *arguments, **options)

    def prepare(self, command, *arguments, **options):
        """Runs create or apply with a --size, but on a used disk of that size, and with no record as for a new image."""
        words = [str(word) for word in arguments]
        at = words.index("--size")
        size = re.fullmatch(r"(\d+)([KMG]?)", words[at + 1])
        if size:
            self.used(int(size[1]) * {"": 1, "K": KIB, "M": MIB, "G": GIB}[size[2]], next(word for word in words if word[0] != "-"))
            words[at:at + 2] = ["--no-undo"]
        return self.platter(command, *words, **options)

    def report(self, *arguments, **options):
        return json.loads(self.platter(*arguments, "--json", **options))

    def refused(self, words, command, image, *arguments, status=1, **options):
        """The command fails with these words, and leaves the image as it was, or absent."""
        before = content(image)
        self.platter(command, image, *arguments, status=status, **options)
        self.assertIn(words, self.stderr)
        self.assertEqual(content(image), before)

    def speaking(self, language):
        """The environment for a language. gettext ignores LANGUAGE in the C locales."""
        if not os.path.exists("locales"):
            os.mkdir("locales")
            self.tool("localedef", "-i", "C", "-f", "UTF-8", "locales/xx_XX.UTF-8")
        return {"LOCPATH": str(self.folder / "locales"), "LC_ALL": "xx_XX.UTF-8", "LANGUAGE": language}

    def blank(self, size, name="disk.img"):
        """An image of holes, for a test that is about those. No user's disk is like it."""
        with open(name, "wb") as file:
            file.truncate(size)
        return name

    def used(self, size, name="disk.img"):
        """An image full of old bytes.

        To keep a large one cheap, it has them only where tables and volumes put their structures:
        at both ends, and at the starts of the first 16 block groups of ext4.
        """
        self.blank(size, name)
        stretches = [(0, size)] if size <= 160 * MIB else [
            (0, 40 * MIB), (size - 2 * MIB, size), *((at, at + MIB) for at in range(128 * MIB, min(size, 2 * GIB) - MIB, 128 * MIB))]
        with open(name, "r+b", buffering=0) as file:
            for start, end in stretches:
                for at in range(start, end, len(OLD_BYTES)):
                    os.pwrite(file.fileno(), OLD_BYTES[:end - at], at)
        return name

    def sfdisk(self, image):
        text = self.tool("sfdisk", "--json", image)
        self.assertTrue(text.startswith("{"), text)
        table = json.loads(text)["partitiontable"]
        self.assertEqual(self.stderr, "")
        table.pop("device")
        for partition in table.setdefault("partitions", []):
            partition["node"] = int(partition["node"][len(str(image)):].lstrip("p"))
        return table

    def cut(self, image, number=1):
        """Copies a partition out for the judges that take no offset; 0 is the whole image."""
        if number == 0:
            return image
        entry, = [entry for entry in self.sfdisk(image)["partitions"] if entry["node"] == number]
        first, size = entry["start"] * 512, entry["size"] * 512
        self.blank(size, "cut.img")
        with open(image, "rb") as source, open("cut.img", "r+b", buffering=0) as copy:
            for start, end in data_ranges(source.fileno(), first, first + size):
                copy.seek(start - first)
                os.sendfile(copy.fileno(), source.fileno(), start, end - start)
        return "cut.img"

    def blkid(self, image, offset=0):
        text = self.tool("blkid", "-p", "-o", "export", "-O", offset, image, status=None)
        return dict(line.split("=", 1) for line in text.splitlines())

    def fsck(self, image, number=1):
        """The file system's own checker finds nothing to say."""
        volume = self.cut(image, number)
        kind = self.blkid(volume).get("TYPE")
        checker = {"vfat": ["fsck.fat", "-n"], "exfat": ["fsck.exfat", "-n"], "ext4": ["e2fsck", "-fn"],
                   "ntfs": ["ntfsfix", "-n"]}["ext4" if kind in ("ext2", "ext3") else kind]
        # On some faults fsck.exfat repeats its complaint without end.
        text = self.tool("timeout", 20, *checker, volume)
        if kind == "ntfs":  # this compares the bitmap with every file
            self.tool("ntfsresize", "--info", "-f", "-P", volume)
        if kind == "vfat":
            self.assertEqual(len(text.splitlines()), 2, text)
        return kind

    def mcopy_out(self, image):
        """The whole tree as mtools reads it; `image` may end in @@OFFSET."""
        folder = tempfile.mkdtemp(dir=".")
        self.tool("mcopy", "-s", "-n", "-i", image, "::/", folder)
        return read_tree(folder)

    def layout_c(self):
        """A 128 MiB FAT16 disk with the flaws of a hand-made image."""
        image = self.blank(128 * MIB)
        write_at(image, 446, bytes.fromhex("00010100 06018108") + struct.pack("<II", 63, 262081))
        write_at(image, 510, b"\x55\xaa")
        write_at(image, 63 * 512, b"\xeb\xfe\x90MSDOS5.0" + struct.pack(
            "<HBHBHHBHHHIIBBBI11s8s", 512, 8, 1, 1, 512, 0, 0xF8, 416, 63, 255, 63, 262081, 0x80, 0,
            0x29, 0x3FFC1, b"NO NAME    ", b"FAT     "))
        write_at(image, 63 * 512 + 510, b"\x55\xaa\0\0\0\0\xff\xff")
        entries = b""
        for order, part in ((0x42, "longfilename0123456789.txt"[13:]), (1, "longfilename0")):
            units = part.encode("utf-16-le")
            entries += bytes([order]) + units[:10] + b"\x0f\0\xd4" + units[10:22] + b"\0\0" + units[22:]
        entries += b"LONGFI~1TXT\x20" + bytes(10) + struct.pack("<HHHI", 0, 105 << 9 | 33, 2, 15)
        write_at(image, 480 * 512, entries)
        write_at(image, 512 * 512, b"Hello, World!\r\n")
        return image
