using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>Writes patches to one file. A file appears whole or not at all, and a symbolic link is never followed.</summary>
internal sealed class BundleWriter(ToolConsole console, IucodeOptions options)
{
    private const UnixFileMode OwnerWritesAllRead = (UnixFileMode)0b110_100_100;

    /// <summary>
    /// Each patch once, though it be selected under several signatures. At <c>-vv</c>, says what is done with each.
    /// </summary>
    public static List<BundledPatch> PatchesOf(IReadOnlyList<Candidate> candidates, ToolConsole console, string name, string verb)
    {
        HashSet<BundledPatch> seen = [];
        List<BundledPatch> patches = [];
        foreach (Candidate candidate in candidates)
        {
            bool isNew = seen.Add(candidate.Patch);
            if (isNew)
            {
                patches.Add(candidate.Patch);
            }

            console.Say(3, $"{name}: {(isNew ? verb : "skipping")} microcode {candidate.Patch.Label} "
                + $"(sig 0x{candidate.Signature:x8}, pf_mask 0x{candidate.Mask:x2}, rev 0x{candidate.Revision:x4})");
        }

        return patches;
    }

    /// <param name="path">The file.</param>
    /// <param name="name">What messages call it.</param>
    /// <param name="candidates">At least one.</param>
    /// <param name="isArchive">Whether to wrap the patches in an early initramfs.</param>
    /// <exception cref="ToolFailure">The file cannot be written. What was at the path is then still there.</exception>
    public void Write(string path, string name, IReadOnlyList<Candidate> candidates, bool isArchive = false)
    {
        string step = "cannot write to, or create file";
        try
        {
            MakeWay(path, name);
            List<BundledPatch> patches = PatchesOf(candidates, console, name, "writing");
            long size = patches.Sum(patch => (long)patch.Size);
            if (isArchive && size > uint.MaxValue)
            {
                throw new ToolFailure(IucodeTool.Failure, $"{name}: too much data");
            }

            using var staging = new Staging();
            staging.Write(path, OwnerWritesAllRead, file =>
            {
                step = "write error";
                if (isArchive)
                {
                    IucodeArchive.Write(file, patches, options.IsArchiveMinimal);
                }
                else
                {
                    patches.ForEach(patch => file.Write(patch.Bytes.Span));
                }

                size = file.Position;
            });
            staging.Commit(options.Overwrites);
            console.Say(2, $"{name}: {patches.Count} microcode entries written, {size} bytes");
        }
        catch (ErrnoException exception)
        {
            throw new ToolFailure(IucodeTool.Failure, $"{name}: {step}: {exception.Message}");
        }
    }

    private void MakeWay(string path, string name)
    {
        FileKind existing = FileStatus.Of(path, followLink: false).Kind;
        if (existing == FileKind.Missing && path is not ("" or [.., '/']))
        {
            return;
        }

        if (existing == FileKind.Missing || !options.Overwrites)
        {
            throw new ErrnoException(path switch { "" => Errno.ENOENT, [.., '/'] => Errno.EISDIR, _ => Errno.EEXIST });
        }

        // The original, as root, would delete /dev/null.
        if (existing is FileKind.Folder or FileKind.CharacterDevice or FileKind.BlockDevice)
        {
            throw new ToolFailure(
                IucodeTool.Failure, $"{name}: cannot unlink: Is a {(existing == FileKind.Folder ? "directory" : "device")}");
        }

        console.Say(3, $"unlinked {name}");
    }
}
