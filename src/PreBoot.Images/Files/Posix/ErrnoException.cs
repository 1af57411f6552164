using System.Runtime.InteropServices;

namespace PreBoot.Images;

/// <summary>Linux's error numbers, under their C names.</summary>
internal enum Errno
{
    EPERM = 1,
    ENOENT = 2,
    EINTR = 4,
    EIO = 5,
    ENXIO = 6,
    EBADF = 9,
    EAGAIN = 11,
    ENOMEM = 12,
    EACCES = 13,
    EFAULT = 14,
    EEXIST = 17,
    ENOTDIR = 20,
    EISDIR = 21,
    EINVAL = 22,
    ENOTTY = 25,
    EFBIG = 27,
    EPIPE = 32,
    ENAMETOOLONG = 36,
    ENODATA = 61,
    EILSEQ = 84,
}

/// <summary>
/// A system call or a processor device failed. The message is C's text for the number, unless there is a better one.
/// </summary>
internal sealed class ErrnoException(Errno errno, string? reason = null)
    : IOException(reason ?? Marshal.GetPInvokeErrorMessage((int)errno))
{
    public static Errno LastErrno => (Errno)Marshal.GetLastPInvokeError();

    public Errno Errno { get; } = errno;

    public static ErrnoException Last() => new(LastErrno);

    /// <summary>Recovers the number from the runtime's exception, whose message repeats a path or names a hidden one.</summary>
    public static ErrnoException Of(Exception exception) => exception switch
    {
        ErrnoException same => same,
        FileNotFoundException or DirectoryNotFoundException => new(Errno.ENOENT),
        PathTooLongException => new(Errno.ENAMETOOLONG),
        UnauthorizedAccessException { InnerException: IOException inner } => Of(inner),
        UnauthorizedAccessException => new(Errno.EACCES),
        OutOfMemoryException => new(Errno.ENOMEM, "There is not enough memory"),
        ArgumentOutOfRangeException => new(Errno.EFBIG),
        ArgumentException => new(Errno.EINVAL),
        IOException { HResult: > 0 and int errno } => new((Errno)errno),
        _ => new(Errno.EIO, exception.Message.TrimEnd('.')),
    };

    /// <summary>Does something to files through the runtime, and fails as a system call would.</summary>
    public static void Translate(Action action)
    {
        try
        {
            action();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            throw Of(exception);
        }
    }
}
