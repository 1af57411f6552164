using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Finds the patches in the compressed sections of firmware volumes. They have no address in flash, so no FIT can list them.
/// </summary>
internal static class CompressedPatches
{
    /// <param name="file">The image.</param>
    /// <param name="source">Its name.</param>
    /// <param name="mapped">The patches that lie in it as they are.</param>
    /// <param name="findings">Takes one for each patch, and a note if some section was not searched.</param>
    public static PatchSet Find(ReadOnlyMemory<byte> file, string source, PatchSet mapped, List<Finding> findings)
    {
        var found = new PatchSetBuilder();
        IReadOnlyList<Finding> obstacles;
        try
        {
            var contents = FirmwareContents.Read(file, source);
            foreach (BoundedBytes section in contents.Unpacked)
            {
                PatchScanner.Scan(section.Memory, section.Origin, found);
            }

            obstacles = contents.Findings;
        }
        catch (PreBootException exception)
        {
            obstacles = exception.Findings;
        }

        // The faults of sections are no faults of the microcode, and those of the outer volumes are known already.
        HashSet<Location?> known = [.. findings.Select(finding => finding.Location)];
        if (obstacles.FirstOrDefault(obstacle => !known.Contains(obstacle.Location)) is { } first)
        {
            findings.Add(FlashFindings.NotAllSearched(first));
        }

        PatchSet packed = found.Build();
        HashSet<string> copies = packed.Patches.Count == 0 ? [] : [.. mapped.Patches.Select(patch => patch.Sha256)];
        findings.AddRange(packed.Patches.Select(patch => FlashFindings.Compressed(patch, copies.Contains(patch.Sha256))));
        return packed;
    }
}
