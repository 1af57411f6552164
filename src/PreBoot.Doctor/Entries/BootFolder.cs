namespace PreBoot.Doctor;

/// <summary>Where distributions keep boot files, and what they call them.</summary>
internal static class BootFolder
{
    public const string Boot = "/boot";

    private const string KernelPrefix = "vmlinuz-";

    /// <summary>The archives that grub-mkconfig puts before the initrd (GRUB_EARLY_INITRD_LINUX_STOCK).</summary>
    private static readonly string[] EarlyImages =
        ["intel-uc.img", "intel-ucode.img", "amd-uc.img", "amd-ucode.img", "early_ucode.cpio", "microcode.cpio"];

    /// <summary>Where the EFI system partition (ESP) and the boot partition get mounted.</summary>
    public static IReadOnlyList<string> Partitions { get; } = [Boot, "/efi", "/boot/efi"];

    public static bool IsEarlyImage(string path) => EarlyImages.Contains(Path.GetFileName(path));

    public static IEnumerable<string> FindEarlyImages(SystemFiles files) =>
        EarlyImages.Select(name => $"{Boot}/{name}").Where(files.IsFile);

    /// <summary>
    /// The file that a boot loader's path means. That path starts at some partition, and perhaps with a device such as
    /// <c>(hd0,gpt2)</c> or a subvolume such as <c>/@</c>. If there is no such file, this is where it should have been.
    /// </summary>
    public static string Find(SystemFiles files, string path, string partition = Boot)
    {
        string[] names =
        [
            .. path[(path.StartsWith('(') ? path.IndexOf(')') + 1 : 0)..].Split('/', '\\')
                .Where(name => name is not ("" or "." or "..")),
        ];
        string whole = $"/{string.Join('/', names)}";
        IEnumerable<string> places = Partitions.Prepend(partition).Append("").Select(mount => mount + whole);
        int boot = Array.LastIndexOf(names, "boot");
        int subvolume = Array.FindLastIndex(names, name => name.Contains('@'));
        string expected = $"{partition}/{string.Join('/', names[(Math.Max(boot, subvolume) + 1)..])}";
        return places.Append(expected).FirstOrDefault(files.IsFile) ?? expected;
    }

    /// <summary>Out of <c>vmlinuz-6.1.0-37-amd64</c>, or a link to that. Arch's <c>vmlinuz-linux</c> tells none.</summary>
    public static string? ReleaseOf(SystemFiles files, string? kernel) =>
        kernel is not null && SuffixOf(files, kernel) is [>= '0' and <= '9', ..] release ? release : null;

    /// <summary>The kernel of the highest release that has an initrd, which boot loaders put first.</summary>
    public static string? FindNewestKernel(SystemFiles files) => files.List(Boot)
        .Where(path => ReleaseOf(files, path) is not null)
        .Where(path => FindInitrd(files, path) is not null)
        .MaxBy(path => ReleaseOf(files, path), VersionOrder.Instance);

    public static string KernelOf(string suffix) => $"{Boot}/{KernelPrefix}{suffix}";

    /// <summary>The initrd beside a kernel, by the names of Debian, of Fedora and Arch, and of SUSE and Alpine.</summary>
    public static string? FindInitrd(SystemFiles files, string kernel)
    {
        string[] names = SuffixOf(files, kernel) is { } suffix
            ? [$"initrd.img-{suffix}", $"initramfs-{suffix}.img", $"initrd-{suffix}", $"initramfs-{suffix}"]
            : ["initrd.img", "initrd", "initramfs.img"];
        string folder = Path.GetDirectoryName(files.Resolve(kernel))?.TrimEnd('/') ?? Boot;
        return names.Select(name => $"{folder}/{name}").FirstOrDefault(files.IsFile);
    }

    private static string? SuffixOf(SystemFiles files, string kernel) =>
        Path.GetFileName(files.Resolve(kernel)) is var name && name.StartsWith(KernelPrefix, StringComparison.Ordinal)
            ? name[KernelPrefix.Length..]
            : null;
}
