using PreBoot.Hardware;

namespace PreBoot.Qemu;

/// <summary>One access of a guest to a microcode MSR, as the bridge answered it.</summary>
/// <param name="Processor">The number of the processor that made it.</param>
/// <param name="Address">The linear address of the instruction.</param>
/// <param name="Access">The register, the value read or written, and whether it raised #GP.</param>
/// <param name="Load">What the update engine did, if it was a write to the load MSR.</param>
internal sealed record GuestAccess(int Processor, ulong Address, MsrAccess Access, LoadAttempt? Load = null)
{
    /// <summary>The code that made it, unless that lay outside all that was found.</summary>
    public LoadedModule? Module { get; init; }
}
