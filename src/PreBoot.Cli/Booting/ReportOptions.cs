using System.CommandLine;
using System.Text;
using PreBoot.Images;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The options that say where a report goes, shared by <c>boot</c>, <c>explore</c> and <c>qemu</c>.</summary>
internal sealed class ReportOptions
{
    private readonly Option<bool> json = new("--json") { Description = "Print the report as JSON." };

    private readonly Option<string> junit = new("--junit") { Description = "Also write the report as JUnit XML.", HelpName = "FILE" };

    private readonly Option<bool> overwrite = new("--overwrite") { Description = "Replace report files that exist." };

    public void AddTo(Command command)
    {
        foreach (Option option in (Option[])[json, junit, overwrite])
        {
            command.Add(option);
        }
    }

    public bool WantsJson(ParseResult parsed) => parsed.GetValue(json);

    /// <summary>Refuses, before the work is done, a file that could not be written after it.</summary>
    public void CheckFiles(ParseResult parsed)
    {
        if (parsed.GetValue(junit) is { } path)
        {
            OutputFile.Check(path, parsed.GetValue(overwrite));
        }
    }

    public void WriteJUnit(ParseResult parsed, Func<string> xml)
    {
        if (parsed.GetValue(junit) is { } path)
        {
            OutputFile.Write(path, parsed.GetValue(overwrite), stream => stream.Write(Encoding.UTF8.GetBytes(xml())));
        }
    }

    /// <summary>Prints a report, writes its files, and returns the exit status.</summary>
    public int Deliver(ParseResult parsed, BootReport report, Terminal terminal)
    {
        if (report.Evidence.UsesSamples)
        {
            terminal.Say(SamplesNotice);
        }

        WriteJUnit(parsed, report.ToJUnit);
        if (WantsJson(parsed))
        {
            terminal.Out.WriteLine(report.ToJson());
        }
        else
        {
            new BootView(terminal.Results, report).Write();
        }

        return report.Ok ? ExitStatus.Good : ExitStatus.CheckFailed;
    }

    public static string SamplesNotice => "No microcode was named, so the built-in synthetic samples are used. Name real files with --microcode.";
}
