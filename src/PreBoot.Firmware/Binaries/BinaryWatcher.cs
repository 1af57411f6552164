using System.Globalization;
using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>
/// Notes whose code makes each load, turns an ASSERT into an error, and explains an AP's crash for want of services.
/// </summary>
internal sealed partial class BinaryWatcher : MachineObserver
{
    // From EDK II's GetPeiServicesTablePointer to the call through that pointer, unoptimised code takes less than this.
    private const int InstructionsToService = 100;

    private readonly Machine machine;
    private readonly FirmwareState state;
    private readonly Dictionary<int, string> failedStatuses = [];

    private BinaryWatcher(Machine machine, FirmwareState state) => (this.machine, this.state) = (machine, state);

    public static void Attach(Machine machine, FirmwareState state)
    {
        var watcher = new BinaryWatcher(machine, state);
        machine.Attach(watcher);
        machine.Board.Debug.LineEnded = watcher.Read;
    }

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start) =>
        state.Loaders = state.Loaders.Add(machine.Stage switch
        {
            _ when cpu.ActiveTask?.Name == PlatformFirmware.FitTask => "FIT",
            Stage.Kernel or Stage.LateLoad => "kernel",
            _ => ModuleOn(cpu),
        });

    public override void TaskEnded(ProcessorTask task)
    {
        // DebugLib cuts a message off at the size of its buffer, newline and all.
        if (machine.Board.Debug.UnfinishedLineOf(task.Processor) is { } line && FindAssertion(line, () => task.Name) is { } cut)
        {
            machine.Report(cut, task.Processor);
        }

        if (task is not { Outcome: TaskOutcome.Crashed, Processor.IsBsp: false })
        {
            return;
        }

        var core = (Core)Interpreter.Of(machine).StateOf(task.Processor);
        int word = core.Bitness / 8;
        if (core.IdtStoredAt > 0 && core.Work - core.IdtStoredAt < InstructionsToService
            && machine.Memory.ReadValue(core.Idtr.Base - (ulong)word, word) != CoreLayout.ServicesPointer)
        {
            machine.Report(BinaryFindings.NoServicesOnAp(), task.Processor);
        }
    }

    // DebugLib writes "ASSERT [Module] File.c(123): Condition", and older ones leave the module out.
    [GeneratedRegex(@"\bASSERT (?:\[(?<module>[^\]]*)\] ?)?(?<file>.+?) ?\((?<line>[0-9]{1,9})\): ?(?<condition>.*)")]
    private static partial Regex Assertion { get; }

    // C# code, on whichever processor, is that of the module after which the BSP's task is named.
    private string ModuleOn(Processor cpu) =>
        Interpreter.Of(machine).ModuleOn(cpu)?.Name ?? (machine.Bsp.ActiveTask ?? cpu.ActiveTask!).Name;

    private void Read(DebugLine line)
    {
        if (line.Text.StartsWith("ASSERT_", StringComparison.Ordinal))
        {
            failedStatuses[line.Processor] = line.Text;
        }
        else if (FindAssertion(line, () => ModuleOn(machine.Processors[line.Processor])) is { } finding)
        {
            throw new CrashException(machine.Scheduler.Locate(finding));
        }
    }

    private Finding? FindAssertion(DebugLine line, Func<string> running)
    {
        if (!line.Text.Contains("ASSERT ", StringComparison.Ordinal) || Assertion.Match(line.Text) is not { Success: true } match)
        {
            return null;
        }

        return BinaryFindings.Assertion(
            match.Groups["module"] is { Length: > 0 } module ? module.Value : running(),
            match.Groups["file"].Value,
            int.Parse(match.Groups["line"].ValueSpan, CultureInfo.InvariantCulture),
            match.Groups["condition"].Value,
            failedStatuses.GetValueOrDefault(line.Processor));
    }
}
