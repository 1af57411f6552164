using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What the checks go by. It is the same for an emulated boot and one under QEMU.</summary>
/// <param name="Definition">The machine file, for its expectations.</param>
/// <param name="Machine">The machine afterwards, with its loads and findings.</param>
/// <param name="Supplied">Every patch that the user gave, with what was wrong on reading.</param>
internal sealed record Evidence(MachineDefinition Definition, Machine Machine, PatchSet Supplied)
{
    public IReadOnlyList<Phase> Phases { get; init; } = [];

    public RevisionHistory History { get; init; } = RevisionHistory.Empty;

    public ShadowReport Shadow { get; init; } = ShadowReport.None;

    public IReadOnlyList<LateLoadReport> LateLoads { get; init; } = [];

    /// <summary>Says what kept a patch from a processor, where the loaders' side knows more than the machine shows.</summary>
    public Func<Patch, Processor, Obstacle?> Explain { get; init; } = (_, _) => null;

    /// <summary>Null if the processors were not ours to schedule.</summary>
    public Schedule? Schedule { get; init; }

    /// <summary>What ran on the processors, if that was real code under QEMU.</summary>
    public GuestReport? Guest { get; init; }

    /// <summary>The kernel that was modelled, if the boot named one.</summary>
    public KernelBuild? Kernel { get; init; }

    public bool Strict { get; init; }

    public bool UsesSamples { get; init; }

    public IReadOnlyList<UnsafeJump> UnsafeJumps { get; init; } = [];

    public RandomFault? RandomFault { get; init; }

    /// <summary>Whether the boot ended early, for a reason that is among the machine's findings.</summary>
    public bool HasStopped { get; init; }
}
