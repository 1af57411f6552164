using System.CommandLine;

namespace PreBoot.Cli;

/// <summary><c>preboot help COMMAND</c>, which is <c>preboot COMMAND --help</c>.</summary>
internal static class HelpCommand
{
    public static Command Create(Terminal terminal)
    {
        var words = new Argument<string[]>("COMMAND") { Description = "What to explain.", Arity = ArgumentArity.ZeroOrMore };
        var command = new DocumentedCommand(
            "help", "Explain a command, with examples.", new Example("See the formats and options", "preboot help export"))
        {
            words,
        };
        command.SetAction(parsed => Explain(parsed, parsed.GetValue(words) ?? [], terminal));
        return command;
    }

    private static int Explain(ParseResult parsed, string[] words, Terminal terminal)
    {
        Command root = parsed.RootCommandResult.Command, reached = root;
        foreach (string word in words)
        {
            if (reached.Subcommands.FirstOrDefault(each => each.Name == word || each.Aliases.Contains(word)) is not { } next)
            {
                terminal.Say($"preboot: '{CommandTree.PathOf(reached)}' has no command '{word}'.");
                terminal.Say($"Try '{CommandTree.PathOf(reached)} --help'.");
                return ExitStatus.BadInput;
            }

            reached = next;
        }

        return root.Parse([.. words, "--help"]).Invoke(parsed.InvocationConfiguration);
    }
}
