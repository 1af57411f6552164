using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads the places that kernels, hypervisors and their objects have for microcode.</summary>
internal static class ExecutableReader
{
    /// <summary>Returns the name of the format, or null if the bytes are no executable with such a place.</summary>
    public static string? Read(ContentReader reader, ReadOnlyMemory<byte> bytes, string source)
    {
        if (BzImage.Recognizes(bytes.Span))
        {
            reader.Read(BzImage.Unpack(bytes, source, reader.Decompress), source);
            return "kernel image";
        }

        return ElfImage.Recognizes(bytes.Span) && TryReadElf(reader, new ElfImage(bytes, source), source) ? "ELF file" : null;
    }

    private static bool TryReadElf(ContentReader reader, ElfImage elf, string source)
    {
        bool hasPlace = elf.FindSection(BuiltinFirmware.SectionName) is not null;
        foreach (Vendor vendor in Bundle.Vendors)
        {
            BoundedBytes? payload = BuiltinUcode.Find(elf, vendor);
            hasPlace |= payload is not null;
            if (payload is { Length: > 0, Memory: var bytes })
            {
                reader.ReadBundle(bytes, $"{source}:{BuiltinUcode.SectionName(vendor)}");
            }
        }

        foreach (BuiltinFile file in BuiltinFirmware.Read(elf))
        {
            if (ContentReader.MayHoldMicrocode(file.Name, file.Content.Span))
            {
                reader.Read(file.Content.Memory, $"{source}:{file.Name}");
            }
        }

        return hasPlace;
    }
}
