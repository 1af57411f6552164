using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Everything that was read for one signature, and what is selected of it.</summary>
internal sealed class SignatureGroup(uint signature, bool downgrades)
{
    /// <summary>Each is compared with all before it. All of Intel's history has a few dozen for any signature.</summary>
    private const int MaxCandidates = 2000;

    public uint Signature => signature;

    /// <summary>In the order read, except that a repeat goes just before what it repeats.</summary>
    public List<Candidate> All { get; } = [];

    public Shortlist Selected { get; } = new(downgrades);

    /// <summary>Records a candidate. False, and nothing is recorded, if it contradicts an earlier one of its revision.</summary>
    public bool TryRecord(Candidate candidate, bool comparesContent)
    {
        if (All.Count == MaxCandidates)
        {
            throw new PreBootException(PatchFindings.OverLimit(
                candidate.Patch.Bundle.Name, MaxCandidates, $"patches for signature {Hex.Dword(signature)}"));
        }

        Candidate? twin = null;
        int place = 0;
        for (; place < All.Count; place++)
        {
            Candidate earlier = All[place];
            candidate.IsRepeat = earlier.Revision == candidate.Revision && earlier.Mask == candidate.Mask;
            twin = earlier.Revision == candidate.Revision && (candidate.IsRepeat || earlier.Overlaps(candidate)) ? earlier : twin;
            if (candidate.IsRepeat)
            {
                break;
            }
        }

        if (comparesContent && twin is not null && candidate.Patch.Contradicts(twin.Patch))
        {
            return false;
        }

        All.Insert(place, candidate);
        return true;
    }

    /// <summary>Lets what was out of the date range compete, wherever it shares a platform id with something selected.</summary>
    public void LoosenDates()
    {
        for (int index = 0; index < Selected.Members.Count; index++)
        {
            Candidate member = Selected.Members[index];
            foreach (Candidate candidate in All)
            {
                if (candidate.IsOutOfDateRange && candidate.Overlaps(member))
                {
                    candidate.IsOutOfDateRange = false;
                    Selected.Offer(candidate, index);
                }
            }
        }
    }
}
