namespace PreBoot.Images;

/// <summary>A file that is written under a hidden name, and deleted unless it is committed.</summary>
internal sealed class StagedFile(string path) : IDisposable
{
    private string? temporary;

    public void Write(Action<Stream> write) => OutputFile.Attempt(path, () =>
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

    public void Commit(bool overwrite) => OutputFile.Attempt(path, () =>
    {
        File.Move(temporary!, path, overwrite);
        temporary = null;
    });

    public void Dispose()
    {
        if (temporary is not null)
        {
            OutputFile.Attempt(path, () => File.Delete(temporary));
        }
    }
}
