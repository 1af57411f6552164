using System.Formats.Tar;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A tar archive as a tree of files. It is read once, as a stream, and nothing of it is written anywhere.</summary>
internal sealed class Tarball : IFileTree
{
    private const int MagicOffset = 257;
    private const int Preview = 32 << 10;

    /// <summary>As many as Linux follows in one path.</summary>
    private const int MaxLinks = 40;

    private readonly string source;
    private readonly Dictionary<string, HashSet<string>> folders = new() { [""] = [] };
    private readonly Dictionary<string, string> links = [];

    // Null for a device's firmware, which only passed by.
    private readonly Dictionary<string, ReadOnlyMemory<byte>?> files = [];

    /// <exception cref="PreBootException">It is damaged, or over a limit.</exception>
    public Tarball(ByteReader input, string source, ReadBudget budget)
    {
        this.source = source;
        long offset = 0;
        try
        {
            using var archive = new TarReader(input, leaveOpen: true);
            for (; archive.GetNextEntry() is { } entry; offset = input.Position)
            {
                budget.CountMember();
                Add(entry, budget);
            }
        }
        catch (Exception exception) when (exception is InvalidDataException or EndOfStreamException or FormatException
            or OverflowException or ArgumentException or InvalidOperationException or NotSupportedException)
        {
            string cause = exception switch
            {
                EndOfStreamException => "It ends before its last member and its end marker do.",
                NotSupportedException => "It has a sparse or split member, which PreBoot does not read.",
                _ => "The next member has no valid header.",
            };
            throw new PreBootException(ImageFindings.Damaged(new(source, offset), "tarball", cause));
        }
    }

    /// <summary>The POSIX and GNU formats both have this magic.</summary>
    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length > MagicOffset && bytes[MagicOffset..].StartsWith("ustar"u8);

    /// <summary>Null if it was not kept, since it is no microcode.</summary>
    /// <exception cref="PreBootException">The path is a link to nothing.</exception>
    public ReadOnlyMemory<byte>? ContentOf(string path) =>
        Resolve(path) is { } real && files.TryGetValue(real, out ReadOnlyMemory<byte>? content)
            ? content
            : throw new PreBootException(FolderFindings.DanglingLink(NameOf(path)));

    public List<FolderEntry> EntriesOf(string folder) =>
        [.. folders[Resolve(folder)!].Where(name => !name.StartsWith('.')).Select(name => new FolderEntry(name, IsUtf8: true))];

    public (FileKind Kind, string Identity) Find(string path) => Resolve(path) switch
    {
        { } real when folders.ContainsKey(real) => (FileKind.Folder, real),
        { } real when files.ContainsKey(real) => (FileKind.Regular, real),
        _ => (FileKind.Missing, path),
    };

    public string NameOf(string path) => path.Length == 0 ? source : $"{source}:{path}";

    private static string[] PartsOf(string path) =>
        Array.FindAll(path.Split('/', StringSplitOptions.RemoveEmptyEntries), part => part != ".");

    private void Add(TarEntry entry, ReadBudget budget)
    {
        // tar itself unpacks no member that would leave its folder.
        string[] parts = PartsOf(entry.Name);
        if (entry.EntryType == TarEntryType.GlobalExtendedAttributes || parts.Length == 0 || parts.Contains(".."))
        {
            return;
        }

        if (parts.Length > Limits.FolderDepth + 1 || folders.Count > Limits.FolderEntries)
        {
            throw new PreBootException(FileFindings.OverLimit(
                source, $"more than {Limits.FolderEntries} folders or {Limits.FolderDepth} levels of them"));
        }

        string path = "";
        bool isBesideVendors = false;
        foreach (string part in parts)
        {
            folders.TryAdd(path, []);
            isBesideVendors |= FirmwareNames.VendorFolders.Any(folders[path].Contains);
            folders[path].Add(part);
            path = Path.Join(path, part);
        }

        // A later member replaces an earlier one of its name.
        links.Remove(path);
        files.Remove(path);
        switch (entry.EntryType)
        {
            case TarEntryType.Directory:
                folders.TryAdd(path, []);
                break;
            case TarEntryType.SymbolicLink:
                links[path] = entry.LinkName;
                break;
            case TarEntryType.HardLink:
                links[path] = $"/{entry.LinkName}";
                break;
            case TarEntryType.RegularFile or TarEntryType.V7RegularFile or TarEntryType.ContiguousFile:
                files[path] = Hold(entry, isBesideVendors, budget);
                break;
        }
    }

    // The rest of linux-firmware is over a GiB.
    private static ReadOnlyMemory<byte>? Hold(TarEntry entry, bool isBesideVendors, ReadBudget budget)
    {
        if (entry.DataStream is not { } data)
        {
            return ReadOnlyMemory<byte>.Empty;
        }

        using var content = new ByteReader(ChunksOf(data, entry.Length), entry.Length);
        ReadOnlySpan<byte> start = content.Peek((int)Math.Min(entry.Length, Preview)).Span;
        if (isBesideVendors && !ContentReader.MayHoldMicrocode(entry.Name, start) && !DatFile.Resembles(start))
        {
            return null;
        }

        return budget.Hold(content, entry.Length);
    }

    private static IEnumerable<ReadOnlyMemory<byte>> ChunksOf(Stream data, long length)
    {
        byte[] buffer = new byte[Math.Min(length, ByteReader.ChunkSize)];
        for (long left = length; left > 0; left -= buffer.Length)
        {
            int count = (int)Math.Min(left, buffer.Length);
            data.ReadExactly(buffer, 0, count);
            yield return buffer.AsMemory(0, count);
        }
    }

    /// <summary>The path without links, for which the tarball is the whole file system. Null if they lead in a circle.</summary>
    private string? Resolve(string path)
    {
        var ahead = new Stack<string>(Enumerable.Reverse(PartsOf(path)));
        string reached = "";
        for (int followed = 0; ahead.TryPop(out string? part);)
        {
            string next = part == ".." ? Path.GetDirectoryName(reached) ?? "" : Path.Join(reached, part);
            if (!links.TryGetValue(next, out string? target))
            {
                reached = next;
                continue;
            }

            if (++followed > MaxLinks || PartsOf(target).Length > 2 * Limits.FolderDepth)
            {
                return null;
            }

            reached = target.StartsWith('/') ? "" : reached;
            Enumerable.Reverse(PartsOf(target)).ToList().ForEach(ahead.Push);
        }

        return reached;
    }
}
