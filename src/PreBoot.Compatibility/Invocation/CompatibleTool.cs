using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>One run of a tool that stands in for another program.</summary>
/// <param name="console">Where its results and messages go.</param>
/// <param name="loadMachine">Resolves the value of <c>--machine</c>.</param>
internal abstract class CompatibleTool(ToolConsole console, Func<string, MachineSpec> loadMachine)
{
    /// <summary>What follows the original's version line, so that nobody takes this for the original.</summary>
    public static string Credit => $"This is PreBoot {ProductVersion.Text}, standing in for that program.";

    protected ToolConsole Console { get; } = console;

    protected SystemChoice Target { get; } = new(loadMachine);

    /// <summary>The exit status for a failure that the original has none for.</summary>
    protected abstract int FailureStatus { get; }

    /// <summary>What follows a complaint about the command line.</summary>
    protected abstract string UsageHint { get; }

    /// <returns>The exit status.</returns>
    public int Run(IReadOnlyList<string> arguments)
    {
        if (!OperatingSystem.IsLinux())
        {
            System.Console.Error.WriteLine($"{Console.Name}: this command needs Linux");
            return FailureStatus;
        }

        try
        {
            return ExecuteAndReport(arguments);
        }
        catch (ErrnoException)
        {
            // Standard error cannot be written, so there is nowhere to say so.
            return FailureStatus;
        }
    }

    /// <returns>The exit status.</returns>
    /// <exception cref="ToolFailure">The tool failed.</exception>
    protected abstract int Execute(IReadOnlyList<string> arguments);

    /// <summary>Prints the help as a result if the status is 0, and otherwise as a message.</summary>
    protected int ShowHelp(string help, int status)
    {
        if (status == 0)
        {
            Console.PrintText(help);
        }
        else
        {
            Console.Advise(help);
        }

        return status;
    }

    private int ExecuteAndReport(IReadOnlyList<string> arguments)
    {
        try
        {
            ProcessArguments.RefuseChanged(arguments);
            int status = Execute(arguments);
            Console.Flush();
            return status;
        }
        catch (ToolFailure failure)
        {
            if (failure.Message.Length > 0)
            {
                Console.Complain(failure.Message);
            }

            if (failure.IsMisuse)
            {
                Console.Advise(UsageHint);
            }

            return failure.Status;
        }
        catch (PreBootException exception)
        {
            Console.Complain(exception);
        }
        catch (OutOfMemoryException)
        {
            Console.Complain("out of memory");
        }
        catch (ErrnoException exception)
        {
            // Files and devices are named where they are used, so this is standard output on a full disk or the like.
            Console.Complain($"write error: {exception.Message}");
        }

        return FailureStatus;
    }
}
