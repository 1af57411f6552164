using System.CommandLine;

namespace PreBoot.Cli;

/// <summary>A command with examples, for its help and the manual page.</summary>
internal class DocumentedCommand(string name, string description, params IReadOnlyList<Example> examples)
    : Command(name, description)
{
    public IReadOnlyList<Example> Examples { get; } = examples;
}

/// <summary>A command line as a user would type it, and what it is for.</summary>
internal sealed record Example(string Purpose, string CommandLine)
{
    /// <summary>A command's own examples. The root has the first of each of its first few commands.</summary>
    public static IEnumerable<Example> Of(Command command) =>
        (command as DocumentedCommand)?.Examples ?? command.Subcommands.Take(4).SelectMany(each => Of(each).Take(1));
}
