namespace PreBoot.Qemu;

/// <summary>Where the bridge must stop a guest to see its accesses to the microcode MSRs.</summary>
/// <param name="Instructions">The addresses of RDMSR and WRMSR instructions.</param>
/// <param name="Calls">
/// The addresses of calls that pass a microcode MSR's number to a helper. A helper serves every other MSR too, and each stop
/// costs QEMU all its translated code, so the bridge stops at the call and steps from there.
/// </param>
/// <param name="MayLoad">Whether one of them may write the load MSR.</param>
internal sealed record MsrSites(IReadOnlySet<ulong> Instructions, IReadOnlySet<ulong> Calls, bool MayLoad)
{
    /// <summary>QEMU searches its breakpoints one by one at every indirect jump. A whole Linux kernel has a few thousand sites.</summary>
    public const int Limit = 20_000;

    public int Count => Instructions.Count + Calls.Count;
}
