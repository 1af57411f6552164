using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>A run of patches in memory or flash. AMD's are in a container, or bare.</summary>
/// <param name="Address">Its first byte.</param>
/// <param name="Size">Its length.</param>
public readonly record struct MicrocodeRegion(ulong Address, int Size)
{
    // How far EDK II moves on from padding, an empty slot or anything else that is not a patch.
    private const int SearchStep = 1024;

    /// <summary>Walks the region on a processor, and returns its vendor's patches. Checksums are left to the caller.</summary>
    public async ValueTask<IReadOnlyList<ShadowedPatch>> ReadPatchesAsync(Processor cpu)
    {
        if (cpu.Identity.Vendor == Vendor.Amd)
        {
            return [.. Parse(await cpu.ReadMemoryAsync(Address, Size)).OfType<AmdPatch>().Select(Locate)];
        }

        // One step for the whole walk: a step for each header would be most of the work of a boot on a whole release.
        await cpu.Execute(Timing.Transfer(Size));
        List<ShadowedPatch> patches = [];
        for (int offset = 0; offset <= Size - IntelHeader.Size;)
        {
            ShadowedPatch? found = ReadIntelPatch(cpu, Address + (ulong)offset, Size - offset);
            offset += found?.Patch.Size ?? SearchStep;
            if (found is not null)
            {
                patches.Add(found);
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
        return IntelPatch.Frame(bytes, OriginAt(address), out _) is { } patch ? Locate(patch) : null;
    }

    /// <summary>Reads the region's bytes as patches, each with its address as the offset of its origin.</summary>
    internal IReadOnlyList<Patch> Parse(ReadOnlyMemory<byte> bytes)
    {
        var builder = new PatchSetBuilder();
        BundleParser.Parse(bytes, OriginAt(Address), builder);
        return builder.Build().WithDamaged;
    }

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
    public ulong DataAddress => Patch.Vendor == Vendor.Intel ? Address + IntelPatch.DataOffset : Address;
}
