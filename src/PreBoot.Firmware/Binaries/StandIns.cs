namespace PreBoot.Firmware;

/// <summary>Decides which of our own modules run beside binaries: only those whose work no binary does.</summary>
internal static class StandIns
{
    private static readonly PpiId[] Offered =
    [
        Ppis.MemoryDiscovered, Ppis.EndOfPei, Ppis.MpServices, Ppis.MpServices2, Ppis.ShadowMicrocode,
        Ppis.StatusCode, Ppis.Debug,
    ];

    /// <summary>Whether the core, a stand-in or a binary installs a PPI in its own time, so that no marker is needed.</summary>
    public static bool IsInstalledAnyway(PpiId id) => Offered.Contains(id);

    public static bool IsOwner(string module) =>
        module is nameof(MpServicesModule) or nameof(ShadowMicrocodeModule) or StatusCodeServices.Owner or BinarySet.MarkerOwner;

    /// <summary>What becomes of a standard module; null if it is left out.</summary>
    /// <remarks>
    /// <see cref="MemoryInitModule"/> needs no rule: it comes last, so a binary that brings memory has done so by then.
    /// </remarks>
    public static PeiModule? Adapt(PeiModule standard, BinarySet binaries, bool usesStandardLoader) => standard switch
    {
        MicrocodeLoaderModule or MicrocodeRuntimeModule when !usesStandardLoader => null,
        MpServicesModule or ShadowMicrocodeModule when standard.Produces.Any(binaries.Produces) => null,

        // EDK II's CpuMpPei looks for the shadow PPI in the very notification of permanent memory.
        ShadowMicrocodeModule => new Conditional(standard, consumes: []),
        MpServicesModule or MemoryInitModule => new Conditional(standard, standard.Consumes),
        _ => standard,
    };

    /// <summary>A module that never runs if what it produces is there already.</summary>
    internal sealed class Conditional(PeiModule module, IReadOnlyList<PpiId> consumes) : PeiModule
    {
        public override string Name => module.Name;

        public override IReadOnlyList<PpiId> Consumes => consumes;

        public override IReadOnlyList<PpiId> Produces => module.Produces;

        public override ValueTask<EfiStatus> EntryAsync(PeiServices pei) => module.EntryAsync(pei);

        internal override bool IsRedundant(PpiDatabase ppis) => Produces.Any(ppis.Contains);
    }
}
