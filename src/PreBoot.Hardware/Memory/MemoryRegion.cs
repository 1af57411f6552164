namespace PreBoot.Hardware;

/// <summary>A range of allocated memory.</summary>
/// <param name="Address">Its first byte, on a page boundary.</param>
/// <param name="Size">Its length, in whole pages.</param>
/// <param name="Kind">How long it lasts.</param>
/// <param name="Owner">Who allocated it, or for what.</param>
public sealed record MemoryRegion(ulong Address, long Size, MemoryKind Kind, string Owner)
{
    /// <summary>Whether it has been given back. Addresses are never used again, so that every stale pointer shows.</summary>
    public bool IsFreed { get; internal init; }

    internal ulong End => Address + (ulong)Size;
}

/// <summary>How long allocated memory lasts.</summary>
public enum MemoryKind
{
    /// <summary>Cache used as RAM. It is gone once permanent memory is installed.</summary>
    Temporary,

    /// <summary>The firmware's until a kernel starts or the machine sleeps.</summary>
    BootServices,

    /// <summary>Kept from the kernel, and through S3.</summary>
    Reserved,

    /// <summary>The kernel's own.</summary>
    Kernel,
}
