using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>
/// EFI_PROCESSOR_INFORMATION: a 64-bit APIC id, and then 32-bit fields. The last six are written only if asked for.
/// </summary>
internal static class ProcessorInfoLayout
{
    private const int FieldsOffset = 8;

    public static void Write(GuestMemory guest, ulong address, ProcessorInfo info)
    {
        int[] extended = info.Extended is { } at ? [at.Package, at.Die, at.Tile, at.Module, at.Core, at.Thread] : [];
        int[] fields = [(int)info.Status, info.Location.Package, info.Location.Core, info.Location.Thread, .. extended];
        guest.Write(address, sizeof(ulong), info.ApicId);
        for (int index = 0; index < fields.Length; index++)
        {
            guest.Write(FieldAt(address, index), sizeof(uint), (uint)fields[index]);
        }
    }

    public static ProcessorInfo Read(GuestMemory guest, ulong address, bool isExtended)
    {
        int index = 0;
        int Next() => (int)guest.Read(FieldAt(address, index++), sizeof(uint));

        return new ProcessorInfo(
            (uint)guest.Read(address, sizeof(ulong)),
            (ProcessorStatus)Next(),
            new ProcessorLocation(Next(), Next(), Next()),
            isExtended ? new ExtendedLocation(Next(), Next(), Next(), Next(), Next(), Next()) : null);
    }

    private static ulong FieldAt(ulong address, int index) => address + FieldsOffset + (ulong)(index * sizeof(uint));
}
