using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What the checks find when they compare the processors with what was supplied.</summary>
internal static class CheckFindings
{
    public static Finding Rejected(LoadAttempt load, CpuIdentity cpu)
    {
        (string cause, string remedy) = load.Result switch
        {
            LoadResult.NotAPatch => (
                $"There is no patch at {Hex.Number(load.Address)}.",
                "Write the address of the data (header + 48) on Intel and of the header on AMD, "
                    + "in memory that still holds the patch."),
            LoadResult.BadChecksum =>
                ("The patch in memory has a bad checksum.", "Verify patches before loading, and replace the damaged copy."),
            LoadResult.WrongProcessor =>
                ($"The patch is not for {cpu}.", "Choose by each processor's own signature and platform id."),
            LoadResult.Older =>
                ($"The processor runs the newer {Hex.Dword(load.RevisionBefore)}.", "Compare revisions before loading."),
            LoadResult.AcrossSigningCutoff => (
                $"It is across AMD's signing cutoff from the running {Hex.Dword(load.RevisionBefore)}, which raises #GP.",
                "Load only patches from the running revision's side of the cutoff."),
            LoadResult.BelowMinimum => (
                $"The running {Hex.Dword(load.RevisionBefore)} is below the minimum revision that the patch states.",
                "Update the system firmware first."),
            _ => ("An injected fault refused it, as a bad vendor signature would.", "Remove the fault, or expect this finding."),
        };
        return new(FindingCode.LoadRejected, Severity.Error, $"load of {load.Patch?.ToString() ?? "a patch"} was rejected", cause,
            remedy);
    }

    public static Finding Disagreement(CpuIdentity kind, IEnumerable<(uint Revision, int[] Processors)> revisions) =>
        new(FindingCode.RevisionsDiffer, Severity.Error, $"processors of {kind} end on different revisions",
            string.Join("; ", revisions.Take(8).Select(same =>
                $"{Hex.Dword(same.Revision)} on {NumberRanges.Processors(same.Processors)}")) + ".",
            "Bring all to one revision: a kernel assumes that like processors behave alike.");

    public static Finding Missed(Patch patch, uint running, Obstacle obstacle) =>
        About(patch, FindingCode.PatchMissed, Severity.Error,
            $"still on {Hex.Dword(running)}, though the newer {Hex.Dword(patch.Revision)} was supplied",
            obstacle.Cause, obstacle.Remedy);

    public static Finding NoPatch(Processor cpu, Evidence evidence, List<Patch> withSignature)
    {
        (Vendor vendor, CpuSignature signature, _) = cpu.Identity;
        int count = evidence.Supplied.WithDamaged.Count(patch => patch.Vendor == vendor);
        bool isOtherVendors = vendor == Vendor.Amd ? signature.Family == 6 : signature.Family is >= 0x14 and <= 0x1A;
        string supply = $"Supply {FirmwareNames.Of(vendor, signature)}, if the vendor has one.";
        (string cause, string remedy) = count switch
        {
            _ when isOtherVendors =>
                ($"Family {signature.Family:X}h has no {vendor.DisplayName} microcode.", "Check the vendor in the machine file."),
            _ when evidence.UsesSamples =>
                ("The synthetic samples cover only the built-in machines.", "Name the vendor's files with --microcode."),
            _ when withSignature.Count > 0 => (
                "The patches with this signature are for other platform ids.",
                "Check the machine's platform-id. If it is right, these files have nothing for this part."),
            0 => ($"No {vendor.DisplayName} patch was supplied.", supply),
            _ => ($"The signature is not among those of the {Plural.Of(count, $"{vendor.DisplayName} patch")} supplied.", supply),
        };
        return new(FindingCode.NoPatch, Severity.Warning, $"no patch for {cpu.Identity}", cause, remedy);
    }

    public static Finding ThreadSkipped(uint revision, Obstacle? why) =>
        new(FindingCode.ThreadSkipped, Severity.Error, $"shows {Hex.Dword(revision)} but never loaded it",
            "A sibling raised the core's revision, but part of an AMD patch takes effect for each thread alone, "
                + $"so the threads can disagree in CPUID. {why?.Cause}".TrimEnd(),
            why?.Remedy ?? "Load on every thread, even where the revision is already current.");

