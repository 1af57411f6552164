using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A file that is written under a hidden name, and deleted unless it is committed.</summary>
internal sealed class StagedFile(string path) : IDisposable
{
    private string? temporary;

    public void Write(Action<Stream> write) => Attempt(() =>
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 1 << 16 };
        string name = Path.Join(OutputFile.FolderOf(path), $".preboot-{Random.Shared.NextInt64():x16}.tmp");
        using var stream = new FileStream(name, options);
        temporary = name;

        // An initrd may hold keys, so what replaces it must be no more readable than it was.
        if (!OperatingSystem.IsWindows() && FileStatus.Of(path).Kind == FileKind.Regular)
        {
            File.SetUnixFileMode(stream.SafeFileHandle, File.GetUnixFileMode(path) & (UnixFileMode)0x1FF);
        }

        write(stream);
        stream.Flush(flushToDisk: true);
    });

    public void Commit(bool overwrite) => Attempt(() =>
    {
        File.Move(temporary!, path, overwrite);
        temporary = null;
    });

    public void Attempt(Action action)
    {
        try
        {
            action();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new PreBootException(FileFindings.CannotWrite(path, exception));
        }
    }

    public void Dispose()
    {
        if (temporary is not null)
        {
            Attempt(() => File.Delete(temporary));
        }
    }
}
