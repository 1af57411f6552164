using System.CommandLine;
using PreBoot.Images;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class SamplesCommand
{
    public static Command Create(Terminal terminal)
    {
        var folder = new Argument<string>("DIR") { Description = "The folder to write to. It is made if need be." };
        folder.Validators.Add(PathArgument.RefuseOptions);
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
            string path = parsed.GetRequiredValue(folder);
            List<(string Name, Action<Stream> Write)> files = [];
            foreach ((string name, byte[] bytes) in Samples.Files)
            {
                files.Add((name, stream => stream.Write(bytes)));
            }

            OutputFolder.Write(path, files, parsed.GetValue(overwrite));
            files.ForEach(file => terminal.Say($"Wrote {Path.Join(path, file.Name)}"));
        });
        return command;
    }
}
