using System.IO.Enumeration;
using System.Text;
using PreBoot.Images;

namespace PreBoot.Doctor;

/// <summary>The choice that systemd-boot makes among its entries, and the add-ons that systemd's stub finds.</summary>
internal sealed class SystemdBoot(SystemFiles files)
{
    /// <summary>Of the variables of the Boot Loader Interface.</summary>
    private const string VendorGuid = "4a67b082-0a4c-41cf-b6c7-440b29bb8c4f";

    /// <summary>In efivarfs, a variable's attributes come before its value.</summary>
    private const int AttributesSize = 4;

    /// <summary>Whether it, or the stub of an image, left traces.</summary>
    public bool IsInUse => ReadVariable("LoaderInfo") is { } loader
        ? loader.StartsWith("systemd-boot", StringComparison.Ordinal)
        : ReadVariable("StubInfo") is not null || ReadConfiguration() is not null;

    /// <summary>Those for every image on the partition, and then the image's own, each in the order of their names.</summary>
    public static IEnumerable<string> FindAddons(SystemFiles files, string image)
    {
        string partition = BootFolder.Partitions.LastOrDefault(mount => image.StartsWith($"{mount}/", StringComparison.Ordinal))
            ?? BootFolder.Boot;
        return files.List($"{partition}/loader/addons").Concat(files.List($"{LoaderEntry.WithoutCounter(image)}.extra.d"))
            .Where(path => path.EndsWith(".addon.efi", StringComparison.OrdinalIgnoreCase));
    }

    public BootEntry? FindDefault()
    {
        if (FindImageStartedByFirmware() is { } image)
        {
            return new(EntryKind.Image, image, Path.GetFileName(image)) { Kernel = image };
        }

        List<LoaderEntry> menu = ReadMenu();
        string? configured = Settings.OfWords(ReadConfiguration())["default"];
        string?[] wishes = [ReadVariable("LoaderEntryOneShot"), ReadVariable("LoaderEntryDefault"), configured];
        LoaderEntry? chosen = wishes
            .Select(wish => wish == "@saved" ? ReadVariable("LoaderEntryLastBooted") : wish)
            .OfType<string>()
            .SelectMany(pattern => menu.Where(entry => Matches(pattern, entry.Id)))
            .Concat(menu)
            .FirstOrDefault();
        return chosen?.ToBootEntry(files, EntryKind.Bls, text => text);
    }

    // Older versions left the extension out of an entry's id.
    private static bool Matches(string pattern, string id) => FileSystemName.MatchesSimpleExpression(pattern, id)
        || FileSystemName.MatchesSimpleExpression(pattern, Path.GetFileNameWithoutExtension(id));

    // The order of UAPI.1, "Sorting". An image's sort key is the ID of its os-release, which is taken to be this system's.
    private List<LoaderEntry> ReadMenu()
    {
        string system = Distribution.ReadOsRelease(files)["ID"] ?? "linux";
        return
        [
            .. BootFolder.Partitions
                .SelectMany(mount => LoaderEntry.ReadFiles(files, mount).Concat(LoaderEntry.FindImages(files, mount)))
                .OrderBy(entry => entry.IsBad)
                .ThenBy(entry => SortKeyOf(entry) is null)
                .ThenBy(SortKeyOf, StringComparer.Ordinal)
                .ThenBy(entry => KeyIfSorted(entry, "machine-id"), StringComparer.Ordinal)
                .ThenByDescending(entry => KeyIfSorted(entry, "version"), VersionOrder.Instance)
                .ThenByDescending(entry => entry.Id, VersionOrder.Instance),
        ];

        string? SortKeyOf(LoaderEntry entry) => entry.Keys is null ? system : entry.Keys["sort-key"];

        string? KeyIfSorted(LoaderEntry entry, string key) => SortKeyOf(entry) is null ? null : entry.Keys?[key];
    }

    private string? FindImageStartedByFirmware() =>
        ReadVariable("LoaderInfo") is null && ReadVariable("LoaderImageIdentifier") is { } path
            ? BootFolder.Find(files, path)
            : null;

    private string? ReadConfiguration() => BootFolder.Partitions.Reverse()
        .Select(mount => files.ReadText($"{mount}/loader/loader.conf"))
        .FirstOrDefault(text => text is not null);

    private string? ReadVariable(string name) => files.Read($"/sys/firmware/efi/efivars/{name}-{VendorGuid}", false, stream =>
    {
        ReadOnlySpan<byte> bytes = InputFile.ReadToEnd(stream, name).Span;
        return Encoding.Unicode.GetString(bytes[Math.Min(AttributesSize, bytes.Length)..]).TrimEnd('\0');
    });
}
