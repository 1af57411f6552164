using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Where Linux looks for a processor's file: fw_path[] in its firmware loader, for each ending in turn.</summary>
internal static class FirmwareFolder
{
    private const string Updates = "updates";

    private static readonly string[] Endings = ["", ".zst", ".xz"];

    /// <summary>The paths that Linux tries below a folder such as /lib/firmware, in its order.</summary>
    public static IEnumerable<string> Candidates(string root, string? release, CpuIdentity cpu)
    {
        string[] folders = release is null ? [Updates, ""] : [Path.Join(Updates, release), Updates, release, ""];
        string name = FirmwareNames.Of(cpu.Vendor, cpu.Signature);
        return Endings.SelectMany(ending => folders.Select(folder => Path.Join(root, folder, name + ending)));
    }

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
