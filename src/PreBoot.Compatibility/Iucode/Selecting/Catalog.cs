using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Files the patches of all bundles by signature, selects among them, and prints the listings.</summary>
internal sealed class Catalog(ToolConsole console, IucodeOptions options, SignatureFilter filter)
{
    private readonly SortedList<uint, SignatureGroup> groups = [];
    private int patchCount;
    private int signatureCount;
    private int uniqueCount;

    /// <summary>By ascending signature.</summary>
    public IEnumerable<SignatureGroup> Groups => groups.Values;

    /// <summary>By ascending signature, then by descending mask.</summary>
    public List<Candidate> Selected { get; } = [];

    /// <returns>False if something broken ended the work. It has been reported.</returns>
    public bool Process(List<Bundle> bundles)
    {
        if (!bundles.TrueForAll(Add))
        {
            return false;
        }

        console.Say(
            2, $"processed {patchCount} valid microcode(s), {signatureCount} signature(s), {uniqueCount} unique signature(s)");
        foreach (SignatureGroup group in Groups)
        {
            if (options.HasLooseDates)
            {
                group.LoosenDates();
            }

            Selected.AddRange(group.Selected.Members);
        }

        if (options.ListsSelected)
        {
            console.Print("selected microcodes:");
            Selected.ForEach(candidate => candidate.List(console));
        }

        console.Say(2, $"selected {Selected.DistinctBy(each => each.Patch).Count()} microcode(s), {Selected.Count} signature(s)");
        if (options.Downgrades)
        {
            Groups.ToList().ForEach(group => WarnOfFailedDowngrades(group.Selected.Members));
        }

        return true;
    }

    private bool Add(Bundle bundle)
    {
        if ((options.ListsAll || options.ListsSelected) && console.Verbosity > 0)
        {
            console.Print($"microcode bundle {bundle.Number}: {bundle.Name}");
        }

        if (!bundle.Patches.TrueForAll(Add))
        {
            return false;
        }

        int end = bundle.Patches is [.., var last] ? last.Offset + last.Size : 0;
        return bundle.Defect is null || Tolerate($"microcode bundle {bundle.Name}: {bundle.Defect}", bundle, end);
    }

    private bool Add(BundledPatch patch)
    {
        if (patch.Defect is not null)
        {
            return Tolerate($"microcode {patch.Label}: {patch.Defect}", patch.Bundle, patch.Offset);
        }

        patchCount++;
        for (int index = 0; index < patch.Targets.Length; index++)
        {
            var candidate = new Candidate(patch, patch.Targets[index]);
            signatureCount++;
            if (options.ListsAll)
            {
                candidate.List(console, continuesPatch: index > 0);
            }

            if (Add(candidate) is { } complaint)
            {
                if (!Tolerate(complaint, patch.Bundle, patch.Offset))
                {
                    console.Complain("aborting microcode processing...");
                }

                return options.IgnoresBroken;
            }
        }

        return true;
    }

    /// <returns>What is wrong with it, or null.</returns>
    private string? Add(Candidate candidate)
    {
        if (candidate.Signature == 0)
        {
            return $"microcode {candidate.Patch.Label}: no processor has signature 0";
        }

        groups.TryAdd(candidate.Signature, new(candidate.Signature, options.Downgrades));
        SignatureGroup group = groups[candidate.Signature];
        if (!group.TryRecord(candidate, comparesContent: options.IsStrict))
        {
            return $"warning: microcode {candidate.Patch.Label} has the same revision and signature as a previously loaded "
                + "microcode, but different contents";
        }

        uniqueCount += candidate.IsRepeat ? 0 : 1;
        if (filter.Selects(candidate))
        {
            uint date = candidate.Patch.Date.Sortable;
            candidate.IsOutOfDateRange = date <= options.DateAfter || date >= options.DateBefore;
            if (!candidate.IsOutOfDateRange)
            {
                group.Selected.Offer(candidate);
            }
        }

        return null;
    }

    /// <summary>Reports something broken, and returns whether the work goes on.</summary>
    private bool Tolerate(string complaint, Bundle bundle, int offset)
    {
        console.Complain(complaint);
        if (!options.IgnoresBroken && console.IsWatched())
        {
            console.Complain(CompatibilityFindings.BrokenBundle(new Location(bundle.Name, offset)));
        }

        return options.IgnoresBroken;
    }

    private void WarnOfFailedDowngrades(IReadOnlyList<Candidate> members)
    {
        for (int index = 0; index < members.Count; index++)
        {
            Candidate one = members[index];
            foreach (Candidate other in members.Skip(index + 1).Where(one.Overlaps))
            {
                if ((one.IsFromLaterInputThan(other) && one.Revision < other.Revision)
                    || (other.IsFromLaterInputThan(one) && other.Revision < one.Revision))
                {
                    console.Complain(
                        $"warning: cannot downgrade microcode sig 0x{one.Signature:x}, pf_mask 0x{one.Mask & other.Mask:x2} "
                        + $"(entries: {one.Patch.Label} rev 0x{one.Revision:x}, "
                        + $"and {other.Patch.Label} rev 0x{other.Revision:x})");
                }
            }
        }
    }
}
