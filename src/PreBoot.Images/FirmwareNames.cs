using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The names under which Linux asks for microcode, in /lib/firmware and among its built-in firmware.</summary>
internal static class FirmwareNames
{
    private const string IntelFolder = "intel-ucode";
    private const string AmdFolder = "amd-ucode";

    public static IReadOnlyList<string> VendorFolders { get; } = [IntelFolder, AmdFolder];

    /// <summary>The file that a processor's patch must be in. AMD families before 15h share one.</summary>
    public static string Of(Vendor vendor, CpuSignature signature) => (vendor, signature.Family) switch
    {
        (Vendor.Intel, _) => $"{IntelFolder}/{signature.FamilyModelStepping}",
        (_, < 0x15) => $"{AmdFolder}/microcode_amd.bin",
        _ => $"{AmdFolder}/microcode_amd_fam{signature.Family:x2}h.bin",
    };

    public static bool IsVendorFolder(ReadOnlySpan<char> name) => name is IntelFolder or AmdFolder;

    /// <summary>Whether a path ends in a name that only microcode has, so that any other content there is damage.</summary>
    public static bool PromisesMicrocode(string path) =>
        FileOf(path) is var name && (IsKernelName(name) || name is "GenuineIntel.bin" or "AuthenticAMD.bin");

    /// <summary>
    /// The last name of a path or a member, without an ending that kernels add when they look for compressed firmware.
    /// </summary>
    public static ReadOnlySpan<char> FileOf(string path)
    {
        ReadOnlySpan<char> name = path.AsSpan(path.AsSpan().LastIndexOfAny('/', '\\', ':') + 1);
        return Path.GetExtension(name) is ".xz" or ".zst" ? Path.GetFileNameWithoutExtension(name) : name;
    }

    public static bool IsKernelName(ReadOnlySpan<char> name) =>
        name is "microcode_amd.bin" || (name.StartsWith("microcode_amd_fam") && name.EndsWith("h.bin"))
        || (name is ['0' or '1', _, '-', _, _, '-', '0', _] && IsHex(name[..2]) && IsHex(name[3..5]) && IsHex(name[6..]));

    private static bool IsHex(ReadOnlySpan<char> pair) =>
        char.IsAsciiHexDigitLower(pair[0]) && char.IsAsciiHexDigitLower(pair[1]);
}
