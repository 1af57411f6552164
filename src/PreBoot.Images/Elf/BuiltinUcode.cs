using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Microcode linked into Xen: one section for each vendor, between a pair of symbols.</summary>
internal static class BuiltinUcode
{
    /// <summary>The most that Xen's build takes for one vendor.</summary>
    public const int MaxPayloadSize = 8 << 20;

    public static string SectionName(Vendor vendor) => $".builtin_{vendor.Key}_ucode";

    public static string StartSymbol(Vendor vendor) => $"__builtin_{vendor.Key}_ucode_start";

    public static string EndSymbol(Vendor vendor) => $"__builtin_{vendor.Key}_ucode_end";

    /// <summary>A vendor's payload, which is empty if it has no patches; null if the file has no place for one.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public static BoundedBytes? Find(ElfImage elf, Vendor vendor)
    {
        if (elf.FindSection(SectionName(vendor)) is { } section)
        {
            return section.Content;
        }

        // A linker script merges the section into another, and then only the symbols tell where it went.
        return !elf.IsRelocatable && Address(StartSymbol(vendor)) is { } start && Address(EndSymbol(vendor)) is { } end && start != end
            ? elf.LoadedAt(start).Slice(0, end - start, "built-in microcode")
            : null;

        ulong? Address(string name) =>
            elf.Symbols.FirstOrDefault(symbol => symbol.Name == name) is { IsDefined: true } found ? found.Value : null;
    }
}
