using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// Makes QEMU's ACPI tables say what a server's would. Outside a hypervisor, Linux keeps room for an absent processor only if the
/// FADT is of ACPI 6.3 and the processor's entry in the MADT is Online Capable (ACPI 6.3, 5.2.9 and 5.2.12.2).
/// </summary>
internal static class HotplugTables
{
    /// <summary>SeaBIOS and OVMF put the tables near the top of the memory below 4 GiB.</summary>
    private const ulong SearchLength = 64 << 20;

    // With more memory than the first, the q35 machine keeps only the second below 4 GiB.
    private const ulong MaxUnsplitMemory = 0xB000_0000, SplitMemory = 0x8000_0000;

    private const int LengthOffset = 4, RevisionOffset = 8, ChecksumOffset = 9, MaxLength = 1 << 16;
    private const int FadtMinorVersion = 131;
    private const int MadtFirstEntry = 44, LocalApicSize = 8, LocalApicFlags = 4;
    private const byte LocalApicType = 0, Enabled = 1, OnlineCapable = 2;

    private delegate void Amendment(Span<byte> table);

    public static void Amend(Tracking tracking)
    {
        ulong size = tracking.Monitor.MemorySize;
        ulong top = size >= MaxUnsplitMemory ? SplitMemory : size;
        ulong start = top - Math.Min(top, SearchLength);
        var memory = new CodeRegion(start, tracking.Dump(processor: null, new AddressRange(start, top - start)), Bitness: 64);
        foreach ((ulong address, byte[] table) in Amended(memory))
        {
            tracking.Gdb.WritePhysicalMemory(address, table);
        }
    }

    /// <summary>Each sound FADT and MADT in some memory, as it should be.</summary>
    public static IEnumerable<(ulong Address, byte[] Table)> Amended(CodeRegion memory) =>
        Amended(memory, [.. "FACP"u8], FadtMinorVersion + 1, table => (table[RevisionOffset], table[FadtMinorVersion]) = (6, 3))
            .Concat(Amended(memory, [.. "APIC"u8], MadtFirstEntry, MarkOnlineCapable));

    private static IEnumerable<(ulong, byte[])> Amended(CodeRegion memory, byte[] signature, int minLength, Amendment amend)
    {
        foreach (int offset in memory.OffsetsOf(signature))
        {
            ReadOnlyMemory<byte> rest = memory.Bytes[offset..];
            uint length = rest.Length >= minLength ? Dwords.Read(rest.Span, LengthOffset) : 0;
            if (length >= minLength && length <= Math.Min(rest.Length, MaxLength)
                && Checksums.OfBytes(rest.Span[..(int)length]) == 0)
            {
                byte[] table = rest[..(int)length].ToArray();
                amend(table);
                table[ChecksumOffset] -= Checksums.OfBytes(table);
                yield return (memory.Address + (ulong)offset, table);
            }
        }
    }

    private static void MarkOnlineCapable(Span<byte> madt)
    {
        // An entry starts with its type and its length.
        for (Span<byte> rest = madt[MadtFirstEntry..]; rest is [byte type, > 0 and byte length, ..] && length <= rest.Length;)
        {
            if (type == LocalApicType && length == LocalApicSize && (rest[LocalApicFlags] & Enabled) == 0)
            {
                rest[LocalApicFlags] |= OnlineCapable;
            }

            rest = rest[length..];
        }
    }
}
