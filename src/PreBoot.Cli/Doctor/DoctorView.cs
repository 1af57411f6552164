using PreBoot.Doctor;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>A diagnosis for the terminal: the verdict, the three revisions, the findings, and then what they rest on.</summary>
internal sealed class DoctorView(MarkupWriter console, Diagnosis diagnosis)
{
    public void Write()
    {
        string colour = diagnosis.Verdict switch { Verdict.Pass => "green", Verdict.Fail => "red", _ => "yellow" };
        console.MarkupLine($"[bold {colour}]{Terminal.Literal(diagnosis.Headline)}[/]");
        foreach (ProcessorKind kind in diagnosis.Kinds)
        {
            WriteRevisions(kind);
        }

        Finding? previous = null;
        foreach (Finding finding in diagnosis.Findings)
        {
            console.WriteLine();
            FindingView.Write(console, finding, previous);
            previous = finding;
        }

        WriteKernels();
        WriteUnread();
    }

    private static string Describe(Patch patch) => $"{Hex.Dword(patch.Revision)}  of {patch.Date}, in {patch.Origin.Source}";

    private void WriteRevisions(ProcessorKind kind)
    {
        ObservedProcessor cpu = kind.First;
        string platform = cpu.Vendor == Vendor.Intel ? $", platform id {(cpu.PlatformId is { } id ? $"{id}" : "unknown")}" : "";
        string numbers = NumberRanges.Processors([.. kind.Processors.Select(each => each.Number)]);
        WriteTitle($"{cpu.Brand ?? cpu.VendorId} ({cpu.Signature}{platform}), {numbers}");
        WriteRow("runs", cpu.Revision is { } revision ? Hex.Dword(revision) : "unknown");
        WriteRow("installed", kind.Installed is { } patch ? Describe(patch) : "nothing for this processor");
        WriteRow("next boot", kind switch
        {
            { NextFrom: { } source } => Describe(source),
            { Next: { } next } when diagnosis.Running.Log.FirmwareRevision == next => $"{Hex.Dword(next)}  from the firmware",
            { Next: not null } => "nothing newer than the firmware's revision is loaded",
            _ when diagnosis.Running.IsGuest => "whatever the host has loaded",
            _ => "not checked",
        });
    }

    private void WriteKernels()
    {
        if (diagnosis.Forecast is not { } forecast)
        {
            return;
        }

        WriteTitle(diagnosis.Root == "/" ? "This boot" : $"This boot, under {diagnosis.Root}");
        WriteRow("kernel", $"Linux {diagnosis.Running.Release ?? "of an unknown release"}");
        foreach (string line in diagnosis.Running.Log.Lines.Take(4))
        {
            WriteRow("log", line);
        }

        if (forecast.Boot is { Entry: var entry } boot)
        {
            WriteTitle("Next boot");
            bool isOwnSource = entry.IsInferred || entry.Kind == EntryKind.Image;
            WriteRow("entry", isOwnSource ? entry.Title : $"{entry.Title}, in {entry.Source}");
            WriteRow("kernel", boot.Setup?.Build?.ToString() ?? entry.Kernel);
            WriteRow("files", string.Join(", ", boot.Paths));
            WriteRow("options", boot.CommandLine);
        }
    }

    private void WriteUnread()
    {
        List<FileUse> unread = [.. diagnosis.Files.Where(use => use.State != FileState.Read)];
        if (unread.Count > 0)
        {
            WriteTitle("Not read");
            unread.ForEach(use => console.MarkupLine($"  {Terminal.Literal($"{use.Path}: {use.Reason}")}"));
        }
    }

    private void WriteTitle(string title) => console.MarkupLine($"\n[bold]{Terminal.Literal(title)}[/]");

    private void WriteRow(string label, string? text)
    {
        if (!string.IsNullOrEmpty(text))
        {
            console.MarkupLine($"  [dim]{label,-9}[/]  {Terminal.Literal(text)}");
        }
    }
}
