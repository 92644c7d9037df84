"""An exFAT volume on a whole image, read and damaged without platter's help."""

import struct

from harness import read_at, write_at


def rolled(data, bits, skipped=()):
    total = 0
    for index, byte in enumerate(data):
        if index not in skipped:
            total = ((total << bits - 1 | total >> 1) + byte) & (1 << bits) - 1
    return total


class Exfat:
    def __init__(self, path):
        self.path = path
        boot = read_at(path, 0, 512)
        fat, _, heap, self.clusters, root = struct.unpack_from("<5I", boot, 80)
        self.fat, self.heap, self.cluster = fat * 512, heap * 512, 512 << boot[109]
        self.root = self.place(root)
        self.bitmap = self.place(self.first_cluster(self.slot(0x81)))

    def place(self, cluster):
        return self.heap + (cluster - 2) * self.cluster

    def first_cluster(self, slot):
        return struct.unpack("<I", read_at(self.path, slot + 20, 4))[0]

    def slot(self, kind, folder=None):
        """The place of a folder's first slot of this type; 0 is the end mark."""
        folder = folder or self.root
        return folder + 32 * read_at(self.path, folder, self.cluster)[::32].index(kind)

    def entry(self, name):
        """The place of the set of the file with this name, in whatever folder."""
        data = read_at(self.path, 0, self.place(min(self.clusters, 2000) + 2))
        return data.index(b"\xc1\0" + (name + "\0").encode("utf-16-le")) - 64

    def contents(self, name):
        return self.first_cluster(self.entry(name) + 32)

    def edit(self, entry, offset, data):
        """Changes a set, and keeps its checksum right."""
        write_at(self.path, entry + offset, data)
        whole = read_at(self.path, entry, 32 * (1 + read_at(self.path, entry + 1, 1)[0]))
        write_at(self.path, entry + 2, struct.pack("<H", rolled(whole, 16, (2, 3))))

    def is_marked(self, cluster):
        return bool(read_at(self.path, self.bitmap + (cluster - 2) // 8, 1)[0] >> (cluster - 2) % 8 & 1)

    def mark(self, cluster, used):
        if self.is_marked(cluster) != used:
            offset = self.bitmap + (cluster - 2) // 8
            write_at(self.path, offset, bytes([read_at(self.path, offset, 1)[0] ^ 1 << (cluster - 2) % 8]))

    def extend(self, name, kind, cluster):
        """Adds a secondary entry with a cluster of its own to the last set of a folder."""
        entry = self.entry(name)
        write_at(self.path, entry + 96, bytes([kind, 3]) + b"V" * 18 + struct.pack("<IQ", cluster, self.cluster))
        self.edit(entry, 1, b"\3")
        self.mark(cluster, True)

    def read(self, cluster, length, contiguous):
        """A length of None reads to the end of the chain."""
        if contiguous:
            return read_at(self.path, self.place(cluster), length)
        parts = []
        while 2 <= cluster < self.clusters + 2 and len(parts) < self.clusters:
            parts.append(read_at(self.path, self.place(cluster), self.cluster))
            cluster, = struct.unpack("<I", read_at(self.path, self.fat + 4 * cluster, 4))
        return b"".join(parts)[:length]

    def tree(self, slots=None, prefix=""):
        """Paths and their bytes, or None for a folder. No packaged tool reads exFAT's files unmounted."""
        slots = self.read((self.root - self.heap) // self.cluster + 2, None, False) if slots is None else slots
        found = {}
        for at in range(0, len(slots), 32):
            if slots[at] == 0:
                break
            if slots[at] != 0x85:
                continue
            units = b"".join(slots[at + 32 * index + 2:at + 32 * index + 32] for index in range(2, slots[at + 1] + 1))
            path = prefix + units[:2 * slots[at + 35]].decode("utf-16-le")
            data = self.read(*struct.unpack_from("<IQ", slots, at + 52), slots[at + 33] & 2)
            found.update({path: None, **self.tree(data, path + "/")} if slots[at + 4] & 0x10 else {path: data})
        return found

    def seal(self):
        region = read_at(self.path, 0, 11 * 512)
        region += struct.pack("<I", rolled(region, 32, (106, 107, 112))) * 128
        write_at(self.path, 0, region * 2)
