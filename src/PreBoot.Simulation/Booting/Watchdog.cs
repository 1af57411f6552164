using System.Diagnostics;
using System.Runtime.ExceptionServices;
using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>
/// Turns users' code that never yields into a finding. It is the only use of real time, and has no say in a sound run.
/// </summary>
internal static class Watchdog
{
    /// <summary>Returns the step's result, or false if it stopped making progress.</summary>
    public static bool Guard(Machine machine, TimeSpan patience, Func<bool> step)
    {
        bool result = false;
        ExceptionDispatchInfo? failure = null;

        // A spinning thread cannot be stopped, only left behind; as a background thread it ends with the process.
        var thread = new Thread(Run) { IsBackground = true, Name = "PreBoot machine" };
        thread.Start();
        for (long seen = machine.Scheduler.Progress; !thread.Join(patience); seen = machine.Scheduler.Progress)
        {
            if (seen == machine.Scheduler.Progress && !Debugger.IsAttached && machine.Scheduler.Current is { } task)
            {
                machine.Scheduler.Abandon();
                machine.Report(MonitorFindings.SpinsOnHost(task.Name, patience), task.Processor);
                return false;
            }
        }

        failure?.Throw();
        return result;

        void Run()
        {
            try
            {
                result = step();
            }
            catch (Exception exception)
            {
                failure = ExceptionDispatchInfo.Capture(exception);
            }
        }
    }
}
