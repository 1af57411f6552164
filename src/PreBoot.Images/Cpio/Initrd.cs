namespace PreBoot.Images;

/// <summary>How a boot loader makes the one initrd that a kernel gets.</summary>
internal static class Initrd
{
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
}
