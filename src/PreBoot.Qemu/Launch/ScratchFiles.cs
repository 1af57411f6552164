using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>The temporary files of one run.</summary>
internal sealed class ScratchFiles : IDisposable
{
    private readonly List<ScratchFile> files = [];

    /// <summary>The size of the archives that have been shared.</summary>
    public long ArchiveSize { get; private set; }

    /// <summary>QEMU drops what it cannot write, so a full folder would otherwise look like a silent guest.</summary>
    /// <exception cref="PreBootException">The folder for temporary files is full.</exception>
    public static void EnsureRoom()
    {
        using var probe = new ScratchFile();
        probe.Write(stream => stream.Write(new byte[BootImage.PageSize]));
    }

    public ScratchFile Add()
    {
        files.Add(new ScratchFile());
        return files[^1];
    }

    /// <summary>Makes a file for QEMU, and returns a path that needs no quoting.</summary>
    public string Share(Action<Stream> write)
    {
        ScratchFile file = Add();
        file.Write(write);
        return file.Path;
    }

    /// <summary>Shares an initrd or the like, for which the guest needs memory in proportion.</summary>
    public string ShareArchive(Action<Stream> write) => Share(stream => WriteArchive(stream, write));

    /// <summary>Writes such an archive as a part of a shared file.</summary>
    public void WriteArchive(Stream stream, Action<Stream> write)
    {
        long start = stream.Position;
        write(stream);
        ArchiveSize += stream.Position - start;
    }

    public string Share(ReadOnlyMemory<byte> content) => Share(stream => stream.Write(content.Span));

    public void Dispose() => files.ForEach(file => file.Dispose());
}
