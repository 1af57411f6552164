using System.CommandLine;

namespace PreBoot.Cli;

/// <summary>A command with examples, for its help and the manual page.</summary>
internal class DocumentedCommand(string name, string description, params IReadOnlyList<Example> examples)
    : Command(name, description)
{
    public IReadOnlyList<Example> Examples { get; } = examples;
}

/// <summary>A command line as a user would type it, and what it is for.</summary>
internal sealed record Example(string Purpose, string CommandLine);
