using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads a whole file, pipe or standard input, and turns every failure into a finding.</summary>
internal static class InputFile
{
    public const string StandardInput = "-";

    /// <summary>How findings and origins name a path.</summary>
    public static string NameOf(string path) => path == StandardInput ? "(standard input)" : path;

    /// <param name="path">The file, or <c>-</c>.</param>
    /// <param name="room">Memory to use if the file fits it.</param>
    /// <exception cref="PreBootException">It is missing, a folder, unreadable or over <see cref="Limits.FileSize"/>.</exception>
    public static ReadOnlyMemory<byte> Read(string path, Memory<byte> room = default)
    {
        try
        {
            using Stream stream = path == StandardInput
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            return ReadAll(stream, room)
                ?? throw new PreBootException(FileFindings.TooLarge(NameOf(path), "in one file", Limits.FileSize));
        }
        catch (Exception exception) when (exception is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new PreBootException(FileFindings.Missing(path));
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or OutOfMemoryException)
        {
            throw new PreBootException(
                Directory.Exists(path) ? FileFindings.IsFolder(path) : FileFindings.CannotRead(NameOf(path), exception));
        }
    }

    private static ReadOnlyMemory<byte>? ReadAll(Stream stream, Memory<byte> room)
    {
        // Pipes have no length, and devices and /proc files claim 0.
        long length = stream.CanSeek ? stream.Length : 0;
        if (length > Limits.FileSize)
        {
            return null;
        }

        if (length > 0)
        {
            room = length <= room.Length ? room[..(int)length] : ReadBuffer.Allocate((int)length);
            return room[..stream.ReadAtLeast(room.Span, room.Length, throwOnEndOfStream: false)];
        }

        var buffer = new GrowingBuffer();
        return buffer.TryAppend(stream, Limits.FileSize) ? buffer.ToMemory() : default(ReadOnlyMemory<byte>?);
    }
}
