namespace PreBoot.Simulation;

/// <summary>What a real guest did under QEMU. It is part of the JSON, so fields may be added, never renamed or removed.</summary>
/// <param name="Kind">What it was, such as <c>linux</c>.</param>
/// <param name="Source">Its file.</param>
/// <param name="Ending">Why the boot stopped, such as <c>reported</c>.</param>
/// <param name="Bridged">Whether its accesses reached the machine.</param>
/// <param name="Messages">The lines of its serial log that are about microcode.</param>
/// <param name="Accesses">Its accesses to the microcode MSRs, in order.</param>
internal sealed record GuestReport(
    string Kind, string Source, string Ending, bool Bridged, IReadOnlyList<string> Messages,
    IReadOnlyList<AccessReport> Accesses);

/// <param name="Processor">The number of the processor that made it.</param>
/// <param name="Address">The address of the instruction.</param>
/// <param name="Instruction"><c>rdmsr</c> or <c>wrmsr</c>.</param>
/// <param name="Msr">The register.</param>
/// <param name="Value">What was read or written.</param>
/// <param name="Faulted">Whether it raised #GP.</param>
/// <param name="Load">What the update engine did, such as <c>accepted</c>, if it was a load.</param>
internal sealed record AccessReport(
    int Processor, string Address, string Instruction, string Msr, string Value, bool Faulted, string? Load);
