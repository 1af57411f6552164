namespace PreBoot.Testing;

/// <summary>
/// Files of Debian's packages. Each package is downloaded once, into a cache outside the checkout, and never installed.
/// </summary>
public static class DebianPackage
{
    private static readonly Lock Downloading = new();

    /// <summary>OVMF with an IA32 PEI phase and an X64 DXE phase.</summary>
    public static string Ovmf4M => PathOf("ovmf", "usr/share/OVMF/OVMF_CODE_4M.fd");

    /// <summary>OVMF with an X64 PEI phase.</summary>
    public static string OvmfX64 => PathOf("ovmf", "usr/share/OVMF/OVMF_CODE.fd");

    /// <summary>OVMF that is IA32 throughout.</summary>
    public static string OvmfIa32 => PathOf("ovmf-ia32", "usr/share/OVMF/OVMF32_CODE_4M.secboot.fd");

    /// <summary>Where a file or folder of a package lies in the cache. Tests only read it.</summary>
    public static string PathOf(string package, string path) => Fetch("tools/debian-package.sh", package, path);

    internal static string Fetch(string script, params string[] arguments)
    {
        lock (Downloading)
        {
            ToolResult result = new Tool(Repository.PathOf(script)).Run(arguments);
            return result.Status == 0
                ? result.Output.TrimEnd('\n')
                : throw Tool.Missing($"Needs Debian 12's {arguments[0]}: {result.Errors}");
        }
    }
}
