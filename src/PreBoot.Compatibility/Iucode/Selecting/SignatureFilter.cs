namespace PreBoot.Compatibility;

/// <summary>What <c>-s</c> and <c>-S</c> select together. The last rule that applies decides.</summary>
internal sealed class SignatureFilter
{
    private readonly List<FilterRule> rules = [];
    private readonly bool selectsByDefault;

    /// <exception cref="ToolFailure">A rule is for signature 0.</exception>
    public SignatureFilter(IucodeOptions options, SystemScan scan)
    {
        selectsByDefault = options.SelectsByDefault;
        for (int index = 0; index <= options.Rules.Count; index++)
        {
            if (options.Scan?.RulesBefore == index && scan.FindSignatures(options.Scan.IsExact) is { } signatures)
            {
                selectsByDefault = false;
                signatures.ForEach(signature => Add(new(signature)));
            }

            if (index < options.Rules.Count)
            {
                Add(options.Rules[index].Signature != 0
                    ? options.Rules[index]
                    : throw new ToolFailure(IucodeTool.Failure, "invalid filter: no processor has signature 0"));
            }
        }
    }

    public bool Selects(Candidate candidate)
    {
        for (int index = rules.Count - 1; index >= 0; index--)
        {
            if (rules[index].Signature == candidate.Signature && rules[index].AppliesTo(candidate))
            {
                return rules[index].Selects;
            }
        }

        return selectsByDefault;
    }

    private void Add(FilterRule rule)
    {
        if (rules.FindLastIndex(earlier => earlier.Signature == rule.Signature) is >= 0 and int last
            && rules[last].Absorb(rule) is { } folded)
        {
            rules[last] = folded;
        }
        else
        {
            rules.Add(rule);
        }
    }
}
