using System.CommandLine;
using System.CommandLine.Help;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Writes the manual page from the commands themselves, so that it cannot fall behind them.</summary>
internal static class ManualCommand
{
    public static Command Create(Terminal terminal)
    {
        var command = new DocumentedCommand(
            "manual", "Print the manual page, in roff.", new Example("Read it", "preboot manual | man -l -"));
        command.SetAction(parsed => Write(terminal.Out, parsed.RootCommandResult.Command));
        return command;
    }

    private static void Write(TextWriter page, Command root)
    {
        page.WriteLine($$"""
            .TH PREBOOT 1 "" "PreBoot {{ProductVersion.Text}}" "User Commands"
            .ad l
            .nh
            .SH NAME
            preboot \- emulate x86 microcode loading, and build microcode files
            .SH SYNOPSIS
            .B preboot
            .I COMMAND
            .RI [ OPTION ]...
            .SH DESCRIPTION
            {{Escape(root.Description!)}}
            Results go to standard output, messages and progress to standard error.
            .SH COMMANDS
            """);
        foreach (Command command in root.Subcommands.SelectMany(each => each.Subcommands.Count > 0 ? each.Subcommands : [each]))
        {
            WriteCommand(page, command);
        }

        page.WriteLine("""
            .SH EXIT STATUS
            0 if all is well, 1 if a check failed, 2 for bad usage or unreadable input.
            The three commands that stand in for other programs keep those programs' statuses.
            .SH ENVIRONMENT
            .TP
            .B NO_COLOR
            Turns colour and progress off.
            .TP
            .B SOURCE_DATE_EPOCH
            The time of the members of an archive.
            .SH SEE ALSO
            .BR iucode_tool (8),
            .BR qemu\-system (1)
            """);
    }

    private static void WriteCommand(TextWriter page, Command command)
    {
        page.WriteLine($".SS \"{Escape(string.Join(' ', [CommandTree.PathOf(command), .. command.Arguments.Select(Usage)]))}\"");
        page.WriteLine(Escape(command.Description!));
        IEnumerable<(string Term, string? Meaning)> entries =
        [
            .. command.Arguments.Select(argument => (argument.Name, argument.Description)),
            .. command.Options
                .Where(option => option is not HelpOption && !option.Hidden)
                .Select(option => (Usage(option), option.Description)),
        ];
        foreach ((string term, string? meaning) in entries)
        {
            page.WriteLine($".TP\n.B \"{Escape(term)}\"\n{Escape(meaning ?? "")}");
        }

        foreach (Example example in Example.Of(command))
        {
            page.WriteLine($".PP\n{Escape(example.Purpose)}:\n.RS\n.EX\n{Escape(example.CommandLine)}\n.EE\n.RE");
        }
    }

    private static string Usage(Argument argument) =>
        (argument.Arity.MinimumNumberOfValues == 0 || argument.HasDefaultValue ? $"[{argument.Name}]" : argument.Name)
        + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");

    private static string Usage(Option option)
    {
        string names = string.Join(", ", [.. option.Aliases, option.Name]);
        string choices = string.Join(
            '|', option.GetCompletions(System.CommandLine.Completions.CompletionContext.Empty).Select(item => item.Label));
        return option.ValueType == typeof(bool)
            ? names
            : $"{names} {option.HelpName ?? (choices.Length > 0 ? choices : "VALUE")}";
    }

    // The leading \& keeps a line that begins with a full stop from being taken for a request.
    private static string Escape(string text) => @"\&" + text
        .Replace(@"\", @"\e", StringComparison.Ordinal)
        .Replace("-", @"\-", StringComparison.Ordinal)
        .Replace("'", @"\(aq", StringComparison.Ordinal)
        .Replace("\"", @"\(dq", StringComparison.Ordinal)
        .Replace('\n', ' ');
}
