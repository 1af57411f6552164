using System.Buffers.Binary;
using PreBoot.Hardware;
using PreBoot.Images;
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
        if (cpu.Identity.Vendor != Vendor.Intel || !header.Span.StartsWith("_FIT_   "u8))
        {
            return null;
        }

        int count = (int)Math.Min(Dwords.Read(header.Span, 8) & 0xFF_FFFF, MaxEntries);
        ReadOnlyMemory<byte> entries = await cpu.ReadMemoryAsync(table, count * EntrySize);
        List<ShadowedPatch> patches = [];
        for (int offset = EntrySize; offset < entries.Length; offset += EntrySize)
        {
            ulong address = BinaryPrimitives.ReadUInt64LittleEndian(entries.Span[offset..]);
            if ((entries.Span[offset + 14] & 0x7F) == FitEntry.MicrocodeType && IsInFlash(cpu, address)
                && MicrocodeRegion.ReadIntelPatch(cpu, address, (long)(FlashRom.End - address)) is { } patch)
            {
                patches.Add(patch);
            }
        }

        return patches;
    }

    /// <summary>What a package does by itself before the reset vector: it loads the newest intact patch that fits.</summary>
    public static async ValueTask LoadAsync(Processor cpu)
    {
        IEnumerable<ShadowedPatch> usable = (await ReadPatchesAsync(cpu) ?? [])
            .Where(listed => listed.Patch.Fits(cpu.Identity) && listed.Patch.Verify().Count == 0);
        if (PatchCatalog.Choose(usable, cpu.Identity, cpu.Revision) is { } patch && patch.Revision > cpu.Revision)
        {
            await cpu.LoadPatchAsync(patch.Address);
        }
    }

    private static bool IsInFlash(Processor cpu, ulong address) =>
        address >= cpu.Machine.Memory.Flash.Start && address < FlashRom.End;
}
