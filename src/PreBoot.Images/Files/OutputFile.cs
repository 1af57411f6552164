using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Writes a file whole or not at all, and turns every failure into a finding.</summary>
internal static class OutputFile
{
    public const string StandardOutput = "-";

    private const string Discard = "/dev/null";
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static bool IsStandardOutput(string path) => path is StandardOutput or "/dev/stdout";

    /// <summary>
    /// Refuses, before any work is done, a path that <see cref="Write"/> would refuse. The run can then not read the file.
    /// </summary>
    /// <exception cref="PreBootException">The path is not acceptable.</exception>
    public static void Check(string path, bool overwrite)
    {
        if (IsStandardOutput(path) || path == Discard)
        {
            // The shell may have opened an input with >> or <>.
            if (path != Discard && FileStatus.Of("/dev/stdout") is { Kind: FileKind.Regular } redirected)
            {
                FileLedger.AddOutput("(standard output)", redirected);
            }

            return;
        }

        FileFindings.RefuseEmpty(path, FindingCode.NotAFile);
        FileStatus status = FileStatus.Of(path);
        if (status.Kind is not (FileKind.Missing or FileKind.Regular) || Path.GetFileName(path).Length == 0)
        {
            throw new PreBootException(FileFindings.NotAFile(path, status.Kind));
        }

        if (FileStatus.Of(FolderOf(path)).Kind != FileKind.Folder)
        {
            throw new PreBootException(FileFindings.NoFolder(path));
        }

        if (status.Kind == FileKind.Regular)
        {
            FileLedger.AddOutput(path, status);
        }

        if (!overwrite && FileStatus.Of(path, followLink: false).Kind != FileKind.Missing)
        {
            throw new PreBootException(FileFindings.OutputExists(path));
        }
    }

    /// <param name="path">The file, or <c>-</c> for standard output.</param>
    /// <param name="overwrite">Whether it may replace a file that is no input.</param>
    /// <param name="write">Writes the content.</param>
    /// <param name="holdsInputs">Whether the content is taken from the inputs, and so has to be as private as they are.</param>
    /// <exception cref="PreBootException">The path is not acceptable, or writing failed. The path is then as it was.</exception>
    public static void Write(string path, bool overwrite, Action<Stream> write, bool holdsInputs = false)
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

        using var staging = new Staging();
        Stage(staging, path, write, holdsInputs);
        Attempt(path, () => staging.Commit(overwrite));
    }

    /// <summary>An initrd may hold keys. So a file is no more readable than what it holds, or than what it replaces.</summary>
    public static void Stage(Staging staging, string path, Action<Stream> write, bool holdsInputs)
    {
        FileStatus replaced = FileStatus.Of(path);
        UnixFileMode? permissions = replaced.Permissions;
        if (holdsInputs && FileLedger.HasPrivateInput)
        {
            permissions = OwnerOnly & (permissions ?? OwnerOnly);
        }

        Attempt(path, () => staging.Write(path, permissions, write, ignoresUmask: replaced.Kind == FileKind.Regular));
    }

    /// <summary>Turns a failure of the file system into a finding about the path.</summary>
    public static void Attempt(string path, Action action)
    {
        try
        {
            ErrnoException.Translate(action);
        }
        catch (ErrnoException exception)
        {
            throw new PreBootException(FileFindings.CannotWrite(path, exception));
        }
    }

    public static string FolderOf(string path) => Path.GetDirectoryName(path) is { Length: > 0 } folder ? folder : ".";
}
