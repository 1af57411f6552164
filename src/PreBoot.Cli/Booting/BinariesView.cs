using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The parts of a report that only a boot with PEI binaries has.</summary>
internal static class BinariesView
{
    private const int MaxLines = 200;

    /// <summary>Shows the last lines, which tell why a boot stopped.</summary>
    public static void WriteDebugOutput(MarkupWriter console, BinaryReport? binaries)
    {
        if (binaries is not { Debug: [_, ..] lines })
        {
            return;
        }

        var table = new Columns("at", "cpu", "") { RightAligned = [0, 1], IsLog = true };
        foreach (DebugLine line in lines.TakeLast(MaxLines))
        {
            table.Add($"{line.Time}", $"{line.Processor}", Terminal.Literal(line.Text));
        }

        string part = lines.Count > MaxLines ? $" (the last {MaxLines} lines; --json and --html have {lines.Count})" : "";
        table.Write(console, $"Debug output{part}");
    }

    public static void WriteLoaders(MarkupWriter console, BinaryReport? binaries)
    {
        var table = new Columns("module", "count", "cpus") { RightAligned = [1] };
        foreach ((string module, IReadOnlyList<int> processors) in binaries?.Loaders ?? [])
        {
            table.Add(Terminal.Literal(module), $"{processors.Count}", NumberRanges.Format(processors));
        }

        table.Write(console, "Loaded by");
    }
}
