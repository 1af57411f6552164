using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>A guest that is ready to boot.</summary>
/// <param name="Guest">Its image.</param>
internal sealed record GuestSetup(Guest Guest)
{
    public GuestInputs Inputs { get; init; } = new();

    /// <summary>The patches of --microcode where no firmware takes them, and those built into the guest's image.</summary>
    public PatchSet Given { get; init; } = PatchSet.Empty;

    /// <summary>Whether the patches are the synthetic samples.</summary>
    public bool UsesSamples { get; init; }

    public KernelModel Kernel { get; init; } = KernelModel.None;

    public FirmwareSetup? Firmware { get; init; }

    public IReadOnlyList<FileReport> Files { get; init; } = [];

    /// <summary>Every patch that it could load, with what was wrong on reading them.</summary>
    public PatchSet Supplied => Join(Firmware?.Supplied, Given, Kernel.Supplied);

    public static PatchSet Join(params IEnumerable<PatchSet?> sets)
    {
        var all = new PatchSetBuilder();
        foreach (PatchSet set in sets.OfType<PatchSet>())
        {
            all.Add(set);
        }

        return all.Build();
    }
}
