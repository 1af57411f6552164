using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Firmware in place of QEMU's BIOS, and its microcode.</summary>
/// <param name="Guest">The firmware.</param>
/// <param name="Own">The patches in its image.</param>
/// <param name="Files">What it was made of.</param>
internal sealed record FirmwareSetup(Guest Guest, PatchSet Own, IReadOnlyList<FileReport> Files)
{
    /// <summary>What the shadow module offers it. Null if it was left alone.</summary>
    public IReadOnlyList<Patch>? Offered { get; init; }

    /// <summary>The patches that it is held to: its own, and those of the user.</summary>
    public PatchSet Supplied { get; init; } = Own;

    public bool UsesSamples { get; init; }

    /// <summary>Null if the request names no firmware.</summary>
    /// <param name="request">The request.</param>
    /// <param name="processors">Only patches with their signatures go into flash.</param>
    /// <exception cref="PreBootException">The firmware is missing, or cannot be used.</exception>
    public static FirmwareSetup? Read(GuestRequest request, IReadOnlyCollection<CpuIdentity> processors)
    {
        if (request is { FirmwarePath: null, UsesUefi: false })
        {
            return null;
        }

        (string path, string? variables) = request.FirmwarePath is { } named
            ? (named, OvmfLocator.VariablesBeside(named))
            : OvmfLocator.Find(OvmfLocator.Folders);
        string source = InputFile.NameOf(path);
        ReadOnlyMemory<byte> bytes = InputFile.Read(path);

        // This refuses a size that QEMU cannot map, before anything is unpacked.
        var raw = new FirmwareGuest(source, bytes, request.FirmwareAddress, request.FirmwareBitness ?? 32);
        bool isDescribedAsRaw = request.FirmwareAddress is not null || request.FirmwareBitness is not null;
        UefiImage? image = isDescribedAsRaw ? null : UefiImage.TryRead(bytes, source);
        var setup = new FirmwareSetup(raw, KernelModel.PatchesIn(BootInput.Of(source, bytes)), [new("firmware", source)]);
        if (image is not null)
        {
            return setup.AsUefi(image, image.HasVariables ? null : variables, request, processors);
        }

        return request.UsesUefi
            ? throw new PreBootException(ChainFindings.NotUefi(source))
            : setup.HeldTo(request.Microcode);
    }

    private FirmwareSetup AsUefi(UefiImage image, string? variables, GuestRequest request, IEnumerable<CpuIdentity> processors)
    {
        bool hasOwn = Own.WithDamaged.Count > 0;
        bool usesSamples = !hasOwn && request is { UsesUefi: true, Microcode: null, KernelPath: null, DiskPath: null };
        PatchSet? given = usesSamples ? Samples.Microcode : request.Microcode;

        // Damaged patches go in too, for the firmware to find. The module chooses by platform id, as a real one does.
        HashSet<CpuSignature> signatures = [.. processors.Select(cpu => cpu.Signature)];
        IReadOnlyList<Patch>? offered = hasOwn || given is null ? null : ShadowModule.Usable(given.WithDamaged
            .Where(patch => patch.Targets.Any(target => signatures.Contains(target.Signature)))
            .DistinctBy(patch => patch.Sha256));
        FirmwareSetup setup = HeldTo(given);
        return setup with
        {
            Guest = new UefiGuest(image, variables is null ? default : InputFile.Read(variables), offered),
            Offered = offered,
            UsesSamples = usesSamples,
            Files = variables is null ? Files : [.. Files, new("variables", variables)],
        };
    }

    private FirmwareSetup HeldTo(PatchSet? given)
    {
        var all = new PatchSetBuilder();
        all.Add(given?.EnsureWhole() ?? PatchSet.Empty);
        all.Add(Own);
        if (given is not null && Own.WithDamaged.Count > 0)
        {
            all.Report(ChainFindings.FirmwareLeftAlone(Guest.Source, Own.WithDamaged.Count));
        }

        return this with { Supplied = all.Build() };
    }
}
