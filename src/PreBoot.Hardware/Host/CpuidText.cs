using System.Runtime.InteropServices;
using System.Text;

namespace PreBoot.Hardware;

/// <summary>The text that CPUID packs into registers.</summary>
internal static class CpuidText
{
    private const int VendorIdLength = 12;

    /// <summary>Leaf 0 of a processor that has leaf 1 and no more.</summary>
    public static CpuidResult LeafOfVendor(string vendorId)
    {
        ReadOnlySpan<uint> name = MemoryMarshal.Cast<byte, uint>(Encoding.Latin1.GetBytes(vendorId.PadRight(VendorIdLength)));
        return new(1, name[0], name[2], name[1]);
    }

    public static string Decode(params ReadOnlySpan<uint> registers) =>
        Encoding.Latin1.GetString(MemoryMarshal.AsBytes(registers));

    extension(CpuidResult leaf0)
    {
        /// <summary>It runs through EBX, EDX and ECX, in that order.</summary>
        public string VendorId => Decode(leaf0.Ebx, leaf0.Edx, leaf0.Ecx);
    }
}
