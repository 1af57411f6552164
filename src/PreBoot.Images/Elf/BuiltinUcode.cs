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

    /// <summary>An object with both sections, read-only and aligned. That of a vendor without patches is empty.</summary>
    public static byte[] BuildObject(IReadOnlyList<Patch> patches, bool is32Bit = false, bool withSymbols = true)
    {
        var builder = new ObjectBuilder(is32Bit);
        foreach (Vendor vendor in Bundle.Vendors)
        {
            var payload = new MemoryStream(Bundle.Build([.. patches.Where(patch => patch.Vendor == vendor)]));
            var section = builder.AddSection(SectionName(vendor), payload, Alignment.OfPatch);
            if (withSymbols)
            {
                builder.AddGlobal(StartSymbol(vendor), section, 0);
                builder.AddGlobal(EndSymbol(vendor), section, payload.Length);
            }
        }

        return builder.Build();
    }

    /// <summary>A vendor's payload, which is empty if it has no patches; null if the file has no place for one.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public static BoundedBytes? Find(ElfImage elf, Vendor vendor)
    {
        if (elf.FindSection(SectionName(vendor)) is { } section)
        {
            return section.Content;
        }

        // A linker script merges the section into another, and then only the symbols tell where it went.
        return !elf.IsRelocatable && Address(StartSymbol(vendor)) is { } start && Address(EndSymbol(vendor)) is { } end
            && start != end
            ? elf.LoadedAt(start).Slice(0, end - start, "built-in microcode")
            : null;

        ulong? Address(string name) =>
            elf.Symbols.FirstOrDefault(symbol => symbol.Name == name) is { IsDefined: true } found ? found.Value : null;
    }
}
