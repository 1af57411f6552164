using System.Buffers.Binary;
using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <param name="Name">Of up to 8 and 3 capital letters.</param>
/// <param name="Write">Writes the content.</param>
internal sealed record VolumeFile(string Name, Action<Stream> Write);

/// <summary>
/// A FAT16 volume with a few files in \EFI\BOOT, from which UEFI boots (Microsoft's FAT specification). QEMU could make one of a
/// folder, but a folder has a name, and would outlive a run that is killed.
/// </summary>
internal static class BootVolume
{
    /// <summary>What firmware starts from a disk that no boot option names.</summary>
    public const string DefaultApplication = "BOOTX64.EFI";

    // Each of the boot sector, the root folder and the two folders takes one cluster's room. The volume has nearly 2 GiB, most of
    // it a hole in the file.
    private const int SectorSize = 512, ClusterSize = 32 << 10, ClusterCount = 65_000, FirstCluster = 2;
    private const int TableOffset = ClusterSize, TableSize = 128 << 10;
    private const int RootOffset = TableOffset + TableSize, DataOffset = RootOffset + ClusterSize;
    private const long VolumeSize = DataOffset + ((long)ClusterCount * ClusterSize);
    private const int EfiCluster = FirstCluster, BootCluster = FirstCluster + 1;
    private const ushort EndOfChain = 0xFFFF;
    private const byte FixedDisk = 0xF8;

    private const int EntrySize = 32, EntryAttributes = 11, EntryCluster = 26, EntryFileSize = 28;
    private const byte Folder = 0x10;

    /// <summary>Makes a volume, and returns the arguments with which QEMU boots from it.</summary>
    public static IEnumerable<string> Share(ScratchFiles scratch, string source, IEnumerable<VolumeFile> files) =>
        new DiskImage(scratch.Share(volume => Write(volume, source, files)), DiskFormat.Raw).Arguments;

    /// <exception cref="PreBootException">The files do not fit.</exception>
    public static void Write(Stream volume, string source, IEnumerable<VolumeFile> files)
    {
        // The first two entries of the table stand for no cluster.
        List<ushort> table = [0xFF00 | FixedDisk, EndOfChain, EndOfChain, EndOfChain];
        List<byte> boot = [.. Entry(".", BootCluster), .. Entry("..", EfiCluster)];
        foreach (VolumeFile file in files)
        {
            int first = table.Count;
            volume.Position = OffsetOf(first);
            file.Write(volume);
            if (volume.Position > VolumeSize)
            {
                throw new PreBootException(QemuFindings.UnusableKernel(source, "With its initrd, it takes over 1.9 GiB."));
            }

            long size = volume.Position - OffsetOf(first);
            int clusters = (int)Math.Max(1, size.AlignUp(ClusterSize) / ClusterSize);
            table.AddRange([.. Enumerable.Range(first + 1, clusters - 1).Select(next => (ushort)next), EndOfChain]);
            boot.AddRange(Entry(file.Name, first, (uint)size));
        }

        WriteAt(0, BootSector());
        WriteAt(TableOffset, [.. table.SelectMany(BitConverter.GetBytes)]);
        WriteAt(RootOffset, Entry("EFI", EfiCluster));
        WriteAt(OffsetOf(EfiCluster), [.. Entry(".", EfiCluster), .. Entry("..", 0), .. Entry("BOOT", BootCluster)]);
        WriteAt(OffsetOf(BootCluster), [.. boot]);
        volume.SetLength(VolumeSize);

        void WriteAt(long offset, byte[] bytes)
        {
            volume.Position = offset;
            volume.Write(bytes);
        }
    }

    private static long OffsetOf(int cluster) => DataOffset + ((long)(cluster - FirstCluster) * ClusterSize);

    /// <summary>A folder's entry for a file, or without a size for a folder.</summary>
    private static byte[] Entry(string name, int cluster, uint? size = null)
    {
        string stored = name.Split('.') is [{ Length: > 0 } stem, var extension] ? $"{stem,-8}{extension,-3}" : $"{name,-11}";
        byte[] entry = new byte[EntrySize];
        Encoding.ASCII.GetBytes(stored, entry);
        entry[EntryAttributes] = size is null ? Folder : default;
        BinaryPrimitives.WriteUInt16LittleEndian(entry.AsSpan(EntryCluster), (ushort)cluster);
        BinaryPrimitives.WriteUInt32LittleEndian(entry.AsSpan(EntryFileSize), size ?? 0);
        return entry;
    }

    private static byte[] BootSector()
    {
        byte[] sector = new byte[SectorSize];
        using var fields = new BinaryWriter(new MemoryStream(sector));
        fields.Write([0xEB, 0x3C, 0x90, .. "PREBOOT "u8]);
        fields.Write((ushort)SectorSize);
        fields.Write((byte)(ClusterSize / SectorSize));
        fields.Write((ushort)(TableOffset / SectorSize)); // Reserved sectors.
        fields.Write((byte)1); // Tables.
        fields.Write((ushort)(ClusterSize / EntrySize)); // Entries in the root folder.
        fields.Write((ushort)0); // The count of sectors is in the wider field.
        fields.Write(FixedDisk);
        fields.Write((ushort)(TableSize / SectorSize));
        fields.Write((ushort)32); // Sectors in a track, which only old tools care for.
        fields.Write((ushort)64); // Heads.
        fields.Write(0u); // Hidden sectors.
        fields.Write((uint)(VolumeSize / SectorSize));
        (sector[^2], sector[^1]) = (0x55, 0xAA);
        return sector;
    }
}
