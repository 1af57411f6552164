using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The part of a report that only a boot under QEMU has.</summary>
internal static class GuestView
{
    private const int MaxRows = 40;

    public static void Write(MarkupWriter console, GuestReport? guest)
    {
        if (guest is not null)
        {
            WriteAccesses(console, guest.Accesses);
            WriteLoads(console, guest.Loads);
            WriteMessages(console, guest.Messages);
        }
    }

    private static void WriteAccesses(MarkupWriter console, IReadOnlyList<AccessReport> accesses)
    {
        var table = new Columns("module", "at", "access", "times", "processors", "") { RightAligned = [3] };
        var alike = accesses
            .GroupBy(access => (access.Module, access.Address, access.Instruction, access.Msr, access.Faulted, access.Load))
            .ToList();
        foreach (var site in alike.Take(MaxRows))
        {
            table.Add(
                Terminal.Literal(site.Key.Module ?? ""),
                site.Key.Address,
                $"{site.Key.Instruction} {site.Key.Msr}",
                $"{site.Count()}",
                NumberRanges.Format([.. site.Select(access => access.Processor).Distinct().Order()]),
                $"{site.Key.Load} {(site.Key.Faulted ? "[red]#GP[/]" : "")}".Trim());
        }

        table.Write(console, $"The bridge answered {Plural.Of(accesses.Count, "access")}");
        WriteRemainder(console, alike.Count);
    }

    private static void WriteLoads(MarkupWriter console, IReadOnlyList<LoadReport> loads)
    {
        var table = new Columns("module", "processors", "revision", "result", "from");
        foreach (LoadReport load in loads.Take(MaxRows))
        {
            table.Add(
                Terminal.Literal(load.Module ?? ""),
                NumberRanges.Format(load.Processors),
                load.Revision,
                load.Result,
                Terminal.Literal(load.Source ?? LoadReport.UnknownSource));
        }

        table.Write(console, "Loads");
        WriteRemainder(console, loads.Count);
    }

    private static void WriteMessages(MarkupWriter console, IReadOnlyList<string> messages)
    {
        if (messages.Count > 0)
        {
            console.MarkupLine("\n[bold]The guest said[/]");
        }

        foreach (string message in messages.Take(MaxRows))
        {
            console.MarkupLine($"  {Terminal.Literal(message)}");
        }

        WriteRemainder(console, messages.Count);
    }

    private static void WriteRemainder(MarkupWriter console, int count)
    {
        if (count > MaxRows)
        {
            console.MarkupLine($"  [dim]and {count - MaxRows} more, which --json lists[/]");
        }
    }
}
