using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>What came of wanting a file or folder.</summary>
internal enum FileState
{
    Read,
    Missing,
    Denied,
    Unreadable,
}

/// <summary>A file that matters to the diagnosis.</summary>
internal sealed record FileUse(string Path, FileState State, string Reason = "");

/// <summary>
/// The files of the system under examination, by the paths that they have there. It opens regular files only, never leaves the
/// root, and keeps account of what could not be read.
/// </summary>
internal sealed class SystemFiles(string root)
{
    /// <summary>Of a configuration file, or of /proc/cpuinfo for thousands of processors.</summary>
    private const int MaxTextSize = 64 << 20;

    private readonly RootFolder folder = new(root);
    private readonly OrderedDictionary<string, FileUse> uses = [];

    public string Root => root;

    public IReadOnlyList<FileUse> Uses => [.. uses.Values];

    /// <summary>What was there, or may have been, and could not be read.</summary>
    public IEnumerable<FileUse> Barred => uses.Values.Where(use => use.State is FileState.Denied or FileState.Unreadable);

    public FileUse? UseOf(string path) => uses.GetValueOrDefault(path);

    public void Record(string path, FileState state, string reason = "") => uses[path] = new(path, state, reason);

    public string Resolve(string path) => folder.Resolve(path) ?? path;

    public string Locate(string path) => folder.Locate(path) ?? "";

    public FileStatus StatusOf(string path) => FileStatus.Of(Locate(path));

    public bool IsFile(string path) => StatusOf(path).Kind == FileKind.Regular;

    /// <summary>The link on the way to a path that leads to nothing inside the root, if there is one.</summary>
    public string? FindBrokenLink(string path)
    {
        while (StatusOf(path).Kind == FileKind.Missing && Path.GetDirectoryName(path) is { } parent)
        {
            if (FileStatus.Of($"{Locate(parent)}/{Path.GetFileName(path)}", followLink: false).Kind == FileKind.Other)
            {
                return path;
            }

            path = parent;
        }

        return null;
    }

    public DateTime ModifiedAt(string path) => IsFile(path) ? File.GetLastWriteTimeUtc(Locate(path)) : DateTime.MinValue;

    /// <summary>The paths in a folder, in the order of their names. None if it is missing or may not be read.</summary>
    public List<string> List(string path)
    {
        try
        {
            IEnumerable<FolderEntry> entries = PosixFolder.VisibleEntries(Locate(path)).Where(entry => entry.IsUtf8);
            return [.. entries.Select(entry => $"{path.TrimEnd('/')}/{entry.Name}").Order(StringComparer.Ordinal)];
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            RecordFailure(path, ErrnoException.Of(exception).Errno, isExpected: false);
            return [];
        }
    }

    /// <summary>Null if it cannot be read.</summary>
    /// <param name="path">The file.</param>
    /// <param name="isExpected">Whether its absence is worth telling.</param>
    public string? ReadText(string path, bool isExpected = false) => Read(path, isExpected, stream =>
    {
        ReadOnlyMemory<byte> bytes = GrowingBuffer.ReadToEnd(stream, MaxTextSize)
            ?? throw new PreBootException(FileFindings.TooLarge(path, "of text", MaxTextSize));
        return TextFile.Decode(bytes.Span, path);
    });

    /// <summary>Null if it cannot be opened, or if <paramref name="read"/> refuses it.</summary>
    public T? Read<T>(string path, bool isExpected, Func<Stream, T> read)
        where T : class
    {
        if (!CanOpen(path, isExpected))
        {
            return null;
        }

        try
        {
            using Stream stream = InputFile.Open(Locate(path));
            return read(stream);
        }
        catch (PreBootException exception)
        {
            Record(path, FileState.Unreadable, exception.Findings[^1].Summary);
            return null;
        }
    }

    /// <summary>A file for the reading of boot files; null if it cannot be opened.</summary>
    public BootInput? Open(string path, bool isExpected = true) => CanOpen(path, isExpected)
        ? new BootInput(path, () => BootInput.Read(InputFile.Open(Locate(path)), path, leaveOpen: false))
        : null;

    private bool CanOpen(string path, bool isExpected)
    {
        if (OperatingSystem.IsLinux() && !path.Contains('\0') && Libc.Access(Locate(path), Libc.MayRead) != 0)
        {
            RecordFailure(path, ErrnoException.LastErrno, isExpected);
            return false;
        }

        switch (StatusOf(path).Kind)
        {
            case FileKind.Regular:
                Record(path, FileState.Read);
                return true;
            case FileKind.Missing:
                RecordFailure(path, Errno.ENOENT, isExpected);
                return false;
            default:
                Record(path, FileState.Unreadable, "not a regular file");
                return false;
        }
    }

    private void RecordFailure(string path, Errno errno, bool isExpected)
    {
        if (errno is Errno.EACCES or Errno.EPERM)
        {
            Record(FindClosedFolder(path) ?? path, FileState.Denied, "permission denied");
        }
        else if (errno is not (Errno.ENOENT or Errno.ENOTDIR or Errno.ENAMETOOLONG))
        {
            Record(path, FileState.Unreadable, new ErrnoException(errno).Message);
        }
        else if (isExpected)
        {
            Record(path, FileState.Missing, "not found");
        }
    }

    // Whether a file is in a folder that may not be entered is unknown, so it is the folder that gets named.
    private string? FindClosedFolder(string path)
    {
        string? visible = path;
        while (visible is not null && StatusOf(visible).Kind == FileKind.Missing)
        {
            visible = Path.GetDirectoryName(visible);
        }

        return visible != path && visible is not null && Libc.Access(Locate(visible), Libc.MayRead) != 0 ? visible : null;
    }
}
