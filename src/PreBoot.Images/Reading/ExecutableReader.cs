using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads the places that kernels, hypervisors and their objects have for microcode.</summary>
internal static class ExecutableReader
{
    /// <summary>Returns the name of the format, or null if the bytes are no executable with such a place.</summary>
    public static string? Read(ContentReader reader, ReadOnlyMemory<byte> bytes, string source)
    {
        // A bzImage is a PE file too.
        if (BzImage.Recognizes(bytes.Span))
        {
            reader.Read(BzImage.Unpack(bytes, source, reader.Decompress), source);
            return "kernel image";
        }

        return ElfImage.Recognizes(bytes.Span) && TryReadElf(reader, new ElfImage(bytes, source), source) ? "ELF file"
            : PeImage.Recognizes(bytes.Span) && TryReadUki(reader, bytes, source) ? "unified kernel image"
            : null;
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
            reader.ReadMember(file.Name, file.Content.Memory, $"{source}:{file.Name}");
        }

        return hasPlace;
    }

    private static bool TryReadUki(ContentReader reader, ReadOnlyMemory<byte> bytes, string source)
    {
        // The stub hands the kernel one initrd, made of these sections in this order.
        var initrd = new InitrdReader(reader);
        bool isUki = false;
        foreach (string name in Initrd.UkiSections)
        {
            if (PeImage.FindSection(bytes, source, name) is { } section)
            {
                initrd.Read(section.Memory, $"{source}:{name}");
                isUki = true;
            }
        }

        return isUki;
    }
}
