using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>A way in which the hardware misbehaves.</summary>
public abstract record Fault
{
    private protected Fault()
    {
    }

    /// <summary>The only stage in which it strikes; null for all.</summary>
    public Stage? During { get; init; }

    internal bool IsActive(Stage stage) => (During ?? stage) == stage;
}

/// <summary>One processor misbehaves.</summary>
/// <param name="Kind">How.</param>
/// <param name="Processor">Its number. It may be one that is hot-added later.</param>
public sealed record ProcessorFault(ProcessorFaultKind Kind, int Processor) : Fault;

/// <summary>How a processor misbehaves.</summary>
public enum ProcessorFaultKind
{
    /// <summary>As an AP, it enters each procedure and never gets past the first instruction.</summary>
    Hangs,

    /// <summary>As an AP, it never comes back from a write to the load MSR.</summary>
    HangsInLoad,

    /// <summary>As an AP, it answers no IPI, NMI or SMI.</summary>
    NeverWakes,

    /// <summary>It refuses every patch in silence, as with a bad vendor signature.</summary>
    RefusesPatch,

    /// <summary>It fails its self-test, so MP services report it unhealthy and start with it disabled.</summary>
    FailsSelfTest,
}

/// <summary>One allocation of memory fails.</summary>
/// <param name="Ordinal">Which one, counting from 1 from the moment that the fault is injected.</param>
public sealed record AllocationFault(int Ordinal = 1) : Fault
{
    /// <summary>If given, only allocations whose owner contains this text count.</summary>
    public string? Owner { get; init; }
}

/// <summary>Bits flip in one byte of flash, at the moment that the fault is injected.</summary>
/// <param name="Offset">
/// The byte, counted from the start of the flash, or of each patch <see cref="InPatchFor"/> a signature.
/// </param>
/// <param name="Bits">The bits that flip.</param>
public sealed record FlashFault(long Offset, byte Bits = 0xFF) : Fault
{
    /// <summary>If given, every patch with this signature is damaged, wherever in the flash it lies.</summary>
    public CpuSignature? InPatchFor { get; init; }
}

/// <summary>Reports each access to a range of memory or flash, and can answer reads with other bytes.</summary>
/// <param name="Address">Its first byte.</param>
/// <param name="Length">Its length.</param>
public sealed record Watchpoint(ulong Address, int Length) : Fault
{
    /// <summary>What reads of the range return, repeated to fill it. If empty, they return what is there.</summary>
    public ReadOnlyMemory<byte> Returns { get; init; }

    /// <summary>The range.</summary>
    public override string ToString() => $"{Plural.Of(Length, "byte")} at {Hex.Number(Address)}";

    internal bool Overlaps(ulong address, int length) => address < Address + (ulong)Length && Address < address + (ulong)length;

    internal ReadOnlyMemory<byte> Alter(ulong address, ReadOnlyMemory<byte> bytes)
    {
        if (Returns.IsEmpty)
        {
            return bytes;
        }

        byte[] altered = bytes.ToArray();
        for (ulong at = Math.Max(address, Address); at < Math.Min(address + (ulong)bytes.Length, Address + (ulong)Length); at++)
        {
            altered[at - address] = Returns.Span[(int)((at - Address) % (ulong)Returns.Length)];
        }

        return altered;
    }
}

/// <summary>A package's staging mailbox misbehaves.</summary>
/// <param name="Kind">How.</param>
/// <param name="Package">The package's number; null for all.</param>
public sealed record StagingFault(StagingFaultKind Kind, int? Package = null) : Fault;

/// <summary>How a staging mailbox misbehaves.</summary>
public enum StagingFaultKind
{
    /// <summary>It asks for the first chunk a second time.</summary>
    RepeatsChunk,

    /// <summary>After the first chunk, it asks for the others from last to first.</summary>
    OutOfOrder,

    /// <summary>It asks for the first chunk for ever.</summary>
    EndlessRetransmission,

    /// <summary>Its response has a wrong header.</summary>
    BadHeader,

    /// <summary>It asks for a chunk past the end of the image.</summary>
    BadOffset,

    /// <summary>Its response has the error bit set.</summary>
    ErrorBit,

    /// <summary>It never becomes ready.</summary>
    NoAnswer,
}
