using System.CommandLine;
using PreBoot.Images;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class SamplesCommand
{
    public static Command Create(Terminal terminal)
    {
        var folder = new Argument<string>("DIR") { Description = "The folder to write to. It is made if need be." };
        var overwrite = new Option<bool>("--overwrite") { Description = "Replace files that exist." };
        var command = new DocumentedCommand(
            "samples",
            "Write the synthetic patches for the built-in machines as files, to try the other commands on.",
            new Example("Make files to experiment with", "preboot samples samples/"))
        {
            folder,
            overwrite,
        };
        command.SetAction(parsed =>
        {
            Directory.CreateDirectory(parsed.GetRequiredValue(folder));
            foreach ((string name, byte[] bytes) in Samples.Files)
            {
                string path = Path.Combine(parsed.GetRequiredValue(folder), name);
                OutputFile.Write(path, parsed.GetValue(overwrite), stream => stream.Write(bytes));
                terminal.Say($"Wrote {path}");
            }
        });
        return command;
    }
}
