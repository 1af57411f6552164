using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

internal enum DiskFormat
{
    Raw,
    Qcow2,
    Iso,

    /// <summary>QEMU shows it as a disk with one FAT partition.</summary>
    Folder,
}

/// <summary>
/// The disk that a guest boots from. QEMU opens it read-only, and keeps the guest's writes in a file of its own.
/// </summary>
/// <param name="Path">Absolute, so that no colon in it is taken for a protocol.</param>
/// <param name="Format">It is stated, because QEMU's guess could be misled by a raw disk's content.</param>
internal sealed record DiskImage(string Path, DiskFormat Format)
{
    private const int BootSignatureOffset = 510;

    /// <summary>In the first volume descriptor (ECMA-119, 8.1).</summary>
    private const int IsoIdentifierOffset = 0x8001;

    public IEnumerable<string> Arguments
    {
        get
        {
            string path = Path.Replace(",", ",,", StringComparison.Ordinal);
            string drive = Format switch
            {
                DiskFormat.Folder => $"format=raw,file.driver=vvfat,file.dir={path},snapshot=on",
                DiskFormat.Iso => $"format=raw,file={path},media=cdrom,readonly=on",
                DiskFormat.Qcow2 => $"format=qcow2,file={path},snapshot=on",
                _ => $"format=raw,file={path},snapshot=on",
            };
            string device = Format == DiskFormat.Iso ? "ide-cd" : "virtio-blk-pci";
            return ["-drive", $"if=none,id=boot,{drive}", "-device", $"{device},drive=boot,bootindex=0"];
        }
    }

    /// <exception cref="PreBootException">It is missing, or nothing that firmware boots from.</exception>
    public static DiskImage Open(string path)
    {
        // Not the runtime's full path, which drops a symbolic link before a "..", and so names another file.
        string absolute = System.IO.Path.IsPathRooted(path) ? path : System.IO.Path.Join(Environment.CurrentDirectory, path);
        FileKind kind = FileStatus.OfInput(path).Kind;
        if (kind == FileKind.Folder)
        {
            FileLedger.AddInputs(path);
            return new DiskImage(absolute, DiskFormat.Folder);
        }

        if (path == InputFile.StandardInput || kind is not (FileKind.Regular or FileKind.Missing))
        {
            throw new PreBootException(ChainFindings.UnusableDisk(
                InputFile.NameOf(path), "It is neither a regular file nor a folder.", "Copy it into a file."));
        }

        using Stream stream = InputFile.Open(path);
        byte[] start = new byte[2 * IsoIdentifierOffset];
        stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        return new DiskImage(absolute, FormatOf(start, path));
    }

    private static DiskFormat FormatOf(ReadOnlySpan<byte> start, string path)
    {
        if (start is [(byte)'Q', (byte)'F', (byte)'I', 0xFB, ..])
        {
            return DiskFormat.Qcow2;
        }

        if (start[IsoIdentifierOffset..].StartsWith("CD001"u8))
        {
            return DiskFormat.Iso;
        }

        if (Compression.Detect(start) is not CompressionFormat.None and var compression)
        {
            throw new PreBootException(
                ChainFindings.UnusableDisk(path, $"It is compressed with {Compression.NameOf(compression)}.", "Unpack it."));
        }

        return start[BootSignatureOffset..] is [0x55, 0xAA, ..]
            ? DiskFormat.Raw
            : throw new PreBootException(ChainFindings.UnusableDisk(
                path,
                "It is no qcow2 or ISO image, and has no partition table or boot sector at offset 0.",
                "Convert another format with qemu-img convert -O qcow2. A kernel or a unified kernel image goes with --kernel."));
    }
}
