using System.CommandLine;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class MachineArgument
{
    /// <summary>The MACHINE argument; optional if there is a default.</summary>
    public static Argument<string> Create(string? defaultName)
    {
        var argument = new Argument<string>("MACHINE")
        {
            Description = "A built-in machine (see 'preboot machine list') or a machine file.",
            HelpName = "MACHINE",
            DefaultValueFactory = defaultName is null ? null : _ => defaultName,
        };
        argument.CompletionSources.Add([.. MachineFile.BuiltInNames]);
        argument.Validators.Add(PathArgument.RefuseOptions);
        return argument;
    }
}
