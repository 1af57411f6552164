using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Findings in the order first seen. One that recurs on further processors stays one finding.</summary>
internal sealed class FindingLog
{
    private readonly OrderedDictionary<(string Code, string Summary, string Cause, Location? Location), Entry> entries = [];

    public void Add(Finding finding, int? processor = null)
    {
        var key = (finding.Code, finding.Summary, finding.Cause, finding.Location);
        if (!entries.TryGetValue(key, out Entry? entry))
        {
            entries.Add(key, entry = new Entry(finding, []));
        }

        entry.Processors.UnionWith(finding.Processors);
        if (processor is { } number)
        {
            entry.Processors.Add(number);
        }
    }

    public List<Finding> ToList() =>
        [.. entries.Values.Select(entry => entry.Finding with { Processors = [.. entry.Processors.Order()] })];

    public FindingLog Copy()
    {
        var copy = new FindingLog();
        ToList().ForEach(finding => copy.Add(finding));
        return copy;
    }

    private sealed record Entry(Finding Finding, HashSet<int> Processors);
}
