using System.Runtime.InteropServices;

namespace PreBoot.Images;

/// <summary>Memory to read files into. Faulting in 4 KiB pages would cost more than reading and summing them together.</summary>
internal static partial class ReadBuffer
{
    private const int HugePageSize = 2 << 20;
    private const int UseHugePages = 14;
    private const int CacheLineSize = 64;

    /// <summary>Beyond this, files get memory of their own, which is freed if they turn out to hold no patch.</summary>
    private const int MaxSharedSize = 256 << 20;

    /// <summary>Memory that is not cleared, and is backed by huge pages if it is large enough and the kernel will.</summary>
    public static Memory<byte> Allocate(int length)
    {
        if (length < HugePageSize || !OperatingSystem.IsLinux())
        {
            return GC.AllocateUninitializedArray<byte>(length);
        }

        // What lies before the first boundary is never touched, and so costs nothing. The array is not pinned, since that
        // would set off a collection: large arrays hardly ever move, and if this one does, only a hint is lost.
        byte[] array = GC.AllocateUninitializedArray<byte>(length + HugePageSize);
        long address = Marshal.UnsafeAddrOfPinnedArrayElement(array, 0), aligned = address.AlignUp(HugePageSize);
        _ = Advise((nint)aligned, (nuint)(length - (length % HugePageSize)), UseHugePages);
        return array.AsMemory((int)(aligned - address), length);
    }

    /// <summary>Room for each of many small files, cut from one allocation. Empty for a file that must find its own.</summary>
    public static Memory<byte>[] Share(IReadOnlyList<string> paths)
    {
        var extents = new Extent[paths.Count];
        int total = 0;
        for (int index = 0; index < extents.Length; index++)
        {
            if (FileStatus.Of(paths[index]) is { Kind: FileKind.Regular, Size: long size } && size <= MaxSharedSize - total)
            {
                extents[index] = new(total, (int)size);
                total = extents[index].End.AlignUp(CacheLineSize);
            }
        }

        Memory<byte> shared = Allocate(total);
        return Array.ConvertAll(extents, extent => shared.Slice(extent.Offset, extent.Length));
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);
}
