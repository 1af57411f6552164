using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Which microcode each processor ended up running, and why.</summary>
public sealed class BootReport
{
    private readonly int bsp;

    internal BootReport(Evidence evidence, IReadOnlyList<ProcessorGroup> groups, IReadOnlyList<Finding> findings)
    {
        Evidence = evidence;
        Groups = groups;
        Findings = findings;
        bsp = evidence.Machine.Bsp.Number;
    }

    /// <summary>Whether no finding fails the boot.</summary>
    public bool Ok => !Failures.Any();

    /// <summary>Errors first, then warnings, then notes.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>The findings that fail the boot: errors, and in a strict boot warnings.</summary>
    public IEnumerable<Finding> Failures => Findings.Where(finding => finding.Severity.Fails(Evidence.Strict));

    /// <summary>The boot's phases and events, in order.</summary>
    public IReadOnlyList<Phase> Phases => Evidence.Phases;

    /// <summary>The stages after which revisions were read: FIT, PEI, the kernel, and each event that changed one.</summary>
    public IReadOnlyList<string> Stages => Evidence.History.Stages;

    /// <summary>What the firmware shadowed.</summary>
    public ShadowReport Shadow => Evidence.Shadow;

    /// <summary>What came of each late load.</summary>
    public IReadOnlyList<LateLoadReport> LateLoads => Evidence.LateLoads;

    /// <summary>The processors, with those that fared alike together.</summary>
    public IReadOnlyList<ProcessorGroup> Groups { get; }

    /// <summary>The processors by number, less the removed ones.</summary>
    public IReadOnlyList<ProcessorReport> Processors => field ??=
    [
        .. from alike in Groups
           from number in alike.Numbers
           orderby number
           let cpu = Evidence.Machine.Processors[number]
           select new ProcessorReport(number, cpu.ApicId, cpu.Location, number == bsp, alike)
           {
               LoadedBy = Binaries?.LoadedBy[number],
           },
    ];

    /// <summary>The lines that PEI binaries printed with <c>DEBUG</c>, and their status codes.</summary>
    public IReadOnlyList<string> DebugOutput => [.. Binaries?.Debug.Select(line => line.Text) ?? []];

    internal Evidence Evidence { get; }

    /// <summary>Null in a boot without binaries.</summary>
    internal BinaryReport? Binaries { get; private init; }

    /// <summary>The time of all phases: modelled, or under QEMU real.</summary>
    internal TimeSpan Duration => TimeSpan.FromTicks(Phases.Sum(phase => phase.Duration.Ticks));

    internal MachineSpec Spec => Evidence.Definition.Spec;

    /// <summary>Whether there was no patch for any processor. That fails nothing, but it has shown nothing either.</summary>
    internal bool HadNoPatch => Groups.Any(group => group.Outcome == ProcessorOutcome.NoPatch)
        && Groups.All(group => group.Outcome is ProcessorOutcome.NoPatch or ProcessorOutcome.Disabled);

    /// <summary>The verdict's first words.</summary>
    internal string Heading => (Ok, HadNoPatch) switch
    {
        (false, _) => "FAIL",
        (_, true) => "NO PATCH",
        _ => "PASS",
    };

    /// <summary>The verdict in a line, such as "PASS: 36 processors updated".</summary>
    internal string Verdict =>
        $"{Heading}: " + string.Join(", ", [
            .. Groups.GroupBy(group => group.Outcome).OrderBy(alike => alike.Key).Select((alike, index) =>
                $"{Count(alike.Sum(group => group.Numbers.Count), index)} {Describe(alike.Key)}"),
            .. Findings.Where(finding => finding.Severity != Severity.Note).GroupBy(finding => finding.Severity)
                .Select(alike => Plural.Of(alike.Count(), alike.Key.Key)),
            .. Findings.Where(finding => finding.Code == FindingCode.NotUnpacked).Take(1)
                .Select(_ => "main archive not checked")]);

    /// <summary>The report as JSON. Equal inputs and seeds give equal text.</summary>
    public string ToJson() => BootJson.Serialize(this);

    /// <summary>The report as JUnit XML, with a test case for the boot and one for each kind of processor.</summary>
    public string ToJUnit() => JUnit.Of(this);

    /// <summary>The verdict and the findings, which makes a good message for a failed assertion.</summary>
    public override string ToString() => string.Join('\n', [Verdict, .. Findings]);

    /// <summary>Adds what binaries did, and presents the findings for a C programmer.</summary>
    internal BootReport With(BinaryReport binaries, ulong seed) =>
        new(Evidence, Groups, BinaryFindingOrder.Present(Findings, seed)) { Binaries = binaries };

    private static string Describe(ProcessorOutcome outcome) => outcome switch
    {
        ProcessorOutcome.NoPatch => "without a patch",
        ProcessorOutcome.Missed => "not updated",
        _ => outcome.Key.Replace('-', ' '),
    };

    private static string Count(int processors, int position) =>
        position == 0 ? Plural.Of(processors, "processor") : $"{processors}";
}
