using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A file, a pipe or some bytes that can be read as a stream.</summary>
internal sealed class BootInput(string name, Func<ByteReader> open)
{
    /// <summary>A file up to this size is read in one piece, and its patches are views of it.</summary>
    private const int SmallFile = 16 << 20;

    private string? path;

    public string Name => name;

    /// <summary>Whether it is standard input or a pipe, which cannot be opened again.</summary>
    public bool ServesOnce =>
        path is not null && (path == InputFile.StandardInput || FileStatus.Of(path).Kind != FileKind.Regular);

    public static BootInput Of(string name, ReadOnlyMemory<byte> bytes) => new(name, () => new ByteReader(bytes));

    /// <summary>A path or <c>-</c>. It is opened anew for each reading, so a pipe serves only one.</summary>
    public static BootInput OfPath(string path) =>
        new(InputFile.NameOf(path), () => Read(InputFile.Open(path), InputFile.NameOf(path), leaveOpen: false)) { path = path };

    /// <summary>What is left of a stream that can seek, for any number of readings. The caller disposes of it.</summary>
    public static BootInput Of(string name, Stream seekable)
    {
        long start = seekable.Position;
        return new(name, () =>
        {
            seekable.Position = start;
            return Read(seekable, name, leaveOpen: true);
        });
    }

    /// <exception cref="PreBootException">The file cannot be opened.</exception>
    public ByteReader Open() => open();

    /// <exception cref="PreBootException">It is over <see cref="Limits.FileSize"/>.</exception>
    public static ReadOnlyMemory<byte> ReadWhole(ByteReader input, string name)
    {
        if (input.ExpectedLength is null)
        {
            return InputFile.ReadToEnd(input, name);
        }

        ReadOnlyMemory<byte> bytes = input.ExpectedLength > Limits.FileSize ? default : input.Take(Limits.FileSize);
        return input.IsAtEnd ? bytes : throw new PreBootException(FileFindings.TooLarge(name, "in one file", Limits.FileSize));
    }

    public static ByteReader Read(Stream stream, string name, bool leaveOpen)
    {
        // Pipes have no length, and devices and /proc files claim 0.
        long? length = stream.CanSeek && stream.Length > 0 ? stream.Length - stream.Position : null;
        if (length is null or > SmallFile)
        {
            return new ByteReader(ReadChunks(stream, name, leaveOpen), length);
        }

        using Stream? owned = leaveOpen ? null : stream;
        return new ByteReader(InputFile.ReadToEnd(stream, name));
    }

    private static IEnumerable<ReadOnlyMemory<byte>> ReadChunks(Stream stream, string name, bool leaveOpen)
    {
        using Stream? owned = leaveOpen ? null : stream;
        byte[] buffer = new byte[4 * ByteReader.ChunkSize];
        long total = 0;
        while (stream.Read(buffer) is > 0 and int count)
        {
            total += count;
            if (total > Limits.StreamedSize)
            {
                throw new PreBootException(
                    FileFindings.OverLimit(name, $"more than {ByteSize.Format(Limits.StreamedSize)} in one file"));
            }

            yield return buffer.AsMemory(0, count);
        }
    }
}
