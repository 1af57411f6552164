using System.Runtime.InteropServices;

namespace PreBoot.Compatibility;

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
    EISDIR = 21,
    EINVAL = 22,
    ENOTTY = 25,
    EFBIG = 27,
    EPIPE = 32,
    ENODATA = 61,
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
}
