using System.Globalization;
using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>Notes whose code makes each load, and turns an ASSERT in the debug output into an error.</summary>
internal sealed partial class BinaryWatcher : MachineObserver
{
    private readonly Machine machine;
    private readonly FirmwareState state;
    private readonly Dictionary<int, string> failedStatuses = [];

    private BinaryWatcher(Machine machine, FirmwareState state) => (this.machine, this.state) = (machine, state);

    /// <summary>The processors on which a binary has called a C# procedure, with the module that the procedure is from.</summary>
    public Dictionary<Processor, string> Procedures { get; } = [];

    public static void Attach(Machine machine, FirmwareState state)
    {
        var watcher = new BinaryWatcher(machine, state);
        machine.Attach(watcher);
        machine.Board.Debug.LineEnded = watcher.Read;
    }

    public static BinaryWatcher Of(Machine machine) => machine.Observers.OfType<BinaryWatcher>().Single();

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start) =>
        state.Loaders = state.Loaders.Add(machine.Stage switch
        {
            Stage.Fit => "FIT",
            Stage.Kernel or Stage.LateLoad => "kernel",
            _ => ModuleOn(cpu),
        });

    public override void TaskEnded(ProcessorTask task) => Procedures.Remove(task.Processor);

    // DebugLib writes "ASSERT [Module] File.c(123): Condition", and older ones leave the module out.
    [GeneratedRegex(@"\bASSERT (?:\[(?<module>[^\]]*)\] ?)?(?<file>.+?) ?\((?<line>[0-9]{1,9})\): ?(?<condition>.*)")]
    private static partial Regex Assertion { get; }

    private string ModuleOn(Processor cpu)
    {
        if (Procedures.TryGetValue(cpu, out string? module))
        {
            return module;
        }

        return Interpreter.Of(machine).ModuleOn(cpu)?.Name ?? machine.Bsp.ActiveTask?.Name ?? cpu.ActiveTask!.Name;
    }

    private void Read(DebugLine line)
    {
        if (line.Text.StartsWith("ASSERT_", StringComparison.Ordinal))
        {
            failedStatuses[line.Processor] = line.Text;
        }
        else if (line.Text.Contains("ASSERT ", StringComparison.Ordinal) && Assertion.Match(line.Text) is { Success: true } match)
        {
            throw new CrashException(machine.Scheduler.Locate(BinaryFindings.Assertion(
                match.Groups["module"] is { Length: > 0 } module ? module.Value : ModuleOn(machine.Processors[line.Processor]),
                match.Groups["file"].Value,
                int.Parse(match.Groups["line"].ValueSpan, CultureInfo.InvariantCulture),
                match.Groups["condition"].Value,
                failedStatuses.GetValueOrDefault(line.Processor))));
        }
    }
}
