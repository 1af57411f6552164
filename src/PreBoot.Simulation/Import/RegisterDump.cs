using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads CPUID and MSR values, as AIDA64, InstLatx64 and <c>cpuid -r</c> print them.</summary>
/// <remarks>Their headings have changed many times over the years, so it is leaf 0 that starts each processor.</remarks>
internal sealed partial class RegisterDump(string source)
{
    private const int MaxLeaves = 4096;
    private const string Leaf = "(?<leaf>[0-9a-f]{8})";
    private const string Subleaf = "(?<subleaf>[0-9a-f]{1,8})";
    private const string Register = "(?<register>[0-9a-f]{8})";
    private const RegexOptions Options = RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture;

    private readonly List<DumpedProcessor> processors = [];
    private readonly Dictionary<(int Cpu, Msr Msr), ulong> msrs = [];
    private (uint Package, uint Core)? statedPlace;
    private int msrOwner = -1;
    private int lineNumber;

    /// <returns>The processors in the order of the dump. None if the text has no CPUID line.</returns>
    /// <exception cref="PreBootException">A line is cut short, or a processor lacks its signature.</exception>
    public List<ObservedProcessor> Read(string text)
    {
        foreach (ReadOnlySpan<char> line in text.EnumerateLines())
        {
            lineNumber++;
            ReadLine(line.Trim());
        }

        // Some dumps hold one processor twice, under the heading of another. Then only the headings tell the topology.
        List<CpuidTopology> places = [.. processors.Select(CpuidTopology.Of)];
        bool arePlacesSound = places.DistinctBy(place => place.ApicId).Count() == places.Count;
        return
        [
            .. processors.Select((cpu, number) => cpu.Decode(
                number,
                arePlacesSound ? places[number] : null,
                msrs.TryGetValue((number, Msr.PlatformId), out ulong platform) ? platform : null,
                msrs.TryGetValue((number, Msr.BiosSignId), out ulong revision) ? revision : null)),
        ];
    }

    // CPUID 00000004: FC004121-02C0003F-0000003F-00000000 [SL 00]
    [GeneratedRegex(@"^CPUID\s+" + Leaf + @"\b(([\s:-]+" + Register + @"){4}\b(\s*\[SL " + Subleaf + @"\])?)?", Options)]
    private static partial Regex AidaLeaf { get; }

    // 0x00000004 0x00: eax=0xfc004121 ebx=0x02c0003f ecx=0x0000003f edx=0x00000000
    [GeneratedRegex("^0x" + Leaf + @"(\s+0x" + Subleaf + @")?:((\s+e[a-d]x=0x" + Register + @"){4}\b)?", Options)]
    private static partial Regex RawLeaf { get; }

    // MSR 0000008B: 0000-001B-0000-0000, or < FAILED >
    [GeneratedRegex(@"^MSR\s+(?<index>00000017|0000008b)\b[\s:]*((?<failed><)|((?<word>[0-9a-f]{4})-?){4})?", Options)]
    private static partial Regex MsrValue { get; }

    [GeneratedRegex(@"^[-\[\s]*MSR Registers([^#]*#(?<cpu>[0-9]{1,6}))?", Options)]
    private static partial Regex MsrHeading { get; }

    [GeneratedRegex(@"^allcpu:\s*Package\s+(?<package>[0-9]{1,6})\s*/\s*Core\s+(?<core>[0-9]{1,6})", Options)]
    private static partial Regex Place { get; }

    private static Match? Find(Regex pattern, ReadOnlySpan<char> line) =>
        pattern.IsMatch(line) ? pattern.Match(line.ToString()) : null;

    private static uint Number(Capture digits, int radix) => Convert.ToUInt32(digits.Value, radix);

    private void ReadLine(ReadOnlySpan<char> line)
    {
        if ((Find(AidaLeaf, line) ?? Find(RawLeaf, line)) is { } leaf)
        {
            AddLeaf(leaf.Groups);
        }
        else if (Find(MsrValue, line) is { } msr)
        {
            AddMsr(msr.Groups);
        }
        else if (Find(MsrHeading, line) is { } heading)
        {
            msrOwner = heading.Groups["cpu"] is { Success: true } cpu ? (int)Number(cpu, 10) : msrOwner + 1;
        }
        else if (Find(Place, line) is { } place)
        {
            statedPlace = (Number(place.Groups["package"], 10), Number(place.Groups["core"], 10));
        }
    }

    private void AddLeaf(GroupCollection fields)
    {
        uint leaf = Number(fields["leaf"], 16);
        uint? subleaf = fields["subleaf"].Success ? Number(fields["subleaf"], 16) : null;
        uint[] registers = [.. fields["register"].Captures.Select(digits => Number(digits, 16))];
        if (registers is not [uint eax, uint ebx, uint ecx, uint edx])
        {
            throw Damaged($"CPUID leaf {Hex.Number(leaf)} needs four registers of eight hexadecimal digits.");
        }

        if (leaf == 0 && subleaf is null or 0)
        {
            processors.Add(new DumpedProcessor(new Location(source, Line: lineNumber)) { StatedPlace = statedPlace });
            statedPlace = null;
        }

        if (processors is not [.., var current])
        {
            throw Damaged($"CPUID leaf {Hex.Number(leaf)} comes before any leaf 0, so the beginning is missing.");
        }

        current.Add(leaf, subleaf, new(eax, ebx, ecx, edx));
        if (processors.Count > MachineSpec.MaxProcessors || current.LeafCount > MaxLeaves)
        {
            throw ImportFindings.TooLarge(
                source, $"The limits are {MachineSpec.MaxProcessors} processors, and {MaxLeaves} leaves for each.");
        }
    }

    private void AddMsr(GroupCollection fields)
    {
        var msr = new Msr(Number(fields["index"], 16));
        if (fields["word"].Captures is { Count: 4 } words)
        {
            msrs.TryAdd((Math.Max(msrOwner, 0), msr), words.Aggregate(0ul, (value, word) => (value << 16) | Number(word, 16)));
        }
        else if (!fields["failed"].Success)
        {
            throw Damaged($"{msr} needs four groups of four hexadecimal digits.");
        }
    }

    private PreBootException Damaged(string cause) => ImportFindings.Damaged(new(source, Line: lineNumber), cause);
}
