namespace PreBoot.Compatibility;

/// <summary>
/// The selected patches of one signature, by descending mask. A patch gives way only to one that covers its whole mask, so two
/// may remain for one platform id.
/// </summary>
/// <param name="downgrades">Whether a later input wins over a higher revision.</param>
internal sealed class Shortlist(bool downgrades)
{
    private readonly List<Candidate> members = [];

    private enum Verdict
    {
        KeepBoth,
        KeepMember,
        KeepNewcomer,
    }

    public IReadOnlyList<Candidate> Members => members;

    /// <param name="newcomer">What to select, unless a member is as good.</param>
    /// <param name="start">How many members are settled already, and take no part.</param>
    public void Offer(Candidate newcomer, int start = 0)
    {
        int rival = start;
        Verdict verdict = Verdict.KeepBoth;
        while (rival < members.Count && (verdict = Judge(members[rival], newcomer)) == Verdict.KeepBoth)
        {
            rival++;
        }

        if (verdict == Verdict.KeepMember && !downgrades)
        {
            return;
        }

        for (int index = members.Count - 1; index >= rival; index--)
        {
            if (index == rival ? verdict == Verdict.KeepNewcomer : Supersedes(newcomer, members[index]))
            {
                members.RemoveAt(index);
            }
        }

        if (verdict != Verdict.KeepMember)
        {
            int place = start;
            while (place < members.Count && members[place].Mask > newcomer.Mask)
            {
                place++;
            }

            members.Insert(place, newcomer);
        }
    }

    private Verdict Judge(Candidate member, Candidate newcomer)
    {
        // The oldest patches have mask 0, which every other mask covers.
        if (newcomer.Mask != 0 && !newcomer.Overlaps(member))
        {
            return Verdict.KeepBoth;
        }

        if (downgrades && member.IsFromLaterInputThan(newcomer))
        {
            return member.Covers(newcomer) ? Verdict.KeepMember : Verdict.KeepBoth;
        }

        if (downgrades && newcomer.IsFromLaterInputThan(member))
        {
            return newcomer.Covers(member) ? Verdict.KeepNewcomer
                : member.Covers(newcomer) && member.Revision == newcomer.Revision ? Verdict.KeepMember
                : Verdict.KeepBoth;
        }

        return member.Covers(newcomer) && member.Revision >= newcomer.Revision ? Verdict.KeepMember
            : newcomer.Covers(member) && newcomer.Revision >= member.Revision ? Verdict.KeepNewcomer
            : Verdict.KeepBoth;
    }

    private bool Supersedes(Candidate newcomer, Candidate member) =>
        newcomer.Covers(member) && (downgrades ? newcomer.IsFromLaterInputThan(member) : newcomer.Revision >= member.Revision);
}
