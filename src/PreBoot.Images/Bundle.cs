using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Patches as loaders take them: Intel's back to back, and AMD's in a container.</summary>
internal static class Bundle
{
    public static IReadOnlyList<Vendor> Vendors { get; } = [Vendor.Intel, Vendor.Amd];

    /// <summary>One vendor's bundle, in pieces so that a release need not be copied. None if that vendor has no patch.</summary>
    public static IReadOnlyList<ReadOnlyMemory<byte>> PartsOf(IEnumerable<Patch> patches, Vendor vendor)
    {
        if (vendor == Vendor.Intel)
        {
            return [.. patches.OfType<IntelPatch>().Select(patch => patch.Bytes)];
        }

        return AmdContainer.Build([.. patches.OfType<AmdPatch>()]) is { Length: > 0 } container ? [container] : [];
    }

    /// <summary>Writes Intel's bundle, then AMD's.</summary>
    public static void Write(Stream stream, IReadOnlyList<Patch> patches)
    {
        foreach (ReadOnlyMemory<byte> part in Vendors.SelectMany(vendor => PartsOf(patches, vendor)))
        {
            stream.Write(part.Span);
        }
    }

    /// <summary>The bytes that <see cref="Write"/> writes.</summary>
    public static byte[] Build(IReadOnlyList<Patch> patches)
    {
        using var stream = new MemoryStream();
        Write(stream, patches);
        return stream.ToArray();
    }
}
