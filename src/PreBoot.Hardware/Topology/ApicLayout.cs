using System.Numerics;

namespace PreBoot.Hardware;

/// <summary>How an APIC id divides into package, core and thread. Fields are whole bits, so ids have gaps.</summary>
internal readonly record struct ApicLayout(int ThreadBits, int CoreBits)
{
    public int PackageShift => ThreadBits + CoreBits;

    /// <summary>The narrowest layout that holds this one's ids and those of a package.</summary>
    public ApicLayout Widen(PackageSpec package) =>
        new(Math.Max(ThreadBits, BitsFor(package.MaxThreadsPerCore)), Math.Max(CoreBits, BitsFor(package.CoreCount)));

    public uint IdOf(ProcessorLocation location) =>
        (uint)((location.Package << PackageShift) | (location.Core << ThreadBits) | location.Thread);

    private static int BitsFor(int count) => BitOperations.Log2(BitOperations.RoundUpToPowerOf2((uint)count));
}
