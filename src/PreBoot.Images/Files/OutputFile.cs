using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Writes a file whole or not at all.</summary>
internal static class OutputFile
{
    public const string StandardOutput = "-";

    private const string Discard = "/dev/null";

    public static bool IsStandardOutput(string path) => path is StandardOutput or "/dev/stdout";

    /// <summary>
    /// Refuses, before any work is done, a path that <see cref="Write"/> would refuse or that leads to an input.
    /// </summary>
    /// <exception cref="PreBootException">The path is not acceptable.</exception>
    public static void Check(string path, bool overwrite, params IEnumerable<string> inputs) =>
        Check(path, overwrite, inputs.Select(FileStatus.Of));

    /// <inheritdoc cref="Check(string, bool, IEnumerable{string})"/>
    public static void Check(string path, bool overwrite, IEnumerable<FileStatus> inputs)
    {
        if (IsStandardOutput(path) || path == Discard)
        {
            return;
        }

        FileStatus status = FileStatus.Of(path);
        Finding? refusal = status.Kind is FileKind.Folder or FileKind.Special || Path.GetFileName(path).Length == 0
            ? FileFindings.NotAFile(path, status.Kind)
            : !Directory.Exists(FolderOf(path)) ? FileFindings.NoFolder(path)
            : status.Kind == FileKind.Regular && inputs.Contains(status) ? FileFindings.OutputIsInput(path)
            : !overwrite && Path.Exists(path) ? FileFindings.OutputExists(path)
            : null;
        if (refusal is not null)
        {
            throw new PreBootException(refusal);
        }
    }

    /// <summary>
    /// Writes a hidden file beside the path, and renames it once it is on the disk. So a symbolic link is replaced, never
    /// written through. <c>-</c> is standard output.
    /// </summary>
    /// <exception cref="PreBootException">The path is not acceptable, or writing failed. The path is then as it was.</exception>
    public static void Write(string path, bool overwrite, Action<Stream> write)
    {
        Check(path, overwrite);
        if (IsStandardOutput(path) || path == Discard)
        {
            Attempt(path, () =>
            {
                using var stream = new BufferedStream(path == Discard ? Stream.Null : Console.OpenStandardOutput(), 1 << 16);
                write(stream);
            });
            return;
        }

        using var staged = new StagedFile(path);
        staged.Write(write);
        staged.Commit(overwrite);
    }

    /// <summary>Turns a failure of the file system into a finding about the path.</summary>
    public static void Attempt(string path, Action action)
    {
        try
        {
            action();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            throw new PreBootException(FileFindings.CannotWrite(path, exception));
        }
    }

    public static string FolderOf(string path) => Path.GetDirectoryName(path) is { Length: > 0 } folder ? folder : ".";
}
