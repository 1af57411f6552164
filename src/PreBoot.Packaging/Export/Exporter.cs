using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>Reads, selects, checks, and only then writes.</summary>
public static class Exporter
{
    /// <summary>Does what <c>preboot export</c> does. The output appears whole or not at all.</summary>
    /// <exception cref="PreBootException">An input is unreadable, or the output cannot be written.</exception>
    public static ExportResult Run(ExportRequest request)
    {
        using FileLedger ledger = FileLedger.Open();
        if (request.Initrd is { } initrd)
        {
            FileLedger.AddEmbedded(initrd);
        }

        FileLedger.AddInputs(request.Inputs);
        if (request.Format.IsFolder)
        {
            OutputFolder.Check(request.Output);
        }
        else
        {
            OutputFile.Check(request.Output, request.Overwrite);
        }

        PatchSet set = new PathReader(request.Inputs, isVerifying: false, request.KernelRelease).Microcode;
        if (!request.SkipDamaged || set.Patches.Count == 0)
        {
            set.EnsureWhole();
        }

        List<Finding> findings = [.. set.Findings.Select(finding => request.SkipDamaged ? finding.AtMostWarning() : finding)];
        IReadOnlyList<Patch> patches = Select(set, request, findings);
        findings.AddRange(FormatWriter.Check(request.Format, patches));
        findings.AddRange(request.Format == ExportFormat.Dir ? SelectionCheck.CheckFirmwareFolder(request.Output, patches) : []);
        if (Fails())
        {
            return new(patches, findings, IsWritten: false);
        }

        if (request.Format.IsFolder)
        {
            IReadOnlyList<NamedFile> files = request.Format == ExportFormat.Dir
                ? FileLayouts.ForKernel(patches)
                : FileLayouts.Split(patches);
            OutputFolder.Write(request.Output, files, request.Overwrite);
            return new(patches, findings, IsWritten: true);
        }

        using var output = new FormatWriter(request, patches);
        findings.AddRange(output.Verify());
        if (Fails())
        {
            return new(patches, findings, IsWritten: false);
        }

        OutputFile.Write(request.Output, request.Overwrite, output.Write, holdsInputs: true);
        return new(patches, findings, IsWritten: true);

        bool Fails() => findings.Exists(finding => finding.Severity.Fails(request.Strict));
    }

    private static IReadOnlyList<Patch> Select(PatchSet set, ExportRequest request, List<Finding> findings)
    {
        PatchFilter filter = request.Filter;
        IReadOnlyList<Patch> chosen;
        if (request.Machine is { } machine)
        {
            filter = filter with { Processors = machine.FindProcessorKinds() };
            chosen = Boot.FindShadow(machine, PatchSet.Of(filter.Keep(set.Patches))).Patches;
            chosen = request.Format.IsForLinux ? InCanonicalOrder(chosen) : chosen;
        }
        else
        {
            IReadOnlyList<IGrouping<PatchSlot, Patch>> slots = filter.Apply(InCanonicalOrder(set.Patches));
            findings.AddRange(SetCheck.FindConflicts(slots));
            chosen = InCanonicalOrder(
                filter.AllRevisions ? slots.SelectMany(slot => slot) : slots.Select(slot => slot.NewestFor(slot.Key.Cpu)!));
        }

        List<string> unserved = [.. filter.FindUnserved(chosen)];
        if (chosen.Count == 0 || unserved.Count > 0)
        {
            findings.Add(ExportFindings.NothingFor(unserved, chosen.Count, set.Patches.Count));
        }

        findings.AddRange(SelectionCheck.CheckExclusions(filter, set.Patches));
        findings.AddRange(KnownBadCheck.Run(chosen));
        findings.AddRange(SetCheck.FindAltered(chosen).Select(finding => finding.AtMostWarning()));
        findings.AddRange(SetCheck.FindListedDropped(set.Patches, chosen));
        findings.AddRange(SetCheck.FindLoneNewlySigned(PatchSlot.Group(chosen)));
        return chosen;
    }

    /// <summary>
    /// Drops copies, and sorts so that the order of the inputs does not show in the output. Revisions ascend because Linux takes
    /// the last AMD patch that fits.
    /// </summary>
    private static List<Patch> InCanonicalOrder(IEnumerable<Patch> patches)
    {
        List<Patch> sorted = [.. patches.Distinct()];
        sorted.Sort(Compare);
        return [.. sorted.Where((patch, index) => index == 0 || Compare(sorted[index - 1], patch) != 0)];

        // Equal bytes are not enough: two AMD containers may list one patch for different processors.
        static int Compare(Patch a, Patch b)
        {
            int order = KeyOf(a).CompareTo(KeyOf(b));
            order = order != 0 ? order : a.Bytes.Span.SequenceCompareTo(b.Bytes.Span);
            return order != 0 ? order : SignaturesOf(a).SequenceCompareTo(SignaturesOf(b));
        }

        static uint[] SignaturesOf(Patch patch) => [.. patch.Targets.Select(target => target.Signature.Value)];

        static (int, uint, uint, uint) KeyOf(Patch patch) => patch.Vendor == Vendor.Intel
            ? (0, patch.Targets[0].Signature.Value, patch.Targets[0].PlatformMask, patch.Revision)
            : (1, 0, 0, patch.Revision);
    }
}
