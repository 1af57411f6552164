namespace PreBoot.Microcode;

/// <summary>The 48 bytes in front of an Intel patch. It needs no more of the patch than those.</summary>
internal readonly ref struct IntelHeader(ReadOnlySpan<byte> bytes)
{
    public const int Size = 48;
    public const int ExtendedHeaderSize = 20;
    public const int ExtendedEntrySize = 12;

    /// <summary>The largest shipped patch has under 2 MiB.</summary>
    public const int MaxTotalSize = 64 << 20;

    public const int VersionOffset = 0;
    public const int RevisionOffset = 4;
    public const int DateOffset = 8;
    public const int SignatureOffset = 12;
    public const int ChecksumOffset = 16;
    public const int LoaderRevisionOffset = 20;
    public const int PlatformMaskOffset = 24;
    public const int DataSizeOffset = 28;
    public const int TotalSizeOffset = 32;
    public const int MinimumRevisionOffset = 40;

    // What a data size of 0 stands for, from before the header had sizes.
    public const int OldDataSize = 2000;
    public const int OldTotalSize = 2048;

    private const uint InFieldScanVersion = 2;

    private readonly ReadOnlySpan<byte> bytes = bytes[..Size];

    public static ReadOnlySpan<byte> VersionOne => [1, 0, 0, 0];

    public uint Version => Dwords.Read(bytes, VersionOffset);

    public uint Revision => Dwords.Read(bytes, RevisionOffset);

    public PatchDate Date => new(Dwords.Read(bytes, DateOffset));

    public PatchTarget Target => new(new(Dwords.Read(bytes, SignatureOffset)), Dwords.Read(bytes, PlatformMaskOffset));

    public uint Checksum => Dwords.Read(bytes, ChecksumOffset);

    public uint LoaderRevision => Dwords.Read(bytes, LoaderRevisionOffset);

    public uint DataSize => IsOld ? OldDataSize : Dwords.Read(bytes, DataSizeOffset);

    public uint TotalSize => IsOld ? OldTotalSize : Dwords.Read(bytes, TotalSizeOffset);

    public uint MinimumRevision => Dwords.Read(bytes, MinimumRevisionOffset);

    /// <summary>Why no patch can have this header, or null if one can.</summary>
    public string? Defect => this switch
    {
        { Version: InFieldScanVersion } => "Header version 2 marks an In-Field Scan image, which is not microcode.",
        { Version: not 1 } => $"The header version is {Hex.Number(Version)}, not 1.",
        { LoaderRevision: not 1 } => $"The loader revision is {Hex.Number(LoaderRevision)}, not 1.",
        { SizeDefect: { } defect } => defect,
        { TotalSize: > MaxTotalSize } => $"The total size ({TotalSize}) is over the limit of {ByteSize.Format(MaxTotalSize)}.",
        _ => null,
    };

    /// <summary>Why the two sizes cannot both be right, or null if they can.</summary>
    public string? SizeDefect => (DataSize, TotalSize) switch
    {
        var (data, total) when (data | total) % 4 != 0 =>
            $"The data size ({data}) and total size ({total}) must be multiples of 4.",
        var (data, total) when total < Size + (long)data =>
            $"The total size ({total}) is less than the header plus the data size ({data}).",
        _ => null,
    };

    private bool IsOld => Dwords.Read(bytes, DataSizeOffset) == 0;

    /// <summary>Whether the bytes begin with a header that a loader would accept. Loaders ignore the date.</summary>
    public static bool IsSound(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Size && bytes.StartsWith(VersionOne) && new IntelHeader(bytes).Defect is null;

    /// <summary>Whether the bytes were meant as a header: both version fields, and a date in decimal digits.</summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Size && new IntelHeader(bytes) is { Version: 1 or InFieldScanVersion, LoaderRevision: 1 } header
        && header.Date.LooksGenuine;
}
