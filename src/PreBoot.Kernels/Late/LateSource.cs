using System.Collections.Concurrent;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The files and folders of a late load. Each file is read once, for any number of boots.</summary>
internal sealed class LateSource(IReadOnlyList<string> paths)
{
    private readonly ConcurrentDictionary<string, Blob> files = [];

    public static bool IsFrom(Patch patch, string file) =>
        patch.Origin.Source == file || patch.Origin.Source.StartsWith($"{file}:", StringComparison.Ordinal);

    /// <summary>
    /// A file of plain patches is read as it is. From a firmware folder Linux opens one file, by name. Anything else, such as an
    /// initrd or a folder of files with any names, only says which patches are meant.
    /// </summary>
    /// <exception cref="PreBootException">A file cannot be read.</exception>
    public LateOffer Open(LateRequest request, KernelBuild build, CpuIdentity cpu)
    {
        IReadOnlyList<Patch> patches = request.Microcode.Patches;
        var meant = new PatchSetBuilder();
        meant.Add(request.Microcode);
        List<Blob> opened = [];
        List<string> folders = build.Kind == KernelKind.Linux ? [.. paths.Where(path => IsFirmwareFolder(path, patches))] : [];
        foreach (string folder in folders)
        {
            string? file = FirmwareFolder.IsRoot(folder)
                ? FirmwareFolder.Find(folder, build.Release, cpu)
                : FirmwareFolder.FindInVendorFolder(folder, cpu);
            if (file is null)
            {
                continue;
            }

            // Reading a folder for its patches leaves out updates/ and the folders of releases.
            opened.Add(Read(file));
            if (!request.Microcode.WithDamaged.Any(patch => IsFrom(patch, file)))
            {
                meant.Add(PatchSet.Parse(opened[^1].Bytes, file));
            }
        }

        opened.AddRange(paths.Where(path => IsPlainFile(path, request.Microcode, cpu.Vendor)).Select(Read));
        IEnumerable<Patch> loose = patches.Where(patch =>
            !opened.Exists(file => IsFrom(patch, file.Name)) && !folders.Exists(folder => IsBelow(patch, folder)));
        return new(meant.Build(), opened, [.. loose], request.ForceMinimumRevision)
        {
            SoughtName = folders.Count > 0 ? FirmwareNames.Of(cpu.Vendor, cpu.Signature) : null,
        };
    }

    private static bool IsBelow(Patch patch, string folder) =>
        patch.Origin.Source.StartsWith(Path.EndsInDirectorySeparator(folder) ? folder : $"{folder}/", StringComparison.Ordinal);

    private static bool IsFirmwareFolder(string path, IEnumerable<Patch> patches) =>
        FileStatus.Of(path).Kind == FileKind.Folder
        && (FirmwareFolder.IsRoot(path)
            || FirmwareNames.IsVendorFolder(Path.GetFileName(Path.TrimEndingDirectorySeparator(path)))
            || patches.Any(patch => FirmwareNames.IsKernelName(FirmwareNames.FileOf(patch.Origin.Source))
                && Path.Join(path, Path.GetFileName(patch.Origin.Source)) == patch.Origin.Source));

    /// <summary>Whether the file has a patch of the vendor, and that lies in it byte for byte.</summary>
    private bool IsPlainFile(string path, PatchSet microcode, Vendor vendor)
    {
        Patch? first = microcode.WithDamaged.FirstOrDefault(patch => patch.Vendor == vendor && patch.Origin.Source == path);
        if (first is null || !FirmwareFolder.IsFile(path))
        {
            return false;
        }

        ReadOnlySpan<byte> bytes = Read(path).Bytes.Span;
        return first.Origin.Offset < bytes.Length && bytes[(int)first.Origin.Offset..].StartsWith(first.Bytes.Span);
    }

    private Blob Read(string path) => files.GetOrAdd(path, _ =>
    {
        ReadOnlyMemory<byte> bytes = InputFile.Read(path);
        if (Compression.Detect(bytes.Span) != CompressionFormat.None)
        {
            bytes = Compression.Decompress(bytes, new PatchOrigin(path)).Content;
        }

        return new Blob(new BootFile(path, bytes), path, bytes) { Format = "dir" };
    });
}
