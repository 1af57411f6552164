using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Says why Linux did not load an AMD patch that it has read.</summary>
/// <param name="choice">Its rules.</param>
/// <param name="blob">What it read.</param>
/// <param name="bootNumber">The processor that it booted on.</param>
/// <param name="bootRevision">What that ran after its own load.</param>
/// <param name="kept">What it kept for the APs.</param>
internal sealed class LinuxAmdMisses(
    LinuxAmdChoice choice, Blob blob, int bootNumber, uint bootRevision, IReadOnlyList<Patch> kept)
{
    private KernelBuild Build => choice.Build;

    public static Obstacle? ExplainLate(
        LinuxAmdChoice choice, Patch patch, Processor cpu, uint leading, IReadOnlyList<Patch> held)
    {
        if (!choice.Considers(patch, leading))
        {
            return ApFindings.OtherSideOfBootCutoff;
        }

        return choice.FindHeld(held, cpu.Identity, cpu.Revision) switch
        {
            null => ApFindings.ApOfRevision(choice.Build, cpu.Revision),
            var taken when taken.Revision == patch.Revision => WhyRefused(choice, taken, cpu),
            var taken => ApFindings.TakesAnother(
                $"{choice.Build.Title} takes the newest patch for each processor", taken, "Take that patch out of the file."),
        };
    }

    public Obstacle? Explain(Patch supplied, Processor cpu)
    {
        BlobScan scan = blob.Scan(choice.Rules);
        if (!blob.Holds(supplied) || scan.Find(supplied) is not { } patch)
        {
            return null;
        }

        if (!choice.Matches(patch, cpu.Identity))
        {
            return KernelFindings.NotInTable(blob);
        }

        bool searches = cpu.Number == bootNumber || !Build.Has(Traits.Reworked);
        Patch? taken = searches
            ? choice.Search(scan, cpu.Identity, cpu.Revision)?.Patch
            : choice.FindHeld(kept, cpu.Identity, cpu.Revision);
        if (WhyRefused(choice, patch, cpu) is { } refusal)
        {
            return refusal;
        }

        if (taken?.HasSameBytes(patch) == true)
        {
            return null;
        }

        if (!choice.Considers(patch, bootRevision))
        {
            return ApFindings.OtherSideOfBootCutoff;
        }

        if (taken is not null)
        {
            return ApFindings.TakesAnother(DescribeRule(searches), taken, Remedy(scan, cpu));
        }

        if (choice.Search(scan, choice.BootCpu, bootRevision) is not var (container, _))
        {
            return ApFindings.NothingForBootProcessor;
        }

        return container.Patches.Contains(patch)
            ? ApFindings.ApOfRevision(Build, cpu.Revision)
            : new("Linux keeps for its APs only the first container that has a patch for the boot processor.", Remedy(scan, cpu));
    }

    private static Obstacle? WhyRefused(LinuxAmdChoice choice, Patch patch, Processor cpu) =>
        choice.FindDistrust(patch, cpu.Revision)
            ?? (cpu.Revision < patch.MinimumRevision ? KernelFindings.BelowMinimum(patch) : null);

    private string DescribeRule(bool searches)
    {
        string cutoff = Build.Has(Traits.ChoosesByCutoff) ? "" : "does not choose by AMD's signing cutoff, and ";
        string rule = (searches, Build.Has(Traits.TakesFirstContainer)) switch
        {
            (true, false) => "takes the last patch that fits",
            (true, true) => "takes the last patch that fits in the first container that has one",
            _ => "gives an AP the newest patch in the first container that has one for the boot processor",
        };
        return $"{Build.Title} {cutoff}{rule}";
    }

    /// <summary>
    /// A plain export keeps the newest of each side. Where one of those is in the way, it has to be told which.
    /// </summary>
    private string Remedy(BlobScan scan, Processor cpu)
    {
        List<(Patch? Exported, Patch? Usable)> picks =
        [
            .. from kind in cpu.Machine.Processors.DistinctBy(each => (each.Identity, each.Revision))
               let fitting = scan.Patches.Where(patch => choice.Considers(patch, bootRevision)).ToList()
               let usable = fitting.Where(patch => patch.CanFollow(kind.Revision) && WhyRefused(choice, patch, kind) is null)
               select (fitting.NewestFor(kind.Identity), usable.NewestFor(kind.Identity)),
        ];
        return picks.TrueForAll(pick => pick.Exported == pick.Usable)
            ? KernelFindings.Rebuild(blob)
            : KernelFindings.Rebuild(blob, [.. picks.Select(pick => pick.Usable?.Revision).OfType<uint>().Distinct()]);
    }
}
