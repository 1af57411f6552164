using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Carries out the write options. Their order is fixed, and the first failure ends the work.</summary>
internal sealed class IucodeOutputs(
    ToolConsole console, IucodeOptions options, SystemChoice system, Catalog catalog, BundleWriter writer)
{
    private const string HostFirmwareFolder = "/lib/firmware/intel-ucode";

    /// <exception cref="ToolFailure">An output cannot be written.</exception>
    public void Write()
    {
        if (options.Device is { } device)
        {
            new KernelUpload(console, system).Send(device.Path, catalog.Selected);
        }

        WriteFile(options.BundleFile?.Path, isArchive: false);
        WriteFile(options.EarlyArchive?.Path, isArchive: true);
        if (options.FirmwareFolder is { } firmware)
        {
            WriteFirmware(firmware.Path ?? system.Host.PathOf(HostFirmwareFolder));
        }

        WriteNamed(options.NamedFolder?.Path, catalog.Selected);
        WriteNamed(
            options.AllNamedFolder?.Path, catalog.Groups.SelectMany(group => group.All).Where(candidate => !candidate.IsRepeat));
    }

    // Linux extends the model from family 6 up, where the manual says 6 and 15 only.
    private static string FirmwareNameOf(CpuSignature signature)
    {
        uint model = ((signature.Value >> 4) & 0xF) | (signature.Family >= 6 ? (signature.Value >> 12) & 0xF0 : 0);
        return $"{signature.Family:x2}-{model:x2}-{signature.Stepping:x2}";
    }

    // The kernel takes the highest revision in a file, whatever --downgrade preferred.
    private static IReadOnlyList<Candidate> WithoutShadowed(IReadOnlyList<Candidate> candidates)
    {
        var shortlist = new Shortlist(downgrades: false);
        foreach (Candidate candidate in candidates)
        {
            shortlist.Offer(candidate);
        }

        return shortlist.Members;
    }

    private void WriteFile(string? path, bool isArchive)
    {
        if (path is not null)
        {
            console.Say(1, $"Writing selected microcodes to: {path}");
            writer.Write(path, path, catalog.Selected, isArchive);
        }
    }

    private void WriteFirmware(string folder)
    {
        if (FileStatus.Of(system.Host.PathOf(HostFirmwareFolder)) is { Kind: FileKind.Folder } host
            && host.Identity == FileStatus.Of(folder).Identity
            && catalog.Selected.Find(candidate => candidate.Patch.IsSynthetic) is { Patch: var synthetic })
        {
            throw new PreBootException(CompatibilityFindings.Synthetic(synthetic.Origin, folder));
        }

        WriteFolder(folder, "microcode firmware", catalog.Groups.Where(group => group.Selected.Members.Count > 0)
            .Select(group => new NamedFile(FirmwareNameOf(new(group.Signature)), WithoutShadowed(group.Selected.Members))));
    }

    private void WriteNamed(string? folder, IEnumerable<Candidate> candidates)
    {
        if (folder is not null)
        {
            WriteFolder(folder, "microcode", candidates.Select(
                each => new NamedFile($"s{each.Signature:X8}_m{each.Mask:X8}_r{each.Revision:X8}.fw", [each])));
        }
    }

    private void WriteFolder(string path, string what, IEnumerable<NamedFile> files)
    {
        using PosixFile folder = IucodeTool.Open(path);
        if (folder.Status.Kind != FileKind.Folder)
        {
            throw new ToolFailure(IucodeTool.Failure, $"{path}: is not a directory");
        }

        console.Say(1, $"Writing {what} file(s) into {path}");
        int count = 0;
        bool hasFailed = false;
        try
        {
            foreach (NamedFile file in files)
            {
                writer.Write($"{path}/{file.Name}", file.Name, file.Candidates);
                count++;
            }
        }
        catch (ToolFailure failure)
        {
            console.Complain(failure.Message);
            hasFailed = true;
        }

        if (Libc.Sync(folder.Descriptor) != 0)
        {
            console.Complain($"{path}: error while flushing directory inodes: {ErrnoException.Last().Message}");
            hasFailed = true;
        }

        console.Say(count > 0 ? 2 : 1, $"{(count > 0 ? $"{count} file(s)" : "no files")} were written into {path}");
        if (hasFailed)
        {
            throw ToolFailure.AlreadyReported(IucodeTool.Failure);
        }
    }

    private sealed record NamedFile(string Name, IReadOnlyList<Candidate> Candidates);
}
