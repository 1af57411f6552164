using PreBoot.Microcode;

namespace PreBoot.X86;

/// <summary>Catches an INIT that does not wait for the last write of its target.</summary>
/// <remarks>
/// Writes that change nothing do not count. Nor do locked ones: an AP reports through those, and a report that is cut off has
/// been given up on.
/// </remarks>
internal static class CutOffMonitor
{
    public static Finding? Judge(Interpreter interpreter, Core sender, Core target)
    {
        CodeMap code = interpreter.Code;
        if (target is { Task: not null, Waiter: null })
        {
            bool wouldGoOn = target.Task.StuckReason is null && !HostCalls.Holds(target.InstructionAddress);
            Rehearsal? ahead = wouldGoOn ? Rehearsal.Of(interpreter, target) : null;
            if (ahead?.Changes is [var first, ..])
            {
                return CodeFindings.CutOff(ahead.Changes.Count, code.Describe(first), Origin(code, sender));
            }

            // An AP that is still at work is stopped on purpose, after a timeout.
            if (ahead?.Halts != true)
            {
                return null;
            }
        }

        // It has got to its end this time. But if the sender went on at an earlier write, nothing made it wait for the rest.
        int seen = sender.Order.SeenOf(target.Processor.Number);
        if (seen <= target.Order.CountAtStartup || seen >= target.Order.CountAtPlainChange)
        {
            return null;
        }

        return interpreter.Races.PlainChangesAfter(target, seen) is [var write, ..] late
            ? CodeFindings.CanCutOff(late.Count, code.Describe(write.Place), Origin(code, sender))
            : null;
    }

    private static string Origin(CodeMap code, Core sender) =>
        $"{sender.Processor} sent the INIT at {code.DescribeCalls(sender)}";
}
