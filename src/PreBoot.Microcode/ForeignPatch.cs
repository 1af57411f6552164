namespace PreBoot.Microcode;

/// <summary>Microcode that no loader modelled here takes. It is recognised only to be called by its name.</summary>
internal static class ForeignPatch
{
    private const int ViaHeaderSize = 48;
    private const int ViaLoaderRevisionOffset = 20;

    /// <summary>Whose microcode starts the bytes; null if it is none of these.</summary>
    public static string? NameOf(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length >= ViaHeaderSize && bytes.StartsWith("RRAS"u8) && Dwords.Read(bytes, ViaLoaderRevisionOffset) == 1)
        {
            return "VIA or Zhaoxin";
        }

        return AmdHeader.ResemblesK8(bytes) ? "AMD family 0Fh" : null;
    }
}
