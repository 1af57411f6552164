using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>A run of patches in memory or flash. AMD's are in a container, or bare.</summary>
/// <param name="Address">Its first byte.</param>
/// <param name="Size">Its length.</param>
public readonly record struct MicrocodeRegion(ulong Address, int Size)
{
    /// <summary>Walks the region on a processor, and returns its vendor's patches. Checksums are left to the caller.</summary>
    public ValueTask<IReadOnlyList<ShadowedPatch>> ReadPatchesAsync(Processor cpu) => SearchAsync(cpu, _ => true);

    /// <summary>
    /// Returns the patches that a test takes. As in EDK II, the walk goes through any other in steps of 1 KiB, as it does
    /// through padding: the header may be what is left of a patch that a later one has overwritten.
    /// </summary>
    /// <param name="cpu">The processor that reads.</param>
    /// <param name="takes">The test.</param>
    /// <param name="isPacked">Whether it is known to be whole patches end to end, which saves looking inside them.</param>
    internal async ValueTask<IReadOnlyList<ShadowedPatch>> SearchAsync(
        Processor cpu, Func<Patch, bool> takes, bool isPacked = false)
    {
        if (cpu.Identity.Vendor == Vendor.Amd)
        {
            return [.. Parse(await cpu.ReadMemoryAsync(Address, Size)).OfType<AmdPatch>().Where(takes).Select(Locate)];
        }

        // One step for the whole walk: a step for each header would be most of the work of a boot on a whole release.
        await cpu.Execute(Timing.Transfer(Size));
        List<ShadowedPatch> patches = [];
        for (int offset = 0; offset <= Size - IntelHeader.Size;)
        {
            ShadowedPatch? found = ReadIntelPatch(cpu, Address + (ulong)offset, Size - offset);
            if (found is not null && takes(found.Patch))
            {
                patches.Add(found);
                offset += found.Patch.Size;
            }
            else
            {
                offset += StepOver(found?.Patch, isPacked);
            }
        }

        return patches;
    }

    /// <summary>The patch at an address, if one with a sound header begins there and fits the room.</summary>
    internal static ShadowedPatch? ReadIntelPatch(Processor cpu, ulong address, long room)
    {
        ReadOnlyMemory<byte> header = cpu.Machine.Bus.Read(cpu, address, IntelHeader.Size);
        if (!IntelHeader.IsSound(header.Span) || new IntelHeader(header.Span).TotalSize > room)
        {
            return null;
        }

        ReadOnlyMemory<byte> bytes = cpu.Machine.Bus.Read(cpu, address, (int)new IntelHeader(header.Span).TotalSize);
        return IntelPatch.Parse(bytes, OriginAt(address), out _) is { } patch ? Locate(patch) : null;
    }

    /// <summary>Reads the region's bytes as patches, each with its address as the offset of its origin.</summary>
    internal IReadOnlyList<Patch> Parse(ReadOnlyMemory<byte> bytes)
    {
        var builder = new PatchSetBuilder();
        BundleParser.Parse(bytes, OriginAt(Address), builder);
        return builder.Build().WithDamaged;
    }

    private static int StepOver(Patch? unwanted, bool isPacked) =>
        isPacked && unwanted is not null && Edk2Rules.HasUsableSize(unwanted) ? unwanted.Size : Edk2Rules.Step;

    private static PatchOrigin OriginAt(ulong address) => new("memory", (long)address);

    private static ShadowedPatch Locate(Patch patch) => new((ulong)patch.Origin.Offset, patch);
}

/// <summary>A patch at an address that processors can load it from.</summary>
/// <param name="Address">The address of its header.</param>
/// <param name="Patch">What is there.</param>
public sealed record ShadowedPatch(ulong Address, Patch Patch)
{
    /// <summary>The patch's revision.</summary>
    public uint Revision => Patch.Revision;

    /// <summary>What to write to the load MSR: the address of the data for Intel, of the header for AMD.</summary>
    public ulong DataAddress => Address + Patch.Vendor.TriggerOffset;
}
