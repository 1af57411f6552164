namespace PreBoot.Images;

/// <summary>Where reading gives up. Each is far above what a real release, initrd or flash chip needs.</summary>
internal static class Limits
{
    public const int FileSize = 1 << 30;

    public const int TextSize = 256 << 20;

    /// <summary>Of what one file unpacks to, that which has to be in memory: anything but the bulk of an archive.</summary>
    public const int DecompressedSize = 1 << 30;

    /// <summary>Of an initrd, and of all that one file unpacks to. It only passes by.</summary>
    public const long StreamedSize = 8L << 30;

    /// <summary>xz, lzma and bzip2 take seconds for a GiB. Past this size they must keep to <see cref="SlowRatio"/>.</summary>
    public const long SlowSize = 2L << 30;

    /// <summary>Real initrds unpack to less than 10 times their size.</summary>
    public const int SlowRatio = 100;

    /// <summary>A compressed firmware file in a compressed initrd in a UKI is 5 deep.</summary>
    public const int Nesting = 8;

    /// <summary>Of one table, or of all the archives in one file.</summary>
    public const int Members = 500_000;

    public const int FolderDepth = 16;

    public const int FolderEntries = 100_000;
}
