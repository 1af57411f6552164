using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>One <c>-s</c> option.</summary>
/// <param name="Signature">The signature that it is about.</param>
/// <param name="Selects">False after <c>!</c>.</param>
/// <param name="Mask">It applies to patches that admit one of these platform ids.</param>
/// <param name="Order">
/// The sign that a patch's revision minus <paramref name="Revision"/> must have; null for any revision.
/// </param>
/// <param name="Revision">What to compare with.</param>
internal sealed record FilterRule(
    uint Signature, bool Selects = true, uint Mask = FilterRule.AnyMask, int? Order = null, int Revision = 0)
{
    private const uint AnyMask = uint.MaxValue;

    /// <summary>Reads <c>[!]signature[,[mask][,[lt:|eq:|gt:]revision]]</c>, or returns null.</summary>
    public static FilterRule? Parse(string argument)
    {
        var text = CScanner.Of(argument);
        text.SkipBlanks();
        bool selects = !text.Skip('!');
        if (text.ReadUnsigned() is not { } signature)
        {
            return null;
        }

        if (text.SkipToEnd())
        {
            return new(signature, selects);
        }

        if (!text.Skip(',') || (text.IsAt(',') ? 0 : text.ReadUnsigned()) is not { } mask)
        {
            return null;
        }

        var rule = new FilterRule(signature, selects, mask == 0 ? AnyMask : mask);
        if (text.SkipToEnd())
        {
            return rule;
        }

        if (!text.Skip(',') || text.SkipToEnd())
        {
            return null;
        }

        int order = text.Skip("eq:") ? 0 : text.Skip("lt:") ? -1 : text.Skip("gt:") ? 1 : 0;
        return text.ReadSigned() is { } revision && text.SkipToEnd() ? rule with { Order = order, Revision = revision } : null;
    }

    public bool AppliesTo(Candidate candidate) =>
        (Mask == AnyMask || (Mask & candidate.Mask) != 0) && (Order is null || Order == candidate.Revision.CompareTo(Revision));

    /// <summary>
    /// Folds in a later rule about the same revisions, or returns null. This is not the same as applying both: selecting after
    /// deselecting forgets the earlier mask, and deselecting after selecting uncovers older rules.
    /// </summary>
    public FilterRule? Absorb(FilterRule later) =>
        later.Order != Order || later.Revision != Revision ? null
        : later.Selects == Selects ? this with { Mask = Mask | later.Mask }
        : Selects ? this with { Mask = Mask & ~later.Mask }
        : later;
}
