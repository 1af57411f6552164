using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>A boot report for the terminal. The verdict comes last, where the eye rests when the command ends.</summary>
internal sealed class BootView(MarkupWriter console, BootReport report)
{
    public void Write()
    {
        WriteHeading();
        WritePhases();
        WriteShadow();
        GuestView.Write(console, report.Evidence.Guest);
        BinariesView.WriteDebugOutput(console, report.Binaries);
        WriteProcessors();
        BinariesView.WriteLoaders(console, report.Binaries);
        Finding? previous = null;
        foreach (Finding finding in report.Findings)
        {
            console.WriteLine();
            FindingView.Write(console, finding, previous);
            previous = finding;
        }

        console.WriteLine();
        string passColour = report.HadNoPatch ? "yellow" : "green";
        console.MarkupLine($"[bold {(report.Ok ? passColour : "red")}]{report.Verdict}[/]");
    }

    private static string Colour(Severity severity) => severity switch
    {
        Severity.Error => "red",
        Severity.Warning => "yellow",
        _ => "green",
    };

    private void WriteHeading()
    {
        MachineSpec spec = report.Spec;
        string seed = report.Evidence.Schedule is { } schedule ? $", seed {schedule.Seed}" : "";
        console.MarkupLine(
            $"[bold]{Terminal.Literal(spec.Name)}[/]: {spec.Vendor.DisplayName}, {Plural.Of(spec.Packages.Count, "package")}, "
            + $"{Plural.Of(spec.ProcessorCount, "processor")} at power-on{seed}");
    }

    private void WritePhases()
    {
        var table = new Columns("phase", report.Evidence.Schedule is null ? "time" : "modelled", "") { RightAligned = [1] };
        foreach (Phase phase in report.Phases)
        {
            string duration = phase.Duration == TimeSpan.Zero ? "" : Timing.Format(phase.Duration);
            table.Add(Terminal.Literal(phase.Name), duration, Terminal.Literal(phase.Detail));
        }

        table.Write(console, "Phases");
    }

    private void WriteShadow()
    {
        ShadowReport shadow = report.Shadow;
        var table = new Columns("signature", "name", "mask", "revision", "date", "size", "from")
        {
            RightAligned = [5],
            Optional = [4],
        };
        foreach (Patch patch in shadow.Patches)
        {
            PatchTarget target = TargetShown(patch);
            table.Add(
                target.Signature.ToString(),
                patch.Vendor.NameOf(target.Signature) ?? "",
                patch.Vendor.DescribeMask(target),
                Hex.Dword(patch.Revision),
                patch.Date.ToString(),
                ByteSize.Format(patch.Size),
                Terminal.Literal(patch.Origin.ToString()));
        }

        table.Write(
            console,
            $"Shadowed {shadow.Patches.Count} of {Plural.Of(shadow.FlashPatches.Count, "patch")} "
            + $"({ByteSize.Format(shadow.Size)} of {ByteSize.Format(shadow.FlashPatches.Sum(patch => (long)patch.Size))}) "
            + $"at {Hex.Number(shadow.Address)}");
    }

    private PatchTarget TargetShown(Patch patch) => patch.Targets.FirstOrDefault(
        candidate => report.Groups.Any(group => group.Identity.Signature == candidate.Signature), patch.Targets[0]);

    private void WriteProcessors()
    {
        IReadOnlyList<string> stages = report.Stages.Count > 0 ? report.Stages : ["after"];
        string[] headings = ["cpus", "count", "signature", "name", "reset", .. stages.Select(Terminal.Literal), "outcome"];

        // A name that the table of shadowed patches has given is not worth a line of its own.
        bool areNamedAbove = report.Groups.All(
            group => report.Shadow.Patches.Any(patch => TargetShown(patch).Signature == group.Identity.Signature));
        var table = new Columns(headings) { RightAligned = [1], Stackable = 3, Optional = areNamedAbove ? [3, 1] : [1] };
        foreach (ProcessorGroup group in report.Groups)
        {
            IReadOnlyList<uint?> revisions = report.Stages.Count > 0 ? group.Revisions : [group.RevisionAfter];
            table.Add([
                NumberRanges.Format(group.Numbers),
                $"{group.Numbers.Count}",
                group.Identity.Vendor == Vendor.Intel
                    ? $"{group.Identity.Signature}/{group.Identity.PlatformId}"
                    : $"{group.Identity.Signature}",
                group.Identity.Vendor.NameOf(group.Identity.Signature) ?? "",
                Hex.Dword(group.RevisionBefore),
                .. revisions.Select(
                    (revision, stage) => Change(revisions.Take(stage).LastOrDefault() ?? group.RevisionBefore, revision)),
                $"[{Colour(group.Outcome.Severity)}]{group.Outcome.Key}[/]"]);
        }

        table.Write(console, $"Processors (the BSP is {report.Evidence.Machine.Bsp.Number})");

        static string Change(uint before, uint? after) =>
            after is not { } revision ? "[dim]absent[/]" : revision == before ? "[dim]same[/]" : $"→ {Hex.Dword(revision)}";
    }
}
