using System.CommandLine;
using System.CommandLine.Invocation;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

internal static class Program
{
    private static int Main(string[] args) => CompatibilityCommands.TryRun(args) ?? RunCommand(args);

    private static int RunCommand(string[] args)
    {
        var terminal = new Terminal();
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
        catch (OutOfMemoryException)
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
