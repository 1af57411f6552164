namespace PreBoot.Qemu;

/// <summary>
/// The types of the protocol's <c>Z</c> packet. None of them changes memory, so the code need not be there yet.
/// </summary>
internal enum TrapKind
{
    Execute = 1,
    Write = 2,
    Read = 3,
    Access = 4,
}

/// <summary>A hardware breakpoint or watchpoint on linear addresses, for all processors.</summary>
internal readonly record struct Trap(TrapKind Kind, ulong Address, ulong Length = 1);

/// <summary>Why the guest stopped.</summary>
/// <param name="Processor">The processor that stopped it.</param>
/// <param name="IsTrap">False if it was interrupted from outside, at any instruction.</param>
/// <param name="Watched">The first address of the watchpoint, if one fired. Its instruction has been executed.</param>
internal readonly record struct Stop(int Processor, bool IsTrap, ulong? Watched);

internal readonly record struct AddressRange(ulong Start, ulong Length)
{
    public static AddressRange Everything => new(0, ulong.MaxValue);

    public bool Contains(ulong address) => address - Start < Length;

    public bool Overlaps(AddressRange other) => Contains(other.Start) || other.Contains(Start);
}
