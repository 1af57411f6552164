namespace PreBoot.Simulation;

/// <summary>What a real guest did under QEMU. It is part of the JSON, so fields may be added, never renamed or removed.</summary>
/// <param name="Kind">What it was, such as <c>linux</c>.</param>
/// <param name="Source">Its file.</param>
/// <param name="Ending">Why the boot stopped, such as <c>reported</c>.</param>
/// <param name="Bridged">Whether its accesses reached the machine.</param>
/// <param name="Messages">The lines of its serial log that are about microcode.</param>
/// <param name="Accesses">Its accesses to the microcode MSRs, in order.</param>
/// <param name="Files">What was booted.</param>
/// <param name="Loads">Each patch that it wrote to the load MSR.</param>
/// <param name="ShadowCalls">Each time that its firmware asked PreBoot's module for patches.</param>
internal sealed record GuestReport(
    string Kind,
    string Source,
    string Ending,
    bool Bridged,
    IReadOnlyList<string> Messages,
    IReadOnlyList<AccessReport> Accesses,
    IReadOnlyList<FileReport> Files,
    IReadOnlyList<LoadReport> Loads,
    IReadOnlyList<ShadowCallReport> ShadowCalls);

/// <param name="Processor">The number of the processor that made it.</param>
/// <param name="Address">The address of the instruction.</param>
/// <param name="Instruction"><c>rdmsr</c> or <c>wrmsr</c>.</param>
/// <param name="Msr">The register.</param>
/// <param name="Value">What was read or written.</param>
/// <param name="Faulted">Whether it raised #GP.</param>
/// <param name="Load">What the update engine did, such as <c>accepted</c>, if it was a load.</param>
/// <param name="Revision">That of the patch, if it was a load of one.</param>
/// <param name="Stage"><c>firmware</c> or <c>kernel</c>.</param>
/// <param name="Module">The code that made it, such as <c>CpuMpPei</c>.</param>
internal sealed record AccessReport(
    int Processor,
    string Address,
    string Instruction,
    string Msr,
    string Value,
    bool Faulted,
    string? Load,
    string? Revision,
    string? Stage,
    string? Module);

/// <param name="Role">Such as <c>firmware</c> or <c>initrd</c>.</param>
/// <param name="Path">As it was named.</param>
internal sealed record FileReport(string Role, string Path);

/// <param name="Stage"><c>firmware</c> or <c>kernel</c>.</param>
/// <param name="Module">The code that loaded it.</param>
/// <param name="Signature">That of the processors.</param>
/// <param name="Revision">That of the patch.</param>
/// <param name="Result">What their update engines did.</param>
/// <param name="Source">The file that it came from; null if the guest had it from a place of its own.</param>
/// <param name="Processors">The numbers of those that wrote it.</param>
internal sealed record LoadReport(
    string? Stage, string? Module, string Signature, string Revision, string Result,
    string? Source, IReadOnlyList<int> Processors)
{
    public const string UnknownSource = "(the guest's memory)";
}

/// <param name="Processor">The number of the processor that called.</param>
/// <param name="AccessesBefore">Its place among the accesses.</param>
/// <param name="CpuIds">The processors that it wanted patches for.</param>
internal sealed record ShadowCallReport(int Processor, int AccessesBefore, IReadOnlyList<CpuIdReport> CpuIds);

internal sealed record CpuIdReport(string Signature, int PlatformId);