    public static Finding AcrossCutoff(Patch patch, uint running, bool hasFallback) =>
        About(patch, FindingCode.AcrossCutoff, hasFallback ? Severity.Warning : Severity.Error,
            $"{Hex.Dword(patch.Revision)} is across AMD's signing cutoff from the running {Hex.Dword(running)}",
            $"Patches above {Hex.Dword(SigningCutoff.For(patch.Revision)!.Value)} are signed in a new way (Entrysign) "
                + "that this revision cannot check, so loaders skip them in silence.",
            "Update the system firmware, which alone can cross the cutoff. "
                + (hasFallback ? "Until then the older patch serves." : "Until then, keep the newest patch at or below it too."));

    public static Finding UnsafeJump(UnsafeJump jump, LoadAttempt load, CpuSignature signature) =>
        new(FindingCode.UnsafeJump, Severity.Warning,
            $"known unsafe jump from {Hex.Dword(load.RevisionBefore)} to {Hex.Dword(load.Patch!.Revision)}",
            $"{jump.Effect} Source: {jump.Source}",
            jump.RemedyFor(signature, load.Patch.Revision));

    public static Finding ExpectationFailed(string expected, string cause) =>
        new(FindingCode.ExpectationFailed, Severity.Error, $"expected {expected}", cause,
            "See the other findings for why, or correct the expectation.");

    public static Finding LateLoadWithoutKernel(Location? at) =>
        new(FindingCode.LateLoadWithoutKernel, Severity.Error, "a late-load event needs a kernel",
            "Only a running kernel loads late, and this boot has none.",
            "Add --os linux, --os xen or --kernel.")
        { Location = at };

    public static Finding NotFlash(string file) =>
        new(FindingCode.NotFlash, Severity.Error, "not a flash image",
            "It has no descriptor, FIT, firmware volume, FMAP or CBFS, and no patch.",
            "Give the raw content of the flash chip. A vendor's update file has to be unpacked first.")
        { Location = new(file) };

    public static Finding OtherPlatform(Patch patch, CpuIdentity cpu)
    {
        uint mask = patch.Targets.First(target => target.Signature == cpu.Signature).PlatformMask;
        return About(patch, FindingCode.OtherPlatform, Severity.Note, $"{Hex.Dword(patch.Revision)} is for another platform id",
            $"Its platform mask {Hex.Mask(mask)} lacks bit {cpu.PlatformId}.",
            "Nothing to do, unless the machine's platform-id is wrong.");
    }

    public static Finding NotNewer(Patch patch, uint running) =>
        About(patch, FindingCode.NotNewer, Severity.Note,
            $"{Hex.Dword(patch.Revision)} is not newer than the running {Hex.Dword(running)}",
            "Loaders never go back to an older revision.", "Nothing to do.");

    public static Finding Damaged(Patch patch, uint running) =>
        About(patch, FindingCode.DamagedMatch, patch.IsNewerThan(running) ? Severity.Error : Severity.Note,
            $"{Hex.Dword(patch.Revision)} fits, but has a bad checksum",
            "Neither loaders nor processors take a damaged patch.", "Use an intact copy of the patch.");

    public static Finding FinalRevision(Patch patch, uint running) =>
        About(patch, FindingCode.FinalRevision, Severity.Warning,
            $"{Hex.Dword(patch.Revision)} is not loaded over the final revision {Hex.Dword(running)}",
            "Some boards misbehave when this revision is replaced, so loaders leave it alone.",
            "Only a firmware update can change it.");

    public static Finding RandomFault(string description) =>
        new(FindingCode.InjectedFault, Severity.Note, $"injected fault: {description}",
            "The seed chose it. Its direct effects count as notes.",
            "Nothing to do.");

    private static Finding About(Patch patch, string code, Severity severity, string summary, string cause, string remedy) =>
        new(code, severity, summary, cause, remedy) { Location = Location.Of(patch.Origin) };
}
