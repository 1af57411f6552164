using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>The commands of <c>cpupdate</c> that work on one vendor's files. Each returns the exit status.</summary>
internal sealed class CpupdateFiles(ToolConsole console, Vendor vendor)
{
    private int failures;

    private int Status => failures == 0 ? 0 : CpupdateTool.Failure;

    public int DescribeFile(string path)
    {
        Describe(Read(path));
        return Status;
    }

    public int CheckFolder(string folder, bool describe)
    {
        List<string> files = FilesOf(folder);
        foreach (string path in files)
        {
            List<Patch> patches = Read(path);
            if (describe && patches.Count > 0)
            {
                console.Print(1, $"File {path}:");
                Describe(patches);
            }
        }

        console.Print(1, $"Checked {Plural.Of(files.Count, "file")} in {folder}: {files.Count - failures} good, {failures} bad");
        return Status;
    }

    /// <summary>Writes the newest patches of one folder to another: joined under the kernel's names, or one to a file.</summary>
    public int Convert(string source, string target, bool combine, bool overwrite)
    {
        IReadOnlyList<Patch> patches = FilesOf(source).SelectMany(Read).KeepNewest();
        List<IGrouping<string, Patch>> files =
        [
            .. from patch in patches
               from name in combine ? CombinedNamesOf(patch) : [ExtractedNameOf(patch)]
               group patch by Path.Join(target, name),
        ];
        files.ForEach(file => OutputFile.Check(file.Key, overwrite));
        foreach (IGrouping<string, Patch> file in files)
        {
            console.Print(1, $"Writing output file {file.Key} from {Plural.Of(file.Count(), "blob")}");
            ReadOnlyMemory<byte>[] parts = combine && vendor == Vendor.Amd
                ? [AmdContainer.Build([.. file.Cast<AmdPatch>()])]
                : [.. file.Select(patch => patch.Bytes)];
            OutputFile.Write(file.Key, overwrite, stream => Array.ForEach(parts, part => stream.Write(part.Span)));
        }

        return Status;
    }

    // A patch goes into the file of every signature that it serves, or some processors would find none.
    private static IEnumerable<string> CombinedNamesOf(Patch patch) =>
        patch.Targets.Select(target => Path.GetFileName(FirmwareNames.Of(patch.Vendor, target.Signature))).Distinct();

    private static string ExtractedNameOf(Patch patch)
    {
        (CpuSignature signature, uint mask) = patch.Targets[0];
        return $"{signature.FamilyModelStepping}-{(patch is AmdPatch ? patch.Revision : mask):x}";
    }

    private List<string> FilesOf(string folder)
    {
        List<string> files = [];
        try
        {
            foreach (FolderEntry entry in PosixFolder.VisibleEntries(folder).OrderBy(entry => entry.Name, StringComparer.Ordinal))
            {
                string path = Path.Join(folder, entry.Name);
                if (!entry.IsUtf8)
                {
                    throw new ToolFailure(CpupdateTool.Failure, $"cannot read {path}: its name is not UTF-8");
                }

                if (FileStatus.Of(path).Kind is not (FileKind.Regular or FileKind.Missing))
                {
                    console.Print(1, $"skipping {path}: not a file");
                }
                else
                {
                    files.Add(path);
                }
            }
        }
        catch (ErrnoException exception)
        {
            throw new ToolFailure(CpupdateTool.Failure, $"cannot read the folder {folder}: {exception.Message}");
        }

        return files;
    }

    /// <summary>The vendor's patches in a file. None, and a complaint, if it is damaged or has none.</summary>
    private List<Patch> Read(string path)
    {
        try
        {
            PatchSet set = MicrocodeReader.Read(path);
            List<Patch> patches = [.. set.EnsureIntact().Patches.Where(patch => patch.Vendor == vendor)];
            foreach (Finding warning in set.Findings.Where(finding => finding.Severity == Severity.Warning))
            {
                console.Complain(warning);
            }

            if (patches.Count > 0)
            {
                return patches;
            }

            console.Complain($"no {vendor.DisplayName} microcode in {path}");
        }
        catch (PreBootException exception)
        {
            console.Complain(exception);
        }

        failures++;
        return [];
    }

    private void Describe(List<Patch> patches)
    {
        foreach ((int index, Patch patch) in patches.Index())
        {
            (CpuSignature signature, uint mask) = patch.Targets[0];
            console.Print(1, $"Blob {index + 1} of {patches.Count} headers info:");
            console.Print(1, $"  SignatureInt: {signature.Value,8:X}");
            console.Print(
                2, $"  -> Family: {signature.Family:X2}  Model: {signature.Model:X2}  Stepping: {signature.Stepping:X2}");
            console.Print(1, $"  ProcessorType:  {(signature.Value >> 12) & 3:X2}");
            console.Print(2, $"  Date {patch.Date.ToString().Replace('-', '/')}");
            console.Print(1, $"  ucode rev  {Hex.Dword(patch.Revision)}");
            console.Print(3, $"  Total size {patch.Size} ({Hex.Number(patch.Size)})");
            console.Print(1, $"  Flags      {mask} ({Hex.Dword(mask)})");
            foreach (PatchTarget further in patch.Targets.Skip(1))
            {
                console.Print(1, $"  Also for:     {further.Signature.Value,8:X}, flags {Hex.Dword(further.PlatformMask)}");
            }
        }
    }
}
