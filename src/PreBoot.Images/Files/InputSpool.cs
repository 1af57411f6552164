using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Lets an input be read more than once, without holding it in memory.</summary>
internal static class InputSpool
{
    /// <summary>Opens a file so that it can seek. A pipe is copied to a temporary file that only its owner can read.</summary>
    /// <exception cref="PreBootException">It cannot be read, is over the limit, or the copy cannot be written.</exception>
    public static Stream Open(string path)
    {
        Stream input = InputFile.Open(path);
        if (input.CanSeek && input.Length > 0)
        {
            return input;
        }

        FileStream? copy = null;
        try
        {
            using ByteReader pipe = BootInput.Read(input, InputFile.NameOf(path), leaveOpen: false);
            copy = CreateNameless();
            pipe.CopyTo(copy);
            copy.Position = 0;
            return copy;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or PreBootException)
        {
            copy?.Dispose();
            throw exception as PreBootException ?? new PreBootException(FileFindings.CannotWrite(Path.GetTempPath(), exception));
        }
    }

    // On Unix it loses its name at once, so that not even a kill leaves it behind.
    private static FileStream CreateNameless()
    {
        string path = Path.GetTempFileName();
        var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete, 0, FileOptions.DeleteOnClose);
        if (!OperatingSystem.IsWindows())
        {
            File.Delete(path);
        }

        return file;
    }
}
