namespace PreBoot.Images;

/// <summary>How a boot loader makes the one initrd that a kernel gets.</summary>
internal static class Initrd
{
    /// <summary>The sections of a unified kernel image that its stub joins, in their order.</summary>
    public static IReadOnlyList<string> UkiSections { get; } = [".ucode", ".initrd"];

    /// <summary>Puts files one after another, each at a multiple of 4.</summary>
    public static ReadOnlyMemory<byte> Join(IReadOnlyList<ReadOnlyMemory<byte>> parts)
    {
        if (parts is [var only])
        {
            return only;
        }

        using var joined = new MemoryStream();
        foreach (ReadOnlyMemory<byte> part in parts.Where(part => !part.IsEmpty))
        {
            joined.Position = joined.Length.AlignUp(4);
            joined.Write(part.Span);
        }

        return joined.GetBuffer().AsMemory(0, (int)joined.Length);
    }

    /// <summary>The initrd that a unified kernel image holds, or any other file as it is.</summary>
    /// <exception cref="Microcode.PreBootException">It is a damaged PE file.</exception>
    public static ReadOnlyMemory<byte> Unwrap(ReadOnlyMemory<byte> file, string source) => PeImage.Recognizes(file.Span)
        ? Join([.. UkiSections.Select(name => PeImage.FindSection(file, source, name)?.Memory ?? default)])
        : file;
}
