using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The archive in front of an initrd, from which Linux and Xen load microcode before they unpack anything.</summary>
internal static class EarlyArchive
{
    public const string Folder = "kernel/x86/microcode";

    public static string PathOf(Vendor vendor) => $"{Folder}/{vendor.CpuidName}.bin";

    /// <summary>Makes an archive with one aligned file for each vendor that has patches. They keep their order.</summary>
    /// <param name="patches">Of either vendor, or both.</param>
    /// <param name="modified">The time of every member, in seconds since 1970.</param>
    public static byte[] Build(IReadOnlyList<Patch> patches, uint modified = 0)
    {
        using var stream = new MemoryStream();
        var archive = new CpioWriter(stream, modified);

        // The kernel later unpacks this archive like any other, and makes no folder that it is not told to.
        archive.AddFolder("kernel");
        archive.AddFolder("kernel/x86");
        archive.AddFolder(Folder);
        foreach (Vendor vendor in Bundle.Vendors)
        {
            if (Bundle.PartsOf(patches, vendor) is { Count: > 0 } parts)
            {
                archive.AddFile(PathOf(vendor), parts);
            }
        }

        archive.Finish();
        return stream.ToArray();
    }
}
