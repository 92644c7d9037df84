"""Times platter beside its peers and prints a table. README.md in this folder has the method.

Arguments, if any, choose among: format, files, names, large, memory, check, rescue, ext4, flash,
reshape, stick.
"""

import json
import os
import pathlib
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

import stick

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("PLATTER_BUILD", "build")
PLATTER = str(BUILD / "platter")
KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
IMAGE = "disk.img"


def run(*commands):
    for command in commands:
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def blank(size):
    """Starts afresh, with nothing of the last run still to be written."""
    shutil.rmtree("copy", ignore_errors=True)
    for path in [pathlib.Path(IMAGE), *pathlib.Path().glob("state/platter/*")]:
        path.unlink(missing_ok=True)
    with open(IMAGE, "wb") as file:
        file.truncate(size)
    os.sync()


def forget(path):
    """Drops a file from the page cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def race(size, runners, rounds, prepare=None):
    """The median seconds of each list of commands, flush included. They take turns."""
    times = [[] for _ in runners]
    for _ in range(rounds):
        for commands, results in zip(runners, times):
            if size is not None:
                blank(size)
            if prepare is not None:
                prepare()
            start = time.perf_counter()
            run(*commands)
            for path in [IMAGE, *pathlib.Path().glob("copy/*")]:
                descriptor = os.open(path, os.O_RDONLY)
                os.fsync(descriptor)
                os.close(descriptor)
            results.append(time.perf_counter() - start)
    return [statistics.median(results) for results in times]


def peak_mib(command):
    run(["/usr/bin/time", "-f", "%M", "-o", "peak", *command])
    return int(pathlib.Path("peak").read_text()) / KIB


def row(work, ours, peer, target, result, met):
    print(f"| {work} | {ours} | {peer} | {target} | {result}{'' if met else ', **missed**'} |", flush=True)


def ms(seconds):
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds * 1000:,.0f} ms"


def versus(work, ours, name, theirs, factor):
    row(work, ms(ours), f"{name} {ms(theirs)}", f"{factor}x", f"{theirs / ours:.2f}x", theirs / ours >= factor)


def make_files(folder, names, size_of):
    dice = random.Random(1)
    for name in names:
        path = pathlib.Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(dice.randbytes(size_of(dice)))
    return folder


def small_files(count):
    names = [f"folder {index // 100:03}/file {index:05}.dat" for index in range(count)]
    return f"small{count}" if os.path.exists(f"small{count}") else make_files(
        f"small{count}", names, lambda dice: dice.randint(100, 16000))


def fill(folder, fs="fat32"):
    return [[PLATTER, "mkfs", "--fs", fs, "--from", folder, IMAGE]]


def mcopy(folder):
    return [["mkfs.fat", "-F32", IMAGE], ["mcopy", "-s", "-i", IMAGE, folder, "::/"]]


def bench_format():
    fat32, exfat = [PLATTER, "mkfs", "-F32", IMAGE], [PLATTER, "mkfs", "--fs", "exfat", IMAGE]
    for gibibytes, factors, rounds in ((32, (3, 1), 21), (2047, (20, 3), 5)):
        ours, *peers = race(gibibytes * GIB, [[fat32], [["mkfs.fat", "-F32", IMAGE]],
                                              [["mformat", "-F", "-i", IMAGE, "-T", str(gibibytes * GIB // 512), "::"]]], rounds)
        versus(f"FAT32, {gibibytes} GiB", ours, "mkfs.fat" if peers[0] < peers[1] else "mformat", min(peers), factors[0])
        ours, theirs = race(gibibytes * GIB, [[exfat], [["mkfs.exfat", IMAGE]]], rounds)
        versus(f"exFAT, {gibibytes} GiB", ours, "mkfs.exfat", theirs, factors[1])
    blank(2047 * GIB)
    memory, allocated = peak_mib(fat32), os.stat(IMAGE).st_blocks / 2
    row("FAT32, 2047 GiB: allocated", f"{allocated:.0f} KiB", "", "under 1 MiB", "met" if allocated < KIB else "", allocated < KIB)
    row("FAT32, 2047 GiB: memory", f"{memory:.1f} MiB", "", "under 8 MiB", "met" if memory < 8 else "", memory < 8)


def bench_files():
    folder = small_files(20000)
    ours, exfat, alike, mtools, tar = race(GIB, [
        fill(folder), fill(folder, "exfat"), [fill(folder, "exfat")[0] + ["-s8"]], mcopy(folder),
        [["tar", "-cf", IMAGE, folder]]], 7)
    versus("20,000 files", ours, "mkfs.fat + mcopy", mtools, 4)
    versus("20,000 files", ours, "tar", tar, 1.8)
    versus("20,000 files, exFAT with FAT32's 4 KiB clusters", alike, "our FAT32", ours, 1)
    versus("20,000 files, exFAT with its default 32 KiB", exfat, "our FAT32", ours, 1)
    blank(GIB)
    run(*fill(folder), ["tar", "-cf", "files.tar", "-C", folder, "."])

    def clear():
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        os.sync()
    ours, theirs = race(None, [[[PLATTER, "get", IMAGE, "/", "out"]], [["tar", "-xf", "files.tar", "-C", "out"]]], 5, clear)
    versus("get of those files", ours, "tar", theirs, 1.4)
    shutil.rmtree("out")


def bench_names():
    few, many = [make_files(f"names{count}", [f"photos/holiday photo {index:05}.jpeg" for index in range(count)],
                            lambda dice: 100) for count in (1000, 10000)]
    ours, ours_many = race(256 * MIB, [fill(few), fill(many)], 11)
    theirs, = race(256 * MIB, [mcopy(few)], 3)
    versus("1,000 alike names", ours, "mkfs.fat + mcopy", theirs, 100)
    row("10,000 alike names", ms(ours_many), "", "at most 12x our 1,000", f"{ours_many / ours:.1f}x", ours_many <= 12 * ours)


def bench_large():
    folder = make_files("large", "abcd", lambda dice: 200 * MIB)
    ours, exfat, theirs = race(GIB, [fill(folder), fill(folder, "exfat"), [["cp", "-r", "--reflink=never", folder, "copy"]]], 7)
    versus("4 files of 200 MiB", ours, "cp", theirs, 1)
    versus("4 files of 200 MiB, exFAT", exfat, "our FAT32", ours, 1)
    shutil.rmtree(folder)


def bench_memory():
    names = [f"folder {index // 1000:03}/holiday photo {index:06}.jpeg" for index in range(200000)]
    folder = make_files("crowd", names, lambda dice: 10)
    for work, options in (("200,000 files: memory", []), ("the same of 10 MB each, planned only", ["--dry-run"])):
        blank(2047 * GIB if options else 2 * GIB)
        for name in names if options else []:
            os.truncate(f"{folder}/{name}", 10 * 1000 * 1000)
        memory = peak_mib(fill(folder)[0] + options)
        row(work, f"{memory:.1f} MiB", "", "under 64 MiB", "met" if memory < 64 else "", memory < 64)
    shutil.rmtree(folder)


def bench_check():
    times = []
    for count in (20000, 80000):
        blank(count // 20000 * GIB)
        run(*fill(small_files(count)))
        times.append(race(None, [[[PLATTER, "check", IMAGE]], [["fsck.fat", "-n", IMAGE]]], 11))
    versus("check, 20,000 files", times[0][0], "fsck.fat -n", times[0][1], 1)
    growth = times[1][0] / times[0][0]
    row("check, 80,000 files", ms(times[1][0]), f"fsck.fat -n {ms(times[1][1])}", "linear: at most 4.4x our 20,000", f"{growth:.1f}x", growth <= 4.4)


def copy_data(source, offset):
    """Copies all but the holes of a file into the image."""
    with open(source, "rb", buffering=0) as file, open(IMAGE, "r+b", buffering=0) as image:
        end = 0
        while True:
            try:
                start = os.lseek(file.fileno(), end, os.SEEK_DATA)
            except OSError:
                return
            end = min(os.lseek(file.fileno(), start, os.SEEK_HOLE), start + 16 * MIB)
            os.pwrite(image.fileno(), os.pread(file.fileno(), end - start, start), offset + start)


def junk(size):
    with open(IMAGE, "wb") as file:
        for _ in range(size // MIB):
            file.write(os.urandom(MIB))


def lose_six_volumes(size, grain, lead, start_with):
    """Gives their starts. The FAT32 takes over half, so that its second FAT outlasts the first MiB."""
    start_with(size)
    ends = [size // 512 * share // 20 // grain * grain for share in (11, 13, 15, 17, 18, 20)]
    starts = [lead, ends[0], ends[1], ends[2] + lead, ends[3] + lead, ends[4] + lead]
    lines = [f"{start},{end - start},{code}" for start, end, code in zip(starts, ends, "c 83 7 7 e 83".split())]
    lines.insert(3, f"{ends[2]},{ends[5] - ends[2]},f")
    subprocess.run(["sfdisk", "-q", "--force", IMAGE], input="\n".join(lines), text=True, capture_output=True, check=True)
    folder, ext4 = small_files(200), ["mke2fs", "-qt", "ext4", "-E", "nodiscard"]
    for start, end, maker in zip(starts, ends, (["mkfs.fat", "-F32"], ext4, ["mkntfs", "-FQq"], ["mkfs.exfat"], ["mkfs.fat", "-F16"], ext4)):
        with open("part.img", "wb") as file:
            file.truncate((end - start) * 512)
        subprocess.run([*maker, "part.img"], capture_output=True, check=True)
        if maker[0] == "mkfs.fat":
            run(["mcopy", "-s", "-i", "part.img", folder, "::/"])
        copy_data("part.img", start * 512)
    with open(IMAGE, "r+b") as file:
        file.write(bytes(MIB))
    return starts


def bench_rescue():
    ours = [PLATTER, "rescue", "--dry-run", "--json", IMAGE]
    for kind, size, start_with in (("32 GiB sparse", 32 * GIB, blank), ("2 GiB random", 2 * GIB, junk)):
        for alignment, grain, lead in (("MiB", 2048, 2048), ("cylinder", 255 * 63, 63)):
            starts = lose_six_volumes(size, grain, lead, start_with)
            found = [find["start"] for find in json.loads(subprocess.run(ours, capture_output=True, check=True).stdout)["found"]]
            right = len(set(found) & set(starts))
            row(f"rescue, {kind}, {alignment}: found", f"{right} of 6, {len(found) - right} false", "", "all six, no false one", "met" if found == starts else "", found == starts)
            own, theirs = race(None, [[ours], [["testdisk", "/cmd", IMAGE, "partition_i386,analyze"]]], 3, lambda: forget(IMAGE))
            if alignment == "cylinder":
                versus(f"rescue, {kind}, {alignment}", own, "TestDisk", theirs, 5)
            else:
                row(f"rescue, {kind}, {alignment}", ms(own), f"TestDisk {ms(theirs)}", "", f"{theirs / own:.2f}x", True)


def within(work, ours, name, theirs, factor):
    row(work, ms(ours), f"{name} {ms(theirs)}", f"at most {factor}x its time", f"{ours / theirs:.2f}x", ours <= factor * theirs)


def under(work, figure, peer, limit):
    row(work, f"{figure:,.1f} MiB", peer, f"at most {limit:,.1f} MiB", "met" if figure <= limit else f"{figure / limit:.3f}x", figure <= limit)


def bench_ext4():
    ours, theirs = race(32 * GIB, [[[PLATTER, "mkfs", "--fs", "ext4", IMAGE]], [["mke2fs", "-qFt", "ext4", IMAGE]]], 7)
    within("ext4, 32 GiB", ours, "mke2fs", theirs, 2)


def mixed_files(total):
    """Files of 1 MiB that compress to about two fifths."""
    dice = random.Random(1)
    os.makedirs(folder := f"mixed{total}")
    for index in range(total // MIB):
        pathlib.Path(folder, f"{index}.bin").write_bytes(b"".join(dice.randbytes(1600) + b"some text " * 249 + b"......" for _ in range(256)))
    return folder


def bench_flash():
    folder, flash = mixed_files(600 * MIB), [PLATTER, "flash", "-y", IMAGE]
    run([PLATTER, "create", "os.img", "--size", "2G", "--from", folder], ["zstd", "-qT0", "os.img"], ["xz", "-kT0", "-0", "os.img"],
        ["bmaptool", "-q", "create", "-o", "os.map", "os.img"])
    ours, theirs = race(2 * GIB, [[flash + ["os.img.zst"]], [["sh", "-c", f"zstdcat os.img.zst | dd of={IMAGE} bs=4M conv=fsync status=none"]]], 3)
    versus("flash .zst", ours, "zstdcat \\| dd", theirs, 1.5)
    ours, theirs = race(2 * GIB, [[flash + ["os.img.xz"]], [["xz", "-T0", "-t", "os.img.xz"]]], 3)
    within("flash .xz", ours, "xz -T0 -t", theirs, 1.25)
    ours, theirs = race(2 * GIB, [[flash + ["os.img.zst", "--bmap", "os.map"]], [["bmaptool", "-q", "copy", "--bmap", "os.map", "os.img.zst", IMAGE]]], 3)
    versus("flash .zst with --bmap", ours, "bmaptool", theirs, 1)
    under("flash .zst: memory", peak_mib(flash + ["os.img.zst"]), "", 64)
    with open("os.img", "r+b") as file:
        for index in range(328):
            os.pwrite(file.fileno(), os.urandom(64 * KIB), 8 * MIB + index * 6 * MIB)
    again = json.loads(subprocess.run(flash + ["os.img", "--json"], capture_output=True, check=True).stdout)
    under("flash again with 1% changed: written", again["written_bytes"] / MIB, "", 2048 * 0.05)
    junk(2 * GIB)
    run([PLATTER, "mkfs", "-y", "--no-undo", "-F32", "--from", folder, IMAGE], ["sh", "-c", f"partclone.fat -q -c -s {IMAGE} -L log 2>log2 | zstd -qf -o clone.zst"])
    ours, theirs = race(None, [[[PLATTER, "save", "-y", IMAGE, "saved.zst"]], [["sh", "-c", f"dd if={IMAGE} bs=4M status=none | zstd -qf -o dd.zst; sync dd.zst"]]], 3)
    versus("save to .zst", ours, "dd \\| zstd", theirs, 3)
    under("save to .zst: size", os.path.getsize("saved.zst") / MIB, "partclone", os.path.getsize("clone.zst") / MIB)
    shutil.rmtree(folder)
    for path in {*pathlib.Path().glob("os.*"), *pathlib.Path().glob("*.zst")}:
        path.unlink()


def written_mib(command):
    """All that it writes, its undo record included."""
    run(["/usr/bin/time", "-f", "%O", "-o", "written", *command])
    return int(pathlib.Path("written").read_text()) / 2048


def bench_reshape():
    folder = mixed_files(382 * MIB)

    def disk(size):
        def prepare():
            subprocess.run([PLATTER, "apply", "--no-undo", IMAGE], input=f"size={size}, fs=fat32, from={folder}", text=True, capture_output=True, check=True)
            os.sync()
        return prepare
    ours, theirs = race(9 * GIB, [[[PLATTER, "resize", IMAGE, "-p1", "--size", "8G"]], [["sh", "-c", f"fatresize -qf -n 1 -s 8Gi {IMAGE} 2>log"]]], 3, disk("1G"))
    versus("resize FAT32 from 1 to 8 GiB", ours, "fatresize", theirs, 2)
    move = [PLATTER, "move", IMAGE, "-p1", "--start"]
    far, near, theirs = race(5 * GIB, [[move + ["101M"]], [move + ["2049s"]], [["sh", "-c", f"echo +100M, | sfdisk -q -N1 --move-data=/dev/null {IMAGE}"]]], 3, disk("4G"))
    versus("move 4 GiB by 100 MiB", far, "sfdisk", theirs, 5)
    within("move it by one sector", near, "our 100 MiB", far, 3)
    blank(5 * GIB)
    disk("4G")()
    under("move by 100 MiB: written", written_mib(move + ["101M"]), "", 382 * 1.1)
    blank(480 * GIB)
    disk("1G")()
    under("grow FAT32 to 512 GB: memory", peak_mib([PLATTER, "resize", IMAGE, "-p1", "--size", "512GB"]), "", 64)
    shutil.rmtree(folder)


def bench_stick():
    stick.bench(PLATTER, row)


def main():
    with tempfile.TemporaryDirectory(dir=BUILD, prefix="bench-") as folder:
        os.chdir(folder)
        os.mkdir("state")
        os.environ.update(XDG_STATE_HOME=os.path.abspath("state"), MTOOLS_SKIP_CHECK="1", LC_ALL="C.UTF-8",
                          PATH=os.environ["PATH"] + ":/usr/sbin:/sbin")
        print("| Work | platter | Peer | Target | Result |\n|---|---|---|---|---|")
        for name in sys.argv[1:] or ("format", "files", "names", "large", "memory", "check", "rescue", "ext4", "flash", "reshape", "stick"):
            globals()["bench_" + name]()


if __name__ == "__main__":
    main()
