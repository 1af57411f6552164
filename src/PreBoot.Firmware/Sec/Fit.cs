using PreBoot.Hardware;
using PreBoot.Microcode;
using static PreBoot.Images.FitTable;

namespace PreBoot.Firmware;

/// <summary>Intel's Firmware Interface Table, as a processor reads it from mapped flash.</summary>
internal static class Fit
{
    /// <summary>
    /// The patches that its entries point at; null if there is no FIT. Entries that point at anything else are passed over.
    /// </summary>
    public static async ValueTask<IReadOnlyList<ShadowedPatch>?> ReadPatchesAsync(Processor cpu)
    {
        ulong table = await cpu.ReadUInt32Async(FlashRom.End - PointerDistance);
        ReadOnlyMemory<byte> header = IsInFlash(cpu, table) ? await cpu.ReadMemoryAsync(table, EntrySize) : default;
        if (cpu.Identity.Vendor != Vendor.Intel || CountIn(header.Span) is not { } count)
        {
            return null;
        }

        ReadOnlyMemory<byte> entries = await cpu.ReadMemoryAsync(table, Math.Min(count, MaxEntries) * EntrySize);
        return
        [
            .. EntriesOf(entries.Span).Where(entry => entry.IsMicrocode && IsInFlash(cpu, entry.Address))
                .Select(entry => MicrocodeRegion.ReadIntelPatch(cpu, entry.Address, (long)(FlashRom.End - entry.Address)))
                .OfType<ShadowedPatch>(),
        ];
    }

    /// <summary>What a package does by itself before the reset vector: it loads the newest intact patch that fits.</summary>
    public static async ValueTask LoadAsync(Processor cpu)
    {
        IEnumerable<ShadowedPatch> usable = (await ReadPatchesAsync(cpu) ?? [])
            .Where(listed => listed.Address >= LowestAddress)
            .Where(listed => listed.Patch.Fits(cpu.Identity) && listed.Patch.Verify().Count == 0);
        if (PatchCatalog.Choose(usable, cpu.Revision) is { } patch && patch.Revision > cpu.Revision)
        {
            await cpu.LoadPatchAsync(patch.Address);
        }
    }

    private static bool IsInFlash(Processor cpu, ulong address) =>
        address >= cpu.Machine.Memory.Flash.Start && address < FlashRom.End;
}
