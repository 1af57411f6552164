using System.CommandLine;
using System.CommandLine.Invocation;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

internal static class Program
{
    private static int Main(string[] args)
    {
        PosixFile.ReserveStandardDescriptors();
        Wording.IsForCommandLine = true;
        return CompatibilityCommands.TryRun(args) ?? RunCommand(args);
    }

    private static int RunCommand(string[] args)
    {
        var terminal = new Terminal();
        AppDomain.CurrentDomain.UnhandledException += (_, failure) => ExitIfOutOfMemory(failure.ExceptionObject, terminal);
        try
        {
            ProcessArguments.RefuseChanged(args);
            using FileLedger ledger = FileLedger.Open();
            int status = Run(args, terminal);
            terminal.Flush();
            return status;
        }
        catch (PreBootException exception)
        {
            terminal.Report(exception.Findings);
            return ExitStatus.BadInput;
        }
        catch (Exception exception) when (IsOutOfMemory(exception))
        {
            terminal.Report([FileFindings.OutOfMemory()]);
            return ExitStatus.BadInput;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            // Files have findings of their own, so this is standard output on a full disk or the like.
            terminal.Say($"preboot: {exception.Message}");
            return ExitStatus.BadInput;
        }
    }

    // Parallel loops and type initialisers wrap what they catch.
    private static bool IsOutOfMemory(Exception? exception) =>
        exception is not null && (exception is OutOfMemoryException || IsOutOfMemory(exception.InnerException));

    // A thread of the pool throws this if it has no room to start the next one. Nothing can catch it, and SIGABRT would follow.
    private static void ExitIfOutOfMemory(object failure, Terminal terminal)
    {
        if (!IsOutOfMemory(failure as Exception))
        {
            return;
        }

        lock (terminal)
        {
            terminal.Report([FileFindings.OutOfMemory()]);
            Environment.Exit(ExitStatus.BadInput);
        }
    }

    private static int Run(string[] args, Terminal terminal)
    {
        ParseResult parsed = CommandTree.Create(terminal)
            .Parse(args is [] ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Action is ParseErrorAction)
        {
            foreach (var error in parsed.Errors)
            {
                terminal.Say($"preboot: {error.Message}");
            }

            terminal.Say($"Try '{CommandTree.PathOf(parsed.CommandResult.Command)} --help'.");
            return ExitStatus.BadInput;
        }

        return parsed.Invoke(new InvocationConfiguration
        {
            Output = terminal.Out,
            EnableDefaultExceptionHandler = false,
            ProcessTerminationTimeout = null,
        });
    }
}
