using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Where Linux looks for a processor's file: fw_path[] in its firmware loader, for each ending in turn.</summary>
internal static class FirmwareFolder
{
    public const string Updates = "updates";

    private static readonly string[] Endings = ["", ".zst", ".xz"];

    /// <summary>The folders that Linux searches, in its order, relative to one such as /lib/firmware.</summary>
    public static string[] Layers(string? release) =>
        release is null ? [Updates, ""] : [Path.Join(Updates, release), Updates, release, ""];

    /// <summary>The paths that it tries for a processor, in its order.</summary>
    public static IEnumerable<string> Candidates(string root, string? release, CpuIdentity cpu) =>
        Candidates(root, release, FirmwareNames.Of(cpu.Vendor, cpu.Signature));

    /// <summary>The same for a name such as intel-ucode/06-55-04.</summary>
    public static IEnumerable<string> Candidates(string root, string? release, string name) =>
        Endings.SelectMany(ending => Layers(release).Select(folder => Path.Join(root, folder, name + ending)));

    /// <summary>The one that it opens; null if there is none.</summary>
    public static string? Find(string root, string? release, CpuIdentity cpu) =>
        Candidates(root, release, cpu).FirstOrDefault(IsFile);

    /// <summary>The same within a folder that stands for intel-ucode or amd-ucode.</summary>
    public static string? FindInVendorFolder(string folder, CpuIdentity cpu)
    {
        string name = Path.GetFileName(FirmwareNames.Of(cpu.Vendor, cpu.Signature));
        return Endings.Select(ending => Path.Join(folder, name + ending)).FirstOrDefault(IsFile);
    }

    public static bool IsRoot(string folder) =>
        FirmwareNames.VendorFolders.Append(Updates).Any(name => FileStatus.Of(Path.Join(folder, name)).Kind == FileKind.Folder);

    public static bool IsFile(string path) => FileStatus.Of(path).Kind == FileKind.Regular;
}
