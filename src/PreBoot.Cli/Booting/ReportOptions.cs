using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The options that say where a report goes, shared by <c>boot</c>, <c>explore</c> and <c>qemu</c>.</summary>
/// <param name="ownFiles">Further output files of the command, which follow the same rules.</param>
internal sealed class ReportOptions(params Option<string>[] ownFiles)
{
    private readonly Option<bool> json = new("--json") { Description = "Print the report as JSON." };
    private readonly Option<string> junit = FileOption("--junit", "Also write the report as JUnit XML.");
    private readonly Option<string> html = FileOption("--html", "Also write the report as one web page, with a timeline.");
    private readonly Option<string> trace = FileOption("--trace", "Also write what each processor did, as JSON for Perfetto.");
    private readonly Option<bool> overwrite = new("--overwrite") { Description = "Replace report files that exist." };

    public static string SamplesNotice =>
        "No microcode was named, so the built-in synthetic samples are used. Name real files with --microcode.";

    private Option<string>[] Files => [.. ownFiles, junit, html, trace];

    /// <summary>Adds the options, and the rule that no two outputs go to one place.</summary>
    /// <param name="command">The command.</param>
    /// <param name="alsoPrints">An option of the command's own that needs standard output.</param>
    public void AddTo(Command command, Option? alsoPrints = null)
    {
        foreach (Option option in (Option[])[json, .. Files, overwrite])
        {
            command.Add(option);
        }

        command.Validators.Add(result => RefuseSharedPlaces(result, alsoPrints));
    }

    public bool WantsJson(ParseResult parsed) => parsed.GetValue(json);

    /// <summary>Whether the machine has to record a trace.</summary>
    public bool WantsTrace(ParseResult parsed) => (parsed.GetValue(trace) ?? parsed.GetValue(html)) is not null;

    /// <summary>Whether a file is named <c>-</c>. It then takes the place of the printed report.</summary>
    public bool WritesFileToStandardOutput(ParseResult parsed) => PathsOfFiles(parsed).Any(OutputFile.IsStandardOutput);

    /// <summary>Refuses, before any work, a file that could not be written or that turns out to be an input.</summary>
    public void CheckFiles(ParseResult parsed)
    {
        // Known this early, an input is refused as such, and not with the advice to add --overwrite.
        IEnumerable<FileStatus> otherArguments =
            from given in parsed.CommandResult.Children
            where !Files.Contains((given as OptionResult)?.Option)
            from token in given.Tokens
            select FileStatus.OfInput(token.Value);
        otherArguments.ToList().ForEach(FileLedger.AddInput);
        foreach (string path in PathsOfFiles(parsed))
        {
            OutputFile.Check(path, parsed.GetValue(overwrite));
        }
    }

    public void WriteJUnit(ParseResult parsed, Func<string> xml) => WriteText(parsed, junit, xml);

    /// <summary>Writes the files that hold a verdict, for a run that has none.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="machine">The machine's name.</param>
    /// <param name="findings">Why.</param>
    /// <param name="command">The command, for the page.</param>
    /// <param name="onlyOverOld">Whether to write only where an earlier run's file is.</param>
    public void WriteAborted(
        ParseResult parsed, string machine, IReadOnlyList<Finding> findings, string command, bool onlyOverOld)
    {
        Action<ParseResult, Option<string>, Func<string>> write = onlyOverOld ? Supersede : WriteText;
        write(parsed, junit, () => JUnit.OfAbortedRun(machine, findings));
        write(parsed, html, () => AbortedPage.Render(machine, findings, command));
    }

    public void WriteTraceAndPage(ParseResult parsed, BootReport report, string? replayCommand)
    {
        Write(parsed, trace, report.WriteTrace);
        WriteText(parsed, html, () => ReportPage.Render(report, replayCommand));
    }

    /// <summary>Writes a report's files, prints it, and returns the exit status.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="report">The report.</param>
    /// <param name="terminal">Where to print.</param>
    /// <param name="replayCommand">The command that makes the same report again, for the page.</param>
    /// <param name="printInstead">Prints something else in the report's place.</param>
    public int Deliver(
        ParseResult parsed, BootReport report, Terminal terminal, string? replayCommand = null, Action? printInstead = null)
    {
        if (report.Evidence.UsesSamples)
        {
            terminal.Say(SamplesNotice);
        }

        WriteJUnit(parsed, report.ToJUnit);
        WriteTraceAndPage(parsed, report, replayCommand);
        if (printInstead is not null)
        {
            printInstead();
        }
        else if (WantsJson(parsed))
        {
            terminal.Out.WriteLine(report.ToJson());
        }
        else if (!WritesFileToStandardOutput(parsed))
        {
            new BootView(terminal.Results, report).Write();
        }

        return report.Ok ? ExitStatus.Good : ExitStatus.CheckFailed;
    }

    private static Option<string> FileOption(string name, string description) =>
        new(name) { Description = description, HelpName = "FILE" };

    // A file that does not exist yet has no identity, but its folder has.
    private static (string Folder, string Name) PlaceOf(string path) =>
        OutputFile.IsStandardOutput(path)
            ? default
            : (FileStatus.Of(OutputFile.FolderOf(path)).Identity, Path.GetFileName(path));

    private void RefuseSharedPlaces(CommandResult result, Option? alsoPrints)
    {
        List<(Option Option, string Path)> outputs =
        [
            .. Files.SelectMany(file => result.GetResult(file)?.Tokens.Take(1) ?? [], (file, token) => (file, token.Value)),
            .. ((Option?[])[json, alsoPrints]).OfType<Option>().Where(option => result.GetResult(option) is { Implicit: false })
                .Take(1).Select(option => (option, OutputFile.StandardOutput)),
        ];
        foreach (var rivals in outputs.GroupBy(output => PlaceOf(output.Path)))
        {
            if (rivals.ToList() is [var first, var second, ..])
            {
                string place = OutputFile.IsStandardOutput(first.Path) ? "standard output" : $"'{first.Path}'";
                result.AddError($"{first.Option.Name} and {second.Option.Name} would both write to {place}.");
            }
        }
    }

    private IEnumerable<string> PathsOfFiles(ParseResult parsed) => Files.Select(parsed.GetValue).OfType<string>();

    /// <summary>Replaces an earlier run's file, if there is one. On a full disk, no verdict is better than that run's.</summary>
    private void Supersede(ParseResult parsed, Option<string> file, Func<string> text)
    {
        if (parsed.GetValue(file) is not { } path
            || OutputFile.IsStandardOutput(path) || FileStatus.Of(path).Kind != FileKind.Regular)
        {
            return;
        }

        OutputFile.Check(path, parsed.GetValue(overwrite));
        try
        {
            WriteText(parsed, file, text);
        }
        catch (PreBootException)
        {
            OutputFile.Attempt(path, () => Staging.Remove(path));
        }
    }

    private void WriteText(ParseResult parsed, Option<string> file, Func<string> text) =>
        Write(parsed, file, stream => stream.Write(Encoding.UTF8.GetBytes(text())));

    public void Write(ParseResult parsed, Option<string> file, Action<Stream> write)
    {
        if (parsed.GetValue(file) is { } path)
        {
            OutputFile.Write(path, parsed.GetValue(overwrite), write);
        }
    }
}
